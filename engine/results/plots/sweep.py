"""Panels of a sweep: a family of curves, a map over two axes, densities and outcomes."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import resample
from engine.results.axes import Row
from engine.results.pictures import Curve, DensityMap, Limits, Picture, Plot, ValueMap
from engine.results.plots.point import densities
from engine.results.plots.quantities import label_of, shares_of
from engine.results.plots.series import (
    MOST_CURVES,
    Ruler,
    flags,
    numbers,
    share_error,
    trace,
    with_doubt,
)

_SHARES = (-0.04, 1.04)
_FLAG_HEIGHT = 0.97
_MOST_FLAGS = 16  # along an axis; more would hide the map


def _map_flags(results: Sequence[Row], x: Floats, y: Floats) -> tuple[Curve, ...]:
    """On a fine map, one point in doubt is marked for each block of cells that has any."""

    def blocks(of: Floats, among: Floats) -> Any:
        places = np.unique(among)
        return np.searchsorted(places, of) // math.ceil(len(places) / _MOST_FLAGS)

    found = []
    for flag in flags(results, x, y):
        _, kept = np.unique([blocks(flag.x, x), blocks(flag.y, y)], axis=1, return_index=True)
        label = flag.label + " (not all are marked)" * (len(kept) < len(flag.x))
        found.append(Curve(label, flag.x[kept], flag.y[kept], flag.style))
    return tuple(found)


def _plot(
    title: str, across: Ruler, label: str, curves: list[Curve], limits: Limits | None
) -> Plot:
    x_label, names = across.axis.label, across.names
    return Plot(title, x_label, label, tuple(curves), None, limits, across.log, x_names=names)


def family(
    title: str, members: dict[str, list[Row]], across: Ruler, key: str, limits: Limits | None
) -> Plot:
    curves: list[Curve] = []
    joined = across.axis.numeric and key != "circular_mean"  # 0.99 to 0.01 is a short way
    for rank, (name, member) in enumerate(members.items()):
        results = sorted(member, key=across.rank)
        x, y = across.of(results), numbers(results, key)
        if not across.axis.numeric:  # side by side, or their error bars would merge
            x = x + 0.6 * ((rank + 0.5) / len(members) - 0.5)
        error = numbers(results, f"{key}_stderr")
        if key == "frozen_share":
            error, limits = share_error(y, numbers(results, "realizations")), _SHARES
        if np.isfinite(y).any():
            curves += trace(name, results, (x, y, error), rank, joined)
    label = label_of(key, [each for member in members.values() for each in member])
    return _plot(title if curves else f"{title} (no values)", across, label, curves, limits)


def measure_map(
    title: str, results: Sequence[Row], rulers: tuple[Ruler, Ruler], key: str, limits: Limits | None
) -> ValueMap:
    across, up = rulers
    values = np.full((len(up.places), len(across.places)), np.nan)
    values[[*map(up.rank, results)], [*map(across.rank, results)]] = numbers(results, key)
    return ValueMap(
        title,
        across.axis.label,
        up.axis.label,
        label_of(key, results),
        across.places,
        up.places,
        values,
        limits,
        marks=_map_flags(results, across.of(results), up.of(results)),
        log_x=across.log,
        log_y=up.log,
        x_names=across.names,
        y_names=up.names,
    )


def densities_along(title: str, member: Sequence[Row], across: Ruler) -> Picture:
    results, axis = sorted(member, key=across.rank), across.axis
    if len(results) <= MOST_CURVES:
        return densities(title, {axis.phrase(axis.of(r)): r for r in results}, as_bars=False)
    bins, at = max(each.bins for each in results), across.of(results)
    names = tuple(axis.text(axis.of(each)) for each in results) if across.names else ()
    if names:
        at = np.arange(len(names), dtype=np.float64)
    return DensityMap(
        title,
        axis.label,
        at,
        np.array([resample(each.density, bins) for each in results]),
        (0.001, 30.0) if results[0].until_frozen else (0.1, 30.0),
        flags=_map_flags(results, at, np.full(len(at), _FLAG_HEIGHT)),
        names=names,
        log=across.log,
    )


def outcome_kinds(results: Sequence[Row]) -> dict[str, set[int]]:
    """The commonest numbers of major groups, and the rest as one."""
    totals: Counter[int] = Counter()
    for each in results:
        totals.update(shares_of(each))
    ranked = [count for count, _ in totals.most_common()]
    named = ranked if len(ranked) <= MOST_CURVES else ranked[: MOST_CURVES - 1]
    kinds = {f"{n} major group{'s' * (n != 1)}": {n} for n in sorted(named)}
    return kinds | ({"other": set(ranked) - set(named)} if named != ranked else {})


def outcomes_along(
    title: str, member: Sequence[Row], across: Ruler, kinds: dict[str, set[int]]
) -> Plot:
    results, axis = sorted(filter(shares_of, member), key=across.rank), across.axis
    shares, runs = [shares_of(each) or {} for each in results], numbers(results, "realizations")
    x, curves = across.of(results), []
    for rank, (name, counts) in enumerate(kinds.items() if results else ()):
        y = np.array([sum(v for n, v in each.items() if n in counts) for each in shares], float)
        if axis.numeric:
            curves += trace(name, results, (x, y, share_error(y, runs)), rank, joined=True)
        else:
            curves.append(Curve(name, x, y, "bars", rank, share_error(y, runs)))
    if axis.numeric:
        return _plot(title, across, "share of runs", curves, _SHARES)
    names = list(across.names)
    for each in results:
        names[across.rank(each)] = with_doubt(names[across.rank(each)], each)
    return Plot(
        title, axis.label, "share of runs", tuple(curves), None, (0, 1.04), x_names=(*names,)
    )
