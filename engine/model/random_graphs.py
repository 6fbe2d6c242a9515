"""rustworkx's generators. As a script, this writes one graph's edges to standard output.

rustworkx holds the GIL for seconds on a large graph, which would stall Ctrl-C and the explorer's
keys, so large graphs are made by a process of their own.
"""

import sys
from typing import Any

import numpy as np


def generate_pairs(family: str, agents: int, edges: int, seed: int) -> Any:
    import rustworkx

    if family == "random":
        graph = rustworkx.undirected_gnm_random_graph(agents, edges, seed)
    else:
        star = rustworkx.generators.star_graph(edges // agents + 1)
        graph = rustworkx.barabasi_albert_graph(agents, edges // agents, seed, star)
    return np.asarray(graph.edge_list(), np.uint32)


if __name__ == "__main__":
    sys.stdout.buffer.write(generate_pairs(sys.argv[1], *map(int, sys.argv[2:])).tobytes())
