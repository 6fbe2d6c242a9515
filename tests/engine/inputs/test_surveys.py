import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import engine
from engine import InputError, Simulation
from engine.base.notices import watched_by
from engine.files.text import Text, read_bytes, split_rows
from engine.inputs import columns
from engine.inputs.gate import make_parameters
from engine.inputs.surveys import statistical
from engine.inputs.surveys.columns import list_columns
from engine.inputs.surveys.opinions import read_opinions
from tui_deffuant.explorer.knobs import knob_named
from tui_deffuant.words import run_command

WORDS = ["Far left", "Left, mildly", "None", "Right", "Far right"]
LABELS = dict(enumerate(WORDS, 1))


def read(content, **options):
    Path("data.csv").write_text(content)
    return read_opinions("data.csv", options)


def zipped(members):
    with zipfile.ZipFile("data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return Path("data.zip")


WRITERS = {
    "a.csv": lambda frame, name: frame.to_csv(name),
    "b.csv": lambda frame, name: frame.to_csv(name, sep=";", decimal=",", encoding="utf-16"),
    "a.csv.zip": lambda frame, name: frame.to_csv(name, index=False),
    "a.tsv.gz": lambda frame, name: frame.to_csv(name, sep="\t", quoting=1, index=False),
    "a.xlsx": lambda frame, name: frame.to_excel(name, startrow=2, startcol=1, index=False),
    "a.dta": lambda frame, name: frame.to_stata(name, version=114),
    "b.dta": lambda frame, name: frame.to_stata(name, version=118),
    "a.sav": pyreadstat.write_sav,
    "a.zsav": lambda frame, name: pyreadstat.write_sav(frame, name, compress=True),
    "frame": None,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in (1, 2))]
)
def test_random_tables_come_back_as_written(name, seed):
    random = np.random.default_rng(seed)
    rows = random.integers(5, 300 if seed else 30)
    codes = random.integers(1, 6, rows)
    frame = pd.DataFrame({"x": random.random(rows).round(9), "q": codes, "w": codes / 4 + 0.1})
    frame["word"] = [LABELS[code] for code in codes]
    frame["coded"] = [f"{code}. {LABELS[code]}" for code in codes]
    frame.loc[random.random(rows) < 0.1, "x"] = np.nan
    frame = frame[random.permutation(frame.columns)]
    if WRITERS[name]:
        WRITERS[name](frame, name)
    source = name if WRITERS[name] else frame
    start = make_parameters({"initial": source, "column": "x"}).initial
    assert start.slices[:, 0].tolist() == frame.x.dropna().tolist()
    for column, options in {
        "q": {"scale": "1:5"},
        "coded": {"scale": "1:5"},
        "word": {"answers": WORDS},
    }.items():
        start = make_parameters(
            {"initial": source, "column": column, "weight": "w", **options}
        ).initial
        assert start.answer_scale.counts == pytest.approx(np.bincount(codes - 1, frame.w, 5))
        assert start.answer_scale.squared_weights == pytest.approx((frame.w**2).sum())
        assert (start.slices[:, :2].mean(axis=1) * 5 // 1 + 1).tolist() == codes.tolist()


def test_spss_labels_and_declared_missing_codes():
    frame = pd.DataFrame({"q": [1, 5, -9, 99, 2, 2], "land": [1, 1, 1, 1, 1, 2]})
    pyreadstat.write_sav(
        frame,
        "a.sav",
        column_labels={"q": "Left or right?"},
        variable_value_labels={"q": LABELS, "land": {1: "Spain", 2: "France"}},
        missing_ranges={"q": [{"lo": -9, "hi": -1}, 99]},
    )
    for options in ({"scale": "1:5"}, {"answers": WORDS}):
        start = read_opinions("a.sav", {"where": "land=spain", **options})
        assert start.answer_scale.labels == tuple(WORDS)
        assert start.answer_scale.counts == (1, 1, 0, 0, 1)
        assert "2 declared missing, 1 outside --where" in start.report
    first = list_columns(Path("a.sav"))[0]
    assert (first.title, first.low, first.high, first.filled) == ("Left or right?", 1, 5, 4)


def test_stata_letters_single_precision_and_a_label_that_is_no_answer():
    frame = pd.DataFrame({"q": [1, "a", 3]}, dtype=object)
    labels = {"q": {1: "No", 3: "Don't know"}}
    pyreadstat.write_dta(
        frame, "a.dta", missing_user_values={"q": ["a"]}, variable_value_labels=labels
    )
    start = read_opinions("a.dta", {"scale": "1:3"})
    assert "1 declared missing" in start.report
    assert "Don't know" in start.caution
    pd.DataFrame({"x": np.float32([0.2, 0.4])}).to_stata("b.dta", write_index=False)
    assert read_opinions("b.dta", {}).slices[:, 0].tolist() == [0.2, 0.4]


def test_sheets_are_chosen_or_asked_for():
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"x": [0.1, 0.2], "y": [0, 1]}).to_excel(book, sheet_name="one", index=False)
        pd.DataFrame({"x": [0.3, 0.4]}).to_excel(book, sheet_name="two", index=False)
    with pytest.raises(InputError, match=r"one, two. Choose one with --sheet"):
        read_opinions("a.xlsx", {"column": "x"})
    assert "sheet one read, two skipped" in read_opinions("a.xlsx", {"column": "y"}).report
    assert read_opinions("a.xlsx", {"sheet": "Two"}).slices[:, 0].tolist() == [0.3, 0.4]


def test_limits_hold_for_what_is_unpacked(monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 0.5
    book.save("far.xlsx")
    with pytest.raises(InputError, match="the limit"):
        read_opinions("far.xlsx", {})
    with pytest.raises(InputError, match="the limit"):
        read_bytes(zipped({"a.csv": "0\n" * 10**5}), 10**4)
    pyreadstat.write_sav(pd.DataFrame({"x": np.zeros(2000)}), "a.zsav", compress=True)
    monkeypatch.setattr(statistical, "MAX_BYTES", 10**4)
    with pytest.raises(InputError, match="the limit"):
        read_opinions("a.zsav", {})


def test_a_zip_holds_one_data_file():
    path = zipped({"d/a.csv": "0.1\n0.2\n", "README.txt": "Hello", "__MACOSX/d/._a.csv": "\0"})
    assert "README.txt, __MACOSX/d/._a.csv in the zip skipped" in read_opinions(path, {}).report
    with pytest.raises(InputError, match=r"several files: a.csv, b.txt"):
        read_opinions(zipped({"a.csv": "0.1", "b.txt": "0.2"}), {})


def test_without_the_extra(monkeypatch):
    pd.DataFrame({"x": [0.5]}).to_stata("a.dta")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert len(read("x,y\n0.1,1\n0.2,2\n", column="x").slices) == 2
    with pytest.raises(InputError, match=r"pip install 'deffuant-tui\[data\]'"):
        read_opinions("a.dta", {})


@pytest.mark.parametrize("least", [0, 10**9])
def test_either_reader_shows_progress(monkeypatch, least):
    monkeypatch.setattr(columns, "BULK_FROM", least)
    monkeypatch.setattr(columns, "_CHUNK", 30_000)
    seen = []
    with watched_by(lambda _, fraction: seen.append(fraction)):
        assert len(read("x,y\n" + "0.5,1\n" * 10_000, column="x").slices) == 10_000
    assert pytest.approx(0.5, abs=0.01) in seen


def test_the_bulk_reader_agrees_with_the_plain_reader_or_declines(monkeypatch):
    monkeypatch.setattr(columns, "BULK_FROM", 0)
    random, agreed = np.random.default_rng(1), 0
    cells = [
        "1",
        "",
        " 2 ",
        '"a,b"',
        '"a\n#b"',
        '""',
        ' "c"',
        '5"',
        '"a""b"',
        "#",
        "é",
        "\n",
        '"x" ',
    ]
    for _ in range(1000):
        text = Text(
            Path("a"), "".join(",".join(row) + "\n" for row in random.choice(cells, (3, 2)))
        )
        monkeypatch.setattr(columns, "_CHUNK", random.integers(1, 30))
        if found := columns.read_in_bulk(text, 1, ",", 2, {0: object, 1: object}, most_words=1):
            rows = zip(*(each.map(str, object) for each in found), strict=True)
            assert list(map(list, rows)) == [row for _, row in split_rows(text, ",")], text.content
            agreed += 1
    assert agreed > 200


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ('ResponseId,Q\nResponse ID,"Tax, or not"\n"{""ImportId"":""r""}","{""ImportId"":""Q""}"\n'
         "a,1\nb,3\nc,3\n", {"column": "Q", "scale": "1:3"}),
        ('Q,why\n1,"a\nb\nc"\n3,"d\n#e"\n3,"f\n\ng"\n', {"column": "Q", "scale": "1:3"}),
        ("StartDate,Q\nStart Date,Tax\na,1\nb,3\nc,3\n", {"column": "Q", "scale": "1:3"}),
        ("Q\n1. Far left\n3. Far right\n3. Far right\n", {"scale": "1:3"}),
        ("1. Far left\n3. Far right\n3. Far right\n", {"scale": "1:3"}),
        ("2. Which side?\n(1)\xa0Left\n[3] Right\n3 - Right\n", {"scale": "1:3"}),
        ("Q\n1 (Left)\n3 = Right\n3\n-9. Refused\n", {"scale": "1:3", "missing": "-9:-1"}),
        ("Q\nFar left\nFar right\nfar right\n", {"answers": "Far left,Centre,Far right"}),
        ("Left\n3\n3\n", {"answers": "Left,2,3"}),
        ("Q\nNone\nAll\nAll\nNA\nPass\n", {"answers": "None,Some,All", "missing": "Pass"}),
        ("Q\n3\n1\n1\n", {"answers": [3, 2, 1]}),
        ("id,a,b,c\nQ,1,3,3\n", {"column": "Q", "scale": "1:3", "transpose": True}),
    ],
)  # fmt: skip
def test_answers_as_surveys_spell_them(content, options):
    assert read(content, **options).answer_scale.counts == (1, 0, 2)


@pytest.mark.parametrize("options", [{}, {"scale": "1:5"}])
@pytest.mark.parametrize("answers", ["Left 2 3 4 Right", "1 2 Neutral 4 5", "Agree Disagree"])
def test_advice_never_drops_an_answer(answers, options):
    content = "id,Q\n" + "".join(f"7,{each}\n" for each in answers.split())
    with pytest.raises(InputError, match="--answers") as refusal:
        read(content, column="Q", **options)
    assert "--missing" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Q\n1\n2\nRefused\n", {"scale": "1:5"}, "line 4.*add it to --missing"),
        ("Q\n1. Yes\n1. No\n", {"scale": "1:2"}, "1 stands for both"),
        ("Q\nYes\nMaybe\n", {"answers": "No,Yes"}, "line 3: --answers lacks 'Maybe'"),
        ("Q\nYes\n", {"answers": "Yes,yes"}, "different answers"),
        ("Q\nYes\n", {"answers": "No,Yes", "scale": "1:5"}, "do not fit --scale"),
        ("Q\nYes\n", {"answers": "No,Yes", "missing": "no"}, "in --missing too"),
        ("x,0.1,0.2\nw,1,2\n", {"column": "x"}, "give --transpose"),
        ("x\n0.5\n", {"sheet": "a"}, "no Excel workbook"),
        ("1 2 3\n1 2\n", {"transpose": True}, "line 2: 2 fields"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_likely_columns_stand_in_for_600_names():
    frame = pd.DataFrame({f"id{n}": range(100, 120) for n in range(599)} | {"lr": [1, 4, 7, 7] * 5})
    for options in ({}, {"column": "opinion"}):
        with pytest.raises(InputError, match=r"columns: \[600\] lr \(1 to 7.*590 more") as refusal:
            read(frame.to_csv(index=False), **options)
        assert len(str(refusal.value)) < 800


def test_an_array_on_its_side_is_asked_about_and_the_choice_recorded():
    array = np.array([np.linspace(0, 1, 5), [0.1, 0.1, 0.1, 0.1, 0.6]])
    np.save("a.npy", array)
    with pytest.raises(InputError, match=r"--transpose.*--no-transpose"):
        read_opinions("a.npy", {"column": 1, "weight": 2})
    knob = knob_named(make_parameters({}), "initial")
    for flag, opinions in (("--transpose", array[0]), ("--no-transpose", array[:, 0])):
        parameters = make_parameters(knob.typed(f"a.npy {flag} --column 1"))
        assert parameters.initial.slices[:, 0].tolist() == opinions.tolist()
        assert f" --column 1 {flag} " in run_command(parameters, 1)


def test_pandas_objects():
    assert Simulation(initial=pd.Series([0.25, None, 0.5])).opinions.tolist() == [0.25, 0.5]
    assert "1 blank or NA" in make_parameters({"initial": pd.Series([0, None, 1])}).initial.caution
    ordered = pd.Series(pd.Categorical(["high", "low"], ["low", "high"], ordered=True))
    assert Simulation(initial=ordered).opinions.tolist() == [0.75, 0.25]
    with pytest.raises(InputError, match=r"row 1.*--answers"):
        Simulation(initial=ordered.cat.as_unordered())
    Path("net.txt").write_text("a b\n")
    with pytest.raises(InputError, match="3 opinions for 2 nodes"):
        Simulation(initial=pd.Series([0.1, None, 0.2, 0.3]), network="net.txt")
    named = pd.Series({"b": 0.5, "a": 0.25})
    assert Simulation(initial=named, id_column="index", network="net.txt").opinions.tolist() == [
        0.25,
        0.5,
    ]
    frame = pd.read_csv(io.StringIO("q,n\n1,a\n2,b\n2,c\n,d\n"), dtype={"q": "Int64"})
    (result,) = engine.run(initial=frame, column="q", answers=[1, 2], noise=0, time=1, out="r.npz")
    assert (result.agents, engine.load(path="r.npz")[0].mean) == (3, pytest.approx(7 / 12))


def test_each_row_may_have_a_confidence_and_be_a_zealot():
    content = "q;e;z\n3;0,25;Yes\nNA;;\n1;1;0\n2;0,5;FALSE\n"
    options = {"column": "q", "scale": "1:3"}
    start = read(content, epsilon_column="e", zealots_column="z", scale="1:3")
    assert start.slices[:, 0] == pytest.approx([2 / 3, 0, 1 / 3])
    assert (start.bounds.tolist(), start.zealous.tolist()) == ([0.25, 1, 0.5], [True, False, False])
    plain = read(content, **options)
    assert plain.bounds is plain.zealous is None
    assert len({start, plain, read(content, epsilon_column="e", **options)}) == 3


@pytest.mark.parametrize("option", ["epsilon_column", "zealots_column"])
@pytest.mark.parametrize("cell", ["", "NA", "2", "-1", "maybe", "1. No"])
def test_a_bad_confidence_or_zealot_is_refused_by_line(option, cell):
    with pytest.raises(InputError, match=f"line 3: --{option.replace('_', '-')} needs"):
        read(f"x,t\n0.5,1\n0.25,{cell}\n", **{option: "t"})
