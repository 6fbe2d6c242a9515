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
from engine.base.errors import suggestion
from engine.model.settings import MODEL, NETWORK_FORMS, join_form, split_form

FORMS = {form.partition(":")[0]: form for form in NETWORK_FORMS.split(", ")}
MAX_EDGES = 1_000_000_000

_SETTING = MODEL["network"]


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
            raise _SETTING.refuse(label, "has no edge between two different nodes.")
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
            raise _SETTING.refuse(self, f"needs a square --agents, such as {near}, not {agents}.")
        if self.numbers and self.numbers[0] > agents - 1:
            raise _SETTING.refuse(self, f"{agents:,} agents cannot have that many neighbours.")
        if self != COMPLETE and not 1 <= self.edge_count(agents) <= MAX_EDGES:
            raise _SETTING.refuse(self, f"must have from 1 to {MAX_EDGES:,} edges.")


Network = Recipe | Graph
COMPLETE = Recipe("complete")


def is_scale_free(network: Network) -> TypeGuard[Recipe]:
    return isinstance(network, Recipe) and network.family == "scale-free"


def is_named(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in FORMS


def _from_text(text: str) -> Recipe:
    family = text.partition(":")[0].strip().lower()
    if family not in FORMS:
        raise _SETTING.refuse(text, f"no such file or network. {suggestion(family, FORMS)}")
    numbers = split_form(_SETTING, text, FORMS[family])
    if family in ("ring", "small-world") and (numbers[0] < 2 or numbers[0] % 2):
        raise _SETTING.refuse(text, "K, the number of neighbours, must be even and at least 2.")
    if family == "small-world" and not 0 <= numbers[1] <= 1:
        raise _SETTING.refuse(text, "P, the chance of rewiring, must be in [0, 1].")
    if family == "scale-free" and (numbers[0] < 1 or numbers[0] % 1):
        raise _SETTING.refuse(text, "M, the edges of each new node, must be a whole number from 1.")
    if family == "random" and numbers[0] <= 0:
        raise _SETTING.refuse(text, "K, the mean number of neighbours, must be positive.")
    return Recipe(family, tuple(numbers))


def from_networkx(graph: Any, label: str) -> Graph:
    index = {name: number for number, name in enumerate(graph.nodes)}
    pairs = np.fromiter((index[end] for edge in graph.edges() for end in edge), np.int64)
    return Graph.from_pairs(label, len(index), pairs, list(index))


def _from_sparse(matrix: Any) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise _SETTING.refuse(f"of shape {matrix.shape}", "an adjacency matrix must be square.")
    linked = matrix != 0
    rows, columns = (linked + linked.T).nonzero()
    pairs = np.column_stack([rows, columns])[rows <= columns]
    return Graph.from_pairs("matrix", matrix.shape[0], pairs, range(matrix.shape[0]))


def as_network(value: Any) -> Network:
    """Accept a network, its text, a networkx graph or a SciPy sparse adjacency matrix."""
    if isinstance(value, Recipe | Graph):
        return value
    if isinstance(value, str):
        return _from_text(value)
    if hasattr(value, "nodes") and hasattr(value, "edges"):
        return from_networkx(value, "graph")
    if hasattr(value, "tocoo"):
        return _from_sparse(value)
    raise _SETTING.refuse(value, "must be a name, a file, a networkx graph or a sparse matrix.")
