"""The interface that Monte Carlo and the master equation share."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from engine.arrays import Arrays, Floats
from engine.errors import InputError
from engine.kernels.groups import flat_group_coefficient, locate_groups
from engine.kernels.measures import ENTROPY, EXTRAS, MEAN, VARIANCE
from engine.observations import Group, Observation
from engine.parameters import Parameters
from engine.settings import LIVE


def find_groups(density: Floats, parameters: Parameters, sample_size: float) -> tuple[Group, ...]:
    """The groups of a density, left to right. `sample_size` is infinite for an exact one."""
    rows = locate_groups(density, parameters.epsilon, float(sample_size), parameters.periodic)
    return tuple(
        Group(position=position, mass=mass, major=bool(major))
        for position, mass, major in sorted(rows.tolist())
    )


def flat_ceiling(bins: int, agents: int) -> float:
    """What G_M reads for a flat population of this size."""
    return flat_group_coefficient(bins, float(agents))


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
    def _adopt(self, parameters: Parameters) -> None: ...

    def change(self, **changes: Any) -> None:
        """Give the running system a new ε, m or μ."""
        if fixed := sorted(set(changes) - set(LIVE)):
            raise InputError(f"Only {', '.join(LIVE)} can change in a run, not {fixed[0]}.")
        parameters = self.parameters.replace(**changes)
        if parameters != self.parameters:
            self._adopt(parameters)

    def advance(self, until: float) -> Observation:
        times = np.array([until], dtype=np.float64)
        while not len(rows := self.sample(times)):
            pass
        return self.observation(rows[0])

    def observe(self) -> Observation:
        return self.advance(self.time)

    def observation(self, row: Floats) -> Observation:
        density = row[:-EXTRAS]
        return Observation(
            time=self.time,
            density=density,
            mean=float(row[MEAN]),
            variance=float(row[VARIANCE]),
            g_m=min(1.0, math.exp(row[ENTROPY]) / len(density)),
            groups=find_groups(density, self.parameters, self.sample_size),
        )

    def _empty_rows(self, count: int) -> Floats:
        return np.empty((count, self.parameters.bins + EXTRAS))
