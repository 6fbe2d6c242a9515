"""The steady states on one grid, with ε as a further unknown, and the choice of that grid.

A diagram has three grids: its own, a coarser one to search on, and a finer one to confirm on.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import resample
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.solvers.equation.grid import CELLS_PER_JUMP, CELLS_PER_MOVE, CELLS_PER_NOISE
from engine.solvers.equation.krylov import Product
from engine.solvers.equation.linearization import Dynamics, Linearization
from engine.solvers.equation.newton import parameter_derivative, steady_state_in_plane
from engine.solvers.equation.variant_system import system_for

_MAX_CELLS = 2000
_CELLS = 400
_SEARCH_CELLS = 200
_CELLS_PER_EPSILON = 30

_MOST_REFINEMENTS = 12
_RELAXING_STEPS = 16
_RELAXING_STEP = 0.5
_TANGENT_ACCURACY = 1e-2  # of its ε part, whose sign tells a fold


@dataclass(frozen=True, eq=False)
class Point:
    """A steady state: the unknown masses followed by ε, and the direction of its branch."""

    state: Floats
    tangent: Floats

    @property
    def epsilon(self) -> float:
        return float(self.state[-1])


class SteadyProblem:
    """If it is `symmetric`, only the left half of the masses are unknown."""

    def __init__(self, parameters: Parameters, cells: int, symmetric: bool) -> None:
        self.parameters = parameters
        self.cells = cells
        self.symmetric = symmetric
        self._system = system_for(parameters, cells)
        self.nodes = self._system.nodes
        index = np.arange(len(self.nodes))
        self._symmetry = np.minimum(index, index[::-1]) if symmetric else index
        self._distinct = len(index) // 2 if symmetric else len(index)
        self.along_epsilon = np.append(np.zeros(self._distinct), 1.0)

    def state_of(self, masses: Floats, epsilon: float) -> Floats:
        return np.append(masses[: self._distinct], epsilon)

    def masses(self, state: Floats) -> Floats:
        return state[self._symmetry]

    def _normal(self, direction: Floats) -> Floats:
        """The vector n for which n @ other is `dot(direction, other)`."""
        below = np.cumsum(direction[:-1])
        return np.append(np.cumsum(below[::-1])[::-1] / self._distinct, direction[-1])

    def dot(self, first: Floats, second: Floats) -> float:
        """Compare changes by their cumulative masses.

        For the running sums F and G of n unknowns, this is Σ F G / n plus the product of the two
        changes of ε. A narrow peak that drifts over the cells then moves along a straight line,
        not a zigzag.
        """
        return float(self._normal(first) @ second)

    def length(self, change: Floats) -> float:
        return math.sqrt(max(0.0, self.dot(change, change)))

    @property
    def has_mirror(self) -> bool:
        """Whether the noise, the messages and the zealots are all symmetric."""
        flat = np.ones((1, len(self.nodes)))
        equal_of_last_node = self._system.symmetry_of(flat)[-1]
        return bool(equal_of_last_node == 0)

    def _at(self, epsilon: float) -> Dynamics:
        return Dynamics(self._system, self._system.scheme(self._symmetry, epsilon))

    def near(self, state: Floats) -> Linearization:
        return Linearization(self._at(float(state[-1])), self.masses(state))

    def relaxed(self, state: Floats) -> Floats:
        """Some MCS later. That mends the peaks of a prediction, far more cheaply than Newton."""
        epsilon = float(state[-1])
        dynamics = self._at(epsilon)
        masses = dynamics.relaxed(self.masses(state), _RELAXING_STEPS, _RELAXING_STEP)
        return self.state_of(masses, epsilon)

    def _tangent(self, state: Floats, normal: Floats, inverse: Product) -> Floats:
        """The direction (dp, dε) with J dp + (∂f/∂ε) dε = 0, in which the rate f stays 0.

        The inverse is of an earlier state, so its answer is refined, above all near a turn.
        """
        tangent = inverse(self.along_epsilon)
        near = self.near(state)
        slope = parameter_derivative(self._at, float(state[-1]), self.masses(state))
        for _ in range(_MOST_REFINEMENTS):
            change = near.product(tangent[:-1]) + tangent[-1] * slope
            correction = inverse(np.append(-change, 1 - normal @ tangent))
            tangent += correction
            if self.length(correction) < _TANGENT_ACCURACY * abs(tangent[-1]):
                break
        return tangent / self.length(tangent)

    def solve(self, guess: Floats, direction: Floats, hint: Floats | None = None) -> Point | None:
        """The steady state in the plane through `guess` that is perpendicular to `direction`.

        Newton's method starts from the `hint`, if there is one.
        """
        normal = self._normal(direction) / self.length(direction)
        epsilon_limits = (2 / self.cells, 1.5)
        found = steady_state_in_plane(self._at, guess, normal, epsilon_limits, hint)
        if found is None:
            return None
        state, inverse = found
        return Point(state, self._tangent(state, normal, inverse))

    def solve_at(self, guess: Floats, epsilon: float) -> Point | None:
        return self.solve(np.append(guess[:-1], epsilon), self.along_epsilon)


def _resolving(parameters: Parameters, low: float, least: float) -> int:
    """Whole hundreds of cells that resolve the peaks, the jumps and the `low` end of ε."""
    for_peaks = min(2 * _CELLS, CELLS_PER_NOISE / parameters.noise)
    if parameters.noise_rule == "local":
        for_peaks = max(for_peaks, min(2 * _CELLS, CELLS_PER_JUMP / parameters.jump_range))
    return 100 * math.ceil(max(least, _CELLS_PER_EPSILON / low, for_peaks) / 100)


def own_grid(parameters: Parameters, low: float) -> int:
    cells = parameters.grid or _resolving(parameters, low, _CELLS)
    if cells % 2 or not 4 / low <= cells <= _MAX_CELLS:
        limits = f"from {math.ceil(4 / low)} to {_MAX_CELLS}"
        raise MODEL["grid"].refuse(cells, f"branches needs an even number {limits}.")
    return cells


def search_grid(parameters: Parameters, low: float, cells: int) -> int:
    """The fewest cells that resolve the peaks and the moves, and no more than the diagram's."""
    for_moves = min(cells, CELLS_PER_MOVE / (parameters.mu * low))
    return min(cells, _resolving(parameters, low, max(_SEARCH_CELLS, for_moves)))


def second_grid(cells: int) -> int:
    """Half as many cells again, so that peaks sit differently on them."""
    return 2 * round(0.75 * cells)


def carried(values: Floats, old: SteadyProblem, new: SteadyProblem) -> Floats:
    """A state or a tangent on another grid."""
    masses = old.masses(values)
    atoms = old.nodes.atoms
    inside = resample(masses[old.nodes.inside], new.cells) * old.cells / new.cells
    masses = np.concatenate([masses[:atoms], inside, masses[len(masses) - atoms :]])
    return new.state_of(masses, float(values[-1]))
