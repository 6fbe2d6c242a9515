"""A validated batch, and how it divides into work. The division never depends on the machine."""

import dataclasses
import hashlib
import itertools
import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.batch.cost import equation_operations, monte_carlo_steps
from engine.model.distributions import Measured
from engine.model.format_1 import marks_of, older_meanings, present_meanings
from engine.model.networks import Recipe
from engine.model.parameters import Parameters, make_parameters, pack_parameters
from engine.model.presets import with_preset
from engine.model.settings import (
    DATA,
    LIVE,
    MAX_POINTS,
    MODEL,
    RUN,
    SWEEPABLE,
    check_names,
    parse_all,
)
from engine.solvers.equation.grid import grid_cells

FREEZE_LIMIT = 100_000.0  # MCS, unless --time gives another
MAX_HISTORY_ROWS = 2001
_MAX_SAMPLES = 10**10
_MAX_STEPS = 10**17
_SMALLEST_FROZEN_EPSILON = 1e-6


@dataclass(frozen=True)
class Schedule:
    """When a run is sampled: at multiples of `every`, and at its end."""

    time: float
    burn_in: float
    every: float

    def _first_at(self, time: float) -> int:
        return math.ceil(time / self.every * (1 - 1e-12))

    @cached_property
    def count(self) -> int:
        return self._first_at(self.time) + 1

    @cached_property
    def averaged_from(self) -> int:
        return self._first_at(self.burn_in)

    @cached_property
    def history_stride(self) -> int:
        return max(1, math.ceil((self.count - 1) / (MAX_HISTORY_ROWS - 1)))

    def times(self, start: int, stop: int, stride: int = 1) -> Floats:
        index = np.arange(start, min(stop, self.count), stride)
        return np.where(index == self.count - 1, self.time, index * self.every)

    @cached_property
    def history_times(self) -> Floats:
        return self.times(0, self.count, self.history_stride)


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
    """Made by `make_batch`. `base` is its first point."""

    base: Parameters
    axes: dict[str, tuple[Any, ...]]
    method: str
    schedule: Schedule
    realizations: int
    until_frozen: bool
    hysteresis: bool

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
        steps = len(stops) * monte_carlo_steps(self, stops[0].mu, stops[0].agents)
        size = min(max(self.realizations / 64, 3e6 / steps), 3e7 / steps)
        return Series(index, "mc", stops, self.realizations, math.ceil(size))

    def work(self, method: str, epsilon: float, noise: float, mu: float, agents: int) -> float:
        """A point's work, counted in Monte Carlo steps or in operations on the equation."""
        if method == "mc":
            return self.realizations * monte_carlo_steps(self, mu, agents)
        return equation_operations(self, epsilon, noise, mu)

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
            if isinstance(value, dict):
                record[name] = f"data {getattr(self.base, name).digest[:16]}"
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


def _make_schedule(run: dict[str, Any], given: dict[str, Any]) -> Schedule:
    time = run["time"]
    if run["until_frozen"]:
        for name in ("burn_in", "sample_every"):
            if name in given:
                raise InputError(f"{RUN[name].flag}: --until-frozen measures only the final state.")
        time = time if "time" in given else FREEZE_LIMIT
    burn_in = time / 2 if run["burn_in"] is None else run["burn_in"]
    if burn_in > time:
        raise RUN["burn_in"].refuse(given["burn_in"], f"must not exceed --time {time:g}.")
    every = run["sample_every"] or min(10.0, time / 20) or 1.0
    if time / every > _MAX_SAMPLES:
        raise RUN["sample_every"].refuse(every, f"makes more than {_MAX_SAMPLES:.0e} samples.")
    return Schedule(time, burn_in, every)


def _check_modes(batch: Batch) -> None:
    if batch.until_frozen:
        if any(batch.axes["noise"]):
            raise InputError("--until-frozen: needs --noise 0, as noisy opinions never freeze.")
        if not batch.base.well_mixed:
            raise InputError(
                "--until-frozen: its exact rule assumes that everyone can meet, "
                "which is false on a --network. Use --time."
            )
        if min(batch.axes["epsilon"]) < _SMALLEST_FROZEN_EPSILON:
            raise InputError(f"--until-frozen: needs --epsilon from {_SMALLEST_FROZEN_EPSILON:g}.")
        if batch.hysteresis:
            raise InputError("--hysteresis: cannot be combined with --until-frozen.")
    if batch.hysteresis and (len(batch.swept) != 1 or batch.swept[0] not in LIVE):
        raise InputError("--hysteresis: needs a list or range for one of --epsilon, --noise, --mu.")


def _parse_axes(given: dict[str, Any], hysteresis: bool) -> dict[str, tuple[Any, ...]]:
    lengths = {name: MODEL[name].sweep_length(given[name]) for name in SWEEPABLE if name in given}
    if (points := math.prod(lengths.values()) * (2 if hysteresis else 1)) > MAX_POINTS:
        sizes = " x ".join(f"{count:,} of {MODEL[name].flag}" for name, count in lengths.items())
        raise InputError(f"{points:,} points ({sizes}): the limit is {MAX_POINTS:,}.")
    return {name: MODEL[name].parse_sweep(given[name]) for name in lengths}


def _check_size(batch: Batch) -> None:
    require_memory(batch.result_bytes, f"{batch.points:,} points of --bins {batch.base.bins}")
    if isinstance(batch.base.network, Recipe):
        for agents in batch.axes["agents"]:
            batch.base.network.check(agents)
    elif len(batch.axes["agents"]) > 1:
        raise InputError("--agents: cannot be swept on a given network, which fixes it.")
    if "me" in batch.methods:
        grid_cells(batch.largest)
    if "mc" in batch.methods:
        steps = (
            batch.points * batch.realizations * monte_carlo_steps(batch, 0.5, batch.largest.agents)
        )
        if steps > _MAX_STEPS:
            raise InputError(
                f"--agents x --time x --realizations x points: about {steps:.0e} steps, "
                f"which would take decades. The limit is {_MAX_STEPS:.0e}."
            )


def make_batch(settings: dict[str, Any]) -> Batch:
    check_names(settings, [*MODEL, *DATA, *RUN, "preset"])
    given = with_preset(settings)
    run = parse_all(RUN, given)
    schedule = _make_schedule(run, given)
    axes = _parse_axes(given, run["hysteresis"])
    model = {name: value for name, value in given.items() if name not in RUN}
    base = make_parameters(model | {name: values[0] for name, values in axes.items()})
    batch = Batch(
        base=base,
        axes={name: axes.get(name, (getattr(base, name),)) for name in SWEEPABLE},
        method=run["method"],
        schedule=schedule,
        realizations=run["realizations"],
        until_frozen=run["until_frozen"],
        hysteresis=run["hysteresis"],
    )
    _check_modes(batch)
    _check_size(batch)
    return batch
