"""The cells of a table are parted where its writer parted them, and no row passes for a title."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.inputs.gate import make_parameters
from tests.support.reading import edges, network, opinions, saved, start

TICKS = st.lists(st.sampled_from(["1", "2", "Web", "TV"]), min_size=1, max_size=3)
ANSWERS = st.lists(st.tuples(st.sampled_from([0, 1]), TICKS), min_size=2, max_size=6)


def written(rows, delimiter):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


@settings(max_examples=60)
@given(ANSWERS, st.permutations(",;|"), st.booleans())
def test_ticks_inside_cells_do_not_part_them(answers, marks, ticks_first):
    delimiter, joint, _ = marks
    rows = [("x", "sources"), *((x, joint.join(ticks)) for x, ticks in answers)]
    table = saved(written([row[::-1] if ticks_first else row for row in rows], delimiter))
    assert opinions(table, column="x") == [x for x, _ in answers]


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.integers(0, 100), st.integers(0, 100)), min_size=2, max_size=6),
    st.sampled_from(["", "x;y\n", "x;y, in m\n", "x, in m;y, in m\n", "Survey, 2020\nx;y\n"]),
)
def test_decimal_commas_stay_right(rows, header):
    body = "".join(f"{x / 100:g};{y / 100:.2f}\n" for x, y in rows).replace(".", ",")
    assert opinions(saved(header + body), column="1") == [x / 100 for x, _ in rows]


@pytest.mark.parametrize(
    ("content", "delimiter", "expected"),
    [
        ("Survey, 2020\n0,5;1\n0,25;1\n", ";", [0.5, 0.25]),
        ("x,a;b\n0,5;1\n1,0;1\n", ",", [0, 1]),
        ("x y\n0,5 0,1\n0,25 0,1\n", "space", [0.5, 0.25]),
        ("0,5 0,1\n0,25 0,1\n", " ", [0.5, 0.25]),
    ],
)
def test_a_doubt_stops_and_the_option_settles_it(content, delimiter, expected):
    with pytest.raises(InputError, match=r"parted in two ways. Set --delimiter"):
        start(saved(content), column="1")
    assert opinions("./data", column="1", delimiter=delimiter) == expected


def test_without_a_header_ticks_leave_a_doubt():
    rows = "1,1;2\n2,1;2\n"
    for content in (rows, "4,1;2\n2,1\n3,2;3;4\n"):
        with pytest.raises(InputError, match="Set --delimiter to ';' or ','"):
            start(saved(content), column="1", scale="1:5")
    assert opinions(saved(rows), column="2", scale="1:2") == [0.5, 0.75]
    assert opinions(saved(f"# by us\n# x,ticks\n{rows}"), column="x", scale="1:2") == [0, 0.5]


def test_the_option_is_obeyed_or_refused():
    point = make_parameters({"network": saved("a:b\n"), "delimiter": ":"})
    assert (edges(point.network), point.selection()["delimiter"]) == ("a-b", ":")
    for delimiter, message in {"tab": "has no 'tab'", "::": "give one character"}.items():
        with pytest.raises(InputError, match=message):
            network("a,b\n", delimiter=delimiter)
    with pytest.raises(InputError, match="only for a file"):
        make_parameters({"delimiter": "tab"})


def test_new_names_with_a_space_among_tabs_may_be_one_name():
    with pytest.raises(InputError, match=r"line 1: .* spaces where the other lines have tabs"):
        network("ann bo\nbo\tcy\ncy\tdi\n")


@pytest.mark.parametrize(
    "content",
    [
        "source,target,topics\n1,2,a;b\n2,3,b;c\n3,4,a\n",
        "1,2,a;b\n2,3,b;c;d\n3,4,a;b\n",
        "source, target, topics\n1, 2, a;b\n2, 3, b;c\n3, 4, a;c\n",
        "1  2\n2\t3\n3\t4\n",
        "1  2\t\n2\t3\t\n3\t4\t\n",
        "from\tto\n1 2\n2\t3\n3\t4\n",
        "1 2\t5\tx\n2\t3\t7\tx\n3\t4\t9\ty z\n",
        'from,to\n#,"who\n\nand whom"\n1,2\n2,3\n3,4\n',
    ],
)
def test_no_edge_is_lost(content):
    assert edges(network(content)) == "1-2 2-3 3-4"


@pytest.mark.parametrize(
    "content",
    ["1 2\n2,3\n3,4\n", "1 2,\n2,3\n3,4\n", "1,2\nfrom,to\n2,3\n", "a,b\nfrom,to\na,c\nb,c\n"],
)
def test_an_edge_is_never_a_title(content):
    with pytest.raises(InputError, match=r"line 1: .* reads as data"):
        network(content)


def test_an_answer_is_never_a_title():
    assert opinions(saved("1 0.5\n2\t0.25\n3\t1\n"), column="2") == [0.5, 0.25, 1]
    with pytest.raises(InputError, match=r"line 1: .* reads as data"):
        start(saved("ann 0.5\nbo,0.25\ncy,1\n"), column="2")


def test_a_comment_row_may_have_line_breaks_in_a_cell():
    content = 'id,Trust?,\n#,Response,"You said:\n\n1,2\nMore?"\nk0,0.25,\nk1,7,\n'
    with pytest.raises(InputError, match="line 7: 7 is outside"):
        start(saved(content), column="2")
    assert opinions(saved('#,"Trust\nin news"\nk0,0.25\nk1,1\n'), column="Trust in news") == [
        0.25,
        1,
    ]


GROUPS = [[1, 4], [9, 11], [4, 7, 9], [6, 8, 10, 11], [5, 9], [1, 7, 10], [8, 10]]


@pytest.mark.parametrize(
    "content",
    [
        written(GROUPS, " "),
        written([[3], *GROUPS], ","),
        written([[f"p{member}" for member in group] for group in GROUPS], "\t"),
        pd.DataFrame(map(pd.Series, GROUPS)).add_prefix("member").to_csv(index=False),
    ],
)
def test_groups_of_several_sizes_may_be_hyperedges(content):
    with pytest.raises(InputError, match=r"hyperedges.*committees"):
        network(content)
