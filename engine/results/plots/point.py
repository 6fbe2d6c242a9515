"""Pictures of single points: their densities, and what their runs ended in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres
from engine.results.axes import ResultRow
from engine.results.pictures import OPINION, Curve, DensityMap, Plot, ValueMap
from engine.results.plots.captions import method_name
from engine.results.plots.curves import MOST_CURVES, share_error, trace
from engine.results.plots.marks import Marks, doubt_of, with_doubt
from engine.results.plots.quantities import (
    DENSITY,
    HISTORY,
    LATTICE,
    MAJOR_GROUPS,
    label_of,
    least_span,
    numbers,
    shares_of,
)


def history(title: str, result: ResultRow) -> DensityMap:
    mean = f"mean of {result.realizations:,} runs" if result.realizations > 1 else ""
    title = with_doubt(", ".join(filter(None, [title, mean])), result, HISTORY)
    return DensityMap(title, "t", result.times, result.history)


def density_plot(title: str, curves: Sequence[Curve]) -> Plot:
    """Of curves of P(x). High peaks get a log scale, or the minor groups would not show."""
    top = 1.1 * max(float(each.y.max()) for each in curves)
    limits = (0.03, 1.3 * top) if top > 10 else (0.0, top)
    return Plot(title, OPINION, "P(x)", tuple(curves), (0, 1), limits, log_y=top > 10)


def densities(title: str, named: dict[str, ResultRow], as_bars: bool) -> Plot:
    """With `as_bars`, the agents' density is a histogram, and the colours are the methods'.

    Without, each line needs a dash of its own, and only its label tells of a doubt.
    """

    def style(result: ResultRow) -> Any:
        if as_bars and result.method == "mc":
            return "bars"
        return "dashed" if as_bars and doubt_of(result, DENSITY) else "line"

    curves = [
        Curve(
            with_doubt(name, each, DENSITY),
            box_centres(each.bins),
            each.density,
            style(each),
            int(each.method == "me") if as_bars else rank,
        )
        for rank, (name, each) in enumerate(named.items())
    ]
    return density_plot(title, curves)


def lattice_picture(title: str, opinions: Floats, periodic: bool) -> ValueMap:
    """`opinions` has a row for each row of the lattice."""
    rows, columns = (np.arange(count, dtype=np.float64) for count in opinions.shape)
    return ValueMap(
        title,
        "column",
        "row",
        OPINION,
        columns,
        rows,
        opinions,
        limits=(0.0, 1.0),
        palette="circle" if periodic else "value",
        is_square=True,
    )


def lattice_of(name: str, result: ResultRow) -> ValueMap:
    moment = "at the end" if result.until_converged else f"t = {result.time:g} MCS"
    notes = [name, moment, "first run" if result.realizations > 1 else ""]
    title = with_doubt(", ".join(filter(None, notes)), result, LATTICE)
    return lattice_picture(title, result.lattice, result.boundary == "periodic")


def outcome_bars(named: dict[str, ResultRow]) -> Plot:
    found = {name: shares for name, each in named.items() if (shares := shares_of(each))}
    seen = {count for shares in found.values() for count in shares} or {0}
    counts = range(min(*seen, max(1, min(seen) - 1)), max(seen) + 2)
    curves = []
    marks = Marks([*named.values()], MAJOR_GROUPS)
    for name, shares in found.items():
        each = named[name]
        y = np.array([shares.get(count, 0.0) for count in counts])
        x = np.arange(len(y), dtype=np.float64)
        error = share_error(y, each.realizations)
        curves.append(Curve(marks.named(name, each), x, y, "bars", int(each.method == "me"), error))
    lacking = ", ".join(name or "these runs" for name in named if name not in found)
    title = f"no clear groups for {lacking}" if lacking else ""
    names = tuple(map(str, counts))
    return Plot(marks.titled(title), "major groups", "share of runs", tuple(curves), x_names=names)


def group_points(named: dict[str, ResultRow]) -> Plot:
    """Each major group's mass over its position, for the commonest outcomes."""
    kinds = [(name, each, one) for name, each in named.items() for one in each.outcomes or ()]
    kinds.sort(key=lambda kind: -kind[2].share)
    curves = []
    is_whole = len(kinds) <= MOST_CURVES and all(r.outcomes for r in named.values())
    marks = Marks([*named.values()], MAJOR_GROUPS)
    for rank, (name, result, outcome) in enumerate(kinds[:MOST_CURVES]):
        pairs = [(group.position, group.mass) for group in outcome.groups]
        x, y = np.array(pairs, np.float64).reshape(-1, 2).T
        is_whole &= bool(np.isfinite(x + y).all())
        share = f"{100 * outcome.share:.3g}% of runs" if result.realizations > 1 else ""
        label = marks.named(", ".join(filter(None, [name, share])), result)
        curves.append(Curve(label, x, y, "points", rank))
    title = marks.titled("" if is_whole else "not every run's groups can be shown")
    return Plot(title, OPINION, "mass of a major group", tuple(curves), (0, 1), (0, 1.04))


def measure_points(results: Sequence[ResultRow], key: str) -> Plot:
    curves: list[Curve] = []
    marks = Marks(results, key)
    for at, each in enumerate(results):
        points = np.full(1, float(at)), numbers([each], key), numbers([each], f"{key}_stderr")
        curves += trace("", [each], marks, points, int(each.method == "me"), joined=False)
    names = tuple(map(method_name, results))
    lacking = np.isnan(numbers(results, key))
    title = marks.titled("a gap means no value" if lacking.any() else "")
    label = label_of(key, results)
    span = least_span(key)
    return Plot(title, "method", label, tuple(curves), x_names=names, least_span=span)
