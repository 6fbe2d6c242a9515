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
    if frequency:
        kind = "hopf"
    elif odd:
        kind = "pitchfork"
    else:
        kind = "fold"
    station = make_station(problem, point)
    return share, dataclasses.replace(station, kind=kind, frequency=frequency, rank=rank)


def _events_between(problem: SteadyProblem, before: Station, after: Station) -> list[Station]:
    found = []
    for odd, *counts in zip((False, True), before.unstable, after.unstable, strict=False):
        rank = min(counts)
        while rank < max(counts):
            share, station = _locate(problem, before, after, odd, rank)
            found.append((share, station))
            rank += 2 if station.kind == "hopf" else 1  # complex eigenvalues cross in pairs
    folds = sum(station.kind == "fold" for _, station in found)
    has_turned = before.point.tangent[-1] * after.point.tangent[-1] < 0
    if bool(folds % 2) != has_turned:
        raise _LostError  # a turn without a fold, or the reverse: the step left its branch
    return [station for _, station in sorted(found, key=lambda each: each[0])]


def asymmetry(problem: SteadyProblem, point: Point) -> Floats:
    """The odd part of the state, [P(x) - P(1 - x)] / 2."""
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
    """One step on, or at the end of the span if that comes first. None if the step is too long.

    The prediction is state + step × tangent + step² / 2 × bend.
    """
    guess = last.state + step * last.tangent
    point = problem.solve(guess, last.tangent, problem.relaxed(guess + step**2 / 2 * bend))
    if point is None:
        return None
    if problem.dot(point.tangent, last.tangent) < 1 - stride * _MOST_TURN:
        return None
    if problem.length(point.state - guess) > stride**0.5 * _MOST_ASTRAY * step:
        return None
    limit = min(max(point.epsilon, span[0]), span[1])
    if limit == point.epsilon:
        return point
    share = (limit - last.epsilon) / (point.epsilon - last.epsilon)
    end = problem.solve_at(last.state + share * (point.state - last.state), limit)
    if end is None:
        return None
    return dataclasses.replace(end, tangent=end.tangent * np.sign(limit - last.epsilon))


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
    low, high = span
    count = 0
    last = start
    step = stride * _LONGEST_STEP / 10
    travelled = 0.0
    bend = np.zeros(len(start.point.state))
    ceiling = stride * _LONGEST_STEP
    while count < _MAX_POINTS and step > _SHORTEST_STEP:
        tick()
        here = last.point
        end_ahead = high if here.tangent[-1] > 0 else low
        if here.epsilon == end_ahead:
            return "range"
        widest = min(stride * (high - low) / 30, here.epsilon / 50)  # change of ε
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
            ceiling = max(_LONGEST_STEP, 0.7 * step)
            step /= 2
            continue
        yield from passed
        bend = (point.tangent - here.tangent) / step
        last = station
        travelled += step
        count += len(passed)
        has_left_start = travelled > 4 * step
        if has_left_start and problem.length(point.state - start.point.state) < 0.6 * step:
            return "closed"
        step = 1.5 * step
        ceiling = min(stride * _LONGEST_STEP, 1.02 * ceiling)
    return "lost"


def follow(
    problem: SteadyProblem,
    start: Station,
    span: tuple[float, float],
    tick: Callable[[], None],
    stride: float,
) -> tuple[list[Station], str]:
    """All the stations of a walk, and why they end."""
    stations = []
    steps = walk(problem, start, span, tick, stride)
    while True:
        try:
            stations.append(next(steps))
        except StopIteration as end:
            return stations, end.value
