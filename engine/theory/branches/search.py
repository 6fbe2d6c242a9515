"""Finds states to follow: by integrating from many starts, and by turning off at pitchforks."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres
from engine.model.parameters import Parameters
from engine.solvers.equation.master_equation import MasterEquation
from engine.theory.branches.continuation import Station, asymmetry, follow, make_station
from engine.theory.branches.steady import Point, SteadyProblem

_SAME_STATE = 1e-6
_SIDE_STEP = 2e-4
_SETTLING_TIMES = (3, 10, 30)  # in units of 1/m
_LONGEST_SETTLING = 3000.0


@dataclass(frozen=True)
class Path:
    problem: SteadyProblem
    stations: list[Station]
    ends: tuple[str, str]

    def holds(self, masses: Floats, epsilon: float, mirrored_too: bool) -> bool:
        images = [masses, masses[::-1]] if mirrored_too else [masses]
        for before, after in itertools.pairwise(each.point for each in self.stations):
            width = after.epsilon - before.epsilon
            if width and 0 <= (share := (epsilon - before.epsilon) / width) <= 1:
                guess = before.state + share * (after.state - before.state)
                point = self.problem.solve_at(guess, epsilon)
                own = self.problem.masses(point.state if point else guess)
                if any(np.abs(own - image).max() < _SAME_STATE for image in images):
                    return True
        return False


def _starts(epsilon: float, cells: int) -> Iterator[Floats]:
    """A flat start, combs of about as many groups as fit, and lopsided versions of them."""
    x = box_centres(cells)
    fitting = int(1 / (2 * epsilon))
    shapes = [np.ones(cells)]
    for count in range(max(1, fitting - 1), fitting + 2):
        shapes.append(np.exp(-30 * np.cos(np.pi * count * x) ** 2))
    yield from shapes
    yield from (shape * (0.5 + x) for shape in shapes)


class Search:
    def __init__(
        self,
        parameters: Parameters,
        cells: int,
        span: tuple[float, float],
        report: Callable[[float], None],
    ) -> None:
        self._parameters, self._cells, self._span = parameters, cells, span
        self._whole = SteadyProblem(parameters, cells, symmetric=False)
        self._half = SteadyProblem(parameters, cells, symmetric=True)
        self._has_mirror = self._whole.has_mirror_symmetry(np.ones(len(self._whole.nodes)))
        self._report, self._fraction = report, 0.0
        self.paths: list[Path] = []
        self.unsettled: list[float] = []

    def _tick(self) -> None:
        self._report(self._fraction)

    def _is_known(self, problem: SteadyProblem, point: Point) -> bool:
        masses = problem.masses(point.state)
        return any(path.holds(masses, point.epsilon, self._has_mirror) for path in self.paths)

    def _settle(self, start: Floats, epsilon: float) -> tuple[SteadyProblem, Point] | None:
        parameters = dataclasses.replace(self._parameters, epsilon=epsilon, grid=self._cells)
        solver = MasterEquation(parameters)
        solver.start_from(start, 0.0)
        problem = self._half if solver.is_symmetric else self._whole
        for time in _SETTLING_TIMES:
            self._tick()
            solver.advance(min(time / parameters.noise, _LONGEST_SETTLING))
            if point := problem.solve_at(problem.state_of(solver.free_masses[0], epsilon), epsilon):
                masses = problem.masses(point.state)
                if self._has_mirror and np.abs(masses - masses[::-1]).max() < _SAME_STATE:
                    problem = self._half
                    point = problem.solve_at(problem.state_of(masses, epsilon), epsilon)
                return (problem, point) if point else None
        return None

    def _follow_both_ways(self, problem: SteadyProblem, point: Point) -> None:
        start = make_station(problem, point)
        ahead, last_end = follow(problem, start, self._span, self._tick)
        behind: list[Station] = []
        first_end = last_end
        if last_end != "closed":
            turned = dataclasses.replace(point, tangent=-point.tangent)
            back = dataclasses.replace(start, point=turned)
            behind, first_end = follow(problem, back, self._span, self._tick)
        self.paths.append(Path(problem, [*reversed(behind), start, *ahead], (first_end, last_end)))
        for station in self.paths[-1].stations:
            if station.kind == "pitchfork":
                self._turn_off(station.point)

    def _turn_off(self, fork: Point) -> None:
        odd = np.linalg.svd(self._half.sectors(fork.state)[1])[2][-1]
        direction = np.concatenate([odd, -odd[::-1], [0.0]])
        direction /= self._whole.length(direction)
        base = self._whole.state_of(self._half.masses(fork.state), fork.epsilon)
        side = self._whole.solve(base + _SIDE_STEP * direction, direction)
        if side is None:
            self.unsettled.append(fork.epsilon)
        elif self._span[0] < side.epsilon < self._span[1] and not self._ends_at(base):
            start = make_station(self._whole, side)
            stations, end = follow(self._whole, start, self._span, self._tick)
            self.paths.append(Path(self._whole, [start, *stations], ("joined", end)))

    def _ends_at(self, fork: Floats) -> bool:
        """Whether a lopsided branch that is known already runs into this pitchfork."""
        whole = self._whole
        tips = (
            path.stations[end].point
            for path in self.paths
            for end in (0, -1)
            if path.ends[end] == "joined"
        )
        return any(
            whole.length(tip.state - fork) < 2 * whole.length(asymmetry(whole, tip)) + _SIDE_STEP
            for tip in tips
        )

    def try_start(self, start: Floats, epsilon: float) -> bool:
        """Follow the state that this start settles near. Returns whether there is one."""
        found = self._settle(start, epsilon)
        if found and not self._is_known(*found):
            self._follow_both_ways(*found)
        return found is not None

    def run(self) -> None:
        low, high = self._span
        places = np.geomspace(high, low, max(5, math.ceil(12 * math.log(high / low))))
        for number, epsilon in enumerate(places.tolist()):
            self._fraction = number / len(places)
            settled = [self.try_start(start, epsilon) for start in _starts(epsilon, self._cells)]
            if not any(settled):
                self.unsettled.append(epsilon)
