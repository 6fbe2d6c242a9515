"""Results along an axis as curves, with those in doubt set apart."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.model.settings import SYMBOLS
from engine.results.axes import Axis, Row
from engine.results.pictures import Curve

MOST_CURVES = 6
_WIDE_RATIO = 20


def method_name(result: Row) -> str:
    if result.method == "mc":
        return "agents"
    return "equation" if result.network == "complete" else "equation (well mixed)"


def doubt_of(result: Row) -> str:
    if result.stable is False:
        return "unstable"
    if result.settled is False:
        return "not frozen" if result.until_frozen else "not settled"
    is_judged = result.method == "me" and result.outcomes is not None
    return "not settled" if is_judged and result.stable is None else ""  # it is not at rest


def with_doubt(name: str, result: Row) -> str:
    return f"{name} ({doubt})" if (doubt := doubt_of(result)) else name


def caption(results: Sequence[Row]) -> str:
    """The chief settings that all have in common."""
    agents = [each for each in results if each.method == "mc"]
    parts = [] if agents else [max(map(method_name, results), key=len)]
    for name, among in (("epsilon", results), ("noise", results), ("agents", agents)):
        if len(values := {getattr(each, name) for each in among}) == 1:
            mean = "mean " * (name == "epsilon" and any(r.epsilon_from for r in results))
            parts.append(
                f"{mean}{SYMBOLS[name]} = {values.pop():{',' if name == 'agents' else 'g'}}"
            )
    if len(runs := {each.realizations for each in agents}) == 1 and runs != {1}:
        parts.append(f"{runs.pop():,} runs")
    return ", ".join(parts)


def split(results: Iterable[Row], axes: Sequence[Axis], by_method: bool) -> dict[str, list[Row]]:
    """Named groups that agree on these axes, and `by_method` on method and direction too."""
    ranks = [{value: at for at, value in enumerate(axis.values)} for axis in axes]
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for each in results:
        method = (each.method, each.direction == "down", each.direction or "") if by_method else ()
        place = (rank[axis.of(each)] for axis, rank in zip(axes, ranks, strict=True))
        groups.setdefault((*method, *place), []).append(each)

    def name(group: list[Row]) -> str:
        method = f"{max(map(method_name, group), key=len)} {group[0].direction or ''}".strip()
        return ", ".join([method] * by_method + [axis.phrase(axis.of(group[0])) for axis in axes])

    return {name(groups[key]): groups[key] for key in sorted(groups)}


@dataclass(frozen=True)
class Ruler:
    """Where an axis's values go on the page."""

    axis: Axis

    @cached_property
    def _grows_by_factors(self) -> bool:
        if not self.axis.numeric or min(values := np.array(self.axis.values, float)) < 0:
            return False
        positive = values[values > 0]
        if len(positive) < 3 or positive[-1] < _WIDE_RATIO * positive[0]:
            return False
        steps, factors = np.diff(positive), np.diff(np.log(positive))
        return bool(factors.max() / factors.sum() < steps.max() / steps.sum())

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

    def rank(self, result: Row) -> int:
        return self._ranks[self.axis.of(result)]

    def of(self, results: Sequence[Row]) -> Floats:
        return self.places[[self.rank(each) for each in results]]


def numbers(results: Sequence[Row], key: str) -> Floats:
    """NaN where there is none. Rounded, or a scale would stretch the last bit into a trend."""
    return np.array([getattr(each, key, None) for each in results], np.float64).round(12)


def share_error(share: Any, runs: Any) -> Floats:
    """The standard error of the mean of a yes or no, as for every other measure."""
    variance = share * (1 - share) / np.where(runs > 1, runs - 1, math.nan)
    return np.asarray(np.sqrt(np.maximum(variance, 0)), np.float64)


def flags(
    results: Sequence[Row], x: Floats, y: Floats, error: Floats | None = None, colour: int = 0
) -> list[Curve]:
    doubts = np.array([doubt_of(each) for each in results])
    found = []
    for doubt in sorted(set(doubts[np.isfinite(y)].tolist()) - {""}):
        chosen, bars = doubts == doubt, None if error is None else error[doubts == doubt]
        style: Any = "crosses" if doubt == "unstable" else "rings"
        found.append(Curve(doubt, x[chosen], y[chosen], style, colour, bars))
    return found


def trace(
    label: str,
    results: Sequence[Row],
    points: tuple[Floats, Floats, Floats],
    colour: int,
    joined: bool,
) -> list[Curve]:
    """`points` are x, y and errors. A solid line never touches one that is in doubt."""
    x, y, error = points
    in_doubt = np.array([bool(doubt_of(each)) for each in results])
    sound, lines = np.where(in_doubt, np.nan, y), []
    if joined and in_doubt.any():
        near = np.convolve(in_doubt, [1, 1, 1])[1:-1] > 0
        lines.append(Curve("", x, np.where(near, y, np.nan), "dashed", colour))
    if joined:
        lines.append(Curve("", x, sound, "line", colour))
    marks = Curve(label, x, sound, "points", colour, error)
    return [*lines, marks, *flags(results, x, y, error, colour)]
