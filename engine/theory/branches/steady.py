"""The steady-state equations, and their Newton solver."""

import math
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.variant_system import system_for
from engine.theory.branches.krylov import Product
from engine.theory.branches.linearization import Linearization

_CONVERGED = 1e-11
_NEWTON_STEPS = 12
_RELAXING_STEPS, _RELAXING_STEP = 16, 0.5
_QUICKLY = 0.3
_EPSILON_STEP = 1e-7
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
        self._most_mass = 1.5 if symmetric else 3.0  # beyond, Newton's method has run away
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

    def _rate(self, state: Floats) -> Floats:
        scheme = self._system.scheme(self._twin, float(state[-1]))
        return self._system.balanced_rate(scheme, self.masses(state))[: self._distinct]

    def _slope(self, state: Floats) -> Floats:
        """Of the rate, by ε."""
        step = _EPSILON_STEP * self.along_epsilon
        return (self._rate(state + step) - self._rate(state - step)) / (2 * _EPSILON_STEP)

    def near(self, state: Floats) -> Linearization:
        scheme = self._system.scheme(self._twin, float(state[-1]))
        return Linearization(self._system, scheme, self.masses(state))

    def relaxed(self, state: Floats) -> Floats:
        """Some MCS later. That mends the peaks of a prediction, far more cheaply than Newton."""
        scheme, masses = self._system.scheme(self._twin, float(state[-1])), self.masses(state)
        for _ in range(_RELAXING_STEPS):
            masses += _RELAXING_STEP * self._system.balanced_rate(scheme, masses)
        return self.state_of(masses, float(state[-1]))

    def _tangent(self, state: Floats, normal: Floats, inverse: Product) -> Floats:
        """The inverse is of an earlier state, so its answer is refined, above all near a turn."""
        tangent, slope = inverse(self.along_epsilon), self._slope(state)
        product = self.near(state).product(0)
        for _ in range(_NEWTON_STEPS):
            change = product(tangent[:-1]) + tangent[-1] * slope
            correction = inverse(np.append(-change, 1 - normal @ tangent))
            tangent += correction
            if self.length(correction) < _TANGENT_ACCURACY * abs(tangent[-1]):
                break
        return tangent / self.length(tangent)

    def solve(self, guess: Floats, direction: Floats, hint: Floats | None = None) -> Point | None:
        """Newton's method in the plane through `guess` that is perpendicular to `direction`.

        It starts from the `hint`, if there is one. A Jacobian is kept for as long as the
        corrections shrink quickly.
        """
        state = guess if hint is None else hint
        normal = self._normal(direction) / self.length(direction)
        inverse, jacobians, last = None, 0, 0.0
        while 2 / self.cells < state[-1] < 1.5 and np.abs(state[:-1]).sum() < self._most_mass:
            rate = self._rate(state)
            wanted = np.append(-rate, normal @ (guess - state))
            correction = inverse(wanted) if inverse else wanted
            size, close = np.abs(correction).max(), _CONVERGED
            if inverse is None or not size < max(_QUICKLY * last, close):
                if (jacobians := jacobians + 1) > _NEWTON_STEPS:
                    return None
                inverse = self.near(state).bordered_inverse(self._slope(state), normal)
                # After a new Jacobian, the error left is about the square of the correction.
                size, close = np.abs(correction := inverse(wanted)).max(), _CONVERGED**0.5
            state, last = state + correction, size
            if size < close and np.abs(rate).sum() < _CONVERGED:
                is_density = state[:-1].min() > -_CONVERGED
                return Point(state, self._tangent(state, normal, inverse)) if is_density else None
        return None

    def solve_at(self, guess: Floats, epsilon: float) -> Point | None:
        return self.solve(np.append(guess[:-1], epsilon), self.along_epsilon)
