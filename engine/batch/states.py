"""States of agents, gathered so that many can be measured at once."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Indices
from engine.measures.definitions import GroupsBy
from engine.measures.runs import Runs
from engine.measures.states import measure_states
from engine.model.parameters import Parameters
from engine.solvers.agents.monte_carlo import MonteCarlo


def _repeated(values: NDArray[Any] | None, count: int) -> NDArray[Any] | None:
    return None if values is None else np.tile(values, (count, 1))


def _joined(parts: Sequence[Any]) -> Any:
    return None if parts[0] is None else np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class States:
    """The ends of some runs, or some samples of one. Each field has an entry for each state."""

    rows: Floats
    times: Floats
    opinions: Floats
    confidences: Floats | None
    zealous: NDArray[np.bool_] | None
    edges: list[Indices] | None  # states on one network share one array

    @classmethod
    def around(cls, solver: MonteCarlo, rows: Floats, times: Floats, opinions: Floats) -> "States":
        """Those opinions, with the solver's present confidences, zealots and network."""
        edges = solver.edges
        return cls(
            rows,
            times,
            opinions,
            _repeated(solver.confidences, len(rows)),
            _repeated(solver.zealous, len(rows)),
            None if edges is None else [edges] * len(rows),
        )

    @classmethod
    def present(cls, solver: MonteCarlo, row: Floats) -> "States":
        """It shares the solver's memory, so it holds only until the next step. See `kept`."""
        return cls.around(solver, row[None], np.array([solver.time]), solver.opinions[None])

    def kept(self, network_changes: bool) -> "States":
        edges = self.edges
        if edges is not None and network_changes:
            edges = [each.copy() for each in edges]
        return replace(self, opinions=self.opinions.copy(), edges=edges)

    @classmethod
    def joined(cls, parts: Sequence["States"]) -> "States":
        if len(parts) == 1:
            return parts[0]
        edges = [each for part in parts for each in part.edges or ()]
        return cls(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.times for part in parts]),
            np.concatenate([part.opinions for part in parts]),
            _joined([part.confidences for part in parts]),
            _joined([part.zealous for part in parts]),
            edges or None,
        )

    @property
    def size(self) -> int:
        """About how many numbers these hold."""
        return self.rows.size + self.opinions.size + (self.edges[0].size if self.edges else 0)

    def measured(
        self,
        point: Parameters,
        groups_by: GroupsBy,
        tolerance: float | None = None,
        wanted: Collection[str] = ("groups", "network"),
    ) -> Runs:
        edges: Indices | list[Indices] | None = self.edges
        if self.edges and all(each is self.edges[0] for each in self.edges):
            edges = self.edges[0]
        return measure_states(
            point,
            self.rows,
            self.opinions,
            groups_by=groups_by,
            tolerance=tolerance,
            confidences=self.confidences,
            zealous=self.zealous,
            edges=edges,
            time=self.times,
            wanted=wanted,
        )
