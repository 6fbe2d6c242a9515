"""Pictures of single points: their densities, and what their runs ended in."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.measures.resampling import box_centres
from engine.results.axes import Row
from engine.results.pictures import Curve, DensityMap, Picture, Plot
from engine.results.plots.quantities import label_of, shares_of
from engine.results.plots.series import (
    caption,
    doubt_of,
    method_name,
    numbers,
    share_error,
    trace,
    with_doubt,
)


def histories(results: Sequence[Row]) -> list[Picture]:
    def title(result: Row) -> str:
        mean = f", mean of {result.realizations:,} runs" * (result.realizations > 1)
        return with_doubt(method_name(result) + mean, result)

    return [
        DensityMap(title(each), "t", each.times, each.history)
        for each in results
        if each.times is not None and each.history is not None
    ]


def densities(title: str, named: dict[str, Row], as_bars: bool) -> Plot:
    """With `as_bars`, the agents' density is a histogram, and the colours are the methods'.

    Without, each line needs a dash of its own, and only its label tells of a doubt.
    """

    def style(result: Row) -> Any:
        if as_bars and result.method == "mc":
            return "bars"
        return "dashed" if as_bars and doubt_of(result) else "line"

    curves = tuple(
        Curve(
            with_doubt(name, each),
            box_centres(each.bins),
            each.density,
            style(each),
            int(each.method == "me") if as_bars else rank,
        )
        for rank, (name, each) in enumerate(named.items())
    )
    top = 1.1 * max(float(each.density.max()) for each in named.values())
    limits = (0.03, 1.3 * top) if top > 10 else (0.0, top)
    return Plot(title, "opinion x", "P(x)", curves, (0, 1), limits, log_y=top > 10)


def outcome_bars(results: Sequence[Row]) -> Plot:
    found = {each: shares for each in results if (shares := shares_of(each))}
    seen = {count for shares in found.values() for count in shares} or {0}
    counts, curves = range(min(*seen, max(1, min(seen) - 1)), max(seen) + 2), []
    for each, shares in found.items():
        y = np.array([shares.get(count, 0.0) for count in counts])
        x, error = np.arange(len(y), dtype=np.float64), share_error(y, each.realizations)
        name = with_doubt(method_name(each), each)
        curves.append(Curve(name, x, y, "bars", int(each.method == "me"), error))
    names = tuple(map(str, counts))
    return Plot(caption(results), "major groups", "share of runs", tuple(curves), x_names=names)


def measure_points(results: Sequence[Row], key: str) -> Plot:
    curves: list[Curve] = []
    for at, each in enumerate(results):
        points = np.full(1, float(at)), numbers([each], key), numbers([each], f"{key}_stderr")
        curves += trace("", [each], points, int(each.method == "me"), joined=False)
    names = tuple(map(method_name, results))
    return Plot(caption(results), "method", label_of(key, results), tuple(curves), x_names=names)
