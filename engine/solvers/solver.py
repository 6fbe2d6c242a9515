"""The interface that Monte Carlo and the master equation share."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import InputError
from engine.measures.groups import Grouping, as_groups
from engine.measures.layout import (
    COSINE,
    ENTROPY,
    EXTRAS,
    MEAN,
    NEIGHBOUR_GAP,
    RESULTANT,
    SINE,
    VARIANCE,
)
from engine.measures.observations import Observation, direction_of
from engine.model.parameters import Parameters
from engine.model.rules.rule import Constants, Rule
from engine.model.settings import constant_key


def require_shapes(state: Arrays, shapes: dict[str, tuple[int, ...]]) -> None:
    """Kernels check no bounds, so a state from a file must fit before they see it."""
    for name, shape in shapes.items():
        if state[name].shape != shape:
            raise ValueError(f"{name} has shape {state[name].shape}, not {shape}")


class Solver(ABC):
    parameters: Parameters

    @property
    @abstractmethod
    def time(self) -> float: ...

    @property
    @abstractmethod
    def sample_size(self) -> float:
        """The number of opinions behind the density."""

    @abstractmethod
    def sample(self, times: Floats) -> Floats:
        """Work toward `times` for some milliseconds, and measure a row at each one reached.

        Returning this soon keeps Ctrl-C and the explorer's keys alive at any size.
        """

    @abstractmethod
    def state(self) -> Arrays:
        """The live arrays, not copies, from which the constructor goes on exactly."""

    @abstractmethod
    def grouping(self) -> Grouping:
        """The groups of the present state."""

    @abstractmethod
    def _adopt(self, parameters: Parameters) -> None: ...

    def change(self, **changes: Any) -> None:
        """Give the running system other values for its `live_names`."""
        if "set" in changes:
            constants = dict(changes.pop("set"))
            changes = {constant_key(name): value for name, value in constants.items()} | changes
        live = self.parameters.live_names
        fixed = sorted(set(changes) - {*live, *self.parameters.constants_among(changes)})
        if fixed:
            raise InputError(f"Only {', '.join(live)} can change in a run, not {fixed[0]}.")
        parameters = self.parameters.replace(**changes)
        if parameters != self.parameters:
            self._adopt(parameters)

    def change_rule(self, rule: Rule, constants: Constants) -> None:
        """Go on under another version of one's own rule, which has the same form and traits."""
        self._adopt(self.parameters.having(rule=rule).having(set=constants))

    def advance(self, until: float) -> Observation:
        times = np.array([until], dtype=np.float64)
        rows = self.sample(times)
        while not len(rows):
            rows = self.sample(times)
        return self.observation(rows[0])

    def observe(self) -> Observation:
        return self.advance(self.time)

    def observation(self, row: Floats) -> Observation:
        """G_M is exp(entropy) / M, for a density on M boxes."""
        point = self.parameters
        density = row[:-EXTRAS]
        on_network = point.has_network and self.sample_size < math.inf
        direction = direction_of(row[COSINE], row[SINE], self.sample_size)
        return Observation(
            time=self.time,
            density=density,
            mean=float(row[MEAN]),
            variance=float(row[VARIANCE]),
            g_m=min(1.0, math.exp(row[ENTROPY]) / len(density)),
            groups=as_groups(self.grouping().groups),
            circular_mean=direction if point.periodic else None,
            circular_variance=1 - float(row[RESULTANT]) if point.periodic else None,
            neighbour_gap=float(row[NEIGHBOUR_GAP]) if on_network else None,
        )

    def _empty_rows(self, count: int) -> Floats:
        return np.empty((count, self.parameters.bins + EXTRAS))
