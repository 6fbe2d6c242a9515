"""Results along an axis as curves, with those in doubt set apart."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.results.axes import Axis, ResultRow
from engine.results.pictures import Curve
from engine.results.plots.captions import method_name
from engine.results.plots.marks import UNSTABLE, Marks

Points = tuple[Floats, Floats, Floats]  # x, y and the errors of y

MOST_CURVES = 6
_WIDE_RATIO = 20
_MOST_ROUNDED = 100


def split(
    results: Iterable[ResultRow], axes: Sequence[Axis], by_method: bool
) -> dict[str, list[ResultRow]]:
    """Named groups that agree on these axes, and `by_method` on method and direction too."""
    ranks = [{value: at for at, value in enumerate(axis.values)} for axis in axes]
    groups: dict[tuple[Any, ...], list[ResultRow]] = {}
    for each in results:
        method = (each.method, each.direction == "down", each.direction or "") if by_method else ()
        place = (rank[axis.of(each)] for axis, rank in zip(axes, ranks, strict=True))
        groups.setdefault((*method, *place), []).append(each)

    def name(group: list[ResultRow]) -> str:
        method = f"{max(map(method_name, group), key=len)} {group[0].direction or ''}".strip()
        phrases = [axis.phrase(axis.of(group[0])) for axis in axes]
        return ", ".join([method, *phrases] if by_method else phrases)

    return {name(groups[key]): groups[key] for key in sorted(groups)}


def _is_log_range(values: Floats, are_whole: bool) -> bool:
    """Whether FROM:TO:COUNT:log gives these values, and FROM:TO:COUNT does not."""
    ends = (values[0], values[-1])
    count = len(values)
    if np.allclose(values, np.linspace(*ends, count), 1e-6, 0.5 if are_whole else 0):
        return False
    if not are_whole:
        return np.allclose(values, np.geomspace(*ends, count), 1e-4, 0)
    # Rounding makes some values equal, and those count once.
    counts = range(count, count + min(4 * count, _MOST_ROUNDED))
    return any(np.array_equal(values, np.unique(np.geomspace(*ends, n).round())) for n in counts)


@dataclass(frozen=True)
class Ruler:
    """Where an axis's values go on the page."""

    axis: Axis

    @cached_property
    def _grows_by_factors(self) -> bool:
        if not self.axis.numeric or min(values := np.array(self.axis.values, float)) < 0:
            return False
        positive = values[values > 0]
        is_wide = len(positive) > 1 and bool(positive[-1] >= _WIDE_RATIO * positive[0])
        if len(positive) < 3:
            return is_wide and len(values) == 2
        if values[0] > 0 and _is_log_range(values, isinstance(self.axis.values[0], int)):
            return True
        steps = np.diff(positive)
        factors = np.diff(np.log(positive))
        return is_wide and bool(factors.max() / factors.sum() < steps.max() / steps.sum())

    @property
    def log(self) -> bool:
        return self._grows_by_factors and self.axis.values[0] != 0

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Words stand evenly, and so do 0, 0.01, 0.1 and 1, which no log scale holds."""
        is_even = not self.axis.numeric or (self._grows_by_factors and not self.log)
        return tuple(map(self.axis.text, self.axis.values)) if is_even else ()

    @cached_property
    def places(self) -> Floats:
        return np.array(range(len(self.names)) if self.names else self.axis.values, np.float64)

    @cached_property
    def _ranks(self) -> dict[Any, int]:
        return {value: at for at, value in enumerate(self.axis.values)}

    def rank(self, result: ResultRow) -> int:
        return self._ranks[self.axis.of(result)]

    def of(self, results: Sequence[ResultRow]) -> Floats:
        return self.places[[self.rank(each) for each in results]]


def share_error(share: Any, runs: Any) -> Floats:
    """The standard error of the mean of a yes or no, as for every other measure."""
    variance = share * (1 - share) / np.where(runs > 1, runs - 1, math.nan)
    return np.asarray(np.sqrt(np.maximum(variance, 0)), np.float64)


def _flags(marks: Sequence[list[str]], points: Points, colour: int) -> list[Curve]:
    """A curve for each mark, so a point with several is on several. Crosses come on top."""
    x, y, error = points
    kinds = {mark for each in marks for mark in each}
    found = []
    for mark in sorted(kinds, key=lambda each: (each == UNSTABLE, each)):
        chosen = np.array([mark in each for each in marks]) & np.isfinite(y)
        style: Any = "crosses" if mark == UNSTABLE else "rings"
        if chosen.any():
            found.append(Curve(mark, x[chosen], y[chosen], style, colour, error[chosen]))
    return found


def flags(results: Sequence[ResultRow], marks: Marks, x: Floats, y: Floats) -> list[Curve]:
    """For a map: the places of the results that are marked, a curve for each kind of mark."""
    return _flags([marks.of(each) for each in results], (x, y, np.full(len(x), np.nan)), 0)


def trace(
    label: str,
    results: Sequence[ResultRow],
    marks: Marks,
    points: Points,
    colour: int,
    joined: bool,
) -> list[Curve]:
    """The points of these results, and if they are `joined`, the lines between them.

    A solid line never touches a marked point. No line crosses a missing one, or leads from one
    definition of groups to another.
    """
    x, y, error = points
    words = [marks.of(each) for each in results]
    is_marked = np.array([bool(each) for each in words])
    sound = np.where(is_marked, np.nan, y)
    definitions = np.array(marks.definitions(results))
    changes = np.flatnonzero(definitions[1:] != definitions[:-1]) + 1

    def line(heights: Floats, style: Any) -> Curve:
        broken_x = np.insert(x, changes, np.nan)
        return Curve("", broken_x, np.insert(heights, changes, np.nan), style, colour)

    lines = []
    if joined and is_marked.any():
        is_near = np.convolve(is_marked, [1, 1, 1])[1:-1] > 0
        lines.append(line(np.where(is_near, y, np.nan), "dashed"))
    if joined:
        lines.append(line(sound, "line"))
    unmarked = Curve(label, x, sound, "points", colour, error)
    return [*lines, unmarked, *_flags(words, points, colour)]
