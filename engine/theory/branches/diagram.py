"""The bifurcation diagram: branches, their events, and where several states are stable."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from engine.base.errors import InputError, listing
from engine.inputs.gate import make_parameters
from engine.measures.observations import Observation, count_major
from engine.model.classes import zealots_of
from engine.model.distributions import resolved
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.results.figures import FigurePath, promise_figure
from engine.results.plots.branches import branch_measure
from engine.solvers.equation.grid import equation_cautions
from engine.solvers.equation.master_equation import MasterEquation
from engine.theory.branches.confirmation import find_again, second_grid
from engine.theory.branches.continuation import Station
from engine.theory.branches.drawn import Diagram, chosen_pictures
from engine.theory.branches.motion import watch
from engine.theory.branches.ranges import Span, coexistence, stable_ranges, uncovered
from engine.theory.branches.records import Branch, Event, Gap, State
from engine.theory.branches.search import Path, Search

__all__ = ["Diagram", "find_branches", "prepare_branches", "require_branches", "trace_branches"]

SMALLEST_EPSILON = 0.03
_MAX_CELLS = 2000
_CELLS = 400
_CELLS_PER_EPSILON = 30
_CELLS_PER_MOVE = 4
_CELLS_PER_NOISE = 1.2  # peaks narrow with m, and too narrow ones snag on the cells
_CELLS_PER_JUMP = 20
_COVERED = ("--media", "--zealots", "--noise-rule local")
_SEARCH_SHARE = 0.8  # of the progress bar
_NEUTRAL = 1e-6  # a growth rate this small is zero, to the accuracy that events are located with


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
    return any(each.growth_rate < (-_NEUTRAL if each.kind else 0) for each in beside)


def _as_branch(path: Path) -> Branch:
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
                major_groups=count_major(seen.groups),
                groups=seen.groups,
                density=seen.density,
            )
        )
    return Branch(symmetric=path.problem.symmetric, ends=path.ends, points=tuple(states))


def _events(
    paths: list[Path], branches: tuple[Branch, ...], report: Callable[[float], None]
) -> tuple[Event, ...]:
    places = [
        (number, station, state)
        for number, (path, branch) in enumerate(zip(paths, branches, strict=True))
        for station, state in zip(path.stations, branch.points, strict=True)
        if station.kind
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


def _watch_gaps(
    search: Search, parameters: Parameters, cells: int, span: Span, tick: Callable[[], None]
) -> tuple[tuple[Branch, ...], dict[Span, float | None]]:
    """The branches, and the equation's period in each range where none of them is stable.

    If the equation comes to rest there, the search has missed a state, and follows it now.
    """
    branches: tuple[Branch, ...] = ()
    periods: dict[Span, float | None] = {}
    while True:
        branches += tuple(map(_as_branch, search.paths[len(branches) :]))
        gaps = uncovered(stable_ranges(search.paths, branches), span)
        gap = next((each for each in gaps if each not in periods), None)
        if gap is None:
            return branches, {each: periods[each] for each in gaps}
        middle = sum(gap) / 2
        point = dataclasses.replace(parameters, epsilon=middle)
        motion = watch(point, np.full(cells, 1 / cells), tick)
        periods[gap] = motion.period
        if motion.period is None:
            search.try_start(motion.masses, middle)


def _warnings(search: Search, parameters: Parameters, low: float, cells: int) -> tuple[str, ...]:
    coarse = (
        f"{cells} cells do not resolve the peaks at this noise, so events may be artefacts. "
        "Trust only those that are confirmed, or raise --grid."
    )
    blurred = (
        f"At epsilon {low:g} a meeting moves an opinion by under {_CELLS_PER_MOVE} of the {cells} "
        "cells, so the grid blurs the groups. Raise --grid."
    )
    lost = [
        f"Branch {number} was lost at epsilon {path.stations[end].point.epsilon:.4f}; "
        "what lies beyond is not known. A finer --grid may help."
        for number, path in enumerate(search.paths)
        for end in (0, -1)
        if path.ends[end] == "lost"
    ]
    unsettled = (f"Newton's method failed near epsilon {each:.4f}." for each in search.unsettled)
    is_coarse = parameters.noise * cells < _CELLS_PER_NOISE - 1e-9
    is_blurred = parameters.mu * low * cells < _CELLS_PER_MOVE - 1e-9
    general = (*[coarse] * is_coarse, *[blurred] * is_blurred)
    return (*general, *_jump_warnings(search, parameters, cells), *lost, *unsettled)


def _jump_warnings(search: Search, parameters: Parameters, cells: int) -> list[str]:
    if parameters.noise_rule != "local":
        return []
    found = equation_cautions(dataclasses.replace(parameters, grid=cells))
    stations = (each for path in search.paths for each in path.stations if not each.kind)
    if not search.paths or any(abs(each.growth_rate) < _NEUTRAL for each in stations):
        found.append(
            "Groups that short jumps do not link to a wall or to each other can rest almost "
            f"anywhere. Where a growth rate is within {_NEUTRAL:g} of zero, stability and events "
            "mean little, and other states may be missing."
        )
    return found


def _variants(parameters: Parameters) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if parameters.noise_rule == "local":
        found |= {"noise_rule": "local", "jump_range": parameters.jump_range}
    if parameters.media:
        found |= {"media": parameters.media, "media_from": str(parameters.media_from)}
    if parameters.zealots:
        found |= {"zealots": parameters.zealots, "zealots_from": str(zealots_of(parameters))}
    return found


def _parse_span(value: Any) -> tuple[float, float]:
    setting = MODEL["epsilon"]
    ends = (
        value.split(":") if isinstance(value, str) else np.ravel(np.array(value, object)).tolist()
    )
    if len(ends) != 2:
        raise setting.refuse(value, "give a range FROM:TO, such as 0.25:0.35.")
    low, high = sorted(map(setting.parse, ends))
    if low < SMALLEST_EPSILON or high - low < 1e-4:
        raise setting.refuse(value, f"must lie above {SMALLEST_EPSILON} and span at least 0.0001.")
    return low, high


def require_branches(parameters: Parameters) -> None:
    if others := [option for option in parameters.variants if option not in _COVERED]:
        raise InputError(
            f"branches does not cover {listing(others)}, only {listing(_COVERED)}. "
            "Use run with a range of values."
        )
    if parameters.zealots == 1:
        raise InputError("--zealots 1: branches needs someone who can move.")
    if parameters.noise == 0:
        raise InputError(
            "--noise 0: branches need noise. Without it any groups more than epsilon apart are "
            "steady; use run --until-frozen."
        )
    if parameters.periodic or not parameters.well_mixed:
        raise InputError("branches needs --boundary bounded and --network complete.")


def _choose_cells(parameters: Parameters, low: float) -> int:
    require_branches(parameters)
    for_peaks = min(2 * _CELLS, _CELLS_PER_NOISE / parameters.noise)
    if parameters.noise_rule == "local":
        for_peaks = max(for_peaks, min(2 * _CELLS, _CELLS_PER_JUMP / parameters.jump_range))
    needed = max(_CELLS, _CELLS_PER_EPSILON / low, for_peaks)
    cells = parameters.grid or 100 * math.ceil(needed / 100)
    if cells % 2 or not 4 / low <= cells <= _MAX_CELLS:
        limits = f"from {math.ceil(4 / low)} to {_MAX_CELLS}"
        raise MODEL["grid"].refuse(cells, f"branches needs an even number {limits}.")
    return cells


def trace_branches(
    parameters: Parameters, span: tuple[float, float], report: Callable[[float], None]
) -> Diagram:
    """`report` gets the share done, often; it may raise to cancel."""
    cells = _choose_cells(parameters, span[0])
    search = Search(parameters, cells, span, lambda done: report(_SEARCH_SHARE * done))
    # Matrices this small are slower on several threads, above all on a busy machine.
    with threadpool_limits(1):
        search.run()
        branches, periods = _watch_gaps(
            search, parameters, cells, span, lambda: report(_SEARCH_SHARE)
        )
        events = _events(
            search.paths, branches, lambda done: report(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done)
        )
    certain = {*span, *(event.epsilon for event in events if event.confirmed)}
    gaps = (
        Gap(
            low=low,
            high=high,
            confirmed={low, high} <= certain,
            behaviour="oscillates" if period else "unknown",
            period=period,
        )
        for (low, high), period in periods.items()
    )
    return Diagram(
        epsilon=span,
        noise=parameters.noise,
        mu=parameters.mu,
        noise_from=str(resolved(parameters.noise_from)),
        bins=parameters.bins,
        grid=cells,
        second_grid=second_grid(cells),
        branches=branches,
        events=events,
        multistable=coexistence(stable_ranges(search.paths, branches), certain),
        no_stable_state=tuple(gaps),
        warnings=_warnings(search, parameters, span[0], cells),
        variants=_variants(parameters),
    )


def prepare_branches(settings: dict[str, Any]) -> tuple[Parameters, tuple[float, float]]:
    if settings.get("epsilon") is None:
        raise InputError("--epsilon: give a range FROM:TO, such as 0.25:0.35.")
    span = _parse_span(settings["epsilon"])
    others = {name: value for name, value in settings.items() if name != "epsilon"}
    parameters = make_parameters(others, epsilon=span[0])
    _choose_cells(parameters, span[0])
    return parameters, span


def find_branches(
    *,
    epsilon: tuple[float, float] | str,
    figure: FigurePath = None,
    measure: str | None = None,
    force: bool = False,
    **settings: Any,
) -> Diagram:
    """Follow the steady states over a range of ε, as `deffuant-tui branches` does."""
    draw = promise_figure(figure, force)
    measure = None if measure is None else branch_measure(measure)
    diagram = trace_branches(*prepare_branches(settings | {"epsilon": epsilon}), lambda _: None)
    draw(lambda: chosen_pictures(diagram, measure))
    return diagram
