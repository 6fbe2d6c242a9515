"""The points of a batch, which are the product of its axes."""

import dataclasses
import hashlib
import itertools
import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from engine.base.arrays import Arrays
from engine.inputs.sweeps import is_numeric
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.model.settings import MODEL, SWEEPABLE, constant_name
from engine.results.saved_sweeps import pack_sweep

Positions = dict[str, int]  # along each axis
Axes = dict[str, tuple[Any, ...]]  # the values of each setting


@dataclass(frozen=True)
class Sweep:
    """Made by `axes.make_sweep`.

    `models` has a point for each combination of the axes that are not numbers, as the gate made
    it, with the first of each number. Settings such as `agents` may follow from those axes;
    `unsettled` has what was given for each that does.
    """

    models: tuple[Parameters, ...]
    axes: Axes = field(default_factory=dict)  # the slowest first; a constant is set.NAME
    unsettled: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def numbers(self) -> Axes:
        return {name: values for name, values in self.axes.items() if is_numeric(name)}

    def values(self, name: str) -> tuple[Any, ...]:
        """All that a setting of the model takes, swept or not."""
        if name in self.numbers:
            return self.numbers[name]
        return tuple(dict.fromkeys(model.value(name) for model in self.models))

    def label(self, name: str) -> str:
        """Of an axis in results and tables. A constant has its plain name, if that is free."""
        plain = constant_name(name)
        return name if plain in (*self.axes, *self.unsettled, *SWEEPABLE, "seed") else plain

    def positions(self, index: int, without: str | None = None) -> Positions:
        """Of the point with this number, counted as if the axis `without` had one value."""
        found = {}
        for name, values in reversed(self.axes.items()):
            length = 1 if name == without else len(values)
            index, found[name] = divmod(index, length)
        return found

    def index(self, positions: Positions, names: Iterable[str]) -> int:
        """In the product of only the axes with these names."""
        index = 0
        for name in names:
            index = index * len(self.axes[name]) + positions[name]
        return index

    def at(self, positions: Positions) -> Parameters:
        choices = (name for name in self.axes if name not in self.numbers)
        model = self.models[self.index(positions, choices)]
        numbers = {name: values[positions[name]] for name, values in self.numbers.items()}
        return with_numbers(model, numbers)

    def spread(self, numbers: Axes) -> Iterator[Parameters]:
        """Each model with each combination of these numbers."""
        for model in self.models:
            for values in itertools.product(*numbers.values()):
                yield with_numbers(model, dict(zip(numbers, values, strict=True)))

    @cached_property
    def corners(self) -> list[Parameters]:
        """Each model with its numbers at their extremes, which is where any limit is passed."""
        extremes = {name: (min(values), max(values)) for name, values in self.numbers.items()}
        return list(self.spread(extremes))

    def changed(self, **values: Any) -> "Sweep":
        models = tuple(dataclasses.replace(model, **values) for model in self.models)
        return dataclasses.replace(self, models=models)

    def pack(self) -> tuple[dict[str, Any], Arrays]:
        return pack_sweep(self.models, self.axes, self.unsettled)

    def by_content(self, record: dict[str, Any]) -> dict[str, Any]:
        """A packed record in short, with digests in place of the names of files."""
        found = dict(record)
        for name, entry in record.items():
            if name == "set" and entry:
                found[name] = {key: _in_brief(each) for key, each in entry.items()}
            elif isinstance(entry, list):
                values = self.axes.get(name) or (self.unsettled[name],)
                found[name] = _in_brief([*map(_digested, entry, values)])
            elif isinstance(entry, dict):
                found[name] = _digested(entry, self.models[0].value(name))
        return found


def _digested(entry: Any, value: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    kind = "code" if isinstance(value, Rule) else "data"
    return f"{kind} {value.digest[:16]}"


def _in_brief(value: Any) -> Any:
    if not isinstance(value, list) or len(value) <= 5:
        return value
    digest = hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
    return f"{len(value)} values from {value[0]} to {value[-1]} ({digest})"


def with_numbers(model: Parameters, numbers: dict[str, Any]) -> Parameters:
    """A rule is not given the constants of another."""
    own = {
        name: each for name, each in numbers.items() if name in MODEL or name in model.constant_keys
    }
    return model.having(**own) if own else model
