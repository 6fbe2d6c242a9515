"""A loop that is ready to take the steps of one run."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.planning import Population, Setup
from engine.model.parameters import Parameters
from engine.own_code.checking.meet import explain_fault
from engine.solvers.agents.influences import Extras
from engine.solvers.agents.model_files import raise_fault
from engine.solvers.agents.realization import Copies, sample_agents, take_steps


class Machinery:
    """A compiled loop, by its address, and its arguments."""

    def __init__(
        self, point: Parameters, address: int, population: Population, setup: Setup, extras: Any
    ) -> None:
        self.point = point
        self.population = population
        self.setup = setup
        self.extras = extras
        self.arguments = (address, population, setup, extras)  # as kernels take them

    @property
    def rewiring_graph(self) -> Any:
        """The `RewiringGraph`, while edges can be cut."""
        return self.extras.graph if self.point.rewiring else None

    @property
    def model_faults(self) -> Counts:
        """Under a model file: numbers of which the first is 0 until its step has failed."""
        return np.asarray(self.extras.stage.fault)

    def take_steps(self, count: int) -> None:
        take_steps(*self.arguments, count)

    def sample(self, targets: Counts, budget: int, rows: Floats, copies: Copies) -> int:
        """See `sample_agents`."""
        return sample_agents(*self.arguments, targets, budget, rows, copies)

    def raise_any_fault(self) -> None:
        """Kernels only note that a user's code has failed. This says where and why."""
        extras: Extras | None = self.extras
        if extras is None:
            return
        if extras.stage:
            raise_fault(self.point, extras.stage)
        own, other, confidence = extras.variant.fault.tolist()
        if not math.isnan(own):
            extras.variant.fault[:] = math.nan
            if self.point.periodic:
                other -= round(other - own)
            raise explain_fault(self.point, own, other, confidence)
