"""Comparisons in --where and --edges-where, and the signed networks that need them."""

import operator
import re

import networkx as nx
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, run
from engine.inputs import columns
from engine.inputs.gate import make_parameters
from engine.inputs.reports import input_cautions
from tests.support.reading import edges, network, opinions, saved, start

SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
HALVES = st.integers(-6, 6).map(lambda number: number / 2)


@settings(max_examples=30)
@given(
    st.lists(HALVES, min_size=2, max_size=8),
    st.lists(st.tuples(st.sampled_from(list(SIGNS)), HALVES), min_size=1, max_size=2),
)
def test_comparisons_keep_the_rows_that_meet_them_all(values, bounds):
    kept = [n for n, value in enumerate(values) if all(SIGNS[s](value, b) for s, b in bounds)]
    where = [f"v {sign} {bound}" for sign, bound in bounds]
    rows = "".join(f"{n};{n + 1};{n / 8};{value}\n" for n, value in enumerate(values))
    content = f"from;to;x;v\n{rows}20;21;1;\n".replace(".", ",")
    if not kept:
        with pytest.raises(InputError, match="no row is left"):
            start(saved(content), column="x", where=where)
        return
    assert opinions(saved(content), column="x", where=where, agents=2) == [n / 8 for n in kept]
    graph = network(content, edges_where=where, edge_columns="1,2", network_format="edges")
    assert edges(graph) == " ".join(f"{n}-{n + 1}" for n in kept)


@pytest.mark.parametrize(
    ("name", "value"), [("income", ">50K"), ("income", "<=50K"), ("age>65", "1"), ("age>", "1")]
)
def test_an_equality_keeps_its_meaning(name, value):
    content = f"from,to,{name},age\n0,1,{value},0\n1,2,other,7\n"
    where = f"{name}={value}"
    assert opinions(saved(content), column="from", where=where, agents=2) == [0]
    assert edges(network(content, edges_where=where)) == "0-1"


def test_what_is_no_number_is_not_compared():
    table = saved("x,age\n0.1,70\n0.2,65+\n0.3,NA\n0.4,80. Old\n0.5,20\n")
    found = start(table, where="age>60")
    assert found.slices[:, 0].tolist() == [0.1, 0.4]
    assert "left out, such as 65+." in found.caution
    slips = {"age>old": "no number", "age>0,5": "no number", "age": "quotes", "age=>18": "age>=NUM"}
    for where, message in slips.items():
        with pytest.raises(InputError, match=message):
            start(table, where=where)
    with pytest.raises(InputError, match=r"compares numbers, but .* have foe"):
        network("from,to,v\na,b,1\nb,c,foe\n", edges_where="v>0")
    frame = pd.DataFrame({"x": [0.1, 0.2, 0.3], "age": [70.0, 999.0, 80.0]})
    pyreadstat.write_sav(frame, "a.sav", missing_ranges={"age": [999]})
    assert opinions("a.sav", where="age>60") == [0.1, 0.3]


ARCS = [(1, 2, 2), (2, 3, -7), (3, 4, 1), (1, 3, -1), (1, 4, 3)]


def lines(pattern):
    return "".join(pattern.format(*arc) + "\n" for arc in ARCS)


def as_graph():
    return nx.DiGraph([(a, b, {"sign": value}) for a, b, value in ARCS])


SIGNED = {
    "csv": lambda: saved("source,target,time,rating\n" + lines("{},{},-5,{}")),
    "bare": lambda: saved(lines("{},{},{},1289241911.7")),
    "konect": lambda: saved("% asym signed\n" + lines("{} {} {} 99")),
    "pajek": lambda: saved("*Vertices 4\n*Arcs\n" + lines("{} {} {}")),
    "market": lambda: saved(
        "%%MatrixMarket matrix coordinate real general\n4 4 5\n" + lines("{} {} {}")
    ),
    "array": lambda: np.save("a.npy", nx.to_numpy_array(as_graph(), weight="sign")) or "a.npy",
    "graphml": lambda: nx.write_graphml(as_graph(), "a.graphml") or "a.graphml",
    "graph": as_graph,
    "table": lambda: nx.to_pandas_edgelist(as_graph()),
}


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize("form", SIGNED)
def test_foes_are_counted_and_the_advice_leaves_them_out(form, in_bulk, monkeypatch):
    monkeypatch.setattr(columns, "BULK_FROM", 0 if in_bulk else 10**9)
    source = {"network": SIGNED[form]()}
    (caution,) = input_cautions(make_parameters(source))
    assert re.search("2 negative values among 5 edges.*listed_weights", caution)
    advised = re.search('--edges-where "(.*?)"', caution)[1]
    friends = make_parameters(source | {"edges_where": advised})
    assert friends.network.edges.tolist() == [[0, 1], [0, 3], [2, 3]]
    assert not input_cautions(friends)


def test_python_is_told_of_foes(caplog, recwarn):
    run(network=as_graph(), time=1)
    told = caplog.text + "".join(str(each.message) for each in recwarn)
    assert "2 negative values" in told


@pytest.mark.parametrize("town", ["Łódź", "Ã©", "Région"])
def test_statas_long_strings_are_decoded_once(town):
    frame = pd.DataFrame({"x": [0.25, 0.5, 1], "town": [town, "other", town]})
    frame.to_stata("a.dta", version=118, convert_strl=["town"], write_index=False)
    found = start("a.dta", where=f"town={town}")
    assert found.slices[:, 0].tolist() == [0.25, 1]
    assert "--encoding" not in found.report
