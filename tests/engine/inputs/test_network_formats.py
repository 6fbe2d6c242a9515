"""What other libraries write is read as it was written, or refused with the option that helps."""

import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

from engine import InputError, Simulation
from engine.base.notices import watched_by
from engine.inputs import columns
from engine.inputs.gate import make_parameters
from engine.model.networks import Graph


def read(content=None, **options):
    if content is not None:
        Path("net").write_text(content)
    return make_parameters({"network": "./net"} | options).network


def weights_of(graph):
    weights = np.ones(len(graph.edges)) if graph.weights is None else graph.weights
    pairs = ([str(graph.names[end]) for end in edge] for edge in graph.edges)
    return dict(zip(map(frozenset, pairs), weights.tolist(), strict=True))


def pairs(text):
    return {frozenset(pair.split("-")) for pair in text.split(",")}


def save_market(graph):
    with open("net", "wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


NUMBERS, WORDS, SPACED = (lambda n: n + 1), "p{}".format, "Ana {} Í".format
TAGS, TUPLES = "#t{}".format, (lambda n: divmod(n, 3))
ANY = (NUMBERS, WORDS, SPACED, TAGS)
# A writer, its format, whether it writes weights, and the names that it can write.
WRITERS = {
    "dict": (lambda g: nx.write_edgelist(g, "net"), "edges", True, (NUMBERS, TAGS, TUPLES)),
    "dict, tabs": (lambda g: nx.write_edgelist(g, "net", delimiter="\t"), "edges", True, ANY),
    "dict, commas": (
        lambda g: nx.write_edgelist(g, "net", delimiter=","),
        "edges",
        True,
        (*ANY, TUPLES),
    ),
    "bare": (
        lambda g: nx.write_edgelist(g, "net", data=False),
        "edges",
        False,
        (NUMBERS, WORDS, TAGS, TUPLES),
    ),
    "weighted": (
        lambda g: nx.write_weighted_edgelist(g, "net"),
        "edges",
        True,
        (NUMBERS, WORDS, TAGS, TUPLES),
    ),
    "adjacency": (
        lambda g: nx.write_adjlist(g, "net"),
        "adjacency",
        False,
        (NUMBERS, WORDS, TUPLES),
    ),
    "graphml": (lambda g: nx.write_graphml(g, "net"), "graphml", True, ANY),
    "gexf": (lambda g: nx.write_gexf(g, "net"), "gexf", True, ANY),
    "gml": (lambda g: nx.write_gml(g, "net"), "gml", True, ANY),
    "pajek": (lambda g: nx.write_pajek(g, "net"), "pajek", True, ANY),
    "market": (save_market, "matrix-market", True, (NUMBERS,)),
    "table": (lambda g: nx.to_pandas_edgelist(g).to_csv("net"), "edges", True, (*ANY, TUPLES)),
    "labelled": (lambda g: nx.to_pandas_adjacency(g).to_csv("net"), "matrix", True, ANY),
    "headed": (
        lambda g: nx.to_pandas_adjacency(g).to_csv("net", index=False),
        "matrix",
        True,
        (WORDS,),
    ),
    "matrix": (lambda g: np.savetxt("net", nx.to_numpy_array(g)), "matrix", True, (int,)),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "seeds", [range(5), pytest.param(range(5, 40), marks=pytest.mark.exhaustive)]
)
def test_round_trips(writer, seeds):
    write, form, has_weights, namings = WRITERS[writer]
    for seed in seeds:
        random = np.random.default_rng(seed)
        size = int(random.integers(3, 14))
        graph = nx.gnm_random_graph(size, int(random.integers(2, 2 * size)), seed=seed)
        for _, _, values in graph.edges(data=True):
            values["weight"] = int(random.integers(1, 9)) / (1 + seed % 2) if seed % 3 else 1
        graph = nx.relabel_nodes(graph, namings[seed % len(namings)])
        write(graph)
        written = {
            frozenset(map(str, ends)): weight for *ends, weight in graph.edges(data="weight")
        }
        try:
            assert weights_of(read()).keys() == written.keys(), seed
        except InputError as error:
            assert "--network-format" in str(error) or "--edge-columns" in str(error), seed
        options = {"network_format": form} | ({"edge_weight": "weight"} if has_weights else {})
        if writer == "weighted":
            options["edge_columns"] = "1,2"
        expected = written if has_weights else dict.fromkeys(written, 1)
        assert weights_of(read(**options)) == expected, seed


LOG = "".join(f"{900 + 20 * n} {n % 3} {(n + 1) % 3}\n" for n in range(6))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (LOG, {"edge_columns": "2,3"}, "0-1,1-2,0-2"),
        ("t,i,j\n5,1,2\n6,2,3\n", {"edge_columns": "i,j"}, "1-2,2-3"),
        ("from,to,knows\na,b,1\na,c,0\nb,c,1\n", {"edge_weight": "knows"}, "a-b,b-c"),
        ("1 2 1\n1 3 0\n2 3 1\n3 4 1\n", {"edge_weight": "3"}, "1-2,2-3,3-4"),
        ("from to\n1 1 2\n2 1 3\n4 2 3\n", {"edge_columns": "2,3"}, "1-2,1-3,2-3"),
        ("from to\n1 2 5\n2 3 1\n3 4 2\n", {"edge_columns": "1,2"}, "1-2,2-3,3-4"),
        ("id,a,b\n1,0,1\n2,0,2\n3,1,2\n4,2,3\n", {"edge_columns": "a,b"}, "0-1,0-2,1-2,2-3"),
        ("0,1\nann,bo\nbo,cy\n", {"edge_columns": "0,1"}, "ann-bo,bo-cy"),
        ("0 -- 1\n1 -- 2\n2 -- 0\n", {"edge_columns": "1,3"}, "0-1,1-2,0-2"),
        ("ann,bo;cy\nbo,ann\ncy,bo\n", {"network_format": "edges"}, "ann-bo;cy,bo-ann,cy-bo"),
        ("ann,bo\n#tag,bo\n", {"network_format": "edges"}, "ann-bo,#tag-bo"),
        ("who,whom\nann,bo\nbo,cy\n", {"edge_columns": "who,whom"}, "ann-bo,bo-cy"),
        ("1 2 3\n2 4\n3 4\n4\n", {"network_format": "adjacency"}, "1-2,1-3,2-4,3-4"),
        ("1 2 4\n2 1 3\n3 2 4\n4 1 3\n", {"network_format": "adjacency"}, "1-2,2-3,3-4,1-4"),
        ("0 1 2\n1 0 0\n2 0 0\n", {"network_format": "matrix"}, "0-1,0-2"),
        ("0, 2, 1, 2, .5, .5\n1, 1, 0, 1\n2, 0\n", {"network_format": "seldon"}, "0-1,0-2"),
        ("# a\nb 2\nc 1\n# b\nc 1\n", {"network_format": "lgl"}, "a-b,a-c,b-c"),
        (
            ",x,y,z\na,1,0,0\nb,0,1,1\nc,0,0,1\nd,1,0,0\n",
            {"network_format": "two-mode"},
            "a-x,b-y,b-z,c-z,d-x",
        ),
    ],
)
def test_a_doubtful_file_stops_and_its_option_reads_it(content, options, expected):
    flag = "--" + next(iter(options)).replace("_", "-")
    with pytest.raises(InputError, match=flag):
        read(content)
    assert weights_of(read(**options)).keys() == pairs(expected)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,target,weight\na,b,2\na,c,0\n", "a-b"),
        ("one,other,strength\na,b,2\nb,c,1\n", "a-b,b-c"),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n', "a-b,b-c"),
        ('"a" "b" "c"\n"a" NA 1 0\n"b" 1 NA 1\n"c" 0 1 NA\n', "a-b,b-c"),
        ('"V1" "V2"\n"1" "a" "b"\n"2" "b" "c"\n"3" "b" "d"\n', "a-b,b-c,b-d"),
        ("% sym positive\n1\t2 3 1200\n2\t3 1 1300\n", "1-2,2-3"),
        (",a,b,c,\na,0,1,0,\nb,1,0,1,\nc,0,1,0,\n", "a-b,b-c"),
        (",1,0,0\n1,,1,0\n0,1,,1\n0,0,1,\n", "0-1,1-2,2-3"),
        ("1 2\t0.5\n2 3\t1.5\n", "1-2,2-3"),
        ("0 0\t0 1\n0 1\t1 1\n", "0 0-0 1,0 1-1 1"),
        ("DL n=3\nformat = edgelist1\ndata:\n1 2\n2 3\n", "1-2,2-3"),
        ("% bip unweighted\n1 1\n2 1\n", "a1-b1,a2-b1"),
        ("a b {'weight': np.float64(0.0)}\nb c {'x': {'weight': 0}}\n", "b-c"),
        ('*Vertices 4\n1 "a b"\n*Arcs\n1 2\n*Edges\n2 3 0\n*Edgeslist\n4 2 3\n', "a b-2,2-4,3-4"),
        ("*Vertices 2\n*Matrix\n0 1\n0 0\n", "1-2"),
        ("graph [ node [ id 1 x NaN ] node [ id 2 x -Inf\n] edge [ source 1 target 2 ] ]", "1-2"),
        (
            '<graphml><graph><key id="w" for="edge" attr.name="weight"><default>0</default></key>'
            '<node id="a"><graph><node id="b"/><edge source="a" target="c"/></graph></node>'
            '<edge source="a" target="b" directed="true"><data key="w">1</data></edge>'
            "</graph></graphml>",
            "a-b",
        ),
    ],
)
def test_certain_files_need_no_option(content, expected):
    assert weights_of(read(content)).keys() == pairs(expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2 -1\n2 3 1\n", {"edge_weight": "3"}, "from 1 to 2 has a negative weight"),
        ("from,to,w\n1,2,\n2,3,1\n", {"edge_weight": "w"}, "no number for a weight"),
        ("from,to,w\n1,2,1\n", {"edge_weight": "x"}, "no such column"),
        ("1 2 1e308\n2 1 1e308\n", {"edge_weight": "3"}, "must be below"),
        ('{"nodes": [{"id": 1}, {"id": 2}], "edges": []}', {}, "looks like JSON"),
        ("/* made */\ngraph {\n 1 -- 2;\n}\n", {}, "looks like DOT"),
        ("c made\np edge 2 1\ne 1 2\n", {}, "looks like DIMACS"),
        ("DL\nN=2\nDATA:\n0 1\n1 0\n", {}, "looks like UCINET"),
        ("0 0 1 2 3 3\n1 2 2 3 4 5\n", {}, "save it transposed"),
        ("0\n1 0\n0 1 0\n1 0 1 0\n0 0 0 1 0\n", {}, "half a matrix"),
        (",a,b,c,d\na,x,1,0,0\nb,1,x,1,0\nc,0,1,x,1\nd,0,0,1,x\n", {}, "line 2: 'x' in a"),
        ("id,f1,f2\na,b,x\nb,c,\nc,y,a\nd,a,b\n", {}, "a node and its neighbours"),
        (",1,2,3,4\n0,0,2,0,0\n1,2,0,3,0\n2,0,3,0,1\n3,0,0,1,0\n", {}, "may be an adjacency"),
        (
            ",a,b,c,d,sex\na,0,1,0,0,f\nb,1,0,1,0,m\nc,0,1,0,1,f\nd,0,0,1,0,f\n",
            {},
            "no row is named sex",
        ),
        ("Ann Lee Bo {}\n", {}, "which two nodes"),
        ("*Vertices 99999999999\n", {}, "The limit is"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3: '3' is not the number of a vertex"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 999999999\n", {}, "fewer than it"),
        ("<graphml><graph/><graph/></graphml>", {}, "2 graphs"),
        ("*Vertices 2\n*Edges\n1 2\n", {"network_format": "edges"}, "says that it is pajek"),
        ("1 2\n", {"network": "ring:2", "edge_weight": "w"}, "only for a file"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


@pytest.mark.parametrize("kernel_from", [10**9, 0])
@pytest.mark.parametrize(
    "late",
    [
        *("7 8 1", "007 8 1", "0x7 8 1", "ann 8 2", "# c", "-3  8\t1", "7.0 9 1", '"a b" 9 1'),
        *("0 4294967289 1", "0 4294967296 1", "7 8 1 ", "\n", "7 8 .5"),
        *("7.5 8 1", "1e3 8 1", "+7 8 1", "7 8 1e-05", "7 8 1,5"),
    ],
)
def test_bulk_parsers_agree_with_the_rows(monkeypatch, kernel_from, late):
    ends = np.random.default_rng(1).integers(1, 60, (80, 3))
    content = "from to w\n" + "".join(f"{a} {b} {c}\n" for a, b, c in ends) + f"{late}\n5 6 1"
    slow, seen = read(content, edge_weight="w"), []
    monkeypatch.setattr(columns, "BULK_FROM", 0)
    monkeypatch.setattr(columns, "_KERNEL_FROM", kernel_from)
    monkeypatch.setattr(columns, "_CHUNK", 150)
    with watched_by(lambda _, fraction: seen.append(fraction)):
        quick = read(edge_weight="w")
    assert (quick, list(quick.names)) == (slow, list(slow.names))
    assert 0.5 < max(seen) < 1


@pytest.mark.parametrize("writer", ["dict", "adjacency", "graphml", "pajek"])
def test_slow_formats_show_their_progress(monkeypatch, writer):
    monkeypatch.setattr("engine.files.text._ROWS_PER_REPORT", 10)
    monkeypatch.setattr("engine.inputs.networks.markup._CHUNK", 100)
    WRITERS[writer][0](nx.path_graph(50))
    seen = []
    with watched_by(lambda _, fraction: seen.append(fraction)):
        assert len(read().edges) == 49
    assert min(seen) < 0.5 < max(seen) <= 1


def test_a_slow_format_must_fit_in_memory(monkeypatch):
    nx.write_graphml(nx.path_graph(50), "net")
    monkeypatch.setattr("engine.base.machine.usable_memory", lambda: 20_000)
    with pytest.raises(InputError, match="read as graphml"):
        read()


@pytest.mark.parametrize("radix_from", [0, 10**9])
@pytest.mark.parametrize("nodes", [2, 40, 1025, 2**21, 2**32])
def test_either_sort_orders_the_edges(monkeypatch, radix_from, nodes):
    monkeypatch.setattr("engine.model.networks._CACHED", 64)
    monkeypatch.setattr("engine.model.networks._RADIX_FROM", radix_from)
    random = np.random.default_rng(1)
    near = random.integers(nodes, size=(8, 1)) ^ random.integers(min(nodes // 2, 2**12), size=9)
    ends = random.choice([0, nodes - 1, *near.ravel() % nodes], (999, 2))
    graph = Graph.from_pairs("net", nodes, ends)
    distinct = np.unique(np.sort(ends[ends[:, 0] != ends[:, 1]]), axis=0)
    assert graph.edges.tolist() == distinct.tolist()
    assert graph.self_loops + graph.repeats + len(distinct) == 999


def test_objects_and_a_zip_give_one_graph():
    graph = nx.path_graph(4)
    nx.set_edge_attributes(graph, {(0, 1): 2, (1, 2): 0, (2, 3): 5}, "weight")
    with zipfile.ZipFile("net.zip", "w") as archive:
        archive.writestr("a.gml", "\n".join(nx.generate_gml(graph)))
    table = pd.DataFrame({"weight": [2, 0, 5], "u": [0, 1, 2], "v": [1, 2, 3]})
    found = [read(network=table, edge_columns=("u", "v"), edge_weight="weight")]
    for each in (graph, "net.zip", nx.to_pandas_adjacency(graph), nx.to_scipy_sparse_array(graph)):
        found.append(read(network=each, edge_weight="weight"))
    assert [weights_of(each) for each in found] == [{frozenset("01"): 2, frozenset("23"): 5}] * 5


def test_opinions_follow_their_nodes():
    graph = nx.path_graph([f"n{n}" for n in (10, 2, 1)])
    nx.set_node_attributes(graph, {"n10": 0.1, "n2": 0.2, "n1": 0.3}, "view")
    nx.set_node_attributes(graph, {"n10": "a", "n2": "c", "n1": "b"}, "name")
    nx.write_graphml(graph, "g.graphml")

    def start(network, initial, **options):
        return Simulation(
            network=network, initial=initial, column="view", **options
        ).opinions.tolist()

    assert start(graph, graph) == [0.1, 0.2, 0.3]
    assert start("g.graphml", "g.graphml") == [0.3, 0.2, 0.1]
    assert start(graph, "g.graphml") == [0.1, 0.2, 0.3]
    for ids in ("a c b", "n10 n2 n1"):
        pd.DataFrame({"who": ids.split(), "view": [0.1, 0.2, 0.3]}).to_csv("o.csv", index=False)
        assert start("g.graphml", "o.csv", id_column="who") == [0.3, 0.2, 0.1]
