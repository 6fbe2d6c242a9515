"""Who can meet: everyone, a generated graph, or a graph that the user brought."""

import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np

from engine.base.arrays import Indices
from engine.base.errors import InputError, shortened
from engine.model.setting import join_form

MAX_EDGES = 1_000_000_000


def _refuse(network: object, reason: str) -> InputError:
    return InputError(f"--network {shortened(network)}: {reason}")


@dataclass(frozen=True, eq=False)
class Graph:
    """A simple undirected graph. Its edges are sorted, so their order in a file does not matter."""

    label: str
    nodes: int
    edges: Indices = field(repr=False)
    names: Sequence[Any] = field(default=(), repr=False)
    self_loops: int = 0
    repeats: int = 0
    notes: tuple[str, ...] = ()

    @classmethod
    def from_pairs(cls, label: str, nodes: int, pairs: Any, names: Sequence[Any] = ()) -> "Graph":
        first, second = np.asarray(pairs).reshape(-1, 2).T
        codes = np.minimum(first, second).astype(np.int64) * nodes + np.maximum(first, second)
        codes = codes[first != second]
        if not len(codes):
            raise _refuse(label, "has no edge between two different nodes.")
        codes.sort()
        distinct = codes[np.append(True, codes[1:] != codes[:-1])]
        edges = np.empty((len(distinct), 2), np.uint32)
        edges[:, 0], edges[:, 1] = distinct // nodes, distinct % nodes
        return cls(label, nodes, edges, names, len(first) - len(codes), len(codes) - len(edges))

    def __str__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(b"%d " % self.nodes + self.edges.tobytes()).hexdigest()

    def _adjacency(self) -> Any:
        from scipy.sparse import csr_array

        ends = self.edges.astype(np.int32)
        present = np.ones(len(ends), np.int8)
        return csr_array((present, (ends[:, 0], ends[:, 1])), shape=(self.nodes, self.nodes))

    @cached_property
    def neighbours(self) -> tuple[Indices, Indices]:
        """Each node's neighbours in ascending order, and where each node's begin."""
        upper = self._adjacency()
        both = (upper + upper.T).tocsr()
        both.sort_indices()
        return both.indices.astype(np.uint32), both.indptr.astype(np.uint32)

    @cached_property
    def report(self) -> str:
        from scipy.sparse.csgraph import connected_components

        linked = np.zeros(self.nodes, bool)
        linked[self.edges.ravel()] = True
        counts = {
            "node": self.nodes,
            "edge": len(self.edges),
            "component": connected_components(self._adjacency(), directed=False)[0],
            "isolated node": self.nodes - int(linked.sum()),
        }
        dropped = _counted({"repeated edge": self.repeats, "self-loop": self.self_loops})
        text = f"{os.path.basename(self.label)}: {_counted(counts)}"
        return "; ".join([text, f"dropped {dropped or 'none'}", *self.notes]) + "."


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n)


@dataclass(frozen=True)
class Recipe:
    """A graph that is generated from the number of agents and the seed."""

    family: str
    numbers: tuple[float, ...] = ()
    format_1: bool = False  # scale-free only: rustworkx's graph, which files of format 1 stand for

    def __str__(self) -> str:
        return join_form(self.family, self.numbers)

    def edge_count(self, agents: int) -> int:
        if self.family == "complete":
            return 0
        if self.family == "lattice":
            return 2 * agents
        if self.family == "scale-free":
            return round((agents - self.numbers[0]) * self.numbers[0])
        return round(agents * self.numbers[0] / 2)

    def check(self, agents: int) -> None:
        side = math.isqrt(agents)
        if self.family == "lattice" and (side * side != agents or side < 3):
            near = f"{max(3, side) ** 2} or {(max(3, side) + 1) ** 2}"
            raise _refuse(self, f"needs a square --agents, such as {near}, not {agents}.")
        if self.numbers and self.numbers[0] > agents - 1:
            raise _refuse(self, f"{agents:,} agents cannot have that many neighbours.")
        if self != COMPLETE and not 1 <= self.edge_count(agents) <= MAX_EDGES:
            raise _refuse(self, f"must have from 1 to {MAX_EDGES:,} edges.")


Network = Recipe | Graph
COMPLETE = Recipe("complete")


def is_scale_free(network: Network) -> TypeGuard[Recipe]:
    return isinstance(network, Recipe) and network.family == "scale-free"
