"""What every reader ends with: names and ties become a `Graph`, and weights are checked."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.errors import InputError, listing, shortened
from engine.base.machine import require_memory
from engine.inputs.numbers import as_number
from engine.inputs.text import as_label
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph, counted
from engine.model.settings import MODEL

WEIGHT = "weight"  # the name of weights that a format leaves unnamed
_NODE_BYTES = 100
_BY_R = re.compile(r"[1-9](\.\d{1,4})?e\+(0[5-9]|1\d)")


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
    spelled = {name: f"{float(name):.0f}" for name in filter(_BY_R.fullmatch, distinct)}
    twins = {name: whole for name, whole in spelled.items() if whole in distinct}
    names = sorted(sorted(distinct - twins.keys()), key=node_order)
    number = {name: index for index, name in enumerate(names)}
    number |= {name: number[whole] for name, whole in twins.items()}
    return names, np.fromiter(map(number.__getitem__, labels), np.uint32, len(labels))


def numbered_names(label: str, count: int, start: int) -> list[str]:
    """A file may declare far more nodes than it has bytes."""
    if count > MODEL["agents"].high:
        raise InputError(f"{label}: {count:,} nodes. The limit is {MODEL['agents'].high:,.0f}.")
    require_memory(_NODE_BYTES * count, f"{label}, with {count:,} nodes")
    return list(map(str, range(start, start + count)))


def as_weights(values: Iterable[Any]) -> Floats:
    """NaN stands for whatever is no number."""
    logical = {"true": 1.0, "false": 0.0}
    cells = list(map(str, values))
    known = {cell: logical.get(cell.lower(), as_number(cell)) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], np.float64)


def check_weight_name(label: str, wanted: str | None, offered: Iterable[str]) -> None:
    if wanted is not None and wanted not in (names := list(offered)):
        has = f"Choose from {listing(names)}." if names else "They have no weights."
        reason = f"the edges of {label} have no such attribute. {has}"
        raise NETWORK_DATA["edge_weight"].refuse(wanted, reason)


@dataclass
class Ties:
    """A network as its file lists it."""

    label: str
    names: Sequence[Any]
    first: Any
    second: Any
    weights: Floats | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def between(cls, label: str, ends: list[str], others: Iterable[str] = ()) -> "Ties":
        """From the two names of each tie in turn, and those of nodes that may have none."""
        names, places = in_name_order([*ends, *others])
        return cls(label, names, places[: len(ends) : 2], places[1 : len(ends) : 2])

    def weigh_by(self, attributes: Sequence[dict[Any, Any]], wanted: str | None) -> str:
        """Take the weights from each tie's attributes, and return the name of the one used."""
        offered = dict.fromkeys(name for values in attributes for name in values)
        check_weight_name(self.label, wanted, map(str, offered))
        key = wanted or next((name for name in offered if str(name).lower() == WEIGHT), WEIGHT)
        if key in offered:
            self.weights = as_weights(values.get(key) for values in attributes)
        if unused := [str(name) for name in offered if name != key]:
            self.notes.append(f"edge attributes not used: {listing(unused, 8)}")
        return key

    def _refuse_weights(self, weights: Floats, wanted: str) -> None:
        for wrong, problem in (
            (~np.isfinite(weights), "has no number for a weight. Write 0 for no tie"),
            (weights < 0, "has a negative weight, which is no chance of meeting"),
        ):
            if len(found := np.flatnonzero(wrong & (self.first != self.second))):
                a, b = (shortened(self.names[end[found[0]]]) for end in (self.first, self.second))
                more = f" (and {len(found) - 1:,} more)" * (len(found) > 1)
                reason = f"in {self.label}, the edge from {a} to {b}{more} {problem}."
                raise NETWORK_DATA["edge_weight"].refuse(wanted, reason)

    def graph(self, wanted: str | None, offered: str = WEIGHT) -> Graph:
        """`wanted` is --edge-weight. Without it, weights still say which pairs are no tie."""
        first, second, weights, notes = self.first, self.second, self.weights, list(self.notes)
        if weights is not None:
            if wanted is not None:
                self._refuse_weights(weights, wanted)
            if not (tied := weights != 0).all():
                notes.append(f"{counted({'pair': int((~tied).sum())})} of weight 0 left untied")
                first, second, weights = first[tied], second[tied], weights[tied]
            if wanted is None and len(weights) and np.any(weights != weights[0]):
                notes.append(f"weights not used (--edge-weight {shortened(offered)} would)")
            if wanted is None and (negative := int((weights < 0).sum())):
                notes.append(f"{counted({'negative weight': negative})} read as ties")
        used = None if wanted is None else weights
        graph = Graph.from_ends(self.label, len(self.names), first, second, self.names, used)
        return dataclasses.replace(graph, notes=tuple(notes))
