"""Where the Binder cumulants of two sizes of the population cross, which locates a transition.

In order, a larger population has the higher cumulant, and in disorder the lower one. So the
difference between two sizes changes its sign near the transition.
"""

import dataclasses
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.model.settings import MODEL
from engine.results.axes import Axis, ResultRow, distinct, find_axes
from engine.results.digits import with_error
from engine.results.doubts import doubts_on, vanishes_in_disorder
from engine.results.doubts.doubt import measures_of_groups

_KEY = "binder_cumulant"

_FALSE_SIGNS = 0.05  # the chance that a curve seems clearly above an equal one at any point


@dataclass(frozen=True, kw_only=True)
class Crossing:
    """The `value` of a `setting` at which the Binder cumulants of two numbers of `agents` cross.

    If they do not clearly cross once, `value` and `stderr` are None, and `reason` says why.
    `doubts` are those about the points between which the crossing lies. `direction` is that of a
    hysteresis.
    """

    agents: tuple[int, int]
    setting: str
    value: float | None = None
    stderr: float | None = None
    binder_cumulant: float | None = None
    reason: str = ""
    doubts: tuple[str, ...] = ()
    direction: str | None = None
    _symbol: str = dataclasses.field(default="", repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Plain Python values."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __str__(self) -> str:
        smaller, larger = self.agents
        subject = f"The cumulants of N = {smaller:,} and {larger:,}"
        if self.direction:
            subject += f", on the way {self.direction},"
        if self.value is None:
            return f"{subject} {self.reason}."
        sentence = f"{subject} cross at {self._symbol} = {with_error(self.value, self.stderr)}."
        if self.doubts:
            sentence += f" That rests on points in doubt: {'; '.join(self.doubts)}."
        return sentence


@dataclass(frozen=True)
class Differences:
    """Between two curves at the ascending places `x`, with their standard errors.

    `freedom` has the degrees of freedom of those errors. Points that are `linked` share their
    random numbers, or go on from each other, so their errors need not average out.
    """

    x: Floats
    values: Floats
    errors: Floats
    freedom: Floats
    linked: bool = False

    def clear_signs(self) -> Floats:
        """1 or -1 where Student's test tells the curves apart, and 0 elsewhere."""
        from scipy.special import stdtrit

        level = _FALSE_SIGNS / len(self.x)  # shared among the points, after Bonferroni
        is_clear = np.abs(self.values) > stdtrit(self.freedom, 1 - level) * self.errors
        return np.where(is_clear, np.sign(self.values), 0.0)

    def _weights(self, place: float, first: int, last: int, degree: int) -> Floats:
        """Times the values, they give the least-squares polynomial of these points at `place`."""
        window = slice(first, last + 1)
        offsets = (self.x[window] - place) / (self.x[last] - self.x[first])
        weights = np.zeros(len(self.x))
        weights[window] = np.linalg.pinv(np.vander(offsets, degree + 1))[-1]
        return weights

    def _error_of(self, weights: Floats) -> float:
        """Of a weighted sum of the values.

        Few runs give only a rough error. So it is widened by Student's t over 1.96, which lets two
        errors cover 95% all the same.
        """
        from scipy.special import ndtri, stdtrit

        parts = weights * self.errors * stdtrit(self.freedom, 0.975) / ndtri(0.975)
        return float(np.abs(parts).sum() if self.linked else np.linalg.norm(parts))

    def _bend(self, zero: float, first: int, last: int, slope: float) -> float:
        """How far the curve's own zero may lie from that of a line through these points.

        A parabola through one more point on the left moves the zero by a, and one on the right by
        b. Their mean is the bend that shows. Their difference is large where the grid steps over
        the steep part of an S-shaped curve, which can hide a bend. So this is

            √[((a + b) / 2)² + ((a - b) / 4)²].
        """
        windows = [(first - 1, last), (first, last + 1)]
        shifts = [
            self._weights(zero, start, end, 2) @ self.values / slope
            for start, end in windows
            if start >= 0 and end < len(self.x)
        ]
        if not shifts and last - first > 1:
            shifts = [self._weights(zero, first, last, 2) @ self.values / slope]
        if not shifts:  # two points show no bend, so allow for a curve that is level at one of them
            low = self.x[first]
            high = self.x[last]
            return float((zero - low) * (high - zero) / (high - low))
        return math.hypot(np.mean(shifts), np.ptp(shifts) / 4)

    def zero_between(self, first: int, last: int) -> tuple[float, float] | None:
        """Where a line through these points is zero, and the error of that.

        The error joins that of the runs' chance with that of the curve's bend. None if the line
        has no zero between the two.
        """
        low = self.x[first]
        high = self.x[last]
        at_low = self._weights(low, first, last, 1) @ self.values
        at_high = self._weights(high, first, last, 1) @ self.values
        if at_low * at_high >= 0:
            return None
        slope = (at_high - at_low) / (high - low)
        zero = low - at_low / slope
        line = self._weights(zero, first, last, 1)
        from_chance = self._error_of(line) / abs(slope)
        return float(zero), math.hypot(from_chance, self._bend(zero, first, last, slope))


def _column(results: Sequence[ResultRow], name: str) -> Floats:
    return np.array([getattr(each, name) for each in results], np.float64)


def _are_linked(result: ResultRow, setting: str) -> bool:
    """The numbers in the form of a network or a distribution do not change a run's seed."""
    is_form = setting in MODEL and MODEL[setting].kind in ("network", "distribution")
    return bool(result.paired or result.direction or is_form)


def _differences(
    x: Floats, small: list[ResultRow], large: list[ResultRow], setting: str
) -> Differences:
    """The degrees of freedom are Welch's: (a² + b²)² / (a⁴/f + b⁴/g), for the errors a and b."""
    squares = np.array([_column(each, f"{_KEY}_stderr") for each in (small, large)]) ** 2
    freedoms = np.array([_column(each, "realizations") for each in (small, large)]) - 1
    squares = np.maximum(squares, 1e-30)  # runs that all agree have no error
    variance = squares.sum(axis=0)
    return Differences(
        x,
        _column(large, _KEY) - _column(small, _KEY),
        np.sqrt(variance),
        variance**2 / (squares**2 / freedoms).sum(axis=0),
        linked=_are_linked(small[0], setting),
    )


def _mix_definitions(results: Sequence[ResultRow]) -> bool:
    """Only runs that stop by themselves can, since a measure over time has one definition."""
    stopped = [each for each in results if each.until_converged or each.until_frozen]
    of_groups = [each for each in stopped if measures_of_groups(each.order_parameter)]
    return len({each.groups_found_by for each in of_groups}) > 1


def _cross(
    empty: Crossing,
    small: dict[Any, ResultRow],
    large: dict[Any, ResultRow],
    marks: dict[ResultRow, list[str]],
) -> Crossing:
    """The two curves hold their results by the value of the setting."""

    def unknown(reason: str) -> Crossing:
        return dataclasses.replace(empty, reason=reason)

    everyone = [*small.values(), *large.values()]
    if _mix_definitions(everyone):
        return unknown("rest on two definitions of groups. Choose one with --groups-by")
    if any(each.realizations < 2 for each in everyone):
        return unknown("have no errors, and a crossing needs them. Raise --realizations")
    places = [
        place
        for place in sorted(small.keys() & large.keys())
        if all(getattr(curve[place], f"{_KEY}_stderr") is not None for curve in (small, large))
    ]
    if len(places) < 2:
        return unknown("are known at too few points to cross")
    x = np.array(places, np.float64)
    smaller = [small[place] for place in places]
    larger = [large[place] for place in places]
    differences = _differences(x, smaller, larger, empty.setting)

    signs = differences.clear_signs()
    clear = np.flatnonzero(signs).tolist()
    turns = [(a, b) for a, b in itertools.pairwise(clear) if signs[a] != signs[b]]
    if len(turns) > 1:
        return unknown("cross more than once in this range, so they locate no transition")
    found = differences.zero_between(*turns[0]) if turns else None
    if found is None:
        may_cross = differences.values.min() < 0 < differences.values.max()
        advice = ". More --realizations or a wider range may tell" if may_cross else ""
        return unknown(f"do not clearly cross in this range{advice}")
    value, stderr = found
    first, last = turns[0]
    used = [*smaller[first : last + 1], *larger[first : last + 1]]
    heights = (_column(smaller, _KEY) + _column(larger, _KEY)) / 2
    return dataclasses.replace(
        empty,
        value=value,
        stderr=stderr,
        binder_cumulant=float(np.interp(value, x, heights)),
        doubts=tuple(dict.fromkeys(mark for each in used for mark in marks[each])),
    )


def swept_with_size(results: Sequence[ResultRow]) -> Axis | None:
    """Of `distinct` results: the other axis, if they sweep N and one other number."""
    axes = find_axes(results)
    others = [axis for axis in axes if axis.name != "agents"]
    if len(axes) == 2 and len(others) == 1 and others[0].numeric:
        return others[0]
    return None


def find_crossings(results: Sequence[ResultRow]) -> list[Crossing]:
    """One for each two successive sizes, in a sweep over N and one other number."""
    results = distinct([each for each in results if each.order_parameter])
    keys = {each.order_parameter for each in results}
    if len(keys) != 1 or not vanishes_in_disorder(keys.pop()):
        return []
    axis = swept_with_size(results)
    if axis is None:
        return []
    marks = {
        result: [doubt.mark for doubt in doubts]
        for result, doubts in doubts_on(results, _KEY).items()
    }
    curves: dict[str | None, dict[int, dict[Any, ResultRow]]] = defaultdict(dict)
    for each in results:
        curves[each.direction].setdefault(each.agents, {})[axis.of(each)] = each

    found = []
    for direction, by_size in curves.items():
        for smaller, larger in itertools.pairwise(sorted(by_size)):
            empty = Crossing(
                agents=(smaller, larger),
                setting=axis.name,
                direction=direction,
                _symbol=axis.symbol,
            )
            found.append(_cross(empty, by_size[smaller], by_size[larger], marks))
    return found
