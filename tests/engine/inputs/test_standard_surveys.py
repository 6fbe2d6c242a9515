"""The files of the field's programs give the right opinions, or are refused by name."""

import io
import re
import tracemalloc
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.inputs import columns
from engine.inputs.sources import columns_of
from tests.support import SAMPLES
from tests.support.reading import opinions, saved, start

MONKEY = "Respondent ID,Rent,Agree?,\n,Response,Tax,Bus\n1,0.25,0.25,0.25\n2,0.5,0.5,0.5\n"
SPACE = '"BehaviorSpace results (NetLogo 6.4.0)"{}\n"a.nlogo"\n"first"\n"01/02/2024"\n"x","y","z"\n'
SPACE += '"0","32","0"\n"[run number]",{}\n"1","0.25","5"\n"{}","0.5","6"\n'


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("# index, name, view\n0,a,0.25\n1,b,0.5\n", "view"),
        ("# x y\n1.0e+00 2.5e-01\n2.0e+00 5.0e-01\n", "y"),
        ("# x,y\n# m,-\n1 0.25\n2 0.5\n", "y"),
        ("Survey\n# x,y\n1,0.25\n2,0.5\n3,NA\n", "y"),
        ("y,Respondent ID\nResponse,\n0.25,1\n0.5,2\n", "y"),
        ("# my view\n0.25\n0.5\n", "my view"),
        ('#,"Tax, or not",who\nx1,0.25,a\nx2,0.5,b\n', "Tax, or not"),
        ("# 2 waves\n0.1 0.25\n0.2 0.5\n", "2"),
        ("# id x\nx,y\n0.25,0\n0.5,0\n", "x"),
        ('x,why\n0.25,"a\n"\n0.5,"b\n"\n', "x"),
        *((MONKEY, name) for name in ("Rent", "Agree?", "Tax", "Bus", "4")),
        (SPACE.format("", '"view","[step]"', 2), "view"),
        (SPACE.format(',"Table version 2.0"', '"view","[step]"', 2), "2"),
    ],
)
def test_headers_as_other_programs_write_them(content, column):
    found = start(saved(content), column=column)
    assert (found.slices[:, 0].tolist(), found.caution) == ([0.25, 0.5], "")


def test_what_a_table_leaves_open_is_said():
    assert opinions(pd.read_csv(io.StringIO(MONKEY)), column="Bus") == [0.25, 0.5]
    assert opinions(saved("# x,w\n0,5\n1,0\n"), column="x") == [0, 1]
    assert "titled 'Tax'" in start(saved(MONKEY), column="Agree?").report
    steps = saved(SPACE.format("", '"view","[step]"', 1))
    assert "a row for each step" in start(steps, column="view").caution
    assert opinions(steps, column="view", where="[step]=6", agents=2) == [0.5]
    lands = saved("x,land\n0,ES\n1,ES\n")
    assert "land=RF matches no row" in start(lands, where=["land=ES", "land=RF"]).caution


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SPACE.format("", '"1","2"', 2), {"transpose": True}, "Only its table output"),
        ('r,x\n1,"[0.1 0.2]"\n2,"[0.3 0.4]"\n', {"column": "x"}, "seems to be a list"),
        ("id,x\n-,points\n1,1\n2,2\n", {"column": "x"}, "as units do, remove it"),
        ("id,x\n1,3\n2,Refused\n", {"column": "x"}, "--missing.*--scale"),
        ("id,x\n1,0.6\n2,0.7\nSum,1.3\n", {"column": "x"}, "holds totals"),
        ("id,x\n1,3\n", {"column": "y"}, "no such column.*--scale"),
    ],
)
def test_advice_on_a_table(content, options, message):
    with pytest.raises(InputError, match=message):
        start(saved(content), **options)


@given(
    st.lists(st.text("ab ", max_size=12), min_size=2, max_size=6, unique=True), st.integers(0, 99)
)
def test_long_names_stay_apart(parts, length):
    names = [f"{('How far do you agree? ' * 5)[:length]}[{part}]{'?' * 40}" for part in parts]
    shown = columns.told_apart(names)
    assert len(set(shown)) == len(names)
    assert max(map(len, shown)) <= 60


@pytest.mark.parametrize(
    "write",
    [pyreadstat.write_sav, pyreadstat.write_dta, lambda *a, **k: pyreadstat.write_dta(*a, 11, **k)],
)
@pytest.mark.parametrize(
    ("flaw", "options", "shown"),
    [
        (b"R\xe9gion", {}, "Région"),
        ("Регион".encode("cp1251"), {"encoding": "cp1251"}, "Регион"),
        ("ñandé".encode()[:-1], {}, "ñand"),
    ],
)
def test_one_label_in_another_encoding(write, flaw, options, shown):
    frame = pd.DataFrame({"q": [1.0, 2.0, 2.0], "land": ["España", "XXXXXX", "España"]})
    labels = {"q": {1: "Sí", 2: "XXXXXX"}}
    write(frame, "data", "", ["Qué", "XXXXXX"], variable_value_labels=labels)
    name = saved(Path("data").read_bytes().replace(b"XXXXXX", flaw), "a.dta")
    found = start(name, column="q", scale="1:2", where="land=España", **options)
    assert (found.answer_scale.labels, found.answer_scale.counts) == (("Sí", shown), (1, 1))
    assert columns_of(Path(name), **options)[1].title == shown


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.active.row_dimensions[2**20].height = 20
    book.active.cell(2**20 - 1, 2**14).number_format = "0.0"
    book.save("a.xlsx")
    return "a.xlsx"


def test_merged_cells_keep_their_rows():
    rows = [["Survey"], ["land", "x", "w"], [], ["ES", 0.1, 1], [None, 0.2, 1], ["FR", 0.3, 1]]
    book = workbook([*rows, ["Source: us"]], ["A1:C1", "A2:A3", "B2:B3", "A4:A5", "A7:C7"])
    assert opinions(book, column="x", where="land=ES") == [0.1, 0.2]
    assert opinions(book, column="x") == [0.1, 0.2, 0.3]
    book = workbook([[None, "land", "ES", None, "FR"], [None, "x", 0.1, 0.2, 0.3]], ["C1:D1"])
    assert opinions(book, column="x", where="land=ES", transpose=True) == [0.1, 0.2]


def test_errors_and_formulas_without_a_value_are_not_blank():
    rows = [["x", "error", "sum"], [0.1, 0.5, 1], [0.2, "#DIV/0!", "=1-1"], [0.3, "#N/A", 1]]
    book = workbook(rows)
    assert opinions(book, column="x") == [0.1, 0.2, 0.3]
    assert opinions(book, column="error", missing="#DIV/0!", agents=2) == [0.5]
    with pytest.raises(InputError, match="row 3: '#DIV/0!' is not a number"):
        start(book, column="error")
    for options in ({"column": "sum"}, {"column": "x", "where": "sum=1"}):
        with pytest.raises(InputError, match="row 3: a formula has no stored value"):
            start(book, **options)

    def with_value(value, is_calculated):
        with zipfile.ZipFile(book) as old, zipfile.ZipFile("b.xlsx", "w") as new:
            for name in old.namelist():
                part = re.sub(rb"><f>1-1</f><v ?(/>|></v>)", value, old.read(name))
                new.writestr(name, part.replace(b"fullCalc", b"no") if is_calculated else part)
        return opinions("b.xlsx", column="sum")

    assert with_value(b"><f>1-1</f><v>0</v>", True) == [1, 0, 1]
    assert with_value(b' t="str"><f>""</f><v></v>', True) == [1, 1]
    with pytest.raises(InputError, match="no stored value"):  # as XlsxWriter leaves it
        with_value(b"><f>1-1</f><v>0</v>", False)


def test_errors_in_an_old_workbook():
    """Written by xlwt, but for a formula's stored value. The other sheet has blanks there."""
    book = SAMPLES / "errors.xls.gz"
    assert opinions(book, sheet="gap") == [0.5, 0.1]
    with pytest.raises(InputError, match="row 3: '#DIV/0!' is not a number"):
        start(book, sheet="errors")
    assert "2 coded as missing" in start(book, sheet="errors", missing="#DIV/0!,#VALUE!").report


@pytest.mark.exhaustive
def test_a_long_table_takes_little_more_memory_than_its_opinions(monkeypatch):
    rows = 300_000
    table = saved("x,y\n" + "1,2\n5,3\n3,3\n" * (rows // 3))
    monkeypatch.setattr(columns, "_CHUNK", 2**16)
    tracemalloc.start()
    try:
        assert start(table, column="x", scale="1:5").answer_scale.rows == rows
        assert tracemalloc.get_traced_memory()[1] < 70 * rows  # the slices take 24 bytes a row
    finally:
        tracemalloc.stop()
