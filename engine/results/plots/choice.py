"""Which panels a batch gets. docs/figures.md has the table."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.results.axes import Axis, Row, distinct, find_axes
from engine.results.pictures import Limits, Picture, ValueMap
from engine.results.plots import point, sweep
from engine.results.plots.differences import comparisons
from engine.results.plots.quantities import DENSITY, OUTCOMES, label_of, shares_of
from engine.results.plots.series import MOST_CURVES, Ruler, caption, numbers, split

MOST_PANELS = 12
_POINTS_FOR_A_MAP = 8


def _of_point(results: Sequence[Row], measure: str | None) -> list[Picture]:
    if measure == OUTCOMES:
        return [point.outcome_bars(results)]
    if measure not in (None, DENSITY):
        return [point.measure_points(results, measure)]
    named = {name: only for name, (only,) in split(results, [], by_method=True).items()}
    density = point.densities(caption(results), named, as_bars=len(named) <= 2)
    if measure == DENSITY:
        return [density]
    ensembles = [each for each in results if each.realizations > 1]
    outcomes = [point.outcome_bars(ensembles)] if ensembles else []
    return [*outcomes, *point.histories(results), density]


def _titled(groups: dict[str, list[Row]]) -> list[tuple[str, list[Row]]]:
    """A lone panel needs no name, and tells the settings instead."""
    if len(groups) == 1:
        return [(caption(group) or name, group) for name, group in groups.items()]
    return list(groups.items())


def _range(results: Sequence[Row], key: str, with_errors: bool) -> Limits | None:
    """Panels of one measure share a scale, so that they can be compared."""
    values = numbers(results, key)
    errors = np.nan_to_num(numbers(results, f"{key}_stderr")) * with_errors
    if np.isnan(values).all():
        return None
    low, high = float(np.nanmin(values - errors)), float(np.nanmax(values + errors))
    margin = 0.05 * (high - low) * with_errors
    return (low - margin, high + margin) if high - low > 1e-9 * abs(high) else None


def _of_measure(results: Sequence[Row], axes: list[Axis], key: str) -> list[Picture]:
    across, second, rest = Ruler(axes[0]), axes[1:2], axes[2:]
    measured = {each.method for each in results if getattr(each, key) is not None}
    results = [each for each in results if each.method in measured] or results
    size = len(second[0].values) if second else 1
    if size > MOST_CURVES and axes[0].numeric and second[0].numeric:
        rulers, limits = (across, Ruler(second[0])), _range(results, key, with_errors=False)
        panels = _titled(split(results, rest, by_method=True))
        return [sweep.measure_map(*panel, rulers, key, limits) for panel in panels]
    methods = len({(each.method, each.direction) for each in results})
    apart = methods * size > MOST_CURVES if methods > 1 else bool(rest)
    families = []
    for title, group in _titled(split(results, rest, by_method=apart)):
        members = [
            *split(group, second, by_method=not second or (methods > 1 and not apart)).items()
        ]
        starts = range(0, len(members), MOST_CURVES)
        families += [(title, dict(members[at : at + MOST_CURVES])) for at in starts]
    limits = _range(results, key, with_errors=True) if len(families) > 1 else None
    return [sweep.family(*each, across, key, limits) for each in families]


def _of_differences(results: Sequence[Row], axes: list[Axis], key: str) -> Iterator[Picture]:
    label = f"difference in {label_of(key, results)}"
    for comparison in comparisons(results):
        if not comparison.holds(key):
            continue
        pictures = _of_measure(*comparison.as_results(results, axes, key), key)
        for each in pictures:
            title = f"paired with {comparison.phrase}" + f"; {each.title}" * (len(pictures) > 1)
            named: Any = {"value_label" if isinstance(each, ValueMap) else "y_label": label}
            yield dataclasses.replace(each, title=title, **named)


def _of_sweep(results: Sequence[Row], axes: list[Axis], measure: str | None) -> list[Picture]:
    across, members = Ruler(axes[0]), split(results, axes[1:], by_method=True)
    if measure == DENSITY:
        return [sweep.densities_along(*each, across) for each in _titled(members)]
    if measure == OUTCOMES:
        kinds = sweep.outcome_kinds(results)
        known = {name: each for name, each in members.items() if any(map(shares_of, each))}
        return [sweep.outcomes_along(*each, across, kinds) for each in _titled(known)]
    key = measure or "g_m"
    pictures = [*_of_measure(results, axes, key), *_of_differences(results, axes, key)]
    if measure or len(members) > 2:
        return pictures
    ensembles = {name: each for name, each in members.items() if each[0].realizations > 1}
    kinds = sweep.outcome_kinds([result for each in ensembles.values() for result in each])
    pictures += [sweep.outcomes_along(*each, across, kinds) for each in ensembles.items()]
    if axes[0].numeric and len(axes[0].values) >= _POINTS_FOR_A_MAP:
        pictures += [sweep.densities_along(*each, across) for each in members.items()]
    return pictures


def pictures_of(results: Sequence[Row], measure: str | None = None) -> list[Picture]:
    """`measure` is a checked key. With one, the pictures show it alone."""
    results = distinct(results)
    axes = sorted(
        find_axes(results),
        key=lambda axis: (
            not axis.numeric or len(axis.values) < 3,
            -len(axis.values),
            not axis.numeric,
        ),
    )
    if not axes:
        return _of_point(results, measure) if results else []
    pictures = _of_sweep(results, axes, measure)
    if len(pictures) <= MOST_PANELS:
        return pictures
    first, *rest = pictures[:MOST_PANELS]
    title = f"{first.title} (only {MOST_PANELS} of {len(pictures):,} panels are drawn)"
    return [dataclasses.replace(first, title=title), *rest]
