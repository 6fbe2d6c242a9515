"""Builds the graph of a recipe. A seed's graph is promised across releases, like its trajectory."""

import hashlib
import math
import subprocess
import sys
import threading
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Counts, Indices
from engine.base.errors import RunError
from engine.kernels.attachment import attach_nodes
from engine.kernels.generator import GENERATOR_WORDS
from engine.model import random_graphs
from engine.model.networks import Graph, Network, Recipe

_REWIRING_ROUNDS = 100
_OWN_PROCESS_FROM = 500_000  # edges
_EDGES_PER_CALL = 1_000_000
_ONE_AT_A_TIME = threading.Lock()


def graph_of(network: Network, agents: int, seed: int) -> Graph:
    if isinstance(network, Graph):
        return network
    with _ONE_AT_A_TIME:
        return _generate(network, agents, seed)


@lru_cache(maxsize=2)
def _generate(recipe: Recipe, agents: int, seed: int) -> Graph:
    pairs: Any
    if recipe.family == "lattice":
        pairs = _torus(math.isqrt(agents))
    elif recipe.family == "ring":
        pairs = _ring(agents, int(recipe.numbers[0]))
    elif recipe.family == "small-world":
        pairs = _rewired(_ring(agents, int(recipe.numbers[0])), agents, recipe.numbers[1], seed)
    elif recipe.family == "random":
        pairs = _random_pairs("random", agents, recipe.edge_count(agents), seed)
    elif recipe.format_1:
        pairs = _random_pairs("scale-free", agents, agents * int(recipe.numbers[0]), seed)
    else:
        pairs = _attached(agents, int(recipe.numbers[0]), seed)
    return Graph.from_pairs(str(recipe), agents, pairs)


def _random_pairs(family: str, agents: int, edges: int, seed: int) -> Any:
    """The edges of a "random" or "scale-free" graph that has about `edges` of them.

    This "scale-free" favours hubs more than Barabási and Albert do. It serves files of format 1.
    """
    if edges < _OWN_PROCESS_FROM:
        return random_graphs.generate_pairs(family, agents, edges, seed)
    command = [
        sys.executable,
        "-P",
        random_graphs.__file__,
        family,
        *map(str, (agents, edges, seed)),
    ]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise RunError(f"Could not generate the network: {cause or 'killed, perhaps for memory'}.")
    return np.frombuffer(done.stdout, np.uint32)


def _torus(side: int) -> Counts:
    grid = np.arange(side * side).reshape(side, side)
    return np.concatenate([np.dstack([grid, np.roll(grid, -1, axis)]) for axis in (0, 1)])


def _ring(agents: int, neighbours: int) -> Counts:
    near = np.repeat(np.arange(agents), neighbours // 2)
    far = (near + np.tile(np.arange(1, neighbours // 2 + 1), agents)) % agents
    return np.column_stack([near, far])


def _attached(agents: int, each: int, seed: int) -> Indices:
    """Barabási and Albert's rule. rustworkx's is biased, and networkx is too slow at 10⁷ edges."""
    digest = hashlib.sha256(f"scale-free {seed}".encode()).digest()
    key = np.frombuffer(digest, "<u8").astype(np.uint64)
    generator = np.empty(GENERATOR_WORDS, np.uint64)
    ends = np.empty(2 * each * (agents - each), np.uint32)
    taken_by = np.zeros(agents, np.uint32)
    stride = max(1, _EDGES_PER_CALL // each)  # Ctrl-C is heard between calls
    for first in range(each, agents, stride):
        attach_nodes(generator, key, ends, taken_by, each, first, min(first + stride, agents))
    return ends


def _rewired(pairs: Counts, agents: int, chance: float, seed: int) -> Counts:
    """Watts and Strogatz's rule. rustworkx lacks it, and networkx is too slow at 10⁷ edges."""

    def codes(first: Counts, second: Counts) -> Counts:
        return np.asarray(np.minimum(first, second) * agents + np.maximum(first, second))

    # RandomState is the one NumPy generator whose streams never change.
    random = np.random.RandomState([seed % 2**32, seed >> 32])
    moving = np.flatnonzero(random.random_sample(len(pairs)) < chance)
    for _ in range(_REWIRING_ROUNDS):
        if not moving.size:
            break
        near = pairs[moving, 0]
        far = random.randint(agents, size=len(moving), dtype=np.int64)
        wanted = codes(near, far)
        taken = np.sort(codes(pairs[:, 0], pairs[:, 1]))
        # An edge moves if its new place is no loop, is not taken, and no earlier one wants it.
        distinct, first = np.unique(wanted, return_index=True)
        free = np.zeros(len(moving), bool)
        free[first] = taken[np.searchsorted(taken, distinct) % len(taken)] != distinct
        free &= near != far
        pairs[moving[free], 1] = far[free]
        moving = moving[~free]
    return pairs
