"""The bifurcation diagram: branches, their events, and where several states are stable."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from engine.base.errors import InputError, listing
from engine.inputs.gate import make_parameters
from engine.model.classes import zealots_of
from engine.model.distributions import resolved
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.results.figures import FigurePath, promise_figure
from engine.results.plots.branches import branch_measure
from engine.solvers.equation.cautions import equation_cautions
from engine.theory.branches.describing import NEUTRAL, as_branch, events_of
from engine.theory.branches.drawn import Diagram, chosen_pictures
from engine.theory.branches.grids import CELLS_PER_MOVE, CELLS_PER_NOISE, own_grid, second_grid
from engine.theory.branches.motion import watch
from engine.theory.branches.ranges import Span, coexistence, stable_ranges, uncovered
from engine.theory.branches.records import Branch, Gap
from engine.theory.branches.search import Path, Search

__all__ = ["Diagram", "find_branches", "prepare_branches", "require_branches", "trace_branches"]

SMALLEST_EPSILON = 0.03
_COVERED = ("--media", "--zealots", "--noise-rule local")
_SEARCH_SHARE = 0.8  # of the progress bar
_SKETCH_STRIDE = 3.0


def _watch_gaps(
    search: Search,
    branches: list[Branch],
    parameters: Parameters,
    cells: int,
    span: Span,
    tick: Callable[[], None],
) -> dict[Span, float | None]:
    """The equation's period in each range where none of the search's `branches` is stable.

    If the equation comes to rest there, the search has missed a state, and follows it now.
    """
    periods: dict[Span, float | None] = {}
    while True:
        gaps = uncovered(stable_ranges(search.paths, tuple(branches)), span)
        gap = next((each for each in gaps if each not in periods), None)
        if gap is None:
            return {each: periods[each] for each in gaps}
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
        f"At epsilon {low:g} a meeting moves an opinion by under {CELLS_PER_MOVE} of the {cells} "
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
    is_coarse = parameters.noise * cells < CELLS_PER_NOISE - 1e-9
    is_blurred = parameters.mu * low * cells < CELLS_PER_MOVE - 1e-9
    general = (*[coarse] * is_coarse, *[blurred] * is_blurred)
    return (*general, *_jump_warnings(search, parameters, cells), *lost, *unsettled)


def _jump_warnings(search: Search, parameters: Parameters, cells: int) -> list[str]:
    if parameters.noise_rule != "local":
        return []
    found = equation_cautions(dataclasses.replace(parameters, grid=cells))
    stations = (each for path in search.paths for each in path.stations if not each.kind)
    if not search.paths or any(abs(each.growth_rate) < NEUTRAL for each in stations):
        found.append(
            "Groups that short jumps do not link to a wall or to each other can rest almost "
            f"anywhere. Where a growth rate is within {NEUTRAL:g} of zero, stability and events "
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


def trace_branches(
    parameters: Parameters,
    span: tuple[float, float],
    report: Callable[[float], None],
    sketch: Callable[[Diagram], None] | None = None,
) -> Diagram:
    """`report` gets the share done, often; it may raise to cancel.

    `sketch` is for a picture in a terminal, and gets the branches so far as each is found. Steps
    are then longer, and the only events are changes of stability.
    """
    require_branches(parameters)
    cells = own_grid(parameters, span[0])
    found: list[Branch] = []
    empty = Diagram(
        epsilon=span,
        noise=parameters.noise,
        mu=parameters.mu,
        noise_from=str(resolved(parameters.noise_from)),
        bins=parameters.bins,
        grid=cells,
        second_grid=second_grid(cells),
        branches=(),
        events=(),
        multistable=(),
        no_stable_state=(),
        warnings=(),
        variants=_variants(parameters),
    )

    def on_path(path: Path) -> None:
        found.append(as_branch(path))
        if sketch:
            sketch(dataclasses.replace(empty, branches=tuple(found)))

    stride = _SKETCH_STRIDE if sketch else 1.0
    search = Search(
        parameters, cells, span, lambda done: report(_SEARCH_SHARE * done), stride, on_path
    )
    # Matrices this small are slower on several threads, above all on a busy machine.
    with threadpool_limits(1):
        search.run()
        periods = _watch_gaps(search, found, parameters, cells, span, lambda: report(_SEARCH_SHARE))
        branches = tuple(found)
        events = events_of(
            search.paths,
            branches,
            lambda done: report(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * done),
            only_changes=bool(sketch),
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
    return dataclasses.replace(
        empty,
        branches=branches,
        events=events,
        multistable=coexistence(stable_ranges(search.paths, branches), certain),
        no_stable_state=tuple(gaps),
        warnings=_warnings(search, parameters, span[0], cells),
    )


def prepare_branches(settings: dict[str, Any]) -> tuple[Parameters, tuple[float, float]]:
    if settings.get("epsilon") is None:
        raise InputError("--epsilon: give a range FROM:TO, such as 0.25:0.35.")
    span = _parse_span(settings["epsilon"])
    others = {name: value for name, value in settings.items() if name != "epsilon"}
    parameters = make_parameters(others, epsilon=span[0])
    require_branches(parameters)
    own_grid(parameters, span[0])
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
