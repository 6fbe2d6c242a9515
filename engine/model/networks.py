"""Who can meet: everyone, a generated graph, or a graph that the user brought."""

import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np

from engine.base.arrays import Arrays, Floats, Indices, Words
from engine.base.errors import InputError, plural, shortened
from engine.model.setting import join_form

MAX_EDGES = 1_000_000_000
_CACHED = 2**14  # edges that stay in the processor's cache between passes
_RADIX_FROM = 2**22  # edges, from which a kernel sorts them in less time than it takes to load
_MAX_WEIGHT = 1e290  # so that their sum is a number


def _refuse(network: object, reason: str) -> InputError:
    return InputError(f"--network {shortened(network)}: {reason}")


def _as_codes(first: Any, second: Any) -> Words:
    """Each pair as one word, with the lower node in its high half. Self-loops sort last."""
    codes = np.empty(len(first), np.uint64)
    for start in range(0, len(codes), _CACHED):
        a, b, block = (each[start : start + _CACHED] for each in (first, second, codes))
        block[:] = np.minimum(a, b)
        block <<= 32
        block |= np.maximum(a, b).astype(np.uint64)
        block[a == b] = 2**64 - 1
    return codes


def _as_edges(codes: Words) -> Indices:
    """In the memory of the codes."""
    edges = codes.view(np.uint32).reshape(-1, 2)
    for start in range(0, len(codes), _CACHED):
        block, ends = codes[start : start + _CACHED].copy(), edges[start : start + _CACHED]
        ends[:, 0], ends[:, 1] = block >> 32, block
    return edges


def _added_up(weights: Floats, is_new: Any) -> Floats:
    """Each edge's weights are added from the least, so that their order changes no bit."""
    edge = np.cumsum(is_new)
    repeated = np.flatnonzero(~(is_new & np.append(is_new[1:], True)))
    weights[repeated] = weights[repeated[np.lexsort((weights[repeated], edge[repeated]))]]
    with np.errstate(over="ignore"):
        return np.add.reduceat(weights, np.flatnonzero(is_new))


def _plain_edges(first: Any, second: Any, listed: int) -> Indices:
    """`listed` counts the pairs that are no self-loop."""
    if listed >= _RADIX_FROM:
        from engine.kernels.pair_sorting import distinct_edges

        return distinct_edges(*(np.ascontiguousarray(end, np.uint32) for end in (first, second)))
    codes = np.sort(_as_codes(first, second))[:listed]
    return _as_edges(codes[np.append(True, codes[1:] != codes[:-1])])


def _weighted_edges(first: Any, second: Any, listed: int, weights: Any) -> tuple[Indices, Floats]:
    codes = _as_codes(first, second)
    order = np.argsort(codes)[:listed]
    codes, weights = codes[order], weights[order]
    if not (is_new := np.append(True, codes[1:] != codes[:-1])).all():
        codes, weights = codes[is_new], _added_up(weights, is_new)
    return _as_edges(codes), weights


@dataclass(frozen=True, eq=False)
class Listing:
    """A network's edges as its source lists them: in order, with direction, repeats and loops."""

    edges: Indices  # a row for each, source first
    weights: Floats | None  # those that --edge-weight names, of either sign

    def arrays(self) -> Arrays:
        """As a file holds them."""
        arrays: Arrays = {"network_listed_edges": self.edges}
        if self.weights is not None:
            arrays["network_listed_weights"] = self.weights
        return arrays

    @classmethod
    def of_arrays(cls, arrays: Arrays, nodes: int) -> "Listing | None":
        edges = arrays.get("network_listed_edges")
        weights = arrays.get("network_listed_weights")
        if edges is None:
            return None
        if edges.dtype != np.uint32 or edges.shape[1:] != (2,) or edges.max() >= nodes:
            raise ValueError("a listed edge leaves the network")
        if weights is not None:
            weights = np.asarray(weights, np.float64)
            if weights.shape != (len(edges),) or not np.isfinite(weights).all():
                raise ValueError("the listed weights do not fit the edges")
        return cls(edges, weights)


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
    weights: Floats | None = field(default=None, repr=False)  # of `edges`, if meetings go by them
    aliases: Sequence[str] = field(default=(), repr=False)  # the file's ids, if `names` are not
    attributes: dict[str, list[Any]] = field(default_factory=dict, repr=False)  # of the nodes
    selection: dict[str, Any] = field(default_factory=dict)  # the options it was read with
    listing: Listing | None = field(default=None, repr=False)  # only if a model asks for it
    caution: str = ""

    @classmethod
    def from_pairs(
        cls, label: str, nodes: int, pairs: Any, names: Sequence[Any] = (), weights: Any = None
    ) -> "Graph":
        first, second = np.asarray(pairs).reshape(-1, 2).T
        return cls.from_ends(label, nodes, first, second, names, weights)

    @classmethod
    def from_ends(
        cls, label: str, nodes: int, first: Any, second: Any, names: Sequence[Any], weights: Any
    ) -> "Graph":
        """The weights of a repeated edge add up."""
        if not (listed := int(np.count_nonzero(first != second))):
            raise _refuse(label, "has no edge between two different nodes.")
        if weights is None:
            edges = _plain_edges(first, second, listed)
        else:
            edges, weights = _weighted_edges(first, second, listed, weights)
            if not weights.max() < _MAX_WEIGHT:
                raise _refuse(label, f"weights must be below {_MAX_WEIGHT:g}.")
        loops, repeats = len(first) - listed, listed - len(edges)
        return cls(label, nodes, edges, names, loops, repeats, weights=weights)

    def __str__(self) -> str:
        return self.label

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Graph) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(b"%d " % self.nodes + self.edges.tobytes())
        if self.weights is not None:
            digest.update(b"weights " + self.weights.tobytes())
        if self.listing is not None:
            for name, array in self.listing.arrays().items():
                digest.update(name.encode() + array.tobytes())
        return digest.hexdigest()

    @property
    def listed_edges(self) -> Indices:
        """A generated graph has no listing of its own, and lists each edge once."""
        return self.edges if self.listing is None else self.listing.edges

    @property
    def listed_weights(self) -> Floats:
        if self.listing is None or self.listing.weights is None:
            return np.ones(len(self.listed_edges))
        return self.listing.weights

    @property
    def is_signed(self) -> bool:
        """Whether some weights are negative, so that only the listing holds them."""
        has_listed_weights = self.listing is not None and self.listing.weights is not None
        return has_listed_weights and self.weights is None

    def _adjacency(self, weights: Floats | None = None) -> Any:
        from scipy.sparse import csr_array

        ends = self.edges.astype(np.int32)
        present = np.ones(len(ends), np.int8) if weights is None else weights
        return csr_array((present, (ends[:, 0], ends[:, 1])), shape=(self.nodes, self.nodes))

    def _both_ways(self, weights: Floats | None = None) -> Any:
        upper = self._adjacency(weights)
        both = (upper + upper.T).tocsr()
        both.sort_indices()
        return both

    @cached_property
    def neighbours(self) -> tuple[Indices, Indices]:
        """Each node's neighbours in ascending order, and where each node's begin."""
        both = self._both_ways()
        return both.indices.astype(np.uint32), both.indptr.astype(np.uint32)

    @cached_property
    def neighbour_weights(self) -> Floats:
        """The weight of the edge to each of `neighbours`; 1 if the graph has none."""
        return np.asarray(self._both_ways(self.weights).data, np.float64)

    @cached_property
    def _size(self) -> str:
        from scipy.sparse.csgraph import connected_components

        linked = np.zeros(self.nodes, bool)
        linked[self.edges.ravel()] = True
        counts = {
            "node": self.nodes,
            "edge": len(self.edges),
            "component": connected_components(self._adjacency(), directed=False)[0],
            "isolated node": self.nodes - int(linked.sum()),
        }
        return counted(counts)

    def described(self, meets_by_weight: bool) -> str:
        """What was read, and what was left out."""
        weights = self.weights if meets_by_weight else None
        repeats = self.repeats if weights is None else 0
        dropped = counted({"repeated edge": repeats, "self-loop": self.self_loops})
        parts = [f"{os.path.basename(self.label)}: {self._size}", f"dropped {dropped or 'none'}"]
        parts += self.notes
        if weights is not None:
            parts.append(f"meetings go by weight, {weights.min():g} to {weights.max():g}")
            if self.repeats:
                parts.append(f"the weights of {plural(self.repeats, 'repeated edge')} added up")
        if self.listing is not None:
            parts.append(f"listed_edges has all {len(self.listed_edges):,}, with their direction")
        return "; ".join(parts) + "."

    @property
    def report(self) -> str:
        return self.described(meets_by_weight=True)


def counted(counts: dict[str, int]) -> str:
    return ", ".join(plural(n, noun) for noun, n in counts.items() if n)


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
