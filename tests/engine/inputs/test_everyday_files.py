"""Files as R, igraph, pandas and spreadsheets write them, which could pass for something else."""

import io
from pathlib import Path

import pandas as pd
import pytest

from engine import InputError
from engine.inputs.networks.graphs import read_graph
from engine.inputs.surveys.opinions import read_opinions

RING = [(1, 2), (1, 8), *((n, n + 1) for n in range(2, 8))]
LINES = "".join(f"{a} {b}\n" for a, b in RING)
WEIGHTED = pd.DataFrame([(a, b, 0.5) for a, b in RING])


def network(content, **options):
    Path("net").write_text(content)
    return read_graph(Path("net"), options)


def edges(graph):
    return " ".join(f"{graph.names[a]}-{graph.names[b]}" for a, b in graph.edges)


def survey(content, **options):
    Path("data").write_text(content)
    return read_opinions("data", options)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("from\tto\n3\ta\tb\n1\tb\tc\n2\ta\tc\n", {"edge_columns": "2,3"}, "a-b a-c b-c"),
        ("i j\n9 1 2\n4 2 3\n7 1 3\n", {"edge_columns": "2,3"}, "1-2 1-3 2-3"),
        (pd.DataFrame(RING[:3]).to_string(), {"edge_columns": "2,3"}, "1-2 1-8 2-3"),
        ("0,1,2\n1,2,0.5\n2,3,1.0\n", {"edge_columns": "0,1"}, "1-2 2-3"),
        ("0,1\n1.0,2.0\n2.0,3.0\n", {"edge_columns": "0,1"}, "1-2 2-3"),
        ("0,1,2,3\n5,6,9,9\n6,7,9,8\n", {"edge_columns": "0,1"}, "5-6 6-7"),
        (",,0\na,a,0\na,b,1\nb,c,1\nc,a,0\n", {"edge_weight": "0"}, "a-b b-c"),
        ("1 2\n2 NA\n", {"network_format": "edges"}, "1-2 2-NA"),
        ("Id,Label,age\n0,ann,31\n1,bo,45\n", {"edge_columns": "Id,Label"}, "0-ann 1-bo"),
    ],
)
def test_a_network_stops_and_its_option_reads_it(content, options, expected):
    ((name, value),) = options.items()
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')} {value}"):
        network(content)
    assert edges(network(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (WEIGHTED.to_csv(index=False), {}, "may be a header"),
        ("4 3\n1 2\n2 3\n3 4\n", {}, "may count the nodes"),
        ("3 2\n0 1\n1 2\n", {}, "may count the nodes"),
        (f"20 8\n{LINES}", {}, "may count the nodes"),
        (f"8 16\n{LINES}", {}, "may count the nodes"),
        ("0 0 1 2 3\n1 2 2 3 4\n", {}, "save it transposed"),
        (",0,1,2,3\nsource,1,2,3,4\ntarget,2,3,4,5\n", {}, "save it transposed"),
        ('"from","to"\n"a","b"\n"c",NA\n', {}, "NA may stand for nobody"),
        ("from,to\na,b\nc,#N/A\n", {}, "#N/A may stand for nobody"),
        ("1.0 2.0 {}\n2.0 nan {}\n", {}, "nan may stand for nobody"),
        ("from;to\n1,23457E+17;42\n", {}, "spreadsheet has rounded"),
        ("[0, 7]\n[7, 2]\n", {}, "a pair's bracket"),
        ("from,to\na,b\nfrom,to\nb,c\n", {}, "repeat the header"),
        ("".join(f"Dr A {a} x Dr A {b} x\n" for a, b in RING), {}, "spaces need quotes"),
        ("/* igraph */\ngraph {\n  graph [\n  ];\n  0 -- 1;\n}\n", {}, "looks like DOT"),
        ("from,to\na,b\nc,\n", {}, r"not 'c'\.$"),
        ('from,to,w\na,b,"1,234"\nb,c,900\n', {"edge_weight": "w"}, "could be 1234 or 1.234"),
        (",b,c,d\na,1,0,0\nb,0,1,0\nc,0,0,1\n", {"network_format": "matrix"}, "the same names"),
    ],
)
def test_a_network_is_refused(content, options, message):
    with pytest.raises(InputError, match=message):
        network(content, **options)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0,1\n1,2\n2,3\n", "0-1 1-2 2-3"),
        ("0,1,2\n1,2,0.5\n2,3,1.5\n", "0-1 1-2 2-3"),
        ("3 2\n0 3\n3 1\n", "0-3 1-3 2-3"),
        ("1 2 5 1999\n2 3 1 2000\n", "1-2 2-3"),
        ("p4 p9\np8 p2\np8 p7\n", "p2-p8 p4-p9 p7-p8"),
        ("EU NA\nNA AS\n", "AS-NA EU-NA"),
        ("1,1e+05\n100000,2\n", "1-100000 2-100000"),
        ("1 2 {'Weight': 0}\n2 3 {'Weight': 1}\n", "2-3"),
        (
            "".join(f"0 {n} {n % 4 + 2}\n" for n in range(1, 12)),
            " ".join(f"0-{n}" for n in range(1, 12)),
        ),
    ],
)
def test_a_network_without_such_evidence_needs_no_option(content, expected):
    assert edges(network(content)) == expected


def test_weights_share_their_decimal_mark():
    graph = network("from;to;w\na;b;1.234\nb;c;0,5\n", edge_weight="w")
    assert graph.weights.tolist() == [1234, 0.5]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("ann,0.25,\nbo,0.5,1\ncy,,1\n", "2"),
        ("ann,0.25\nbo,NA\ncy,0.5\n", "2"),
        ("ann,NA\nbo,0.25\ncy,0.5\n", "2"),
        ('"a \\"b\\", c" 0.25\n"d" 0.5\n', "2"),
        ("id x age\n1 0.25 4\n2  1\n3 0.5 \n", "x"),
        ('x w t\n0.25 1 "a"\n. 1 "b"\n0.5 1 "c"\n', "1"),
        (pd.Series([0.25, 0.5]).to_csv(), "2"),
        (pd.Series([0.25, 0.5]).to_csv(index=False), "0"),
        (pd.DataFrame([[0.25, 1.0], [0.5, 0.1]]).to_csv(index=False), "0"),
        ("land,2019,2020\nES,0.1,0.25\nFR,0.2,0.5\n", "2020"),
    ],
)
def test_no_row_is_lost_or_gained(content, column):
    opinions = survey(content, column=column)
    assert (opinions.slices[:, 0].tolist(), opinions.caution) == ([0.25, 0.5], "")


@pytest.mark.parametrize(
    ("content", "options", "expected", "caution"),
    [
        ("0\n0.25\n", {}, [0, 0.25], "line 1: 0 was read as data"),
        ("0,1\n0.1,1.0\n0.2,0.5\n", {"column": "1"}, [1, 0.5], "of that name, number 2"),
        ("x\nLeft\n0.5\n", {}, [0.5], "'Left' was read as the header"),
        ("id left right\n1 0.5\n2 0.1\n", {"column": "left"}, [0.5, 0.1], "2 fields for 3 columns"),
    ],
)
def test_a_doubt_that_no_option_settles_is_a_caution(content, options, expected, caution):
    opinions = survey(content, **options)
    assert opinions.slices[:, 0].tolist() == expected
    assert caution in opinions.caution


def test_qualtrics_by_way_of_pandas():
    export = 'Q,id\nTax,Who\n"{""ImportId"":""Q""}",x\n0.25,a\n7,b\n'
    table = pd.read_csv(io.StringIO(export))
    with pytest.raises(InputError, match="row 4: 7 is outside"):
        read_opinions("table", {"column": "Q"}, table)
    assert read_opinions("table", {"column": "Q", "missing": 7}, table).slices[0, 0] == 0.25


def test_an_old_workbook():
    """Written by xlwt: a sheet of notes, and a titled table with a number kept as text."""
    path = Path(__file__).parents[2] / "samples" / "survey.xls.gz"
    opinions = read_opinions(path, {"column": "lr", "scale": "1:7"})
    assert opinions.answer_scale.counts == (0, 0, 1, 1, 0, 0, 1)
    assert "1 blank or NA; sheet Data read, Notes skipped; 1 title line" in opinions.report
