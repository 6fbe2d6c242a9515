"""The files of the field's programs give the right network, or are refused by name."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, run
from engine.batch.request import make_batch
from engine.inputs import columns
from engine.inputs.gate import make_parameters, revised
from engine.inputs.reports import input_cautions
from engine.inputs.sources import columns_of
from engine.live.session import Session
from engine.results.archive import read_archive
from engine.results.files import read_batch_settings
from tests.support.reading import edges, network, opinions, saved, start, weighted


def write_relations(graph, name):
    lines = [f"*Vertices {len(graph)}", *(f'{at} "{node}"' for at, node in enumerate(graph, 1))]
    number = {node: at for at, node in enumerate(graph, 1)}
    for a, b, values in graph.edges(data=True):
        lines.append(f'*Arcs :{len(values["relation"])} "{values["relation"]}"')
        lines.append(f"{number[a]} {number[b]} {values['weight']}")
    saved("\n".join(lines), name)


def write_hashed(graph, name):
    saved("# " + nx.to_pandas_edgelist(graph).to_csv(index=False).replace(",", ", "), name)


LAYERED = {
    "csv": lambda graph, name: nx.to_pandas_edgelist(graph).to_csv(name),
    "hashed": write_hashed,
    "dict": nx.write_edgelist,
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": write_relations,
    "graph": lambda graph, _: graph,
    "table": lambda graph, _: nx.to_pandas_edgelist(graph),
}


@pytest.mark.parametrize("form", LAYERED)
@pytest.mark.parametrize(
    "seed", [2, *(pytest.param(n, marks=pytest.mark.exhaustive) for n in (0, 1, 3))]
)
def test_edges_where_keeps_just_those_relations(form, seed, monkeypatch):
    monkeypatch.setattr(columns, "BULK_FROM", 10**9 * (seed % 2))
    random, graph = np.random.default_rng(seed), nx.MultiGraph()
    for relation in ("likes", "dislikes", "helps out"):
        for a, b in nx.gnm_random_graph(9, 6, seed=random).edges:
            graph.add_edge(f"p{a}", f"p{b}", relation=relation, weight=int(random.integers(1, 9)))
    chosen, expected = [["likes"], ["helps out", "likes"]][seed // 2], {}
    for *ends, values in graph.edges(data=True):
        if values["relation"] in chosen:
            expected[frozenset(ends)] = expected.get(frozenset(ends), 0) + values["weight"]
    source = LAYERED[form](graph, "net")
    options = {"network": "./net" if source is None else source, "edge_weight": "weight"}
    found = make_parameters(options | {"edges_where": {"relation": chosen}}).network
    assert weighted(found) == expected
    lists_nodes = form in ("graphml", "gexf", "gml", "pajek", "graph")
    assert set(found.names) == (set(graph) if lists_nodes else set().union(*expected))
    with pytest.raises(InputError, match=r"relation=loves: no edge .* They have .*dislikes"):
        make_parameters(options | {"edges_where": ["relation=likes", "relation=loves"]})


TWO_MATRICES = "*Vertices 3\n*Matrix\n0 1 0\n0 0 0\n0 0 0\n*Matrix\n0 0 0\n0 0 1\n0 0 0\n"
LIKES = '*Vertices 3\n*Arcs :1 "likes"\n*Arcs :2 "has met"\n*Arcs\n1: 1 2\n2: 2 3 1\n'


@pytest.mark.parametrize(
    ("content", "advice", "other"),
    [
        (TWO_MATRICES, "relation=0", "relation=1"),
        (LIKES, "relation=likes", "relation=has met"),
        ("*Vertices 3\n*Edges:1\n1 2\n*Arcslist : 2 b\n2 3\n", "relation=1", "relation=2"),
    ],
)
def test_several_relations_stop_the_run(content, advice, other):
    with pytest.raises(InputError, match=f"--edges-where {advice},"):
        network(content)
    assert edges(network(content, edges_where=advice)) == "1-2"
    assert edges(network(content, edges_where=other)) == "2-3"


DL = "dl n=4 format=edgelist1\n"
MARKET = "%%MatrixMarket matrix coordinate {} general\n3 3 2\n1 2 {}\n2 3 2\n"
LAYERS = "0 1 2\n0 2 3\n1 1 3\n"


@pytest.mark.parametrize(
    ("content", "options", "nodes", "expected"),
    [
        ('*Vertices 3\n*Arcs :1 "a"\n1 2\n*Edges :1\n2 3\n', {}, 3, "1-2 2-3"),
        ("*Vertices 5 2\n*Matrix\n1 0 1\n0 1 0\n", {}, 5, "1-3 1-5 2-4"),
        ("*Vertices 4 2\n*Matrix\n1 0\n1 1\n", {}, 4, "1-3 2-3 2-4"),
        ("*Vertices 3 1\n*Matrix\n0 1 1\n1 0 0\n1 0 0\n", {}, 3, "1-2 1-3"),
        ("dl format edgelist1 n 5\ndata:\n1 2\n", {}, 5, "1-2"),
        ("#who,whom\nann,bo\nbo,cy\n", {"edge_columns": "who,whom"}, 3, "ann-bo bo-cy"),
        (f"{DL}data:\n1 2 1\n2 3 0\n1,3\n", {}, 4, "1-2 1-3"),
        (f"{DL}labels:\na,b\nc,d\ndata:\n1 2\n", {"network_format": "edges"}, 4, "1-2"),
        (f'{DL}labels embedded\ndata:\na b\n"c d" e\n', {}, 4, "a-b c d-e"),
        (LAYERS, {"edge_columns": "2,3", "edges_where": "1=0"}, 3, "1-2 2-3"),
        ("from,to,a,b\n1,2,0,x\n2,3,0,y\n3,4,1,x\n", {"edges_where": ["a=0", "b=x"]}, 2, "1-2"),
        ("# weight, source, target\n2,0,1\n0,1,2\n1,2,3\n1,0,3\n", {}, 4, "0-1 0-3 2-3"),
        ("# made today\n#t i j\n5 1 2\n6 2 3\n", {"edge_columns": "i,j"}, 3, "1-2 2-3"),
        ("% u v w\n1 2 1\n2 3 0\n", {"edge_weight": "w"}, 3, "1-2"),
        ("# from pupil to teacher\n1 2 .5 9\n2 3 .1 8\n3 1 .1 7\n", {}, 3, "1-2 1-3 2-3"),
        ("from,to\n1.0E+00,2\n2.0E+00,1\n1.5E+00,1\n", {}, 3, "1-2 1-1.5E+00"),
        ("from,to,w\nann,bo,NA\ncy,di,1\ndi,ed,2\n", {}, 5, "ann-bo cy-di di-ed"),
        (
            "id,x,y,z\n1,1,0,0\n2,0,1,1\n3,0,0,1\n4,1,0,0\n",
            {"network_format": "two-mode"},
            7,
            "1-x 2-y 2-z 3-z 4-x",
        ),
    ],
)
def test_networks_as_other_programs_write_them(content, options, nodes, expected):
    graph = network(content, **options)
    assert (graph.nodes, edges(graph)) == (nodes, expected)


@pytest.mark.parametrize(
    ("kind", "cell", "weight"),
    [("real", "1.5D2", 150), ("real", "5.d-1", 0.5), ("integer", "0.5", 0.5), ("real", "1 9", 1)],
)
def test_matrix_market_numbers_are_read_whole(kind, cell, weight):
    assert network(MARKET.format(kind, cell), edge_weight="weight").weights.tolist() == [weight, 2]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (MARKET.format("real", "0,5"), {}, "line 3: '1 2 0,5' .* not commas"),
        *((MARKET.format("real", cell), {}, "line 3") for cell in ("1.5+02", "1/2", "0x1", "2e")),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n0,5\n0,5\n0\n", {}, "line 4"),
        ("*Vertices 2\n*Edges\n1 2 1.5D2\n", {"edge_weight": "weight"}, "no number for a weight"),
        ("Source,Target,Weight\n-,-,-\n0,1,1.5\n1,2,1\n", {}, "line 2: .* a row of units"),
        ("from,to,time\nwho,whom,s\nann,bo,1\nbo,cy,2\n", {}, "line 2: .* a row of units"),
        ("from,to\n[id],[id]\nann,bo\nbo,cy\n", {"network_format": "edges"}, "a row of units"),
        ("# from to year\n1 2 1999\n", {"edge_weight": "weight"}, "no such column"),
        ("from,to\n1,2\n#REF!,2\n", {}, "#REF! may stand for nobody"),
        (f"{DL}data:\n1 5\n", {}, "line 3: '5' is not the number"),
        (f"{DL}labels embedded\ndata:\na b\n", {}, "UCINET's heading counts 4 nodes"),
        ("dl n=3 nm=2 format=edgelist1\ndata:\n1 2\n!\n2 3\n", {}, "UCINET's DL"),
        ("dl n=3 format=nodelist1\ndata:\n1 2 3\n", {"network_format": "adjacency"}, "UCINET"),
        ("dl nr=2 nc=2 format=edgelist2\ndata:\n1 2\n", {"edge_columns": "1,2"}, "UCINET"),
        ("*Node data\nID x\na 1\n*Tie data\nfrom to\na b\n", {"network_format": "edges"}, "VNA"),
        ("4 3\n2 3\n1 3\n1 2\n\n", {}, "METIS"),
        ("0 2 1 2\n1 1 0\n2 1 0\n", {}, "--network-format seldon"),
        ("20 8\n" + "".join(f"1 {n}\n" for n in range(2, 10)), {}, "each node that has no edge"),
        ("0 2 3 0\n2 0 1 5\n4 1 0 2\n", {"network_format": "two-mode"}, "may be a matrix"),
        (LAYERS, {"edges_where": "1=0"}, "Name the ends with --edge-columns"),
        ("from,to\n1,2\n", {"edges_where": "wave=1"}, r"no such column.*\[1\] from, \[2\] to"),
        ("from,to\n1,2\n", {"edges_where": "wave"}, "NAME=VALUE"),
        ("from,to,a,b\n1,2,0,x\n2,3,1,y\n", {"edges_where": ["a=0", "b=y"]}, "all the conditions"),
        (MARKET.format("real", 1), {"edges_where": "a=1"}, "no such attribute"),
        ("0 1 1\n1 0 0\n1 0 0\n", {"edges_where": "a=1"}, "no such attribute"),
        ("1 2\n", {"network": "ring:2", "edges_where": "a=1"}, "only for a file"),
        ("1 2\n", {"network": "ring:2", "encoding": "cp1251"}, "only for a file"),
        ("1 2\n", {"encoding": "rot13"}, "--encoding rot13: not known"),
        (b"a \x98\n", {"encoding": "cp1251"}, "cannot be read as cp1251"),
    ],
)
def test_what_would_be_misread_is_refused(content, options, message):
    with pytest.raises(InputError, match=message):
        network(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        ("from,to\na,b\nfrom,to\nb,c\n", {"network_format": "edges"}, "may repeat the header"),
        ("t,i,j,x\n9,1,2,0\n9,3,4,1\n", {"edge_columns": "i,j"}, "x is 0 in 1 of 2 rows"),
        ("*Vertices 2\n*Edges\n1 2 1 [4-*]\n", {}, "times in brackets not used"),
        ("from,to,layer\na,b,1\nb,c,2\n", {}, "--edges-where layer=VALUE"),
    ],
)
def test_an_option_that_settles_one_doubt_hides_no_other(content, options, note):
    assert note in network(content, **options).report


ARRAYS = {
    "a.npy": np.save,
    "b.npy": lambda name, matrix: np.save(name, matrix.astype(">f2")),
    "a.npz": lambda name, matrix: np.savez(name, matrix),
    "b.npz": lambda name, matrix: np.savez_compressed(name, A=matrix, x=matrix[0], n=matrix[1:]),
    "csr.npz": lambda name, matrix: scipy.sparse.save_npz(name, scipy.sparse.csr_array(matrix)),
    "coo.npz": lambda name, matrix: scipy.sparse.save_npz(name, scipy.sparse.coo_matrix(matrix)),
    "a.mat": lambda name, matrix: scipy.io.savemat(name, {"A": matrix, "year": 1, "by": "me"}),
    "b.mat": lambda name, matrix: scipy.io.savemat(
        name, {"Problem": {"A": scipy.sparse.csc_array(matrix), "id": 7}}, do_compression=True
    ),
    "c.mat": lambda name, matrix: scipy.io.savemat(name, {"A": matrix * 1.0}, format="4"),
}


@pytest.mark.parametrize("name", ARRAYS)
def test_matrices_come_back_from_binary_files(name):
    for seed in range(3):
        random = np.random.default_rng(seed)
        size = int(random.integers(3, 12))
        upper = np.triu(random.integers(0, 4, (size, size)), 1)
        upper[0, 1] = 1
        ARRAYS[name](name, upper + upper.T * (seed % 2))
        graph = make_parameters({"network": name, "edge_weight": "weight"}).network
        first = int(name.endswith(".mat"))
        assert list(graph.names) == [str(first + at) for at in range(size)]
        assert graph.edges.tolist() == np.argwhere(upper).tolist()
        assert graph.weights.tolist() == upper[upper > 0].tolist()


def test_a_doubtful_array_is_asked_about():
    path = np.eye(3, k=1)
    scipy.io.savemat("a.mat", {"likes": path, "helps": np.eye(3, k=2)})
    np.save("wide.npy", path[:2])
    np.save("rows.npy", [[1, 2, 5], [2, 3, 1], [3, 1, 4]])
    np.save("cube.npy", [path, path])
    np.savez("bad.npz", format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1])
    saved(Path("a.mat").read_bytes()[:200], "cut.mat")
    for name, message in {
        "a.mat": "likes, helps. Choose one, as in --edges-where matrix=likes",
        "wide.npy": "--network-format two-mode",
        "rows.npy": "or a list of edges",
        "cube.npy": "holds no matrix",
        "bad.npz": "not a readable .npz",
        "cut.mat": "not a readable .mat",
    }.items():
        with pytest.raises(InputError, match=message):
            make_parameters({"network": name})
    helps = make_parameters({"network": "a.mat", "edges_where": "matrix=helps"}).network
    wide = make_parameters({"network": "wide.npy", "network_format": "two-mode"}).network
    assert (edges(helps), edges(wide)) == ("1-3", "a0-b1 a1-b2")


def gexf(values, encoding="utf-8", name="a", edge=""):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?><gexf><graph><attributes class="node">'
        '<attribute id="0" title="view"/></attributes><nodes>'
        f'<node id="{name}"><attvalues>{values}</attvalues></node>'
        '<node id="z"><attvalues><attvalue for="0" value="1"/></attvalues></node></nodes>'
        f'<edges><edge source="{name}" target="z"><attvalues>{edge}</attvalues></edge></edges>'
        "</graph></gexf>"
    ).encode(encoding)


@pytest.mark.parametrize("time", ["timestamp", "start", "end"])
def test_a_value_that_changes_over_time_is_not_used(time):
    values = "".join(f'<attvalue for="0" value="0.{n}" {time}="{n}"/>' for n in (1, 2))
    assert edges(network(gexf(values))) == "a-z"
    with pytest.raises(InputError, match="view has several values for one node"):
        start("./data", column="view")
    assert opinions(saved(gexf(values.replace("0.2", "0.1"))), column="view") == [0.1, 1]
    with pytest.raises(InputError, match="weight has several values for one edge"):
        network(gexf("", edge=values.replace('for="0"', 'for="weight"')), edge_weight="weight")


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Юлия"), ("iso-8859-2", "Łódź"), ("shift_jis", "山田")]
)
def test_an_encoding_is_declared_or_given(encoding, name):
    assert name in network(gexf("", encoding, name)).names
    survey = saved(f"id,x\n{name},0.25\nz,0.5\n", "survey.csv")  # UTF-8 shows itself
    options = {"network": saved(f"{name} z\n".encode(encoding)), "encoding": encoding}
    point = make_parameters(options | {"initial": survey, "id_column": "id"})
    assert dict(zip(point.network.names, point.initial.slices[:, 0], strict=True))[name] == 0.25
    saved(f"{name},w\n0.5,1\n".encode(encoding), "survey.csv")
    assert columns_of(Path("survey.csv"), encoding=encoding)[0].name == name


def test_the_new_options_are_recorded_and_sweep():
    saved("from,to,wave\nЯ,b,1\nb,c,2\nЯ,c,2\n".encode("cp1251"), "a.csv")
    saved("from,to,wave\nЯ,b,2\nb,c,2\n".encode("cp1251"), "b.csv")
    options = {"edges_where": ["wave=2"], "encoding": "cp1251"}
    saved('network = "a.csv"\nedges_where = "wave=2"\nencoding = "cp1251"\n', "batch.toml")
    run(batch_file="batch.toml", time=1, out="r.npz")
    point = make_batch(read_batch_settings(Path("r.npz"))).base
    Session(point).save(Path("state.npz"), {})
    for each in (point, Session.restore(*read_archive(Path("state.npz"))).parameters):
        assert (edges(each.network), each.selection()) == ("b-c c-Я", options)
        assert revised(each, {"epsilon": 0.3}).selection() == options
    models = make_batch({"vary": {"network": ["a.csv", "b.csv"]}} | options).sweep.models
    assert [edges(each.network) for each in models] == ["b-c c-Я", "b-c b-Я"]


def test_a_run_goes_on_from_the_tables_that_it_wrote():
    names = ["Ann Lee", "a,b", 'say "hi"', "#tag", "=1+1", "two\nlines", "007", "7", "NA", "end "]
    graph = nx.cycle_graph(names)
    tables = {"final_network": "edges.csv", "opinions": "nodes.csv"}
    run(network=graph, epsilon=[0.2, 0.3], noise=0, time=2, realizations=2, jobs=1, **tables)
    with pytest.raises(InputError, match=r"epsilon=0\.2 --edges-where realization=0\.$"):
        make_parameters({"network": "edges.csv"})
    where, rows = (
        {"epsilon": 0.3, "realization": 1},
        pd.read_csv("nodes.csv", keep_default_na=False),
    )
    final = rows.query("epsilon == 0.3 and realization == 1").final.tolist()
    survey = {"initial": "nodes.csv", "column": "final", "where": where, "id_column": "node"}
    same = make_parameters(survey | {"network": graph})
    again = make_parameters(survey | {"network": "edges.csv", "edges_where": where})
    assert same.initial.slices[:, 0] == pytest.approx(final)
    gaps = [np.abs(np.diff(p.initial.slices[p.network.edges, 0])).ravel() for p in (same, again)]
    assert sorted(gaps[0]) == sorted(gaps[1])


@settings(max_examples=15)
@given(st.lists(st.text("a7.0é ", min_size=1, max_size=3), min_size=2, max_size=6, unique=True))
def test_opinions_stay_on_nodes_of_any_name(names):
    graph, views = nx.path_graph(names), {name: at / 8 for at, name in enumerate(names)}
    nx.set_node_attributes(graph, views, "view")
    series = pd.Series(views, name="view")[::-1]
    for source, options in [(graph, {"column": "view"}), (series, {}), (series.to_frame(), {})]:
        assert opinions(source, network=graph, **options) == list(views.values())


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_labels_that_end_in_a_space(write):
    graph = nx.path_graph(["a.org ", "b.org", "c.org "])
    nx.set_node_attributes(graph, dict(zip(graph, (0.1, 0.2, 0.3), strict=True)), "view")
    write(graph, "net")
    table = saved("id,view\nc.org ,0.3\nb.org,0.2\na.org,0.1\n")
    assert opinions("./net", network="./net", column="view") == [0.1, 0.2, 0.3]
    assert opinions(table, network="./net", id_column="id") == [0.1, 0.2, 0.3]
    with pytest.raises(InputError, match=r"several nodes .* like b\.org"):
        start(table, network=nx.path_graph(["b.org", "b.org "]), id_column="id")


@pytest.mark.parametrize(
    ("nodes", "index", "expected", "caution"),
    [
        ([3, 1, 2], [1, 2, 3], [0.3, 0.1, 0.2], ""),
        (["3", "1", "2"], [1.0, 2.0, 3.0], [0.3, 0.1, 0.2], ""),
        ([(1, 0), (0, 0), (0, 1)], [(0, 0), (0, 1), (1, 0)], [0.3, 0.1, 0.2], ""),
        ("cb", list("abc"), [0.3, 0.2, 0.1], ""),
        ([2, 0, 1], range(3), [0.3, 0.1, 0.2], "was taken for the nodes' names"),
        ([3, 1, 2], range(3), [0.1, 0.2, 0.3], ""),
        ([3, 1, 2], [2, 3, 9], [0.1, 0.2, 0.3], "does not hold the nodes' names"),
    ],
)
def test_a_series_goes_by_the_names_in_its_index(nodes, index, expected, caution):
    series = pd.Series([0.1, 0.2, 0.3], pd.Index(index))
    for source, options in [(series, {}), (series.to_frame("x").assign(y=1), {"column": "x"})]:
        found = start(source, network=nx.path_graph(nodes), **options)
        assert found.slices[:, 0].tolist() == expected
        assert caution in found.caution if caution else not found.caution


def test_a_long_table_from_pandas_is_matched_after_its_rows_are_chosen():
    table = pd.DataFrame({"x": np.arange(6) / 8, "wave": [1, 1, 1, 2, 2, 2]}, list("abccba"))
    assert opinions(table, network=nx.path_graph("abc"), where="wave=2") == [5 / 8, 4 / 8, 3 / 8]


def test_numpys_nodes_keep_their_released_order_and_take_opinions_by_id():
    np.savetxt("net", [[1, 10], [2, 1]])
    assert list(map(float, make_parameters({"network": "./net"}).network.names)) == [1, 10, 2]
    table = saved("id,x\n1,0.1\n2,0.2\n10,1\n")
    by_rows = make_parameters({"network": "./net", "initial": table, "column": "x"})
    assert "10 comes before 2" in input_cautions(by_rows)[0]
    assert opinions(table, network="./net", id_column="id") == [0.1, 1, 0.2]
    assert opinions(pd.Series({1: 0.1, 2: 0.2, 10: 1}), network="./net") == [0.1, 1, 0.2]


@pytest.mark.parametrize("late", ["p1", "", " é 山 ", '"a,b"', "p" * 14, "p" * 15, "p" * 99])
def test_the_kernel_numbers_names_as_the_rows_do(late, monkeypatch):
    ends = np.random.default_rng(1).integers(60, size=(100, 2))
    content = "from,to\n" + "".join(f"p{a},p{b}\n" for a, b in ends) + f"p1,{late}\n"

    def outcome():
        try:
            return edges(network(content))
        except InputError as error:
            return str(error)

    expected = outcome()
    for name, value in {"BULK_FROM": 0, "_INDEX_FROM": 0, "_CHUNK": 50}.items():
        monkeypatch.setattr(columns, name, value)
    monkeypatch.setattr("engine.inputs.networks.layout._INSPECTED_ROWS", 50)
    assert outcome() == expected


def test_a_series_must_name_each_node_once():
    for series, message in [
        (pd.Series({"a": 0.1, "b": 0.2, "x": 0.3}), "no opinion for the nodes c"),
        (pd.Series({"a": 0.1, "b": None, "c": 0.3}), "no opinion for the nodes b"),
        (pd.Series([0.1, 0.2, 0.3], list("abb")), "b more than once"),
    ]:
        with pytest.raises(InputError, match=message):
            start(series, network=nx.path_graph("abc"))
