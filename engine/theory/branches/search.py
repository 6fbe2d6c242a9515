"""Finds states to follow: by integrating from many starts, and by turning off at pitchforks.

At a pitchfork a symmetric state can tip to either side, so a lopsided branch begins there.
"""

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
from engine.solvers.equation.newton import symmetric_starts
from engine.theory.branches.continuation import Station, asymmetry, follow, make_station
from engine.theory.branches.problem import Point, SteadyProblem, carried, search_grid

_SAME_STATE = 1e-6
_SETTLING_TIMES = (3, 10, 30)  # in units of 1/m
_LONGEST_SETTLING = 3000.0
_SIDE_STEP = 2e-4
_TICKS_PER_PLACE = 20  # a guess: most go to the branches, whose lengths are not known beforehand


@dataclass(frozen=True, eq=False)
class Settled:
    problem: SteadyProblem
    point: Point

    @property
    def masses(self) -> Floats:
        return self.problem.masses(self.point.state)


def starts(epsilon: float, cells: int) -> Iterator[Floats]:
    """The symmetric ones, and a lopsided version of each."""
    shapes = symmetric_starts(epsilon, cells)
    yield from shapes
    yield from (shape * (0.5 + box_centres(cells)) for shape in shapes)


class Settler:
    """Finds steady states on one grid, by integrating from a start and then by Newton's method."""

    def __init__(self, parameters: Parameters, cells: int, tick: Callable[[], None]) -> None:
        self._parameters = parameters
        self.cells = cells
        self._tick = tick
        self.whole = SteadyProblem(parameters, cells, symmetric=False)
        self.half = SteadyProblem(parameters, cells, symmetric=True)
        self._has_mirror = self.whole.has_mirror

    def images(self, masses: Floats) -> list[Floats]:
        return [masses, masses[::-1]] if self._has_mirror else [masses]

    def are_alike(self, first: Floats, second: Floats) -> bool:
        return any(np.abs(first - image).max() < _SAME_STATE for image in self.images(second))

    def _polish(self, problem: SteadyProblem, guess: Floats) -> Settled | None:
        epsilon = float(guess[-1])
        point = problem.solve_at(guess, epsilon)
        if point is None:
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
            found = self._polish(problem, problem.state_of(solver.free_masses[0], epsilon))
            if found:
                return found
        return None

    def adopt(self, other: Settled) -> Settled | None:
        """The same state on this grid."""
        if other.problem.cells == self.cells:
            return other
        problem = self.half if other.problem.symmetric else self.whole
        guess = carried(other.point.state, other.problem, problem)
        found = self._polish(problem, guess)
        if found:
            return found
        return self.settle(np.maximum(problem.masses(guess), 0.0), other.point.epsilon)


@dataclass(frozen=True)
class Path:
    """A branch as it was followed."""

    problem: SteadyProblem
    stations: list[Station]
    ends: tuple[str, str]

    def holds(self, found: Settled, settler: Settler) -> bool:
        """Whether this state, or its mirror image, lies on the branch."""
        problem = self.problem
        epsilon = found.point.epsilon
        images = [problem.state_of(each, epsilon) for each in settler.images(found.masses)]
        for before, after in itertools.pairwise(each.point for each in self.stations):
            chord = after.state - before.state
            if not chord[-1]:
                continue
            share = (epsilon - before.epsilon) / chord[-1]
            if not 0 <= share <= 1:
                continue
            guess = before.state + share * chord
            if min(problem.length(image - guess) for image in images) > problem.length(chord):
                continue
            point = problem.solve_at(guess, epsilon)
            on_branch = point.state if point else guess
            if settler.are_alike(problem.masses(on_branch), found.masses):
                return True
        return False


class Search:
    """Steps along a branch are `stride` times as long as usual. `on_path` hears of each new one."""

    def __init__(
        self,
        parameters: Parameters,
        cells: int,
        span: tuple[float, float],
        report: Callable[[float], None],
        stride: float,
        on_path: Callable[[Path], None],
    ) -> None:
        self._span = span
        self._stride = stride
        self._on_path = on_path
        self._own = Settler(parameters, cells, self._tick)
        self._coarse = Settler(parameters, search_grid(parameters, span[0], cells), self._tick)
        self._whole = self._own.whole
        self._half = self._own.half
        self._report = report
        self._ticks = 0
        self._ticks_left = 0
        self.paths: list[Path] = []
        self.unsettled: list[float] = []

    def _tick(self) -> None:
        self._ticks += 1
        self._report(self._ticks / (self._ticks + self._ticks_left))

    def _follow(self, problem: SteadyProblem, start: Station) -> tuple[list[Station], str]:
        return follow(problem, start, self._span, self._tick, self._stride)

    def _add(self, path: Path) -> None:
        self.paths.append(path)
        self._on_path(path)

    def _follow_both_ways(self, problem: SteadyProblem, point: Point) -> None:
        start = make_station(problem, point)
        ahead, last_end = self._follow(problem, start)
        behind: list[Station] = []
        first_end = last_end
        if last_end != "closed":
            behind, first_end = self._follow(problem, start.turned())
        self._add(Path(problem, [*reversed(behind), start, *ahead], (first_end, last_end)))
        for station in self.paths[-1].stations:
            if station.kind == "pitchfork":
                self._turn_off(station.point)

    def _turn_off(self, fork: Point) -> None:
        """Follow the lopsided branch that leaves a pitchfork along its neutral odd mode."""
        values, vector = self._half.near(fork.state).modes(odd=True)
        odd = vector(int(np.argmin(np.abs(values)))).real
        if np.cumsum(odd).sum() < 0:  # of two mirror images, always take the same
            odd *= -1.0
        direction = np.concatenate([odd, -odd[::-1], [0.0]])
        direction /= self._whole.length(direction)
        base = self._whole.state_of(self._half.masses(fork.state), fork.epsilon)
        side = self._whole.solve(base + _SIDE_STEP * direction, direction)
        if side is None:
            self.unsettled.append(fork.epsilon)
        elif self._span[0] < side.epsilon < self._span[1] and not self._ends_at(base):
            start = make_station(self._whole, side)
            stations, end = self._follow(self._whole, start)
            self._add(Path(self._whole, [start, *stations], ("joined", end)))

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

    def _take_up(self, found: Settled | None) -> bool:
        if found and not any(path.holds(found, self._own) for path in self.paths):
            self._follow_both_ways(found.problem, found.point)
        return found is not None

    def try_start(self, start: Floats, epsilon: float) -> bool:
        """Follow the state that this start settles near. Returns whether there is one."""
        return self._take_up(self._own.settle(start, epsilon))

    def _search_at(self, epsilon: float) -> bool:
        """Most starts end alike, so they settle on the coarse grid. Returns whether any did."""
        coarse = self._coarse
        has_settled = False
        taken: list[Floats] = []
        on_both_grids = (starts(epsilon, each.cells) for each in (coarse, self._own))
        for coarse_start, own_start in zip(*on_both_grids, strict=True):
            found = coarse.settle(coarse_start, epsilon)
            if found and any(coarse.are_alike(found.masses, each) for each in taken):
                continue
            if found and self._take_up(self._own.adopt(found)):
                taken.append(found.masses)
            elif coarse.cells < self._own.cells:
                has_settled |= self.try_start(own_start, epsilon)
        return has_settled or bool(taken)

    def run(self) -> None:
        low, high = self._span
        places = np.geomspace(high, low, max(5, math.ceil(12 * math.log(high / low))))
        for number, epsilon in enumerate(places.tolist()):
            self._ticks_left = _TICKS_PER_PLACE * (len(places) - number)
            if not self._search_at(epsilon):
                self.unsettled.append(epsilon)
        self._ticks_left = 0
