from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Simulation
from engine.inputs.gate import make_parameters
from engine.inputs.reports import input_cautions, reports_on

# Left-right self-placement in the American National Election Studies of 1996.
ANES = [16, 103, 147, 256, 170, 218, 34]


def opinions(content, encoding="utf-8", **options):
    Path("data.csv").write_bytes(content.encode(encoding))
    return Simulation(initial="data.csv", **options).opinions.tolist()


def test_whole_answers_fill_equal_slices_evenly():
    rows = "".join(f"0\t{answer}\n" for answer, count in enumerate(ANES, 1) for _ in range(count))
    start = np.array(opinions(f"'popul'\t'selfLR'\n{rows}", column="selfLR", scale="1:7"))
    assert np.histogram(start, 7, (0, 1))[0].tolist() == ANES
    assert start.mean() == pytest.approx(0.5465, abs=5e-5)
    assert np.diff(start[:16]) == pytest.approx(1 / 7 / 16)
    (report,) = reports_on(make_parameters({"initial": "data.csv", "column": "2", "scale": "1:7"}))
    assert "944 answers, counts 16, 103, 147, 256, 170, 218, 34, mean opinion 0.5465" in report


@pytest.mark.parametrize("method", ["mc", "me"])
def test_weighted_rows_give_the_preset(method):
    rows = "".join(f"{answer},{count}\n" for answer, count in enumerate(ANES, 1))
    Path("counts.csv").write_text(f"answer,n\n{rows}")
    read = Simulation(method=method, initial="counts.csv", weight="n", scale="1:7").observe()
    assert read.density == pytest.approx(
        Simulation(method=method, preset="anes96").observe().density
    )
    assert read.mean == pytest.approx(0.5465, abs=5e-5)


@given(
    st.lists(st.floats(0, 1), min_size=2, max_size=30), st.sampled_from(["\n", ", ", " ", "\r\n"])
)
def test_a_list_gives_one_agent_for_each_number_exactly(values, joint):
    assert opinions(joint.join(map(repr, values))) == values


def test_npy_and_continuous_scales():
    np.save("start.npy", [-1.5, 0, 3])
    assert Simulation(initial="start.npy", scale=(-3, 3)).opinions.tolist() == [0.25, 0.5, 1]
    assert Simulation(method="me", initial=[0.25, 0.5]).observe().mean == pytest.approx(0.375)


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("id,Größe\r\n1,0.25\r\n2,0.5\r\n", "utf-8-sig"),
        ("id\tGröße\n1\t0.25\n2\t0.5\n", "utf-16"),
        ("id\tGröße\n1\t0.25\n2\t0.5\n", "utf-16-be"),
        ("id;Größe\n1;0,25\n2;0,5\n", "cp1252"),
        ("id;Größe\r1;0,25\r2;0,5\r", "mac-roman"),
        ('"id","GRÖSSE"\n"1","0,25"\n"2"," 0,5 "\n', "utf-8"),
        ("sep=;\nSurvey, 2024;\n;\nid;größe\n1;0,25\n;\n\n2;0,5\n", "utf-8"),
        ("Größe\n\nid,Größe\n1,0.25\n2,0.5\n3,NA\n4,\n", "utf-8"),
        ("# by hand\nid Größe\n1   0.25\n2   5e-1\n", "utf-8"),
        ('"Größe"\n0,25\n0,5\n', "utf-8"),
        ("id,Größe\n#DIV/0!,0.25\n#N/A,0.5\n", "utf-8"),
        (",Größe\n0,0.25\n1,0.5\n", "utf-8"),
        ('"id" "Größe"\n"1" 7 0.25\n"2" 8 0.5\n', "utf-8"),
        ('note,Größe\n"two\nlines",0.25\n"a;b",0.5,\n', "utf-8"),
    ],
)
def test_files_as_people_save_them(content, encoding):
    assert opinions(content, encoding, column="Größe") == [0.25, 0.5]


def test_a_fraction_among_whole_answers_is_named():
    settings = {"initial": "data.csv", "scale": "1:5"}
    assert opinions("x\n1\n\n2.5\n5\n", scale="1:5") == [0, 0.375, 1]
    caution = reports_on(make_parameters(settings))[-1]
    assert "data.csv, line 4: 2.5 is not a whole number, so every value is mapped" in caution
    assert input_cautions(make_parameters({"noise_from": "data.csv", "scale": "1:5"})) == [caution]
    assert opinions("x\n1\n\n2.5\n5\n", scale="1:5", missing="2.5") == [0.1, 0.9]
    assert input_cautions(make_parameters(settings | {"missing": "2.5"})) == []
    Path("data.csv").write_text("1.2\n2.71\n3\n3.14\n4.9\n")
    assert input_cautions(make_parameters(settings)) == []


def test_a_bare_list_with_decimal_commas():
    assert opinions("0,25\n1\n0,125\n") == [0.25, 1, 0.125]


def test_rows_are_selected_and_the_rest_reported():
    Path("data.csv").write_text("x,land,year\n1,ES,1\n99.0,ES,1\n,es,1\n2,FR,1\n2,es,1\n2,ES,2\n")
    options = {"scale": "1:2", "where": ["land=es", "year=1"], "missing": ["88,99", "77"]}
    parameters = make_parameters({"initial": "data.csv", **options})
    assert reports_on(parameters) == [
        "data.csv: 2 answers, counts 1, 1, mean opinion 0.5000; "
        "skipped 1 coded as missing, 1 blank or NA, 2 outside --where."
    ]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("x\n1\n\n9\n", {"scale": "1:7"}, "line 4: 9 is off the scale 1:7"),
        ("x\n0.5\n3\n", {}, r"line 3: 3 is outside \[0, 1\]. Set --scale"),
        ("x\n0.5\nmuch\n", {}, "line 3: 'much' is not a number"),
        ("x\nabout 0.5\n0.2\n", {}, "line 2: 'about 0.5' is not a number"),
        ("#DIV/0!\n0.2\n0.3\n", {}, "line 1: '#DIV/0!' is not a number"),
        ("left,age\n1,2\n", {}, r"--column.*--scale.*\[1\] left \(1 to 1.*\[2\] age"),
        ("left,age\n1,2\n", {"column": "lefty"}, "Did you mean left.*left.*age"),
        ("x,x\n1,1\n", {"column": "x"}, "columns 1, 2 have that name"),
        ("x,w\n1,2\n0,-1\n", {"weight": "w"}, "line 3: negative weight"),
        ("x;w\n1;1.234\n0;16\n", {"weight": "w"}, "line 2: 1.234 could be 1234 or 1.234"),
        ("x;w\n0,5;1\n0.25;1\n", {"weight": "w"}, "line 3: 0.25 has another decimal mark"),
        ("x,y\n0.5,1\n0,5,1\n0.1,1\n", {"column": "x"}, "line 3: 3 fields"),
        ('x,y\n0.5,"a\n0.2,b\n', {"column": "x"}, "line 2: a quotation mark"),
        ("x,y\n1,a\n", {"where": "y=b"}, "no row is left"),
        ("x\n1\n", {"scale": "7:1"}, "the lower first"),
        ("PK\x03\x04", {}, "a damaged zip"),
        ("\n\n", {}, "holds no data"),
    ],
)
def test_problems_name_the_line_or_the_choices(content, options, message):
    with pytest.raises(InputError, match=message):
        opinions(content, **options)


@given(
    st.text('01.,;"\n\t x', max_size=30), st.sampled_from([{}, {"column": "x"}, {"weight": "2"}])
)
def test_any_content_is_read_or_refused(content, options):
    try:
        assert all(0 <= value <= 1 for value in opinions(content, agents=5, **options))
    except InputError as error:
        assert "data.csv" in str(error) or "--" in str(error)
