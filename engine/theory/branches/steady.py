"""The steady-state equations, and their Newton solver."""

import math
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.krylov import Product
from engine.solvers.equation.linearization import Dynamics, Linearization
from engine.solvers.equation.newton import parameter_derivative, steady_state_in_plane
from engine.solvers.equation.variant_system import system_for

_MOST_REFINEMENTS = 12
_RELAXING_STEPS, _RELAXING_STEP = 16, 0.5
_TANGENT_ACCURACY = 1e-2  # of its ε part, whose sign tells a fold


@dataclass(frozen=True, eq=False)
class Point:
    """A steady state. `state` is the free masses of the distinct nodes, then ε."""

    state: Floats
    tangent: Floats

    @property
    def epsilon(self) -> float:
        return float(self.state[-1])


class SteadyProblem:
    """A symmetric problem solves for half the cells, and splits the spectrum into even and odd."""

    def __init__(self, parameters: Parameters, cells: int, symmetric: bool) -> None:
        self.parameters, self.cells, self.symmetric = parameters, cells, symmetric
        self._system = system_for(parameters, cells)
        self.nodes = self._system.nodes
        index = np.arange(len(self.nodes))
        self._twin = np.minimum(index, index[::-1]) if symmetric else index
        self._distinct = len(index) // 2 if symmetric else len(index)
        self.along_epsilon = np.append(np.zeros(self._distinct), 1.0)

    def state_of(self, masses: Floats, epsilon: float) -> Floats:
        return np.append(masses[: self._distinct], epsilon)

    def masses(self, state: Floats) -> Floats:
        return state[self._twin]

    def _normal(self, direction: Floats) -> Floats:
        below = np.cumsum(direction[:-1])
        return np.append(np.cumsum(below[::-1])[::-1] / self._distinct, direction[-1])

    def dot(self, first: Floats, second: Floats) -> float:
        """Compare changes by their cumulative masses.

        A narrow peak that drifts over the cells then moves along a straight line, not a zigzag.
        """
        return float(self._normal(first) @ second)

    def length(self, change: Floats) -> float:
        return math.sqrt(max(0.0, self.dot(change, change)))

    def has_mirror_symmetry(self, masses: Floats) -> bool:
        """Whether these masses have it, and so do the noise, the messages and the zealots."""
        return bool(self._system.twins(masses[None])[-1] == 0)

    def _at(self, epsilon: float) -> Dynamics:
        return Dynamics(self._system, self._system.scheme(self._twin, epsilon))

    def near(self, state: Floats) -> Linearization:
        return Linearization(self._at(float(state[-1])), self.masses(state))

    def relaxed(self, state: Floats) -> Floats:
        """Some MCS later. That mends the peaks of a prediction, far more cheaply than Newton."""
        dynamics = self._at(epsilon := float(state[-1]))
        masses = dynamics.relaxed(self.masses(state), _RELAXING_STEPS, _RELAXING_STEP)
        return self.state_of(masses, epsilon)

    def _tangent(self, state: Floats, normal: Floats, inverse: Product) -> Floats:
        """The inverse is of an earlier state, so its answer is refined, above all near a turn."""
        tangent, near = inverse(self.along_epsilon), self.near(state)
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
        found = steady_state_in_plane(self._at, guess, normal, (2 / self.cells, 1.5), hint)
        return found and Point(found[0], self._tangent(found[0], normal, found[1]))

    def solve_at(self, guess: Floats, epsilon: float) -> Point | None:
        return self.solve(np.append(guess[:-1], epsilon), self.along_epsilon)
