"""What every reader gives: `Edges`, which become a `Graph` once their weights are checked."""

import itertools
import os
import re
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.errors import InputError, listing, plural, shortened
from engine.base.machine import require_memory
from engine.files.text import as_label
from engine.inputs.columns import UNREADABLE, Column, Mask, as_numbers
from engine.inputs.conditions import Condition, matcher, parse_conditions
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph, Listing
from engine.model.settings import MODEL

Options = dict[str, Any]  # checked values of the settings that say how to read a network
Nodes = dict[Any, dict[str, Any]]  # the attributes of each node
Labels = dict[str, str]  # the names of a column's codes
Record = tuple[Any, Any, dict[Any, Any]]  # an edge's two nodes, and its attributes

WEIGHT = "weight"  # the name of weights that a format leaves unnamed
_NODE_BYTES = 100
_CACHED = 2**16  # numbers that stay in the processor's cache between passes
_WITH_EXPONENT = re.compile(r"\d(\.\d{1,18})?[eE]\+[01]\d")


@dataclass(frozen=True, eq=False)
class Numerals(Sequence[str]):
    """Names that are whole numbers. Each is spelled when it is asked for, as few ever are."""

    numbers: Any

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, at: Any) -> Any:
        return Numerals(self.numbers[at]) if isinstance(at, slice) else str(self.numbers[at])

    def __iter__(self) -> Iterator[str]:
        return map(str, self.numbers.tolist())


def node_order(name: str) -> tuple[bool, int, str]:
    is_number = name.isascii() and name.removeprefix("-").isdigit() and len(name) < 100
    return not is_number, int(name) if is_number else 0, name


def in_name_order(written: Iterable[str]) -> tuple[list[str], Indices]:
    """The distinct names in order, so that that of a file's lines does not matter, and the place
    of each written one among them."""
    labels = [as_label(name) for name in written]
    distinct = set(labels)
    # R writes 100000 as 1e+05, but only in a column that is not of integers.
    values = {name: Decimal(name) for name in filter(_WITH_EXPONENT.fullmatch, distinct)}
    spelled = {name: f"{value:.0f}" for name, value in values.items() if not value % 1}
    doubles = {name: whole for name, whole in spelled.items() if whole in distinct}
    names = sorted(sorted(distinct - doubles.keys()), key=node_order)
    number = {name: index for index, name in enumerate(names)}
    number |= {name: number[whole] for name, whole in doubles.items()}
    return names, np.fromiter(map(number.__getitem__, labels), np.uint32, len(labels))


def number_nodes(first: Column, second: Column) -> tuple[Sequence[str], Indices, Indices]:
    """The names in two columns, in order, and each column as indices into them."""
    a, b = first.cells, second.cells
    if first.words is None and second.words is None and "f" not in (a.dtype.kind, b.dtype.kind):
        low, high = min(a.min(), b.min()), int(max(a.max(), b.max()))
        if low >= 0 and high < 8 * len(a):  # a table is far quicker than a sort
            present = np.zeros(high + 1, bool)
            for start in range(0, len(a), _CACHED):  # NumPy widens the indices that it is given
                for end in (a, b):
                    present[end[start : start + _CACHED].astype(np.intp)] = True
            names = Numerals(np.flatnonzero(present))
            if len(names) == len(present):
                return names, a, b
            place = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
            return names, place[a], place[b]
    first, second = first.spelled(), second.spelled()
    spelled, places = in_name_order([*first.words, *second.words])
    return spelled, places[first.cells], places[len(first.words) :][second.cells]


def two_mode_names(first: Sequence[str], second: Sequence[str]) -> list[str]:
    """Two kinds of node keep their names if they share none."""
    if set(first).isdisjoint(second):
        return [*first, *second]
    return [*(f"a{name}" for name in first), *(f"b{name}" for name in second)]


def numbered_names(label: str, count: int, start: int) -> list[str]:
    """A file may declare far more nodes than it has bytes."""
    if count > MODEL["agents"].high:
        raise InputError(f"{label}: {count:,} nodes. The limit is {MODEL['agents'].high:,.0f}.")
    require_memory(_NODE_BYTES * count, f"{label}, with {count:,} nodes")
    return list(map(str, range(start, start + count)))


def conditions_of(options: Options, columns: Iterable[str] = ()) -> dict[str, Condition]:
    return parse_conditions(NETWORK_DATA["edges_where"], options.get("edges_where", []), columns)


def _check_condition(label: str, condition: Condition, column: Column, labels: Labels) -> None:
    refuse = condition.setting.refuse
    _check_readable(label, column.words)
    for value in condition.values:
        if not any(map(matcher([value], labels), column.words)):
            held = listing(dict.fromkeys(labels.get(w, w) or "''" for w in column.words), 12)
            reason = f"no edge of {label} has that. They have {held}."
            raise refuse(f"{condition.name}={value}", reason)
    if words := condition.words_in(column):
        raise refuse(condition, f"compares numbers, but edges of {label} have {listing(words, 5)}.")


def kept_edges(
    label: str,
    conditions: Iterable[Condition],
    column_named: Callable[[str], Column],
    delimiter: str = ",",
    labels: Labels | None = None,
) -> Mask | None:
    """The edges that meet the conditions of --edges-where, if there are any."""
    kept = None
    for condition in conditions:
        column = column_named(condition.name).spelled()
        _check_condition(label, condition, column, labels or {})
        is_met = condition.met_in(column, labels or {}, delimiter)
        kept = is_met if kept is None else kept & is_met
        if not kept.any():
            reason = f"no edge of {label} meets all the conditions."
            raise condition.setting.refuse(condition, reason)
    return kept


def _no_attribute(option: str, label: str, name: str, offered: Iterable[str]) -> InputError:
    has = f"Choose from {names}." if (names := listing(offered)) else "They have none."
    return NETWORK_DATA[option].refuse(name, f"the edges of {label} have no such attribute. {has}")


def ways_with_signs(name: str) -> str:
    """What can be done with an attribute that tells friends from foes."""
    name = shortened(name)
    condition = f'"{name}>0"' if re.fullmatch(r"[\w .-]+", name) else shlex.quote(f"{name}>0")
    return (
        f"To keep the positive edges alone, give `--edges-where {condition}`. To model the signs, "
        "write a model file with a step, whose setup asks for listed_weights, and give "
        f"`--edge-weight {shlex.quote(name)}`."
    )


def caution_on_signs(label: str, attributes: dict[str, Floats]) -> str:
    """In a signed network, foes become friends unless the user does something about it."""
    for name, values in attributes.items():
        if negative := np.count_nonzero(values < 0):
            return (
                f"{os.path.basename(label)}: '{shortened(name)}' has "
                f"{plural(int(negative), 'negative value')} among {len(values):,} edges. If those "
                f"mark foes, they now count as friends. {ways_with_signs(name)}"
            )
    return ""


def _check_readable(label: str, values: Iterable[Any]) -> None:
    for value in values:
        if isinstance(value, str) and value.startswith(UNREADABLE):
            raise InputError(f"{label}: {value[1:]}")


@dataclass
class Edges:
    """A network as its file lists it."""

    label: str
    names: Sequence[Any]
    first: Any  # indices into `names`
    second: Any
    weights: Floats | None = None
    notes: list[str] = field(default_factory=list)
    weight_name: str = WEIGHT
    kept: Mask | None = None  # which of the file's edges these are, under --edges-where
    settled: Collection[str] = ()  # the names in --edges-where that the reader has dealt with
    caution: str = ""
    aliases: Sequence[str] = ()
    node_attributes: dict[str, list[Any]] = field(default_factory=dict)
    is_matrix: bool = False
    is_half: bool = False  # of a symmetric matrix, whose other half holds the same edges

    @classmethod
    def between(cls, label: str, ends: list[str], others: Iterable[str] = ()) -> "Edges":
        """From the two names of each edge in turn, and those of nodes that may have none."""
        names, places = in_name_order([*ends, *others])
        return cls(label, names, places[: len(ends) : 2], places[1 : len(ends) : 2])

    @classmethod
    def _of_ends(cls, label: str, nodes: Nodes | None, records: list[Record]) -> "Edges":
        if nodes is None:
            return cls.between(label, [end for record in records for end in record[:2]])
        index = {node: number for number, node in enumerate(nodes)}
        first = np.fromiter((index[source] for source, _, _ in records), np.int64)
        second = np.fromiter((index[target] for _, target, _ in records), np.int64)
        edges = cls(label, list(nodes), first, second)
        for title in dict.fromkeys(title for values in nodes.values() for title in values):
            edges.node_attributes[str(title)] = [values.get(title) for values in nodes.values()]
        return edges

    @classmethod
    def of_records(
        cls, label: str, nodes: Nodes | None, records: list[Record], options: Options
    ) -> "Edges":
        """Without `nodes`, they are those that the edges name."""
        keys = {str(key): key for *_, values in records for key in values}
        conditions = conditions_of(options, keys)

        def cells_of(name: str) -> list[Any]:
            return [values.get(keys[name], "") for *_, values in records]

        for name in conditions:
            if name not in keys:
                raise _no_attribute("edges_where", label, name, keys)
        kept = kept_edges(label, conditions.values(), lambda n: Column.of(map(str, cells_of(n))))
        if kept is not None:
            records = list(itertools.compress(records, kept))
        edges = replace(cls._of_ends(label, nodes, records), kept=kept, settled=conditions)

        wanted = options.get("edge_weight")
        weight = wanted or next((name for name in keys if name.lower() == WEIGHT), WEIGHT)
        if weight in keys:
            cells = cells_of(weight)
            _check_readable(label, cells if wanted else ())
            edges.weights = as_numbers(cells)
            edges.weight_name = weight
        elif wanted:
            raise _no_attribute("edge_weight", label, wanted, keys)

        if unused := [name for name in keys if name != weight and name not in conditions]:
            edges.notes.append(f"edge attributes not used: {listing(unused, 8)}")
            edges.caution = caution_on_signs(label, {n: as_numbers(cells_of(n)) for n in unused})
        return edges

    def _refuse_weights(self, is_wrong: Mask, problem: str) -> None:
        found = np.flatnonzero(is_wrong)
        if len(found):
            a, b = (shortened(self.names[end[found[0]]]) for end in (self.first, self.second))
            more = f" (and {len(found) - 1:,} more)" if len(found) > 1 else ""
            reason = f"in {self.label}, the edge from {a} to {b}{more} {problem}"
            raise NETWORK_DATA["edge_weight"].refuse(self.weight_name, reason)

    def _check_weights(self, wanted: str, is_listed: bool) -> None:
        """Only a listing keeps the weights of loops, and only it may hold negative ones."""
        if self.weights is None or wanted != self.weight_name:
            offered = () if self.weights is None else [self.weight_name]
            raise _no_attribute("edge_weight", self.label, wanted, offered)
        counts = (self.first != self.second) | is_listed
        is_missing = ~np.isfinite(self.weights)
        self._refuse_weights(
            is_missing & counts, "has no number for a weight. Write 0 for no edge."
        )
        if not is_listed:
            problem = (
                f"has a negative weight, which is no chance of meeting. {ways_with_signs(wanted)}"
            )
            self._refuse_weights((self.weights < 0) & counts, problem)

    def _only(self, rows: Mask) -> "Edges":
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, first=self.first[rows], second=self.second[rows], weights=weights)

    def _without_zeros(self) -> "Edges":
        if self.weights is None or self.weights.all():
            return self
        is_edge = self.weights != 0
        note = f"{plural(int((~is_edge).sum()), 'pair')} of weight 0 read as no edge"
        return replace(self._only(is_edge), notes=[*self.notes, note])

    def _without_weights(self, is_filter: bool) -> "Edges":
        """`is_filter` says that --edges-where names the weights, so that the user knows of them."""
        edges = replace(self, weights=None)
        if self.weights is None or not len(self.weights):
            return edges
        if np.any(self.weights != self.weights[0]):
            option = f"--edge-weight {shlex.quote(shortened(self.weight_name))}"
            edges.notes = [*self.notes, f"weights not used ({option} would)"]
        if not is_filter:
            on_signs = caution_on_signs(self.label, {self.weight_name: self.weights})
            edges.caution = on_signs or self.caution
        return edges

    def _filtered(self, options: Options) -> "Edges":
        """Where a format has no attributes, --edges-where can still go by its weights."""
        conditions = conditions_of(options, self.settled)
        left = [condition for name, condition in conditions.items() if name not in self.settled]
        offered = [] if self.weights is None else [self.weight_name]
        for condition in left:
            if condition.name not in offered:
                offered += self.settled
                raise _no_attribute("edges_where", self.label, condition.name, offered)
        by_weight = kept_edges(self.label, left, lambda _: Column(self.weights))
        if by_weight is None and self.kept is None:
            return self
        edges = self if by_weight is None else self._only(by_weight)
        listed = len(self.first if self.kept is None else self.kept)
        note = f"--edges-where kept {len(edges.first):,} of {listed:,} edges"
        return replace(edges, notes=[*self.notes, note])

    def _listing(self) -> Listing:
        """A matrix lists all its entries, row by row."""
        pairs = np.column_stack([self.first, self.second]).astype(np.uint32)
        origins = np.arange(len(pairs))
        if self.is_half:
            mirrored = np.flatnonzero(self.first != self.second)
            pairs = np.concatenate([pairs, pairs[mirrored, ::-1]])
            origins = np.concatenate([origins, mirrored])
        order = np.lexsort((pairs[:, 1], pairs[:, 0])) if self.is_matrix else slice(None)
        weights = None if self.weights is None else self.weights[origins[order]]
        return Listing(pairs[order], weights)

    def _simple_graph(self) -> Graph:
        weights = self.weights
        if weights is not None and np.any(weights[self.first != self.second] < 0):
            weights = None  # no meeting can go by them
        nodes = len(self.names)
        return Graph.from_ends(self.label, nodes, self.first, self.second, self.names, weights)

    def graph(self, options: Options, is_listed: bool = False) -> Graph:
        """Without --edge-weight, weights still say which pairs are no edge.

        With `is_listed`, the graph also keeps the edges as they stand here.
        """
        edges = self._filtered(options)
        if "edge_weight" in options:
            edges._check_weights(options["edge_weight"], is_listed)
        edges = edges._without_zeros()
        if "edge_weight" not in options:
            edges = edges._without_weights(is_filter=self.weight_name in conditions_of(options))
        return replace(
            edges._simple_graph(),
            notes=tuple(edges.notes),
            caution=edges.caution,
            aliases=self.aliases,
            attributes=self.node_attributes,
            listing=edges._listing() if is_listed else None,
        )
