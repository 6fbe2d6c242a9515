import gzip
from pathlib import Path

import networkx as nx
import pytest

from engine import InputError, Simulation
from engine.inputs.gate import make_parameters
from engine.inputs.networks.graphs import read_graph
from engine.inputs.reports import reports_on


def read(content, encoding="utf-8"):
    Path("net.txt").write_bytes(content.encode(encoding))
    return read_graph(Path("net.txt"))


@pytest.mark.parametrize(
    "content",
    [
        "0 1\n1 2\n",
        ",0,1\n0,5,6\n1,6,7\n",
        '"","V1","V2"\n"1","a","b"\n"2","b","c"\n',
        "007 7\n7 8\n",
        "# Directed graph\n# FromNodeId\tToNodeId\n1\t20\n20\t100\n",
        "% sym\n5 7 0.5 1999\n7 9 1.5 2001\n",
        "Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,1.0\n2,3,Undirected,1,,1.0\n",
        "Friends\n\nId;Source;Target\r\n9;Ana María;Bo\r\n8;Bo;Cy\r\n",
        'from to\n"Ann Lee" Bo\nBo "Cy, Jr."\n',
        "person,friend\n1.0,2\n2.0,3\n",
        "a b {'weight': 1}\nb c {}\n",
        "graph [ node [ id 4 ] node [ id 5 ] node [ id 6 ] edge [ source 4 target 5 ]\n"
        "edge [ source 5 target 4 ] edge [ source 5 target 6 ] ]",
        "\n".join(nx.generate_gml(nx.path_graph("abc"))),
        "\n".join(nx.generate_graphml(nx.path_graph("abc"))),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_format_gives_the_path_of_three(content, encoding):
    graph = read(content, encoding)
    assert (graph.nodes, graph.edges.tolist()) == (3, [[0, 1], [1, 2]])


def test_gzip():
    Path("net.txt.gz").write_bytes(gzip.compress(b"1 2\n"))
    assert read_graph(Path("net.txt.gz")).nodes == 2


def test_oddities_are_reported():
    assert read("1 2\n2 1\n3 4\n5 5\n").report == (
        "net.txt: 5 nodes, 2 edges, 3 components, 1 isolated node; "
        "dropped 1 repeated edge, 1 self-loop."
    )
    assert "Ann and ann are two nodes" in read("ann,bo\nbo,Ann\n").report
    assert "1 comment line skipped" in read("ann,bo\n# tag,bo\n").report


def test_opinions_are_matched_to_nodes_by_id():
    read("bo,ann\nann,cy\n")
    Path("people.csv").write_text("name,x\nzed,0.9\ncy,0.3\nann,0.1\nbo,0.2\n")
    settings = {"network": "net.txt", "initial": "people.csv", "id_column": "name"}
    assert Simulation(**settings).opinions.tolist() == [0.1, 0.2, 0.3, 0.9]
    assert "matched to nodes by id" in reports_on(make_parameters(settings))[-1]
    unmatched = settings | {"id_column": None, "column": "x"}
    assert "at random" in reports_on(make_parameters(unmatched))[-1]
    Path("people.csv").write_text("name,x\nann,0.1\nbo,0.2\n")
    with pytest.raises(InputError, match="no opinion for the nodes cy"):
        Simulation(**settings)
    Path("people.csv").write_text("name,x\nann,0.1\nann,0.2\n")
    with pytest.raises(InputError, match="line 3: the id 'ann'"):
        Simulation(**settings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 2\n3\n", "line 2: an edge needs two nodes"),
        ("# nothing\n", "no edges"),
        ("Source,Target\n", "no edge"),
        ("<?xml version='1.0'?><graphml><graph>", "not valid GraphML"),
        ("graph [ node [", "not valid GML"),
    ],
)
def test_bad_files_are_named(content, message):
    with pytest.raises(InputError, match=message):
        read(content)
