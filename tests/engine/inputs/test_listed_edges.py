"""A model file can ask for a network's edges as their source lists them."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.batch.cluster.remote import packed_workshop
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters, revised
from engine.inputs.network_forms import as_network
from engine.inputs.reports import reports_on
from engine.model.graph_generators import graph_of
from engine.model.networks import Listing, Recipe
from tests.support.reading import saved

SIGNED = "source,target,sign\nb,a,2\na,b,-1\nc,c,3\nb,c,0\nb,a,5\nc,a,1\n"
ASKS = """
COMPILE = False

def setup(agents, listed_edges, listed_weights):
    return {"signs": listed_weights}

def step(agents, signs):
    pass
"""


def joined(opening, line, arcs, closing=""):
    return opening + "".join(line.format(*arc) for arc in arcs) + closing


GML_NODES = "".join(f"node [ id {node} ]\n" for node in range(1, 6))
LISTS = {
    "csv": lambda arcs: joined("weight,target,source\n", "{2},{1},{0}\n", arcs),
    "networkx": lambda arcs: joined("", "{} {} {{'weight': {}}}\n", arcs),
    "konect": lambda arcs: joined("% asym signed\n", "{} {} {}\n", arcs),
    "pajek": lambda arcs: joined("*Vertices 5\n*Arcs\n", "{} {} {}\n", arcs),
    "ucinet": lambda arcs: joined("dl n=5 format=edgelist1\ndata:\n", "{} {} {}\n", arcs),
    "seldon": lambda arcs: joined("# idx_agent, n_neighbors\n", "{},1,{},{}\n", arcs),
    "gml": lambda arcs: joined(
        f"graph [ directed 0\n{GML_NODES}", "edge [ source {} target {} weight {} ]\n", arcs, "]"
    ),
    "gexf": lambda arcs: joined(
        "<gexf><graph>", '<edge source="{}" target="{}" weight="{}"/>', arcs, "</graph></gexf>"
    ),
}
NODES = st.integers(1, 5)
ARCS = st.lists(st.tuples(NODES, NODES, st.integers(-3, 3)), max_size=8)


def listed(source):
    graph = as_network(source, {"edge_weight": "weight"}, is_listed=True)
    ends = [[int(graph.names[end]) for end in edge] for edge in graph.listed_edges]
    return [(*edge, weight) for edge, weight in zip(ends, graph.listed_weights, strict=True)]


@settings(max_examples=25)
@given(ARCS)
def test_lists_keep_their_order_direction_repeats_loops_and_signs(arcs):
    arcs = [(2, 1, 1), *arcs]
    expected = [arc for arc in arcs if arc[2]]
    for form, write in LISTS.items():
        assert listed(Path(saved(write(arcs)))) == expected, form
    assert listed(pd.DataFrame(arcs, columns=["source", "target", "weight"])) == expected


@settings(max_examples=15)
@given(ARCS, st.booleans())
def test_a_matrix_lists_each_entry_row_by_row(arcs, is_symmetric):
    matrix = np.zeros((6, 6))
    for row, column, weight in [*arcs, (5, 0, 1)]:
        matrix[row, column] = weight
    if is_symmetric:
        matrix += matrix.T
    expected = [(row, column, matrix[row, column]) for row, column in np.argwhere(matrix)]
    np.save("a.npy", matrix)
    pd.DataFrame(matrix).to_csv("a.csv")
    scipy.io.mmwrite("a.mtx", scipy.sparse.coo_array(matrix))
    for source in (Path("a.npy"), Path("a.csv"), scipy.sparse.csc_array(matrix)):
        assert listed(source) == expected
    assert listed(Path("a.mtx")) == [(a + 1, b + 1, weight) for a, b, weight in expected]


def test_a_generated_network_lists_each_edge_once():
    graph = graph_of(Recipe("ring", (2,)), 3, 1)
    assert graph.listed_edges.tolist() == [[0, 1], [0, 2], [1, 2]]
    assert graph.listed_weights.tolist() == [1, 1, 1]


def test_direction_counts_only_for_a_model_that_asks():
    rule = saved(ASKS, "asks.py")

    def identity(content, **settings):
        return make_batch({"network": saved(content), "seed": 1} | settings).identity()

    assert identity("a b\nb c\n") == identity("b a\nb c\n")
    assert identity("a b\nb c\n", rule=rule) != identity("b a\nb c\n", rule=rule)
    assert make_parameters({"network": "./data"}).network.listing is None


def test_the_listing_travels_to_a_worker():
    settings = {"network": saved(SIGNED), "edge_weight": "sign", "rule": saved(ASKS, "asks.py")}
    batch = make_batch(settings)
    assert pickle.loads(packed_workshop(batch))._batch.base.network == batch.base.network
    assert batch.base.network.listed_weights.tolist() == [2, -1, 3, 5, 1]


def test_only_a_step_takes_negative_weights():
    settings = {"network": saved(SIGNED), "edge_weight": "sign"}
    point = make_parameters(settings | {"rule": saved(ASKS, "asks.py")})
    assert "listed_edges has all 5" in reports_on(point)[0]
    advice = r'negative weight.*--edges-where "sign>0".*listed_weights'
    with pytest.raises(InputError, match=advice):
        make_parameters(settings)
    with pytest.raises(InputError, match=advice):
        revised(point, {"rule": "deffuant"})
    with pytest.raises(InputError, match=advice):
        make_batch(settings | {"rule": ["asks.py", "deffuant"], "noise": 0, "pairing": None})


def test_a_model_that_comes_later_gets_the_listing_if_the_file_still_has_it():
    point = make_parameters({"network": saved("b a\nc b\n")})
    change = {"rule": saved(ASKS, "asks.py")}
    assert revised(point, change).network.listed_edges.tolist() == [[1, 0], [2, 1]]
    saved("b a\nc a\n")
    with pytest.raises(InputError, match="Give --network again"):
        revised(point, change)


@pytest.mark.parametrize(("edge", "weights"), [([0, 3], [1]), ([0, 1], [np.nan]), ([0, 1], [1, 1])])
def test_a_damaged_listing_is_refused(edge, weights):
    arrays = Listing(np.array([edge], np.uint32), np.array(weights)).arrays()
    with pytest.raises(ValueError, match="listed"):
        Listing.of_arrays(arrays, 3)
