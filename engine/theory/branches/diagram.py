"""The bifurcation diagram: branches, their events, and where several states are stable."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from engine.base.errors import InputError
from engine.base.notices import announce
from engine.inputs.gate import make_parameters
from engine.inputs.reports import input_cautions
from engine.model.classes import zealots_of
from engine.model.data_settings import DATA
from engine.model.distributions import resolved
from engine.model.figure_settings import FIGURE
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.model.signatures import takes_settings
from engine.results.figures import FigurePath, figure_options, promise_figure
from engine.results.plots.branches import branch_choice
from engine.solvers.equation.cautions import equation_cautions
from engine.solvers.equation.grid import CELLS_PER_MOVE, CELLS_PER_NOISE
from engine.theory.branches.describing import NEUTRAL, as_branch, events_of
from engine.theory.branches.problem import own_grid, second_grid
from engine.theory.branches.ranges import coexistence, stable_ranges, uncovered, watch
from engine.theory.branches.records import Branch, Diagram, Gap, diagram_pictures
from engine.theory.branches.search import Path, Search
from engine.theory.support import BRANCHES, Span, parse_span

SMALLEST_EPSILON = 0.03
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
        masses, periods[gap] = watch(point, cells, tick)
        if periods[gap] is None:
            search.try_start(masses, middle)


def _warnings(search: Search, parameters: Parameters, low: float, cells: int) -> Iterator[str]:
    if parameters.noise * cells < CELLS_PER_NOISE - 1e-9:
        yield (
            f"{cells} cells do not resolve the peaks at this noise, so events may be artefacts. "
            "Trust only those that are confirmed, or raise --grid."
        )
    if parameters.mu * low * cells < CELLS_PER_MOVE - 1e-9:
        yield (
            f"At epsilon {low:g} a meeting moves an opinion by under {CELLS_PER_MOVE} of the "
            f"{cells} cells, so the grid blurs the groups. Raise --grid."
        )
    yield from BRANCHES.cautions(parameters)
    yield from equation_cautions(parameters.having(grid=cells))
    rates = [each.growth_rate for path in search.paths for each in path.stations if not each.kind]
    has_neutral_state = min(map(abs, rates), default=0.0) < NEUTRAL
    if parameters.noise_rule == "local" and has_neutral_state:
        yield (
            "Groups that short jumps do not link to a wall or to each other can rest almost "
            f"anywhere. Where a growth rate is within {NEUTRAL:g} of zero, stability and events "
            "mean little, and other states may be missing."
        )
    for number, path in enumerate(search.paths):
        for end in (0, -1):
            if path.ends[end] == "lost":
                yield (
                    f"Branch {number} was lost at epsilon {path.stations[end].point.epsilon:.4f}; "
                    "what lies beyond is not known. A finer --grid may help."
                )
    for epsilon in search.unsettled:
        yield f"No steady state was found near epsilon {epsilon:.4f}: Newton's method failed."


def _variants(parameters: Parameters) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if parameters.noise_rule == "local":
        found |= {"noise_rule": "local", "jump_range": parameters.jump_range}
    if parameters.media:
        found |= {"media": parameters.media, "media_from": str(parameters.media_from)}
    if parameters.zealots:
        found |= {"zealots": parameters.zealots, "zealots_from": str(zealots_of(parameters))}
    return found


def require_branches(parameters: Parameters) -> None:
    BRANCHES.require(parameters)
    if parameters.zealots == 1:
        raise InputError("--zealots 1: branches needs someone who can move.")
    if parameters.noise == 0:
        raise InputError(
            "--noise 0: branches need noise. Without it any groups more than epsilon apart are "
            "steady; use run --until-frozen."
        )


def trace_branches(
    parameters: Parameters,
    span: Span,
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
        warnings=tuple(_warnings(search, parameters, span[0], cells)),
    )


def prepare_branches(settings: dict[str, Any]) -> tuple[Parameters, Span]:
    advice = "give a range FROM:TO, such as 0.25:0.35."
    given = settings.get("epsilon")
    if given is None:
        raise InputError(f"--epsilon: {advice}")
    ends = parse_span("epsilon", given, advice)
    span = min(ends), max(ends)
    if span[0] < SMALLEST_EPSILON or span[1] - span[0] < 1e-4:
        limits = f"It must lie above {SMALLEST_EPSILON} and span at least 0.0001."
        raise MODEL["epsilon"].refuse(given, f"{advice} {limits}")
    others = {name: value for name, value in settings.items() if name not in ("epsilon", *FIGURE)}
    parameters = make_parameters(others, epsilon=span[0])
    require_branches(parameters)
    own_grid(parameters, span[0])
    return parameters, span


_MEANINGS = {
    "initial": "Only for noise_from='initial' or zealots_column, as many starts are tried.",
    "grid": "Cells of the master equation, an even number. Follows the range if not given.",
}
_SETTINGS = [name for name in BRANCHES.settings if name not in ("agents", "seed")]
_READING = [name for name in DATA if name not in ("id_column", "epsilon_column")]


@takes_settings([*_SETTINGS, *_READING, *FIGURE], _MEANINGS)
def find_branches(
    epsilon: Span | str,
    *,
    figure: FigurePath = None,
    measure: str | None = None,
    force: bool = False,
    **settings: Any,
) -> Diagram:
    """Follow the master equation's steady states over a range of ε, and judge their stability.

    Parameters
    ----------
    epsilon : pair of floats, or str
        The ends of the range, as (0.25, 0.35) or "0.25:0.35".
    figure : str or path, optional
        Save a figure as .png, .pdf or .svg.
    measure : str, optional
        Draw only "g_m", "groups", "variance", "major_groups" or "growth_rate" in it.
    force : bool, default False
        Replace the figure's file if it exists.
    """
    draw = promise_figure(figure, force, figure_options(settings))
    measure = None if measure is None else branch_choice(measure)
    parameters, span = prepare_branches(settings | {"epsilon": epsilon})
    diagram = trace_branches(parameters, span, lambda _: None)
    for sentence in (*input_cautions(parameters), *diagram.warnings):
        announce(sentence)
    draw(lambda: diagram_pictures(diagram, measure))
    return diagram
