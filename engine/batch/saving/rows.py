"""Reads a point's rows of a table from the batch's records."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import measures_at
from engine.batch.saving.headings import FOUND_BY, headings, setting_columns, value_columns
from engine.batch.saving.migration import COLUMNS_OF_GROUPS, has_other_peaks
from engine.batch.saving.records import Block, Records
from engine.batch.tally import BY_PEAKS
from engine.measures.observations import direction_of
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.results.run_rows import RunColumns, RunRows

_FLAGS = ("frozen", "converged", "zealot")
_COUNTS = (
    *("realization", "group_count", "major_groups", "domains", "components"),
    *("degree", "initial_degree", "group", "departures_low", "departures_high"),
)
_WORDS = ("direction", FOUND_BY)  # which are the same in all rows of a point


class Place(NamedTuple):
    """A point of agents in its batch."""

    ensemble: Ensemble
    stop: int
    groups_found_by: str | None  # as its result says

    @property
    def point(self) -> Parameters:
        return self.ensemble.stops[self.stop]


def type_of(column: str) -> type:
    if column in _FLAGS:
        return bool
    return int if column in _COUNTS else float


def _described(point: Parameters, name: str) -> Any:
    """As a result has it. The constant of another rule is None."""
    if name not in MODEL and name not in point.constant_keys:
        return None
    value = point.value(name)
    return value if isinstance(value, int | float | None) else str(value)


def _circular_means(block: Block, point: Parameters) -> Floats:
    """There is none where the direction turned during the run, as for a result."""
    means = np.full(len(block["cosine"]), np.nan)
    rows = np.column_stack([block["cosine"], block["sine"], block["circular_variance"]])
    for at, (cosine, sine, circular_variance) in enumerate(rows.tolist()):
        if math.hypot(cosine, sine) > (1 - circular_variance) / 2:
            direction = direction_of(cosine, sine, point.agents)
            means[at] = math.nan if direction is None else direction
    return means


def sources_of_groups(found_by: str | None, point: Parameters) -> dict[str, tuple[str, ...]]:
    """For `Records.blocks`. A run records its groups twice, and its point decides which count.

    An earlier release recorded them once. Those rows stay empty if they may be of another
    definition, as they are where the result names none.
    """
    if found_by not in ("peaks", None):
        return {}
    if found_by is None or has_other_peaks(point):
        return {name: (f"{BY_PEAKS}.{name}",) for name in COLUMNS_OF_GROUPS}
    return {name: (f"{BY_PEAKS}.{name}", name) for name in COLUMNS_OF_GROUPS}


@dataclass(frozen=True)
class TableReader:
    kind: str  # of TABLES
    batch: Batch
    records: Records

    @cached_property
    def headings(self) -> dict[str, str]:
        """Of each column, in order. A setting's column is called setting.NAME here."""
        settings = [f"setting.{name}" for name in setting_columns(self.batch)]
        columns = [*settings, *value_columns(self.kind, self.batch)]
        return dict(zip(columns, headings(self.kind, self.batch), strict=True))

    @cached_property
    def _settings(self) -> list[str]:
        return setting_columns(self.batch)

    @cached_property
    def _recorded(self) -> list[str]:
        return [name for name in value_columns(self.kind, self.batch) if name not in _WORDS]

    def shared(self, place: Place) -> dict[str, Any]:
        """The columns that have one value in all rows of the point."""
        values = {f"setting.{name}": _described(place.point, name) for name in self._settings}
        words = {
            "direction": place.ensemble.direction(place.stop),
            FOUND_BY: place.groups_found_by or "peaks",
        }
        return values | {name: word for name, word in words.items() if name in self.headings}

    def blocks(self, place: Place) -> Iterator[Block]:
        """The other columns, each of which is NaN where it does not apply to this point."""
        point = place.point
        rows_per_run = {"runs": 1, "opinions": point.agents}.get(self.kind)
        count = None if rows_per_run is None else rows_per_run * place.ensemble.realizations
        idle = MEASURES.keys() - measures_at(point)
        if not self.batch.until_frozen:
            idle |= {"frozen", "frozen_time"}
        # Samples have one definition of groups from the start.
        sources = {} if self.kind == "series" else sources_of_groups(place.groups_found_by, point)
        table = (self.kind, place.ensemble.index, place.stop)
        done = 0
        for block in self.records.blocks(
            table, [*self._recorded, "cosine", "sine"], count, sources
        ):
            size = len(block["realization"])
            if rows_per_run:
                numbers = np.arange(done, done + size, dtype=float)
                realization, node = np.divmod(numbers, rows_per_run)
                block |= {"realization": realization, "node": node, "node_id": node}
            if point.periodic and "circular_mean" in block:
                block["circular_mean"] = _circular_means(block, point)
            block |= dict.fromkeys(idle, np.full(size, np.nan))
            yield {name: block[name] for name in self._recorded}
            done += size

    @cached_property
    def _run_columns(self) -> RunColumns:
        types = {self.headings[name]: type_of(name).__name__ for name in self._recorded}
        return RunColumns(tuple(self.headings.values()), types)

    def run_rows(self, place: Place) -> RunRows:
        """All rows of the point, for its result."""
        values = np.concatenate([np.array([*block.values()]).T for block in self.blocks(place)])
        return RunRows(self._run_columns, tuple(self.shared(place).values()), values)
