"""Follows one steady state along its branch, and locates the events on the way.

Each step goes along the tangent and then back to the branch (pseudo-arclength continuation). An
event is where an eigenvalue's real part changes its sign.
"""

import dataclasses
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from engine.base.arrays import Floats
from engine.theory.branches.problem import Point, SteadyProblem

_MAX_POINTS = 500
_LONGEST_STEP = 0.008
_SHORTEST_STEP = 1e-6
_MOST_TURN = 0.1  # 1 less the cosine between successive tangents
_MOST_ASTRAY = 0.3  # of the step
_EVENT_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Station:
    """A point of a branch with its eigenvalues. The last three fields describe an event."""

    point: Point
    spectra: tuple[Any, ...]  # for a symmetric state, of the even changes and of the odd ones
    kind: str = ""
    frequency: float = 0.0
    rank: int = 0  # of the eigenvalue that crosses, in its spectrum

    @property
    def unstable(self) -> tuple[int, ...]:
        return tuple(int(np.sum(values.real > 0)) for values in self.spectra)

    @property
    def growth_rate(self) -> float:
        return max(float(values[0].real) for values in self.spectra)

    def turned(self) -> "Station":
        """Facing the other way along its branch."""
        return dataclasses.replace(self, point=Point(self.point.state, -self.point.tangent))


class _LostError(Exception):
    pass


def make_station(problem: SteadyProblem, point: Point) -> Station:
    near = problem.near(point.state)
    return Station(point, tuple(near.modes(odd).values for odd in near.parities))


def _locate(
    problem: SteadyProblem, before: Station, after: Station, odd: bool, rank: int
) -> tuple[float, Station]:
    """Where the eigenvalue of this rank crosses the imaginary axis, as a share of the step."""
    chord = after.point.state - before.point.state
    seen = {0.0: (before.point, before.spectra[odd]), 1.0: (after.point, after.spectra[odd])}

    def growth(share: float) -> float:
        if share not in seen:
            point = problem.solve(before.point.state + share * chord, chord)
            if point is None:
                raise _LostError
            seen[share] = point, problem.near(point.state).modes(odd).values
        return float(seen[share][1][rank].real)

    share = brentq(growth, 0.0, 1.0, xtol=_EVENT_TOLERANCE / problem.length(chord))
    point, values = seen[share]
    frequency = abs(float(values[rank].imag))
    kind = "hopf" if frequency else "pitchfork" if odd else "fold"
    station = make_station(problem, point)
    return share, dataclasses.replace(station, kind=kind, frequency=frequency, rank=rank)


def _events_between(problem: SteadyProblem, before: Station, after: Station) -> list[Station]:
    found = []
    for odd, *counts in zip((False, True), before.unstable, after.unstable, strict=False):
        rank = min(counts)
        while rank < max(counts):
            found.append(_locate(problem, before, after, odd, rank))
            rank += 2 if found[-1][1].kind == "hopf" else 1
    folds = sum(station.kind == "fold" for _, station in found)
    if folds % 2 != (before.point.tangent[-1] * after.point.tangent[-1] < 0):
        raise _LostError  # a turn without a fold, or the reverse: the step left its branch
    return [station for _, station in sorted(found, key=lambda each: each[0])]


def asymmetry(problem: SteadyProblem, point: Point) -> Floats:
    masses = problem.masses(point.state)
    return problem.state_of((masses - masses[::-1]) / 2, 0.0)


def _next_point(
    problem: SteadyProblem,
    last: Point,
    step: float,
    span: tuple[float, float],
    bend: Floats,
    stride: float,
) -> Point | None:
    guess = last.state + step * last.tangent
    point = problem.solve(guess, last.tangent, problem.relaxed(guess + step**2 / 2 * bend))
    if point is None or problem.dot(point.tangent, last.tangent) < 1 - stride * _MOST_TURN:
        return None
    if problem.length(point.state - guess) > stride**0.5 * _MOST_ASTRAY * step:
        return None
    limit = min(max(point.epsilon, span[0]), span[1])
    if limit == point.epsilon:
        return point
    share = (limit - last.epsilon) / (point.epsilon - last.epsilon)
    end = problem.solve_at(last.state + share * (point.state - last.state), limit)
    return end and dataclasses.replace(end, tangent=end.tangent * np.sign(limit - last.epsilon))


def walk(
    problem: SteadyProblem,
    start: Station,
    span: tuple[float, float],
    tick: Callable[[], None],
    stride: float = 1.0,
) -> Generator[Station, None, str]:
    """Go along `start`'s tangent. Yields the stations after it, and returns why they end.

    The reasons are "range", "closed" (a loop), "joined" (it became symmetric) and "lost".
    """
    count = 0
    last, step, travelled = start, stride * _LONGEST_STEP / 10, 0.0
    bend, ceiling = np.zeros(len(start.point.state)), stride * _LONGEST_STEP
    while count < _MAX_POINTS and step > _SHORTEST_STEP:
        tick()
        here = last.point
        if here.epsilon == span[int(here.tangent[-1] > 0)]:
            return "range"
        widest = min(stride * (span[1] - span[0]) / 30, here.epsilon / 50)
        step = min(step, ceiling, widest / max(abs(here.tangent[-1]), 1e-9))
        point = _next_point(problem, here, step, span, bend, stride)
        if point and problem.dot(asymmetry(problem, point), asymmetry(problem, here)) < 0:
            return "joined"
        try:
            if point is None:
                raise _LostError
            station = make_station(problem, point)
            passed = [*_events_between(problem, last, station), station]
        except _LostError:
            # Failures are costly, and a step that failed here would mostly fail further on.
            step, ceiling = step / 2, max(_LONGEST_STEP, 0.7 * step)
            continue
        yield from passed
        bend = (point.tangent - here.tangent) / step
        last, travelled, count = station, travelled + step, count + len(passed)
        if travelled > 4 * step and problem.length(point.state - start.point.state) < 0.6 * step:
            return "closed"
        step, ceiling = 1.5 * step, min(stride * _LONGEST_STEP, 1.02 * ceiling)
    return "lost"


def follow(
    problem: SteadyProblem,
    start: Station,
    span: tuple[float, float],
    tick: Callable[[], None],
    stride: float,
) -> tuple[list[Station], str]:
    """All the stations of a walk, and why they end."""
    stations, steps = [], walk(problem, start, span, tick, stride)
    while True:
        try:
            stations.append(next(steps))
        except StopIteration as end:
            return stations, end.value
