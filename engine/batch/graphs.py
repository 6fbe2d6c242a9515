"""The generated graph of each realization. Those in use are kept between a job's slices."""

import hashlib
import threading

from engine.base.machine import usable_cores, usable_memory
from engine.model.graph_generators import graph_of
from engine.model.networks import Graph, Network, Recipe
from engine.model.parameters import Parameters
from engine.solvers.agents.seeds import stream_key

_BY_CHANCE = ("random", "small-world", "scale-free")
_BYTES_PER_EDGE = 24  # with the lists of neighbours
_kept: dict[tuple[Network, int, int], Graph] = {}  # the last used comes last
_lock = threading.Lock()


def is_drawn(network: Network) -> bool:
    return isinstance(network, Recipe) and network.family in _BY_CHANCE


def edge_count(point: Parameters) -> int:
    """Without making the graph. 0 where everyone can meet."""
    network = point.network
    if isinstance(network, Graph):
        return len(network.edges)
    return network.edge_count(point.agents)


def own_graph_seed(point: Parameters, realization: int, paired: bool) -> int:
    """Realization 0 has the batch's one graph, as in the explorer."""
    if not realization or not is_drawn(point.network):
        return point.seed
    key = stream_key(point, paired).astype("<u8").tobytes()
    digest = hashlib.sha256(key + b"graph %d" % realization).digest()
    return int.from_bytes(digest[:8], "little")


def _is_full() -> bool:
    most_graphs = max(16, 2 * usable_cores() + 2)
    edges = sum(len(graph.edges) for graph in _kept.values())
    return len(_kept) >= most_graphs or edges * _BYTES_PER_EDGE > usable_memory() / 4


def kept_graph(point: Parameters, seed: int) -> Graph:
    if isinstance(point.network, Graph):
        return point.network
    key = point.network, point.agents, seed
    with _lock:
        if key in _kept:
            _kept[key] = _kept.pop(key)
            return _kept[key]
    graph = graph_of(*key)
    with _lock:
        while _kept and _is_full():
            longest_unused = next(iter(_kept))
            del _kept[longest_unused]
        _kept[key] = graph
    return graph


def forget_graph(point: Parameters, seed: int) -> None:
    with _lock:
        _kept.pop((point.network, point.agents, seed), None)
