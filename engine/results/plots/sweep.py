"""Panels of a sweep: a family of curves, a map over two axes, densities and outcomes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import resample
from engine.results.axes import ResultRow
from engine.results.pictures import (
    OPINION,
    Curve,
    DensityMap,
    Limits,
    Picture,
    Plot,
    ValueMap,
    widened,
    with_note,
)
from engine.results.plots.curves import MOST_CURVES, Ruler, flags, share_error, trace
from engine.results.plots.marks import Marks, with_definition
from engine.results.plots.point import densities
from engine.results.plots.quantities import (
    DENSITY,
    MAJOR_GROUPS,
    label_of,
    least_span,
    numbers,
    shares_of,
)
from engine.results.plots.times import STAY_LABEL, definitions_of_stays, stay_curves

_SHARES = (-0.04, 1.04)
_SHARES_OF_RUNS = ("frozen_share", "converged_share")


def _plot(
    title: str, across: Ruler, label: str, curves: list[Curve], limits: Limits | None
) -> Plot:
    x_label = across.axis.label
    names = across.names
    return Plot(title, x_label, label, tuple(curves), None, limits, across.log, x_names=names)


def _runs(results: Sequence[ResultRow]) -> Floats:
    return np.array([each.realizations for each in results], np.float64)


def _with_gaps(title: str, values: Floats, what: str = "no value") -> str:
    """A gap in a curve is easily overlooked, so the title counts them."""
    gaps = int(np.isnan(values).sum())
    return with_note(title, f"{what} at {gaps:,} of {len(values):,} points" if gaps else "")


def shared_limits(results: Sequence[ResultRow], key: str, with_errors: bool) -> Limits | None:
    """Panels of one measure share a scale, so that they can be compared."""
    values = numbers(results, key)
    errors = np.nan_to_num(numbers(results, f"{key}_stderr")) if with_errors else 0
    if np.isnan(values).all():
        return None
    low = float(np.nanmin(values - errors))
    high = float(np.nanmax(values + errors))
    margin = 0.05 * (high - low) if with_errors else 0
    return widened(low - margin, high + margin, least_span(key))


def family(
    title: str, members: dict[str, list[ResultRow]], across: Ruler, key: str, limits: Limits | None
) -> Plot:
    everyone = [each for member in members.values() for each in member]
    marks = Marks(everyone, key)
    curves: list[Curve] = []
    joined = across.axis.numeric and key != "circular_mean"  # 0.99 to 0.01 is a short way
    for rank, (name, member) in enumerate(members.items()):
        results = sorted(member, key=across.rank)
        x = across.of(results)
        y = numbers(results, key)
        if not across.axis.numeric:  # side by side, or their error bars would merge
            x = x + 0.6 * ((rank + 0.5) / len(members) - 0.5)
        error = numbers(results, f"{key}_stderr")
        if key in _SHARES_OF_RUNS:
            error = share_error(y, _runs(results))
            limits = _SHARES
        curves += trace(name, results, marks, (x, y, error), rank, joined)
    what = "some runs did not converge" if key == "convergence_time" else "no value"
    title = _with_gaps(marks.titled(title), numbers(everyone, key), what)
    plot = _plot(title, across, label_of(key, everyone), curves, limits)
    return replace(plot, least_span=least_span(key))


def measure_map(
    title: str,
    results: Sequence[ResultRow],
    rulers: tuple[Ruler, Ruler],
    key: str,
    limits: Limits | None,
) -> ValueMap:
    across, up = rulers
    values = np.full((len(up.places), len(across.places)), np.nan)
    values[[*map(up.rank, results)], [*map(across.rank, results)]] = numbers(results, key)
    marks = Marks(results, key)
    return ValueMap(
        marks.titled(title),
        across.axis.label,
        up.axis.label,
        label_of(key, results),
        across.places,
        up.places,
        values,
        limits,
        marks=tuple(flags(results, marks, across.of(results), up.of(results))),
        log_x=across.log,
        log_y=up.log,
        x_names=across.names,
        y_names=up.names,
    )


def density_map(title: str, member: Sequence[ResultRow], across: Ruler) -> DensityMap:
    results = sorted(member, key=across.rank)
    axis = across.axis
    bins = max(each.bins for each in results)
    at = across.of(results)
    names = tuple(axis.text(axis.of(each)) for each in results) if across.names else ()
    if names:
        at = np.arange(len(names), dtype=np.float64)
    # Without noise the minor groups hold some 1e-4 of the agents, and nothing lies between them.
    limits = (0.001, 30.0) if all(each.noise == 0 for each in results) else (0.1, 30.0)
    return DensityMap(
        title,
        axis.label,
        at,
        np.array([resample(each.density, bins) for each in results]),
        limits,
        flags=tuple(flags(results, Marks(results, DENSITY), at, np.ones(len(at)))),
        names=names,
        log=across.log,
    )


def densities_along(title: str, member: Sequence[ResultRow], across: Ruler) -> Picture:
    if len(member) > MOST_CURVES:
        return density_map(title, member, across)
    results = sorted(member, key=across.rank)
    axis = across.axis
    return densities(title, {axis.phrase(axis.of(r)): r for r in results}, as_bars=False)


def _columns(points: list[tuple[float, float]]) -> tuple[Floats, Floats]:
    x, y = np.array(points).T
    return x, y


def groups_along(title: str, member: Sequence[ResultRow], across: Ruler) -> Plot:
    """Where the major groups are. Runs that disagree on a position give a range, not a mean."""
    commonest: list[tuple[ResultRow, float | None]] = []
    others = []
    ranges = []
    for result in member:
        x = across.of([result])[0]
        outcomes = result.outcomes or ()
        commonest.append((result, None))  # keeps its place on the axis
        for rank, outcome in enumerate(sorted(outcomes, key=lambda each: -each.share)):
            for group in outcome.groups:
                if group.position is None:
                    # On the circle a range may pass through 1, and is then not drawn.
                    low, high = group.position_range or (1.0, 0.0)
                    ranges += [(x, low), (x, high), (x, np.nan)] if low <= high else []
                elif rank == 0:
                    commonest.append((result, group.position))
                else:
                    others.append((x, group.position))
    results = [each for each, _ in commonest]
    y = np.array([y for _, y in commonest], np.float64)
    points = across.of(results), y, np.full(len(y), np.nan)
    label = "commonest outcome" if others else ""
    marks = Marks(member, MAJOR_GROUPS)
    curves = trace(label, results, marks, points, 0, joined=False)
    if others:
        curves.append(Curve("other outcomes", *_columns(others), "points", 1))
    if ranges:
        curves.append(Curve("range over runs", *_columns(ranges), "line", 4))
    title = _with_gaps(marks.titled(title), numbers(member, MAJOR_GROUPS), "no clear groups")
    return _plot(title, across, f"{OPINION} of major groups", curves, _SHARES)


def stays_along(title: str, member: Sequence[ResultRow], across: Ruler) -> Plot:
    results = sorted(member, key=across.rank)
    curves = stay_curves(results, across.of(results), across.axis.numeric)
    title = with_definition(title, definitions_of_stays(results))
    return replace(_plot(title, across, STAY_LABEL, curves, None), log_y=True)


def outcome_kinds(results: Sequence[ResultRow]) -> dict[str, set[int]]:
    """The commonest numbers of major groups, and the rest as one."""
    totals: Counter[int] = Counter()
    for each in results:
        totals.update(shares_of(each))
    ranked = [count for count, _ in totals.most_common()]
    named = ranked if len(ranked) <= MOST_CURVES else ranked[: MOST_CURVES - 1]
    kinds = {"1 major group" if n == 1 else f"{n} major groups": {n} for n in sorted(named)}
    return kinds | ({"other": set(ranked) - set(named)} if named != ranked else {})


def _share_with(result: ResultRow, counts: set[int]) -> float:
    shares = shares_of(result)
    return sum(shares.get(count, 0.0) for count in counts) if shares else np.nan


def outcomes_along(
    title: str, member: Sequence[ResultRow], across: Ruler, kinds: dict[str, set[int]]
) -> Plot:
    results = sorted(member, key=across.rank)
    axis = across.axis
    x = across.of(results)
    curves = []
    marks = Marks(results, MAJOR_GROUPS)
    for rank, (name, counts) in enumerate(kinds.items()):
        y = np.array([_share_with(each, counts) for each in results])
        error = share_error(y, _runs(results))
        if axis.numeric:
            curves += trace(name, results, marks, (x, y, error), rank, joined=True)
        else:
            curves.append(Curve(name, x, y, "bars", rank, error))
    title = _with_gaps(marks.titled(title), numbers(results, MAJOR_GROUPS), "no clear groups")
    if axis.numeric:
        return _plot(title, across, "share of runs", curves, _SHARES)
    names = list(across.names)
    for each in results:
        names[across.rank(each)] = marks.named(names[across.rank(each)], each)
    return replace(_plot(title, across, "share of runs", curves, (0, 1.04)), x_names=tuple(names))
