"""The density of infinitely many well-mixed agents."""

import math

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, writable
from engine.measures.groups import frozen_masses, groups_of_masses
from engine.measures.layout import MASS, POSITION
from engine.measures.resampling import box_centres
from engine.measures.rows import resized
from engine.measures.stability import is_stable
from engine.model.distributions import point_masses
from engine.model.parameters import Parameters
from engine.solvers.equation.discretization import make_scheme, symmetry_twins
from engine.solvers.equation.grid import grid_cells
from engine.solvers.equation.integration import (
    AFTER,
    RATE_AFTER,
    interpolate,
    rate_of_change,
    sample_equation,
)
from engine.solvers.solver import Solver, require_shapes

DEFAULT_KICK = 0.05
_OPERATIONS_PER_CALL = 40_000_000
_FIRST_STEP = 0.01


class MasterEquation(Solver):
    def __init__(self, parameters: Parameters, state: Arrays | None = None) -> None:
        self.parameters = parameters
        cells = grid_cells(parameters)
        if state is None:
            self.start_from(parameters.initial.cell_masses(cells), 0.0)
            return
        require_shapes(state, {"knots": (4, cells), "clock": (3,), "twin": (cells,), "time": ()})
        self._knots = writable(state["knots"], np.float64)
        self._clock = writable(state["clock"], np.float64)
        self._time = float(state["time"])
        twin: Counts = writable(state["twin"], np.int64)
        if not np.all((twin >= 0) & (twin <= np.arange(cells))):
            raise ValueError("the symmetry map points outside the grid")
        self._scheme = make_scheme(parameters, parameters.noise_from.cell_masses(cells), twin)

    def start_from(self, masses: Floats, time: float) -> None:
        """Go on from these cell masses, holding on to whatever symmetry the problem then has."""
        source = self.parameters.noise_from.cell_masses(len(masses))
        twin = symmetry_twins(masses, source, self.parameters.periodic)
        self._scheme = make_scheme(self.parameters, source, twin)
        self._knots = np.zeros((4, len(masses)))
        self._knots[AFTER] = masses[twin] / masses[twin].sum()
        rate_of_change(self._scheme, self._knots[AFTER], self._knots[RATE_AFTER])
        self._clock = np.array([time, time, _FIRST_STEP])
        self._time = time

    @property
    def time(self) -> float:
        return self._time

    @property
    def sample_size(self) -> float:
        return math.inf

    @property
    def masses(self) -> Floats:
        return interpolate(self._knots, self._clock, self._time)

    def sample(self, times: Floats) -> Floats:
        rows = self._empty_rows(len(times))
        count = sample_equation(
            self._scheme, self._knots, self._clock, times, _OPERATIONS_PER_CALL, rows
        )
        self._time = max(self._time, float(self._clock[0]), *times[:count][-1:].tolist())
        return rows[:count]

    def kick(self, size: float = DEFAULT_KICK) -> None:
        """Weight the density by 1 + size (2x - 1), which breaks its symmetry."""
        masses = self.masses
        self.start_from(masses * (1 + size * (2 * box_centres(len(masses)) - 1)), self._time)

    def groups(self, row: Floats) -> Floats:
        return groups_of_masses(self.masses, self.parameters)

    @property
    def is_symmetric(self) -> bool:
        return self._scheme.distinct < len(self._scheme.twin)

    def stable(self) -> bool | None:
        """False if any small perturbation grows, and None if the state has not come to rest."""
        point, masses, source = self.parameters, self.masses, self._scheme.source
        if point.noise == 0 and len(frozen_masses(masses, point)):
            return True
        whole = self._scheme._replace(twin=np.arange(len(masses)), distinct=len(masses))

        def rate(masses: Floats) -> Floats:
            out = np.empty(len(masses))
            rate_of_change(whole, masses, out)
            return out

        can_rotate = point.periodic and (point.noise == 0 or bool(np.ptp(source) < 1e-15))
        return is_stable(rate, masses, point.noise, can_rotate)

    def freeze(self) -> bool:
        """Jump to the final groups of a noiseless run, if they are certain."""
        masses = self.masses
        groups = frozen_masses(masses, self.parameters)
        if len(groups):
            final = point_masses(groups[:, POSITION], groups[:, MASS], len(masses))
            self.start_from(final[self._scheme.twin], self._time)
        return len(groups) > 0

    def state(self) -> Arrays:
        return {
            "knots": self._knots,
            "clock": self._clock,
            "twin": self._scheme.twin,
            "time": np.array(self._time),
        }

    def _adopt(self, parameters: Parameters) -> None:
        masses = resized(self.masses, grid_cells(parameters))
        self.parameters = parameters
        self.start_from(masses, self._time)
