"""Scales, ticks, and the gutter and baseline that maps and plots share, so that they line up."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.doors.model import Floats
from tui_deffuant import words
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.look import Look

GUTTER = 6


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

    def cell(self, value: float, count: int) -> int:
        return max(0, min(count - 1, int(self.share(value) * count + 1e-9)))

    def centres(self, count: int) -> Floats:
        return self.low + (np.arange(count) + 0.5) / count * (self.high - self.low)

    def ticks(self, most: int) -> list[float]:
        most = max(2, most)
        if self.log:
            first, last = (
                math.ceil(math.log10(self.low) - 1e-9),
                math.floor(math.log10(self.high) + 1e-9),
            )
            decades = [10.0**power for power in range(first, last + 1)]
            if len(decades) >= 2:
                return decades[:: math.ceil(len(decades) / most)]
            return [self.low, self.high]
        step = round_up((self.high - self.low) / most)
        if (self.low, self.high) == (0, 1) and 4 <= most < 10:
            step = 0.25
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [round(index * step, 12) + 0.0 for index in range(first, last + 1)]


UNIT = Scale(0.0, 1.0)


def draw_gutter(canvas: Canvas, rows: int, labels: dict[int, str], look: Look) -> None:
    for row in range(rows):
        canvas.text(GUTTER - 1, row, "┤" if row in labels else "│", look.muted)
        canvas.right(GUTTER - 1, row, labels.get(row, ""), look.muted)


def upward_labels(scale: Scale, rows: int) -> dict[int, str]:
    ticks = scale.ticks(rows if scale.log else min(6, rows // 2))
    return {rows - 1 - scale.cell(tick, rows): words.compact(tick) for tick in ticks}


def draw_baseline(canvas: Canvas, row: int, scale: Scale, name: str, look: Look) -> None:
    """A rule with the tick values set into it, which takes one row in place of two."""
    width, free = canvas.width - GUTTER, GUTTER
    canvas.text(GUTTER - 1, row, "└" + "─" * width, look.muted)
    canvas.right(GUTTER - 2, row, name, look.muted)
    for tick in scale.ticks(width // 9):
        label = words.compact(tick) if abs(tick) >= 1e4 else f"{tick:.5g}"
        centre = GUTTER + scale.cell(tick, width)
        start = max(GUTTER, min(centre - len(label) // 2, canvas.width - len(label)))
        if start >= free:
            free = canvas.text(start, row, label, look.muted) + 1
