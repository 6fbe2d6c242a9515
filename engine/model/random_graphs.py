"""rustworkx's generators. As a script, this writes one graph's edges to standard output.

rustworkx holds the GIL for seconds on a large graph, which would stall Ctrl-C and the explorer's
keys, so large graphs are made by a process of their own.
"""

import subprocess
import sys
from typing import Any

import numpy as np

_OWN_PROCESS_FROM = 500_000  # edges


def _generate(family: str, agents: int, edges: int, seed: int) -> Any:
    import rustworkx

    if family == "random":
        graph = rustworkx.undirected_gnm_random_graph(agents, edges, seed)
    else:
        star = rustworkx.generators.star_graph(edges // agents + 1)
        graph = rustworkx.barabasi_albert_graph(agents, edges // agents, seed, star)
    return np.asarray(graph.edge_list(), np.uint32)


def random_pairs(family: str, agents: int, edges: int, seed: int) -> Any:
    """The edges of a "random" or "scale-free" graph that has about `edges` of them.

    This "scale-free" favours hubs more than Barabási and Albert do. It serves files of format 1.
    """
    if edges < _OWN_PROCESS_FROM:
        return _generate(family, agents, edges, seed)
    command = [sys.executable, "-P", __file__, family, *map(str, (agents, edges, seed))]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        from engine.base.errors import RunError  # not above, as the script may not find the package

        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RunError(f"Could not generate the network: {cause or 'killed, perhaps for memory'}.")
    return np.frombuffer(done.stdout, np.uint32)


if __name__ == "__main__":
    sys.stdout.buffer.write(_generate(sys.argv[1], *map(int, sys.argv[2:])).tobytes())
