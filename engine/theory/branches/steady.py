"""The steady-state equations, their Newton solver and their spectrum."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.variant_system import system_for

_CONVERGED = 1e-11
_NEWTON_STEPS = 12
_EPSILON_STEP = 1e-7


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

    def _scheme(self, epsilon: float) -> Any:
        return self._system.scheme(self._twin, epsilon)

    def _rate(self, scheme: Any, masses: Floats) -> Floats:
        return self._system.balanced_rate(scheme, masses)[: self._distinct]

    def _sectors(self, scheme: Any, masses: Floats) -> list[Floats]:
        matrix = self._system.jacobian(scheme, masses)
        if not self.symmetric:
            return [matrix]
        own, mirrored = matrix[:, : self._distinct], matrix[:, ::-1][:, : self._distinct]
        return [own + mirrored, own - mirrored]

    def sectors(self, state: Floats) -> list[Floats]:
        """The Jacobian: for symmetric and then for asymmetric perturbations, or else whole."""
        return self._sectors(self._scheme(float(state[-1])), self.masses(state))

    def spectrum(self, state: Floats, sector: int) -> Any:
        """Eigenvalues, the most unstable first."""
        values = np.linalg.eigvals(self.sectors(state)[sector])
        return values[np.argsort(-values.real, kind="stable")]

    def solve(self, guess: Floats, direction: Floats) -> Point | None:
        """Newton's method in the plane through `guess` that is perpendicular to `direction`."""
        state, normal = guess.copy(), self._normal(direction) / self.length(direction)
        for _ in range(_NEWTON_STEPS):
            epsilon, masses = float(state[-1]), self.masses(state)
            if not (2 / self.cells < epsilon < 1.5 and np.abs(masses).sum() < 3):
                return None
            scheme = self._scheme(epsilon)
            rate = self._rate(scheme, masses)
            slope = (
                self._rate(self._scheme(epsilon + _EPSILON_STEP), masses) - rate
            ) / _EPSILON_STEP
            bordered = np.vstack(
                [np.column_stack([self._sectors(scheme, masses)[0], slope]), normal]
            )
            wanted = np.column_stack(
                [np.append(-rate, normal @ (guess - state)), self.along_epsilon]
            )
            try:
                correction, tangent = np.linalg.solve(bordered, wanted).T
            except np.linalg.LinAlgError:
                return None
            state += correction
            if np.abs(correction).max() < _CONVERGED**0.5 and np.abs(rate).sum() < _CONVERGED:
                is_density = state[:-1].min() > -_CONVERGED
                return Point(state, tangent / self.length(tangent)) if is_density else None
        return None

    def solve_at(self, guess: Floats, epsilon: float) -> Point | None:
        return self.solve(np.append(guess[:-1], epsilon), self.along_epsilon)
