"""Pictures about time: a measure's course, the times to converge, and the stays in two states."""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats
from engine.results.axes import ResultRow
from engine.results.digits import with_error
from engine.results.pictures import Curve, Plot, with_note
from engine.results.plots.captions import method_name
from engine.results.plots.curves import trace
from engine.results.plots.marks import (
    Marks,
    definition_over_time,
    doubt_of,
    with_definition,
    with_doubt,
)
from engine.results.plots.quantities import TIME, label_of, least_span, series_key

STAY_LABEL = "mean stay (MCS)"
BLACK = 5  # among the colours; the last that a histogram gets
_HISTOGRAM_BOXES = 60


def course(title: str, named: dict[str, ResultRow], key: str) -> Plot:
    """A measure against time. The band around a line is its standard error over the runs."""
    results = [*named.values()]
    column = series_key(key)
    curves = []
    for rank, (name, each) in enumerate(named.items()):
        series = each.series
        label = with_doubt(name, each, f"{key}:{TIME}")
        errors = series[f"{column}_stderr"]
        curves.append(Curve(label, series["t"], series[column], "line", rank, errors))
    title = with_definition(title, [definition_over_time(each, key) for each in results])
    if any(np.isnan(each.y).any() for each in curves):
        title = with_note(title, "a gap means no value")
    return Plot(title, "t", label_of(key, results), tuple(curves), least_span=least_span(key))


def convergence(name: str, result: ResultRow) -> Plot:
    """The share of the runs that have converged by each time. The others' times are infinite."""
    times = result.convergence_times
    reached = times[np.isfinite(times)]
    end = result.time if len(reached) < len(times) else 1.05 * reached[-1]
    x = np.concatenate([[0.0], reached.repeat(2), [end]])
    y = (np.arange(len(reached) + 1) / len(times)).repeat(2)
    curves = [Curve(name, x, y)]
    if (mean := result.convergence_time) is not None:
        label = f"mean {with_error(mean, result.convergence_time_stderr, 1)} MCS"
        label = with_doubt(label, result, "convergence_time")
        curves.append(Curve(label, np.full(2, mean), np.array([0.0, 1.0]), "dashed", 1))
    title = "" if len(reached) == len(times) else "not all runs converged within --time"
    return Plot(title, "t", "share of runs converged", tuple(curves), None, (-0.04, 1.04))


def stay_curves(results: Sequence[ResultRow], x: Floats, joined: bool) -> list[Curve]:
    """A stay that ended too seldom to have a mean gets an arrow at its lower bound."""
    curves = []

    bounds = {each.stay_details.bounds for each in results}
    first = results[0].stay_details.bounds
    measure = label_of(first.measure, results)
    sides = {"low": f"≤ {first.low:g}", "high": f"≥ {first.high:g}"}
    for colour, (side, limit) in enumerate(sides.items()):
        stays = [getattr(each.stay_details, side) for each in results]
        y, error = np.array([(each.mean, each.stderr) for each in stays], np.float64).T
        label = with_note(f"{side} state", f"{measure} {limit}" if len(bounds) == 1 else "")
        curves += trace(
            label, results, Marks(results, f"stay_{side}"), (x, y, error), colour, joined
        )
        least = np.array([each.at_least if each.mean is None else 0.0 for each in stays])
        if (known := least > 0).any():
            curves.append(Curve("lower bound (95%)", x[known], least[known], "arrows", colour))
    return curves


def definitions_of_stays(results: Sequence[ResultRow]) -> list[str]:
    """Those of groups, if the stays are of a measure of groups."""
    return [definition_over_time(each, each.stay_details.bounds.measure) for each in results]


def stay_points(named: dict[str, ResultRow]) -> Plot:
    results = [*named.values()]
    curves = stay_curves(results, np.arange(len(results), dtype=np.float64), joined=False)
    names = tuple(map(method_name, results))
    title = with_definition("", definitions_of_stays(results))
    return Plot(title, "method", STAY_LABEL, tuple(curves), log_y=True, x_names=names)


def histogram(title: str, named: dict[str, ResultRow]) -> Plot:
    """Of the measure of `--stays`. Stays mean something only if it dips between the bounds."""
    curves = []
    for rank, (name, each) in enumerate(named.items()):
        limits, shares = each.stay_details.histogram(_HISTOGRAM_BOXES)
        heights = np.pad((shares / np.diff(limits)).repeat(2), 1)
        label = with_note(name, doubt_of(each, "switches"))
        curves.append(Curve(label, limits.repeat(2), heights, "line", rank))
    top = 1.05 * max(float(each.y.max()) for each in curves)
    results = [*named.values()]
    bounds = {each.stay_details.bounds for each in results}
    places = sorted({place for each in bounds for place in (each.low, each.high)})
    x = np.array([(place, place, np.nan) for place in places]).ravel()
    curves.append(Curve("bounds", x, np.tile([0.0, top, np.nan], len(places)), "dashed", BLACK))
    title = with_definition(title, definitions_of_stays(results))
    label = " or ".join(sorted({label_of(each.measure, results) for each in bounds}))
    return Plot(title, label, "probability density", tuple(curves), None, (0, top))
