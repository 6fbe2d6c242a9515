"""A validated batch, and how it divides into work. The division never depends on the machine."""

import dataclasses
import hashlib
import itertools
import json
import math
from dataclasses import dataclass
from typing import Any

from engine.base.arrays import Arrays
from engine.base.errors import InputError
from engine.batch.cost import equation_operations, monte_carlo_steps
from engine.batch.schedule import Schedule
from engine.model.distributions import Measured
from engine.model.format_1 import marks_of, present_meanings
from engine.model.parameters import Parameters
from engine.model.settings import SWEEPABLE
from engine.results.provenance import older_meanings, pack_parameters


@dataclass(frozen=True)
class Series:
    """One method at one point, or along a whole hysteresis loop: all that shares a state."""

    index: int
    method: str
    stops: tuple[Parameters, ...]
    realizations: int
    chunk_size: int

    @property
    def chunks(self) -> int:
        return -(-self.realizations // self.chunk_size)

    def members(self, chunk: int) -> range:
        return range(self.realizations)[chunk * self.chunk_size : (chunk + 1) * self.chunk_size]


@dataclass(frozen=True)
class Batch:
    """Made by `request.make_batch`. `base` is its first point."""

    base: Parameters
    axes: dict[str, tuple[Any, ...]]
    method: str
    schedule: Schedule
    realizations: int
    hysteresis: bool

    @property
    def until_frozen(self) -> bool:
        return self.schedule.until_frozen

    @property
    def methods(self) -> tuple[str, ...]:
        return ("mc", "me") if self.method == "both" else (self.method,)

    @property
    def swept(self) -> list[str]:
        return [name for name, values in self.axes.items() if len(values) > 1]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.axes.values())) * (2 if self.hysteresis else 1)

    @property
    def series_count(self) -> int:
        return len(self.methods) * (1 if self.hysteresis else self.points)

    @property
    def records_history(self) -> bool:
        return self.points == 1 and not self.until_frozen

    @property
    def largest(self) -> Parameters:
        """The point that needs most memory."""
        extremes = {name: min(self.axes[name]) for name in ("epsilon", "mu")}
        return dataclasses.replace(self.base, agents=max(self.axes["agents"]), **extremes)

    @property
    def result_bytes(self) -> int:
        rows = len(self.schedule.history_times) if self.records_history else 0
        return self.points * len(self.methods) * (3000 + 16 * self.base.bins * (1 + rows))

    def _stops(self, point: int) -> tuple[Parameters, ...]:
        values = {}
        for name in reversed(SWEEPABLE):
            point, position = divmod(point, len(self.axes[name]))
            values[name] = self.axes[name][position]
        first = dataclasses.replace(self.base, **values)
        if not self.hysteresis:
            return (first,)
        name = self.swept[0]
        up = [dataclasses.replace(first, **{name: value}) for value in sorted(self.axes[name])]
        return (*up, *reversed(up))

    def series(self, index: int) -> Series:
        point, which = divmod(index, len(self.methods))
        stops = self._stops(point)
        if self.methods[which] == "me":
            return Series(index, "me", stops, 1, 1)
        # Chunks of 10 to 100 ms make overhead negligible, and still spread over many cores.
        steps = len(stops) * monte_carlo_steps(
            self.schedule, self.base, stops[0].mu, stops[0].agents
        )
        size = min(max(self.realizations / 64, 3e6 / steps), 3e7 / steps)
        return Series(index, "mc", stops, self.realizations, math.ceil(size))

    def work(self, method: str, epsilon: float, noise: float, mu: float, agents: int) -> float:
        """A point's work, counted in Monte Carlo steps or in operations on the equation."""
        if method == "mc":
            return self.realizations * monte_carlo_steps(self.schedule, self.base, mu, agents)
        return equation_operations(self.schedule, self.base, epsilon, noise, mu)

    def total_work(self, method: str) -> float:
        axes = self.axes.values()
        total = sum(self.work(method, *point) for point in itertools.product(*axes))
        return total * (2 if self.hysteresis else 1)

    def pack(self) -> tuple[dict[str, Any], Arrays]:
        """Settings for JSON and the arrays of any data, from which the batch can be made again."""
        record, arrays = pack_parameters(self.base)
        record |= {name: list(self.axes[name]) for name in self.swept}
        return record | {
            "method": self.method,
            "time": self.schedule.time,
            "burn_in": None if self.until_frozen else self.schedule.burn_in,
            "sample_every": None if self.until_frozen else self.schedule.every,
            "realizations": self.realizations,
            "until_frozen": self.until_frozen,
            "hysteresis": self.hysteresis,
        }, arrays

    def identity(self) -> dict[str, Any]:
        """Equal for two batches if they give the same numbers: data counts, its file name not."""
        record = self.pack()[0]
        for name, value in record.items():
            if isinstance(value, dict) and name != "set":
                record[name] = (
                    f"{'code' if name == 'rule' else 'data'} {getattr(self.base, name).digest[:16]}"
                )
            elif isinstance(value, list) and len(value) > 5:
                digest = hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
                record[name] = f"{len(value)} values from {value[0]} to {value[-1]} ({digest})"
        record |= dict.fromkeys(marks_of(self.base.values()), True)
        return record | ({"dealt": "at random"} if self._was_sorted_in_format_1 else {})

    @property
    def _was_sorted_in_format_1(self) -> bool:
        """Format 1 dealt shares of opinions to nodes in order, if there were as many of each."""
        start = self.base.initial
        if self.base.well_mixed or "mc" not in self.methods or not isinstance(start, Measured):
            return False
        return not start.one_per_agent and len(start.slices) in self.axes["agents"]

    def continuing(self, earlier_identity: dict[str, Any]) -> "Batch":
        """This batch as a journal with that identity means it, which may be one of format 1."""
        values = self.base.values() | present_meanings(self.base.values())
        values |= older_meanings(values, earlier_identity)
        batch = dataclasses.replace(self, base=Parameters(**values))
        if batch.identity() == earlier_identity | {"dealt": "at random"} != earlier_identity:
            raise InputError(
                "--out: its journal holds runs whose opinions went to the nodes in sorted order, "
                "not at random. Delete the journal, or choose another --out."
            )
        return batch

    def with_seed(self, seed: int) -> "Batch":
        return dataclasses.replace(self, base=dataclasses.replace(self.base, seed=seed))
