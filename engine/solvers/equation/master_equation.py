"""The density of infinitely many well-mixed agents."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, writable
from engine.base.errors import InputError
from engine.measures.final_groups import frozen_masses
from engine.measures.groups import Grouping, groups_of_masses
from engine.measures.layout import MASS, POSITION
from engine.model.distributions import point_masses
from engine.model.networks import COMPLETE
from engine.model.parameters import Parameters
from engine.model.support import EQUATION, FREEZING
from engine.solvers.equation.cautions import Stability
from engine.solvers.equation.grid import grid_cells
from engine.solvers.equation.integration import AFTER, RATE_AFTER, TIME_BEFORE, interpolate
from engine.solvers.equation.linearization import Dynamics
from engine.solvers.equation.nodes import Nodes
from engine.solvers.equation.stability import stability_of
from engine.solvers.equation.system import System
from engine.solvers.equation.variant_system import returns_to_start, system_for
from engine.solvers.solver import Solver, require_shapes

DEFAULT_KICK = 0.05
_FIRST_STEP = 0.01
_SYMMETRY_KEY = "twin"  # as saved states have it
_FOUNDED, _FREED = range(2)  # the entries of `_founders`


def _system_of(parameters: Parameters, freed: float) -> System:
    EQUATION.require(parameters)
    return system_for(parameters, grid_cells(parameters), freed)


class MasterEquation(Solver):
    def __init__(self, parameters: Parameters, state: Arrays | None = None) -> None:
        # If agents return to their first opinion, it matters who began as a zealot. This holds
        # their mass, and how much of it is free now.
        founders = parameters.zealots if returns_to_start(parameters) else 0.0
        self._founders = np.array([founders, 0.0])
        if state is not None and "founders" in state:
            require_shapes(state, {"founders": (2,)})
            self._founders = writable(state["founders"], np.float64)
        elif state is not None:
            self._founders[_FOUNDED] = 0.0
        system = _system_of(parameters, float(self._founders[_FREED]))
        if state is None:
            self._begin(system, system.start(), 0.0)
        else:
            self._restore(system, state)

    def _restore(self, system: System, state: Arrays) -> None:
        nodes = len(system.nodes)
        knots = (4, len(system.shares) * nodes)
        require_shapes(state, {"knots": knots, "clock": (3,), _SYMMETRY_KEY: (nodes,), "time": ()})
        self.parameters = system.parameters
        self._system = system
        self._knots = writable(state["knots"], np.float64)
        self._clock = writable(state["clock"], np.float64)
        self._time = float(state["time"])
        self._symmetry: Counts = writable(state[_SYMMETRY_KEY], np.int64)
        if not np.all((self._symmetry >= 0) & (self._symmetry <= np.arange(nodes))):
            raise ValueError("the symmetry map points outside the grid")
        self._built_scheme: Any = None

    def _scheme(self) -> Any:
        """Made when first needed, so that a saved state can be seen without running its rule."""
        if self._built_scheme is None:
            self._built_scheme = self._system.scheme(self._symmetry)
        return self._built_scheme

    def _begin(self, system: System, rows: Floats, time: float) -> None:
        """If the rule fails, the solver stays as it was."""
        symmetry = system.symmetry_of(rows)
        scheme = system.scheme(symmetry)
        knots = np.zeros((4, rows.size))
        by_class = knots[AFTER].reshape(rows.shape)
        for index, share in enumerate(system.shares):
            shape = rows[index][symmetry]
            by_class[index] = shape / (shape.sum() or 1.0) * share
        system.rate(scheme, knots[AFTER], knots[RATE_AFTER])
        self.parameters = system.parameters
        self._system = system
        self._symmetry = symmetry
        self._built_scheme = scheme
        self._knots = knots
        self._time = time
        self._clock = np.array([time, time, _FIRST_STEP])

    def start_from(self, masses: Floats, time: float) -> None:
        """Give all free agents this shape, by cell or by node, and hold what symmetry there is."""
        nodes = self.nodes
        shape = nodes.from_cells(masses) if len(masses) == nodes.cells else masses
        self._begin(self._system, np.tile(shape, (len(self._system.shares), 1)), time)

    @property
    def time(self) -> float:
        return self._time

    @property
    def sample_size(self) -> float:
        return math.inf

    @property
    def nodes(self) -> Nodes:
        return self._system.nodes

    @property
    def free_masses(self) -> Floats:
        """A row of nodes for each class. Zealots are in none."""
        return interpolate(self._knots, self._clock, self._time).reshape(-1, len(self.nodes))

    @property
    def masses(self) -> Floats:
        """Everyone, by cell."""
        return self._system.masses(self.free_masses.ravel())

    def sample(self, times: Floats) -> Floats:
        rows = self._empty_rows(len(times))
        count = self._system.sample(self._scheme, self._knots, self._clock, times, rows)
        self._time = max(self._time, float(self._clock[TIME_BEFORE]))
        if count:
            self._time = max(self._time, float(times[count - 1]))
        return rows[:count]

    def kick(self, size: float = DEFAULT_KICK) -> None:
        """Weight the free agents' density by 1 + size (2x - 1), which breaks its symmetry."""
        tilt = 1 + size * (2 * self.nodes.positions - 1)
        tilted = self.free_masses * tilt
        # A full tilt would leave nothing of a class that sits on the wall.
        rows = np.where(tilted.any(axis=1, keepdims=True), tilted, self.free_masses)
        self._begin(self._system, rows, self._time)

    def grouping(self) -> Grouping:
        point = self.parameters
        return Grouping(groups_of_masses(self.masses, point.epsilon, point.periodic))

    @property
    def is_symmetric(self) -> bool:
        return int(self._symmetry.max()) + 1 < len(self._symmetry)

    def stability(self) -> Stability:
        """Whether the present state survives every small disturbance, or why that is not known."""
        point = self.parameters
        system = self._system
        rows = self.free_masses
        if not point.rule.is_loaded:
            return Stability.UNLOADED_RULE
        can_freeze = system.is_plain and point.noise == 0
        if can_freeze and len(frozen_masses(rows[0], point.epsilon, point.periodic)):
            return Stability.STABLE
        if not system.shares.any():  # everyone is a zealot
            return Stability.STABLE
        nodes = len(self.nodes)
        whole = self._scheme()._replace(symmetry=np.arange(nodes), distinct=nodes)
        return stability_of(Dynamics(system, whole), rows)

    def stable(self) -> bool | None:
        return self.stability().stable

    def freeze(self) -> bool:
        """Jump to the final groups of a noiseless run, if they are certain."""
        if not self._system.is_plain:
            refusal = FREEZING.refusal(self.parameters.having(network=COMPLETE))
            raise InputError(f"--until-frozen: {refusal or 'needs --noise 0.'}")
        masses = self.masses
        groups = frozen_masses(masses, self.parameters.epsilon, self.parameters.periodic)
        if len(groups):
            final = point_masses(groups[:, POSITION], groups[:, MASS], len(masses))
            self.start_from(final[self._symmetry], self._time)
        return len(groups) > 0

    def state(self) -> Arrays:
        state = {
            "knots": self._knots,
            "clock": self._clock,
            _SYMMETRY_KEY: self._symmetry,
            "time": np.array(self._time),
        }
        if self._founders[_FOUNDED]:
            state["founders"] = self._founders
        return state

    def _adopt(self, parameters: Parameters) -> None:
        """New zealots come evenly from the free, and freed ones join the classes where they sit."""
        old = self._system
        rows = self.free_masses
        founders, freed = self._founders.tolist()
        before = self.parameters.zealots
        after = parameters.zealots
        if after < before:
            freed += (founders - freed) * (1 - after / before)
        elif after > before:
            freed *= (1 - after) / (1 - before)
        new = _system_of(parameters, freed)
        if after < before:
            by_class = new.shares / new.shares.sum()
            rows = rows + np.outer(by_class, old.zealots()) * (1 - after / before)
        carried = np.array([new.carried(row, old.nodes) for row in rows])
        self._begin(new, carried, self._time)
        self._founders[_FREED] = freed
