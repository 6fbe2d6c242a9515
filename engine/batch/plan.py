"""A validated batch, and how it divides into work. The division never depends on the machine."""

import dataclasses
import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from engine.base.arrays import Arrays
from engine.base.errors import InputError
from engine.batch.chunks import chunk_size, chunk_size_in_format_3
from engine.batch.graphs import edge_count
from engine.batch.schedule import (
    Schedule,
    equation_operations,
    monte_carlo_effort,
)
from engine.batch.sweep import Sweep, with_numbers
from engine.measures.definitions import AUTO, GroupsBy
from engine.measures.table import OVER_TIME
from engine.model.distributions import Measured
from engine.model.format_1 import marks_of, present_meanings
from engine.model.networks import Recipe
from engine.model.parameters import Parameters
from engine.model.settings import LIVE, MODEL, SWEEPABLE
from engine.results import sampled
from engine.results.provenance import older_meanings
from engine.results.stays import Bounds

MOST_DETAILED_POINTS = 16
PICTURES_OF_AGENTS = ("plane", "people", "network")
_LARGEST_KEPT_LATTICE = 10**6
_KEPT_ENSEMBLES = 256
_BYTES_PER_NOTED_AGENT = 160
_BYTES_PER_NOTED_TRAIT = 56
_BYTES_PER_NOTED_EDGE = 80
_BYTES_PER_RESULT = 3000  # without its arrays
_BYTES_PER_DIFFERENCE = 1000


@dataclass(frozen=True)
class Ensemble:
    """One method at one point, or along a whole hysteresis loop: all that shares a state."""

    index: int
    method: str
    stops: tuple[Parameters, ...]
    realizations: int
    chunk_size: int

    @property
    def first(self) -> Parameters:
        """The point at which each realization starts."""
        return self.stops[0]

    @property
    def has_agents(self) -> bool:
        return self.method == "mc"

    @property
    def chunks(self) -> int:
        return math.ceil(self.realizations / self.chunk_size)

    def direction(self, stop: int) -> str:
        """Along a hysteresis loop."""
        return "up" if stop < len(self.stops) / 2 else "down"

    def members(self, chunk: int) -> range:
        """The numbers of a chunk's realizations."""
        start = chunk * self.chunk_size
        return range(start, min(start + self.chunk_size, self.realizations))


@dataclass(frozen=True)
class Batch:
    """Made by `request.make_batch`."""

    sweep: Sweep
    method: str
    schedule: Schedule
    realizations: int = 1
    hysteresis: bool = False
    paired: bool = False
    new_graphs: bool = False
    tables: tuple[str, ...] = ()  # of TABLES
    stays: Bounds | None = None
    order_parameter: str | None = None  # a key of `results.sampled`
    measure: str | None = None  # the checked choice of --measure
    groups_by: GroupsBy = AUTO
    keeps_runs: bool = False  # whether its results are to hold each run's values
    has_format_3_chunks: bool = False  # as the journal of an earlier release has them

    @property
    def base(self) -> Parameters:
        """The first point."""
        return self.sweep.models[0]

    @property
    def until_frozen(self) -> bool:
        return self.schedule.until_frozen

    @property
    def until_converged(self) -> bool:
        return self.schedule.tolerance is not None

    @property
    def uses_tolerance(self) -> bool:
        """A model file's own `converged` has none."""
        are_model_files = all(model.rule.is_model_file for model in self.sweep.models)
        return self.until_converged and not are_model_files

    def tolerance_at(self, point: Parameters) -> float | None:
        return None if point.rule.is_model_file else self.schedule.tolerance

    @property
    def methods(self) -> tuple[str, ...]:
        return ("mc", "me") if self.method == "both" else (self.method,)

    @cached_property
    def walked(self) -> str | None:
        """The axis of a hysteresis loop. Each point of any others has a loop of its own."""
        return self.live_axes[0] if self.hysteresis else None

    @property
    def live_axes(self) -> list[str]:
        """The swept numbers that can change during a run. A rule's constants all can."""
        return [name for name in self.sweep.numbers if name in LIVE or name not in MODEL]

    @property
    def points(self) -> int:
        return len(self.sweep) * (2 if self.hysteresis else 1)

    @property
    def ensemble_count(self) -> int:
        stops = len(self.sweep.axes[self.walked]) if self.walked else 1
        return len(self.methods) * len(self.sweep) // stops

    @property
    def runs_own_code(self) -> bool:
        return bool(self.own_measures) or any(model.rule.is_own for model in self.sweep.models)

    @cached_property
    def own_measures(self) -> tuple[str, ...]:
        rules = (model.rule for model in self.sweep.models)
        return tuple(dict.fromkeys(name for rule in rules for name in rule.measure_names))

    @cached_property
    def rewires(self) -> bool:
        return any(self.sweep.values("rewiring"))

    @property
    def state_bytes(self) -> int:
        """At most, of a checkpoint."""
        if "mc" not in self.methods:
            return 0
        if self.rewires:
            return self.largest.agent_bytes + self.largest.graph_bytes
        return self.largest.agent_bytes

    @property
    def records_history(self) -> bool:
        return self.points == 1 and not self.schedule.ends_early

    @property
    def keeps_details(self) -> bool:
        """Whether its results hold arrays that would be too much in a large sweep."""
        return self.points <= MOST_DETAILED_POINTS

    @property
    def keeps_series(self) -> bool:
        return self.keeps_details and not self.schedule.ends_early

    def keeps_lattice(self, point: Parameters) -> bool:
        is_lattice = isinstance(point.network, Recipe) and point.network.family == "lattice"
        return is_lattice and self.keeps_details and point.agents <= _LARGEST_KEPT_LATTICE

    @property
    def picture(self) -> str | None:
        """The picture of each point's first run that --measure asks for."""
        name = (self.measure or "").partition(":")[0]
        is_own = name in self.own_measures  # one's own measure keeps its name
        return name if name in PICTURES_OF_AGENTS and not is_own else None

    @cached_property
    def _key_against_time(self) -> str | None:
        """That of --measure KEY:time, unless it is followed anyway."""
        name, _, form = (self.measure or "").rpartition(":")
        if form != "time" or name in OVER_TIME or self.picture:
            return None
        return sampled.state_key(name, self.own_measures, "--measure")

    @cached_property
    def followed(self) -> tuple[str, ...]:
        """The keys of the measures that are taken at every sample, besides those of OVER_TIME."""
        staying = self.stays.measure if self.stays else None
        keys = [self._key_against_time, staying, self.order_parameter]
        if "series" in self.tables:
            keys = [*map(sampled.own_key, self.own_measures), *keys]
        return tuple(key for key in dict.fromkeys(keys) if key and key not in OVER_TIME)

    def sampled_at(self, point: Parameters, has_agents: bool = True) -> list[str]:
        """The keys of all measures that are taken at every sample of this point."""
        keys = (*OVER_TIME, *self.followed)
        return [
            key for key in keys if sampled.is_defined(key, point, self.own_measures, has_agents)
        ]

    @property
    def first_sample(self) -> int:
        """Those of the burn-in are taken only if something looks at them."""
        watches_start = self.stays is not None and not self.stays.counts_start
        if self.keeps_series or "series" in self.tables or watches_start or self.until_converged:
            return 0
        return self.schedule.averaged_from

    @property
    def may_mix_groups(self) -> bool:
        """Whether some runs of a point may end on points, and others with peaks."""
        return self.groups_by == AUTO and self.realizations > 1

    @property
    def compares_pairs(self) -> bool:
        return self.paired and self.points > 1

    @property
    def records_runs(self) -> bool:
        """Whether a table or a statistic needs each run's own values."""
        if "runs" in self.tables or self.keeps_runs:
            return True
        has_further_measures = bool(self.own_measures or self.order_parameter)
        return self.compares_pairs or self.until_converged or has_further_measures

    @property
    def needs_records(self) -> bool:
        has_picture = self.picture is not None or "lattice" in self.offers
        return self.records_runs or bool(self.tables) or has_picture

    @property
    def offers(self) -> set[str]:
        """What its results will have, of the things that a choice of `--measure` may need."""
        has_agents = "mc" in self.methods
        models = self.sweep.models
        offered = {
            "circle": any(model.periodic for model in models),
            "network": has_agents and any(model.has_network for model in models),
            "freezing": self.until_frozen,
            "paired": self.compares_pairs,
            "point": self.records_history,
            "lattice": has_agents and any(map(self.keeps_lattice, self.sweep.corners)),
            "convergence": self.until_converged,
            "stays": self.stays is not None,
            "series": self.keeps_series,
            "fluctuations": self.order_parameter is not None,
            "agents": has_agents and self.keeps_details and not self.until_frozen,
        }
        return {name for name in offered if offered[name]}

    @cached_property
    def largest(self) -> Parameters:
        """The point that needs most memory."""
        return max(self.sweep.corners, key=lambda point: point.agent_bytes + point.graph_bytes)

    @cached_property
    def _has_many_graphs(self) -> bool:
        differ = self.sweep.axes.keys() & {"agents", "seed", "network"}
        return self.new_graphs or self.rewires or bool(differ)

    @cached_property
    def job_bytes(self) -> int:
        """Peak memory of one job of agents."""
        return max(map(self._job_bytes_at, self.sweep.corners))

    def _job_bytes_at(self, point: Parameters) -> int:
        size = point.agent_bytes
        if self._has_many_graphs:
            size += point.graph_bytes
        copies_agents = "opinions" in self.tables or self.own_measures or self.picture
        if copies_agents or self.followed or self.until_converged:
            traits = _BYTES_PER_NOTED_TRAIT * len(point.rule.traits)
            size += point.agents * (_BYTES_PER_NOTED_AGENT + traits)
        if "final_network" in self.tables:
            size += _BYTES_PER_NOTED_EDGE * edge_count(point)
        return size

    @property
    def shared_bytes(self) -> int:
        """Of the graph, if all jobs have the same."""
        return 0 if self._has_many_graphs else self.largest.graph_bytes

    @property
    def result_bytes(self) -> int:
        """Each number of an array is held twice, in the sums and in the result."""
        density: int = 2 * 8 * max(self.sweep.values("bins"))
        each = _BYTES_PER_RESULT + density
        if self.records_history:
            each += density * len(self.schedule.history_times)
        if self.keeps_series:
            mean_and_error = 2 * 2 * 8
            measures = len(OVER_TIME) + len(self.followed)
            each += mean_and_error * measures * len(self.schedule.history_times)
        differences = _BYTES_PER_DIFFERENCE * len(self.sweep.axes) if self.paired else 0
        return self.points * (len(self.methods) * each + differences)

    def _stops(self, point: int) -> tuple[Parameters, ...]:
        first = self.sweep.at(self.sweep.positions(point, self.walked))
        if not self.walked:
            return (first,)
        values = sorted(self.sweep.axes[self.walked])
        up = [with_numbers(first, {self.walked: value}) for value in values]
        return (*up, *reversed(up))

    @cached_property
    def _recent_ensembles(self) -> dict[int, Ensemble]:
        return {}

    def ensemble(self, index: int) -> Ensemble:
        """Each slice asks for its own, and making its points anew takes as long as a small run."""
        recent = self._recent_ensembles
        ensemble = recent.get(index) or self._make_ensemble(index)
        if len(recent) >= _KEPT_ENSEMBLES:
            recent.clear()
        recent[index] = ensemble
        return ensemble

    def _make_ensemble(self, index: int) -> Ensemble:
        point, which = divmod(index, len(self.methods))
        stops = self._stops(point)
        if self.methods[which] == "me":
            return Ensemble(index, "me", stops, 1, 1)
        size_of = chunk_size_in_format_3 if self.has_format_3_chunks else chunk_size
        size = size_of(self.schedule, stops, self.realizations)
        return Ensemble(index, "mc", stops, self.realizations, size)

    def _work(self, method: str, model: Parameters, numbers: Sequence[Any]) -> float:
        epsilon, noise, mu, agents = numbers
        if method == "mc":
            return self.realizations * monte_carlo_effort(self.schedule, model, epsilon, mu, agents)
        return equation_operations(self.schedule, model, epsilon, noise, mu)

    def work(self, method: str, point: Parameters) -> float:
        """A point's work, counted in Monte Carlo steps or in operations on the equation."""
        return self._work(method, point, [point.value(name) for name in SWEEPABLE])

    def total_work(self, method: str) -> float:
        # Making a million points would take many seconds, so the usual axes stay plain numbers.
        numbers = self.sweep.numbers
        other_axes = {name: numbers[name] for name in numbers if name not in SWEEPABLE}
        total = 0.0
        for model in self.sweep.spread(other_axes):
            axes = (numbers.get(name, (model.value(name),)) for name in SWEEPABLE)
            total += sum(self._work(method, model, point) for point in itertools.product(*axes))
        return total * (2 if self.hysteresis else 1)

    @property
    def timing(self) -> dict[str, float | None]:
        """The settings of its schedule, each None where it has no say."""
        schedule = self.schedule
        is_sampled = "series" in self.tables or self.picture == "people" or not schedule.ends_early
        return {
            "time": schedule.time,
            "burn_in": None if schedule.ends_early else schedule.burn_in,
            "sample_every": schedule.every if is_sampled else None,
        }

    def pack(self) -> tuple[dict[str, Any], Arrays]:
        """Settings for JSON and the arrays of any data, from which the batch can be made again."""
        record, arrays = self.sweep.pack()
        record |= {name: True for name in ("paired", "new_graphs") if getattr(self, name)}
        if self.until_converged:
            record["until_converged"] = True
        if self.uses_tolerance:
            record["tolerance"] = self.schedule.tolerance
        if self.stays:
            record["stays"] = str(self.stays)
        if self.schedule.quorum < 1:
            record["quorum"] = self.schedule.quorum
        if self.groups_by != AUTO:
            record["groups_by"] = str(self.groups_by)
        if self.order_parameter:
            record["order_parameter"] = self.order_parameter
        if self.picture or self._key_against_time:  # any other choice changes only the figure
            record["measure"] = self.measure
        rule = self.base.rule
        if rule.measures_source:
            record |= {"measures_file": rule.measures_file, "measures_source": rule.measures_source}
        record |= self.timing
        record |= {
            "method": self.method,
            "realizations": self.realizations,
            "until_frozen": self.until_frozen,
            "hysteresis": self.hysteresis,
        }
        return record, arrays

    def identity(self) -> dict[str, Any]:
        """Equal for two batches if they give the same numbers: data counts, its file name not."""
        record = self.sweep.by_content(self.pack()[0])
        record |= dict.fromkeys([*marks_of(self.base.values()), *self.tables], True)
        if self.picture:  # whichever axes a plane is drawn with
            record["measure"] = self.picture
        if record.pop("measures_file", None):
            digest = hashlib.sha256(record["measures_source"].encode(errors="replace")).hexdigest()
            record["measures_source"] = f"code {digest[:16]}"
        if self._was_sorted_in_format_1:
            record["dealt"] = "at random"
        return record

    @property
    def _was_sorted_in_format_1(self) -> bool:
        """Format 1 dealt shares of opinions to nodes in order, if there were as many of each."""
        start = self.base.initial
        if self.base.well_mixed or "mc" not in self.methods or not isinstance(start, Measured):
            return False
        return not start.one_per_agent and len(start.slices) in self.sweep.values("agents")

    def continuing(self, earlier_identity: dict[str, Any]) -> "Batch":
        """This batch as a journal with that identity means it, which may be one of format 1."""
        if len(self.sweep.models) > 1:  # format 1 had no such sweeps
            return self
        values = self.base.values() | present_meanings(self.base.values())
        values |= older_meanings(values, earlier_identity)
        batch = dataclasses.replace(self, sweep=self.sweep.changed(**values))
        as_dealt_today = earlier_identity | {"dealt": "at random"}
        was_sorted = earlier_identity != as_dealt_today
        if was_sorted and batch.identity() == as_dealt_today:
            raise InputError(
                "--out: its journal holds runs whose opinions went to the nodes in sorted order, "
                "not at random. Delete the journal, or choose another --out."
            )
        return batch

    def with_seed(self, seed: int) -> "Batch":
        return dataclasses.replace(self, sweep=self.sweep.changed(seed=seed))
