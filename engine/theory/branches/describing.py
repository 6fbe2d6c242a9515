"""Turns the paths that were followed into the records of a diagram.

Peaks that snag on the cells make false events, so each event is sought again on a second grid.
"""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

from engine.measures.observations import Observation, count_major
from engine.solvers.equation.master_equation import MasterEquation
from engine.theory.branches.continuation import Station, make_station, walk
from engine.theory.branches.problem import SteadyProblem, carried, second_grid
from engine.theory.branches.records import Branch, BranchState, Event
from engine.theory.branches.search import Path

NEUTRAL = 1e-6  # a growth rate this small is zero, to the accuracy that events are located with
_LARGEST_SHIFT = 0.5  # of a cell, in ε
_STATIONS_EACH_WAY = 8


def _observe(path: Path, station: Station) -> Observation:
    problem = path.problem
    epsilon = station.point.epsilon
    solver = MasterEquation(
        dataclasses.replace(problem.parameters, epsilon=epsilon, grid=problem.cells)
    )
    solver.start_from(problem.masses(station.point.state), 0.0)
    return solver.observe()


def _is_stable(path: Path, index: int) -> bool:
    """An event at the end of a stable stretch counts as part of it."""
    station = path.stations[index]
    if not station.kind:
        return station.growth_rate < 0
    beside = path.stations[max(0, index - 1) : index + 2]
    return any(each.growth_rate < (-NEUTRAL if each.kind else 0) for each in beside)


def as_branch(path: Path) -> Branch:
    states = []
    for index, station in enumerate(path.stations):
        seen = _observe(path, station)
        even, odd = station.unstable if path.problem.symmetric else (None, None)
        states.append(
            BranchState(
                epsilon=station.point.epsilon,
                stable=_is_stable(path, index),
                growth_rate=station.growth_rate,
                unstable_symmetric=even,
                unstable_asymmetric=odd,
                g_m=seen.g_m,
                variance=seen.variance,
                major_groups=None if seen.groups is None else count_major(seen.groups),
                groups=seen.groups,
                density=seen.density,
            )
        )
    return Branch(symmetric=path.problem.symmetric, ends=path.ends, points=tuple(states))


def _allowed_shift(path: Path, event: Station) -> float:
    """Grids that differ by as much as two events lie apart cannot tell the two apart."""
    alike = [each for each in path.stations if each.kind == event.kind]
    place = alike.index(event)
    neighbours = alike[max(0, place - 1) : place] + alike[place + 1 : place + 2]
    gaps = (abs(each.point.epsilon - event.point.epsilon) / 2 for each in neighbours)
    return min([_LARGEST_SHIFT / path.problem.cells, *gaps])


def _nearby(path: Path, event: Station, tick: Callable[[], None]) -> Iterator[Station]:
    """Stations of the second grid's branch, to both sides of the event in turn."""
    first = path.problem
    second = SteadyProblem(first.parameters, second_grid(first.cells), first.symmetric)
    guess = carried(event.point.state, first, second)
    point = second.solve(guess, carried(event.point.tangent, first, second))
    if point is None:
        return
    start = make_station(second, point)
    span = point.epsilon / 2, point.epsilon * 1.5
    ways = (
        itertools.islice(walk(second, each, span, tick), _STATIONS_EACH_WAY)
        for each in (start, start.turned())
    )
    for pair in itertools.zip_longest(*ways):
        yield from filter(None, pair)


def find_again(path: Path, event: Station, tick: Callable[[], None]) -> float | None:
    """The ε of the same event on the second grid, or None if it is not there."""
    allowed = _allowed_shift(path, event)
    for station in _nearby(path, event, tick):
        is_same = (station.kind, station.rank) == (event.kind, event.rank)
        if is_same and abs(station.point.epsilon - event.point.epsilon) <= allowed:
            return station.point.epsilon
    return None


def events_of(
    paths: list[Path],
    branches: tuple[Branch, ...],
    report: Callable[[float], None],
    only_changes: bool,
) -> tuple[Event, ...]:
    """With `only_changes`, those of stability alone."""
    places = [
        (number, station, state)
        for number, (path, branch) in enumerate(zip(paths, branches, strict=True))
        for station, state in zip(path.stations, branch.points, strict=True)
        if station.kind and (state.stable or not only_changes)
    ]
    events = []
    for done, (number, station, state) in enumerate(places):
        again = find_again(paths[number], station, partial(report, done / len(places)))
        events.append(
            Event(
                kind=station.kind,
                epsilon=state.epsilon,
                major_groups=state.major_groups,
                branch=number,
                g_m=state.g_m,
                period=2 * math.pi / station.frequency if station.frequency else None,
                changes_stability=state.stable,
                confirmed=again is not None,
                second_epsilon=again,
            )
        )
    return tuple(sorted(events, key=lambda event: event.epsilon))
