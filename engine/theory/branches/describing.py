"""Turns the paths that were followed into the records of a diagram."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial

from engine.measures.observations import Observation, count_major
from engine.solvers.equation.master_equation import MasterEquation
from engine.theory.branches.confirmation import find_again
from engine.theory.branches.continuation import Station
from engine.theory.branches.records import Branch, Event, State
from engine.theory.branches.search import Path

NEUTRAL = 1e-6  # a growth rate this small is zero, to the accuracy that events are located with


def _observe(path: Path, station: Station) -> Observation:
    problem, epsilon = path.problem, station.point.epsilon
    solver = MasterEquation(
        dataclasses.replace(problem.parameters, epsilon=epsilon, grid=problem.cells)
    )
    solver.start_from(problem.masses(station.point.state), 0.0)
    return solver.observe()


def _is_stable(path: Path, index: int) -> bool:
    """An event at the edge of a stable stretch counts as part of it."""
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
            State(
                epsilon=station.point.epsilon,
                stable=_is_stable(path, index),
                growth_rate=station.growth_rate,
                unstable_symmetric=even,
                unstable_asymmetric=odd,
                g_m=seen.g_m,
                variance=seen.variance,
                major_groups=count_major(seen.groups or ()),
                groups=seen.groups or (),
                density=seen.density,
            )
        )
    return Branch(symmetric=path.problem.symmetric, ends=path.ends, points=tuple(states))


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
