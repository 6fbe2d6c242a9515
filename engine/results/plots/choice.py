"""Which panels a batch gets. docs/reference/figures.md has the table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from engine.measures.table import FLUCTUATIONS
from engine.results.axes import Axis, ResultRow, distinct, find_axes
from engine.results.crossings import find_crossings, swept_with_size
from engine.results.digits import with_error
from engine.results.pictures import (
    Curve,
    DensityMap,
    NetworkMap,
    Picture,
    Plot,
    ValueMap,
    with_note,
)
from engine.results.plots import agents, point, sweep, times
from engine.results.plots.captions import caption
from engine.results.plots.curves import MOST_CURVES, Ruler, split
from engine.results.plots.differences import comparisons
from engine.results.plots.marks import with_doubts
from engine.results.plots.quantities import (
    DENSITY,
    DIFFERENCE,
    GROUPS,
    HISTOGRAM,
    HISTORY,
    LATTICE,
    NETWORK,
    OUTCOMES,
    PEOPLE,
    PLANE,
    STAYS,
    TIME,
    first_run_holds,
    key_of_sampled,
    label_of,
    leading_key,
    measured,
    numbers,
    series_key,
)

MOST_PANELS = 12
_POINTS_FOR_A_MAP = 8


class _Panels:
    """Each picture that can be asked for, of some distinct results with their axes."""

    def __init__(self, results: Sequence[ResultRow], axes: list[Axis]) -> None:
        self.results = results
        self.axes = axes
        # What is the same everywhere is said once, in the caption.
        self._methods = len({(each.method, each.direction) for each in results})

    def _split(
        self, axes: Sequence[Axis], test: Callable[[ResultRow], Any]
    ) -> dict[str, list[ResultRow]]:
        return split(filter(test, self.results), axes, by_method=self._methods > 1)

    def _members(self, test: Callable[[ResultRow], Any] = bool) -> dict[str, list[ResultRow]]:
        """The results that pass the test, in named lines along the first axis."""
        return self._split(self.axes[1:], test)

    def _each(self, test: Callable[[ResultRow], Any] = bool) -> dict[str, ResultRow]:
        """The results that pass the test, each with its name."""
        return {name: group[0] for name, group in self._split(self.axes, test).items()}

    def _along(
        self, draw: Callable[..., Picture], test: Callable[[ResultRow], Any]
    ) -> list[Picture]:
        return [draw(*each, Ruler(self.axes[0])) for each in self._members(test).items()]

    def _in_handfuls(
        self, test: Callable[[ResultRow], Any]
    ) -> Iterator[tuple[str, dict[str, ResultRow]]]:
        """For pictures with a curve for each result: the panels' titles, and their results."""
        if len(named := self._each(test)) <= MOST_CURVES:
            yield from [("", named)] if named else []
            return
        for title, member in self._members(test).items():
            lines = split(member, self.axes[:1], by_method=False)
            for part in _handfuls({name: each[0] for name, each in lines.items()}):
                yield title, part

    def measure(self, key: str) -> list[Picture]:
        if self.axes:
            found = _of_measure(self.results, self.axes, key)
            is_cumulant = key == "binder_cumulant"
            return [self._with_crossings(each) for each in found] if is_cumulant else found
        if key.startswith("converge") and (timed := self._each(_has("convergence_times"))):
            return [times.convergence(*each) for each in timed.items()]
        return self.course(key) or [point.measure_points(self.results, key)]

    def _with_crossings(self, picture: Picture) -> Picture:
        """A dashed line where the cumulants of the two largest sizes cross."""
        crossings = find_crossings(self.results)
        across = self.axes[0]
        if not (crossings and isinstance(picture, Plot)) or picture.x_names:
            return picture
        last = crossings[-1]
        if last.value is None or last.direction:
            return picture
        heights = picture.heights()
        smaller, larger = last.agents
        place = f"{across.symbol} = {with_error(last.value, last.stderr)}"
        label = f"{smaller:,} and {larger:,} cross at {place}"
        ends = np.array([heights.min(), heights.max()])
        line = Curve(label, np.full(2, last.value), ends, "dashed", times.BLACK)
        return replace(picture, curves=(*picture.curves, line))

    def course(self, key: str) -> list[Picture]:
        column = series_key(key)
        panels = self._in_handfuls(lambda each: len((each.series or {}).get(column, ())) > 1)
        return [times.course(*each, key) for each in panels]

    def differences(self, key: str) -> list[Picture]:
        label = f"difference in {label_of(key, self.results)}"
        found = []
        for comparison in comparisons(self.results) if self.axes else ():
            if not comparison.holds(key):
                continue
            for each in _of_measure(*comparison.as_results(self.results, self.axes, key), key):
                title = "; ".join(filter(None, [f"paired with {comparison.phrase}", each.title]))
                named: Any = {"value_label" if isinstance(each, ValueMap) else "y_label": label}
                found.append(replace(each, title=title, **named))
        return found

    def density(self) -> list[Picture]:
        if self.axes:
            return self._along(sweep.densities_along, bool)
        return [point.densities("", named := self._each(), as_bars=len(named) <= 2)]

    def history(self) -> list[Picture]:
        return [point.history(*each) for each in self._each(_has("history")).items()]

    def lattice(self) -> list[Picture]:
        return [point.lattice_of(name, each) for name, each in self._each(_has("lattice")).items()]

    def first_runs(self, measure: str) -> list[Picture]:
        picture = measure.partition(":")[0]
        named = self._each(lambda each: first_run_holds(each, picture))
        return [agents.of_first_run(name, each, measure) for name, each in named.items()]

    def outcomes(self, test: Callable[[ResultRow], Any] = bool) -> list[Picture]:
        if not self.axes:
            return [point.outcome_bars(self._each(test))]
        kinds = sweep.outcome_kinds([*filter(test, self.results)])
        return self._along(partial(sweep.outcomes_along, kinds=kinds), test)

    def groups(self) -> list[Picture]:
        if self.axes:
            return self._along(sweep.groups_along, bool)
        return [point.group_points(self._each())]

    def stays(self) -> list[Picture]:
        if self.axes:
            return self._along(sweep.stays_along, _has("stay_details"))
        return [times.stay_points(self._each(_has("stay_details")))]

    def histogram(self) -> list[Picture]:
        return [times.histogram(*each) for each in self._in_handfuls(_has("stay_details"))]

    def _telling_outcomes(self) -> list[Picture]:
        """None if all runs end in the same number of major groups, which one line can say."""
        ensembles = [each for each in self.results if each.realizations > 1]
        is_telling = len(sweep.outcome_kinds(ensembles)) > 1
        return self.outcomes(lambda each: each.realizations > 1) if is_telling else []

    def _usual_for_a_point(self, key: str) -> list[Picture]:
        pictures = [*self.histogram(), *self._telling_outcomes()]
        pictures += [*filter(_shows_something, self.history()), *self.density()]
        if key != "convergence_time":
            return pictures
        if (result := self.results[0]).realizations > 1:
            return self.measure(key) + pictures
        time = result.convergence_time  # of one run, which needs no panel
        title = "" if time is None else f"converged at t = {time:.4g} MCS"
        return [replace(each, title=title) for each in pictures]

    def usual(self) -> list[Picture]:
        key = leading_key(self.results)
        has_order_parameter = all(each.order_parameter for each in self.results)
        if not self.axes:
            course = []
            if has_order_parameter:
                course = self.course(key_of_sampled(self.results[0].order_parameter, self.results))
            return course + self._usual_for_a_point(key)
        if has_order_parameter:
            panels = [picture for each in FLUCTUATIONS for picture in self.measure(each)]
            return panels + self.stays()
        if stays := self.stays():
            return stays + (self.histogram() if len(self.results) <= MOST_CURVES else [])
        pictures = [*self.measure(key), *filter(_shows_something, self.differences(key))]
        if key == "convergence_time" and np.isnan(numbers(self.results, key)).any():
            pictures += filter(_shows_something, self.measure("convergence_time_median"))
            return pictures + self.measure("converged_share")
        if len(self._members()) > 2:
            return pictures
        pictures += self._telling_outcomes()
        if self.axes[0].numeric and len(self.axes[0].values) >= _POINTS_FOR_A_MAP:
            return pictures + self.density()
        return pictures + (self.groups() if key == "major_groups" else [])

    def chosen(self, measure: str) -> list[Picture]:
        pictures = {
            DENSITY: self.density,
            HISTORY: self.history,
            OUTCOMES: self.outcomes,
            GROUPS: self.groups,
            LATTICE: self.lattice,
            STAYS: self.stays,
            HISTOGRAM: self.histogram,
        }
        key, _, form = measure.partition(":")
        if key in pictures:
            found = pictures[key]()
        elif key in (PLANE, PEOPLE, NETWORK):
            found = self.first_runs(measure)
        elif form:
            found = {TIME: self.course, DIFFERENCE: self.differences}[form](key)
        else:
            found = self.measure(key) + self.differences(key)
        return found or [Plot(f"no values of {measure}", "", "", ())]


def _has(field: str) -> Callable[[ResultRow], bool]:
    return lambda result: getattr(result, field) is not None


def _shows_something(picture: Picture) -> bool:
    """False if it has no values, only zeros, or only one moment."""
    if isinstance(picture, NetworkMap):
        return True
    if isinstance(picture, DensityMap):
        return len(picture.at) > 1
    values = picture.heights() if isinstance(picture, Plot) else picture.values
    return bool(np.nan_to_num(values).any())


def _handfuls(named: dict[str, Any]) -> list[dict[str, Any]]:
    items = [*named.items()]
    return [dict(items[at : at + MOST_CURVES]) for at in range(0, len(items), MOST_CURVES)]


def _of_measure(results: Sequence[ResultRow], axes: list[Axis], key: str) -> list[Picture]:
    """Against the first axis: a map over the second, or a curve for each of its values."""
    across = Ruler(axes[0])
    second = axes[1:2]
    rest = axes[2:]
    has_both = len({each.method for each in results}) > 1
    with_values = {each.method for each in results if measured(each, key) is not None}
    results = [each for each in results if each.method in with_values] or results
    methods = len({(each.method, each.direction) for each in results})
    size = len(second[0].values) if second else 1
    by_method = methods > 1 or has_both
    are_sizes = key in FLUCTUATIONS and bool(second) and second[0].name == "agents"
    if size > MOST_CURVES and axes[0].numeric and second[0].numeric and not are_sizes:
        rulers = (across, Ruler(second[0]))
        limits = sweep.shared_limits(results, key, False)
        panels = split(results, rest, by_method).items()
        return [sweep.measure_map(*panel, rulers, key, limits) for panel in panels]
    apart = bool(second) and methods * size > MOST_CURVES
    families = [
        (title, part)
        for title, group in split(results, rest, by_method and apart).items()
        for part in _handfuls(split(group, second, by_method and not apart))
    ]
    limits = sweep.shared_limits(results, key, with_errors=True) if len(families) > 1 else None
    return [sweep.family(*each, across, key, limits) for each in families]


def ranked_axes(results: Sequence[ResultRow]) -> list[Axis]:
    """Of distinct results. The first goes across the page: the longest that is a number."""

    def rank(axis: Axis) -> tuple[bool, int, bool]:
        return not axis.numeric or len(axis.values) < 3, -len(axis.values), not axis.numeric

    axes = sorted(find_axes(results), key=rank)
    if any(each.order_parameter for each in results) and swept_with_size(results):
        axes.sort(key=lambda axis: axis.name == "agents")  # a curve for each N
    return axes


def pictures_of(results: Sequence[ResultRow], measure: str | None = None) -> list[Picture]:
    """`measure` is a checked choice. With one, the pictures show it alone."""
    results = with_doubts(distinct(results))
    if not results:
        return []
    panels = _Panels(results, ranked_axes(results))
    words = caption(results)
    found = panels.usual() if measure is None else panels.chosen(measure)
    first, *rest = (replace(each, caption=words) for each in found[:MOST_PANELS])
    if len(found) > MOST_PANELS:
        note = f"only {MOST_PANELS} of {len(found):,} panels are drawn"
        first = replace(first, title=with_note(first.title, note))
    return [first, *rest]
