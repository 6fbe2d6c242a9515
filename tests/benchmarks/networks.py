"""Reading ten million edges beside pandas.read_csv, and each format at two sizes."""

import sys
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io

from tests.benchmarks.figures import Figure, process_cost, reading, tenfold

EDGES, NODES = 10**7, 10**6
THEIRS = "import pandas; pandas.read_csv({!r})"


def write_lgl(graph, path):
    lines = (
        f"# {a}\n" + "".join(f"{b} {values['weight']}\n" for b, values in near.items() if a < b)
        for a, near in graph.adjacency()
    )
    Path(path).write_text("".join(lines))


def write_seldon(graph, path):
    rows = ([a, len(near), *near, *[1.5] * len(near)] for a, near in graph.adjacency())
    lines = (", ".join(map(str, row)) + "\n" for row in rows)
    Path(path).write_text("# idx_agent, n_neighbours_in\n" + "".join(lines))


WRITERS = {
    "weighted.txt": nx.write_weighted_edgelist,
    "networkx.txt": nx.write_edgelist,
    "net.adjlist": nx.write_adjlist,
    "net.lgl": write_lgl,
    "seldon.txt": write_seldon,
    "net.mtx": lambda graph, path: scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph)),
    "pajek.net": nx.write_pajek,
    "net.graphml": nx.write_graphml,
    "net.gexf": nx.write_gexf,
    "net.gml": nx.write_gml,
}


def growth(edges=20_000, rows=1000):
    """From so many edges, or a matrix of so many rows."""
    graphs = [nx.gnm_random_graph(count // 5, count, seed=1) for count in (edges, 10 * edges)]
    for graph in graphs:
        nx.set_edge_attributes(graph, 1.5, "weight")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            paths = [f"{folder}/{size}-{name}" for size in ("usual", "large")]
            for graph, path in zip(graphs, paths, strict=True):
                write(graph, path)
            weight = {} if "adjlist" in name else {"edge_weight": "weight"}
            commands = (reading(network=path, **weight) for path in paths)
            yield tenfold(f"{edges:,} edges, {name}", *commands)
        paths = {f"{folder}/{size}.csv": size for size in (rows, round(rows * 10**0.5))}
        for path, size in paths.items():
            matrix = np.random.default_rng(1).random((size, size)) < 10 / size
            np.savetxt(path, matrix, "%d", ",")
        yield tenfold(f"{rows**2:,} cells of a matrix", *(reading(network=path) for path in paths))


def measure():
    yield from beside_pandas()
    yield from growth()


def beside_pandas(repeats=3):
    """Each is a process of its own, with its imports. Ours also numbers and sorts the edges."""
    ends = np.random.default_rng(1).integers(NODES, size=(2, EDGES))
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "edges.csv"))
        pd.DataFrame({"source": ends[0], "target": ends[1]}).to_csv(path, index=False)
        commands = [reading(network=path), [sys.executable, "-c", THEIRS.format(path)]]
        costs = [[process_cost(command) for command in commands] for _ in range(repeats)]
    (seconds, memory), (their_seconds, their_memory) = np.min(costs, axis=0)
    detail = f"{seconds:.2f} s and {their_seconds:.2f} s"
    yield Figure("10^7 edges: time / pandas", seconds / their_seconds, at_most=1.5, detail=detail)
    detail = f"{memory / 1e6:.0f} MB and {their_memory / 1e6:.0f} MB"
    yield Figure("10^7 edges: peak memory / pandas", memory / their_memory, detail=detail)
