"""Steady states on one grid, by integrating from a start and then by Newton's method."""

import dataclasses
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres
from engine.model.parameters import Parameters
from engine.solvers.equation.master_equation import MasterEquation
from engine.theory.branches.grids import carried
from engine.theory.branches.steady import Point, SteadyProblem

_SAME_STATE = 1e-6
_SETTLING_TIMES = (3, 10, 30)  # in units of 1/m
_LONGEST_SETTLING = 3000.0


@dataclass(frozen=True, eq=False)
class Settled:
    problem: SteadyProblem
    point: Point

    @property
    def masses(self) -> Floats:
        return self.problem.masses(self.point.state)


def starts(epsilon: float, cells: int) -> Iterator[Floats]:
    """A flat start, combs of about as many groups as fit, and lopsided versions of them."""
    x = box_centres(cells)
    fitting = int(1 / (2 * epsilon))
    shapes = [np.ones(cells)]
    for count in range(max(1, fitting - 1), fitting + 2):
        shapes.append(np.exp(-30 * np.cos(np.pi * count * x) ** 2))
    yield from shapes
    yield from (shape * (0.5 + x) for shape in shapes)


class Settler:
    def __init__(self, parameters: Parameters, cells: int, tick: Callable[[], None]) -> None:
        self._parameters, self.cells, self._tick = parameters, cells, tick
        self.whole = SteadyProblem(parameters, cells, symmetric=False)
        self.half = SteadyProblem(parameters, cells, symmetric=True)
        self._has_mirror = self.whole.has_mirror_symmetry(np.ones(len(self.whole.nodes)))

    def images(self, masses: Floats) -> list[Floats]:
        return [masses, masses[::-1]] if self._has_mirror else [masses]

    def are_alike(self, first: Floats, second: Floats) -> bool:
        return any(np.abs(first - image).max() < _SAME_STATE for image in self.images(second))

    def _polish(self, problem: SteadyProblem, guess: Floats) -> Settled | None:
        epsilon = float(guess[-1])
        if (point := problem.solve_at(guess, epsilon)) is None:
            return None
        masses = problem.masses(point.state)
        is_symmetric = self._has_mirror and np.abs(masses - masses[::-1]).max() < _SAME_STATE
        if is_symmetric and not problem.symmetric:
            return self._polish(self.half, self.half.state_of(masses, epsilon))
        return Settled(problem, point)

    def settle(self, start: Floats, epsilon: float) -> Settled | None:
        parameters = dataclasses.replace(self._parameters, epsilon=epsilon, grid=self.cells)
        solver = MasterEquation(parameters)
        solver.start_from(start, 0.0)
        problem = self.half if solver.is_symmetric else self.whole
        for time in _SETTLING_TIMES:
            until = np.array([min(time / parameters.noise, _LONGEST_SETTLING)])
            self._tick()
            while not len(solver.sample(until)):
                self._tick()
            if found := self._polish(problem, problem.state_of(solver.free_masses[0], epsilon)):
                return found
        return None

    def adopt(self, other: Settled) -> Settled | None:
        """The state of this grid that answers to one of another."""
        if other.problem.cells == self.cells:
            return other
        problem = self.half if other.problem.symmetric else self.whole
        guess = carried(other.point.state, other.problem, problem)
        return self._polish(problem, guess) or self.settle(
            np.maximum(problem.masses(guess), 0.0), other.point.epsilon
        )
