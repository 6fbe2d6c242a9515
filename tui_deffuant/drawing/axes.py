"""Scales, ticks, and the gutter and baseline that maps and plots share, so that they line up."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.look import Look

GUTTER = 6
LARGEST = 1e100  # a user's number that has run away beyond this is left out of a picture


def round_up(value: float) -> float:
    """The next of 1, 2, 5, 10 and so on."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10, 20) if step * power >= value * (1 - 1e-9))


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, values: Floats, log: bool = False) -> "Scale":
        values = values[np.isfinite(values) & ((values > 0) | (not log))]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.1, 1.0)
        if log:
            return cls(max(low, high * 1e-6) / 1.2, high * 1.2, log)
        margin = 0.0 if high - low > 1e-9 * abs(high) + 1e-200 else abs(high) / 10 or 1.0
        return cls(low - margin, high + margin)

    def share(self, values: Any) -> Any:
        """Where values lie, from 0 at `low` to 1 at `high`."""
        if not self.log:
            return (values - self.low) / (self.high - self.low)
        return np.log(np.maximum(values, 1e-300) / self.low) / math.log(self.high / self.low)

    def index(self, value: float, count: int) -> int:
        """Which of so many rows or columns holds a value."""
        return max(0, min(count - 1, int(self.share(value) * count + 1e-9)))

    def centres(self, count: int) -> Floats:
        shares = (np.arange(count) + 0.5) / count
        if self.log:
            return self.low * np.power(self.high / self.low, shares)
        return self.low + shares * (self.high - self.low)

    def ticks(self, most: int) -> list[float]:
        most = max(2, most)
        if self.log:
            first = math.ceil(math.log10(self.low) - 1e-9)
            last = math.floor(math.log10(self.high) + 1e-9)
            decades = [10.0**power for power in range(first, last + 1)]
            steps = (
                float(f"{n}e{power}") for power in range(first - 1, last + 1) for n in (1, 2, 5)
            )
            finer = [each for each in steps if self.low <= each <= self.high]
            if len(decades) <= 2 and 3 <= len(finer) <= most:
                return finer
            if len(decades) >= 2:
                return decades[:: math.ceil(len(decades) / most)]
            return Scale(self.low, self.high).ticks(min(most, 4))
        step = round_up((self.high - self.low) / most)
        if (self.low, self.high) == (0, 1) and 4 <= most < 10:
            step = 0.25
        first = math.ceil(self.low / step - 1e-9)
        last = math.floor(self.high / step + 1e-9)
        if last <= first and most < 5:  # one tick alone gives no scale
            return self.ticks(most + 1)
        return [float(f"{index * step:.14g}") for index in range(first, last + 1)]


UNIT = Scale(0.0, 1.0)


def round_range(values: Floats) -> Scale:
    """It holds 0 and the values, and ends at round numbers, so that it changes seldom."""
    known = values[np.abs(values) < LARGEST]
    low = float(known.min(initial=0))
    high = float(known.max(initial=0))
    if high - low < 1 / LARGEST:
        return UNIT
    return Scale(-round_up(-low) if low < 0 else 0.0, round_up(high) if high > 0 else 0.0)


def close_range(values: Floats) -> Scale:
    """As `round_range`, but without 0 if the values lie far from that, so that changes show."""
    known = values[np.abs(values) < LARGEST]
    spread = float(np.ptp(known)) if known.size else 0.0
    if not 1e-9 * np.abs(known).max(initial=0) < spread < np.abs(known).min(initial=np.inf):
        return round_range(values)
    step = round_up(spread / 2)
    return Scale(math.floor(known.min() / step) * step, math.ceil(known.max() / step) * step)


def tick_label(value: float) -> str:
    """The value itself, never a rounded one, in a form that fits the gutter if any does."""
    plain = np.format_float_positional(value + 0.0, 12, fractional=False, trim="-")
    power = np.format_float_scientific(value, 11, trim="-", exp_digits=1).replace("+", "")
    forms = [plain, re.sub(r"^(-?)0\.", r"\1.", plain), power.replace(".e", "e")]
    for size, suffix in ((1e3, "k"), (1e6, "M"), (1e9, "G"), (1e12, "T")):
        if max(size, 1e4) <= abs(value) < 1e3 * size:
            forms.insert(0, f"{value / size:.12g}{suffix}")
    return next((form for form in forms if len(form) < GUTTER), min(forms[:2], key=len))


def draw_gutter(canvas: Canvas, rows: int, labels: dict[int, str], look: Look) -> None:
    """A label that is too long runs into the picture, as a part of it would be another number."""
    for row in range(rows):
        label = labels.get(row, "").rjust(GUTTER - 1)
        canvas.text(0, row, label + ("┤" if row in labels else "│"), look.muted)


def upward_labels(scale: Scale, rows: int) -> dict[int, str]:
    """For a map, whose rows are ranges: each tick is on the row that holds it."""
    ticks = scale.ticks(rows if scale.log else min(6, rows // 2))
    return {rows - 1 - scale.index(tick, rows): tick_label(tick) for tick in ticks}


def _steps(scale: Scale, span: float) -> list[float]:
    if scale.log:
        return [step for step in (1, 2, 3, 5, 10, 20, 50, 100) if step <= span + 1]
    power = math.floor(math.log10(span))
    return [step * 10.0**each for each in range(power - 1, power + 2) for step in (1, 2, 2.5, 5)]


class _Ruling(NamedTuple):
    """Rows of equal height. For a log scale, all is in powers of ten."""

    first: int  # the middle of the lowest row is at first × height
    height: float
    labels: dict[int, str]  # by line, from the top


def _rulings(scale: Scale, low: float, high: float, rows: int) -> Iterator[_Ruling]:
    """The ways to cover low to high so that round numbers fall on the middles of rows."""
    fewest_apart = 1 if rows < 8 or scale.log else 2
    for step in _steps(scale, high - low):
        for apart in range(fewest_apart, rows):
            height = step / apart
            first = math.floor(low / height + 0.5 + 1e-9)
            if (first + rows - 0.5 + 1e-9) * height < high:
                continue
            labels = {}
            for row in range(first, first + rows):
                if row % apart == 0:
                    value = row // apart * step
                    labels[first + rows - 1 - row] = tick_label(10.0**value if scale.log else value)
            if 2 <= len(set(labels.values())) == len(labels):
                yield _Ruling(first, height, labels)


def _cost(ruling: _Ruling, rows: int) -> float:
    """Least for one that wastes no room, has a usual number of ticks, and fits the gutter."""
    wanted_ticks = min(6.0, 2 + rows / 3)
    cost = ruling.height * (1 + abs(math.log(len(ruling.labels) / wanted_ticks)) / 3)
    fits_gutter = max(map(len, ruling.labels.values())) < GUTTER
    return cost if fits_gutter else 2 * cost


@lru_cache(maxsize=64)
def on_rows(scale: Scale, rows: int) -> tuple[Scale, dict[int, str]]:
    """Widen a scale a little, so that each tick is at the middle of a row. Also gives the labels.

    A reader takes a row for the value beside it, so a tick anywhere else would misplace the data.
    """
    low, high = (math.log10(end) if scale.log else end for end in (scale.low, scale.high))
    is_within_a_decade = scale.log and high - low < 1
    if rows < 2 or is_within_a_decade or not 0 < high - low < 1e300:
        return _ends_on_rows(scale, rows)
    best = min(_rulings(scale, low, high, rows), key=lambda each: _cost(each, rows), default=None)
    if best is None:
        return _ends_on_rows(scale, rows)
    bottom = (best.first - 0.5) * best.height
    top = (best.first + rows - 0.5) * best.height
    if scale.log:
        return Scale(10.0**bottom, 10.0**top, log=True), best.labels
    return Scale(bottom, top), best.labels


def _ends_on_rows(scale: Scale, rows: int) -> tuple[Scale, dict[int, str]]:
    """Where no round ticks fit."""
    if rows < 2:
        return scale, {}
    margin = 0.5 / (rows - 1)
    low = scale.low
    high = scale.high
    if scale.log:
        low = float(f"{low * 0.95:.2g}")
        high = float(f"{high * 1.05:.2g}")
        factor = (high / low) ** margin
        wider = Scale(low / factor, high * factor, log=True)
    else:
        wider = Scale(low - margin * (high - low), high + margin * (high - low))
    return wider, {0: tick_label(high), rows - 1: tick_label(low)}


def draw_baseline(canvas: Canvas, row: int, scale: Scale, name: str, look: Look) -> None:
    """A line with the tick values set into it, which takes one row in place of two."""
    width = canvas.width - GUTTER
    free = GUTTER
    canvas.text(GUTTER - 1, row, "└" + "─" * width, look.muted)
    canvas.right(GUTTER - 2, row, name, look.muted)
    for tick in scale.ticks(width // 9):
        label = tick_label(tick)
        centre = GUTTER + scale.index(tick, width)
        start = max(GUTTER, min(centre - len(label) // 2, canvas.width - len(label)))
        if start >= free:
            free = canvas.text(start, row, label, look.muted) + 1
