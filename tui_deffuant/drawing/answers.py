"""A survey on its own answers, with densities binned likewise."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rich.text import Text

from engine.measures.resampling import resample
from engine.model.distributions import AnswerScale
from engine.results.pictures import Curve
from tui_deffuant.drawing.axes import GUTTER, Scale, draw_gutter, on_rows
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.drawing.charts import draw_bar
from tui_deffuant.drawing.look import Look

_ROWS_FOR_A_KEY = 7


def columns_per_answer(scale: AnswerScale, width: int) -> int:
    return (width - GUTTER) // len(scale.counts)


def answer_curves(scale: AnswerScale, densities: Sequence[Curve], width: int) -> list[Curve]:
    """In per cent. The equation's, which comes last, is left out if it would leave no gap."""
    count = len(scale.counts)
    counts = np.array(scale.counts)
    x = np.arange(count, dtype=np.float64)
    curves = [Curve("survey", x, 100 * counts / counts.sum(), "bars", 2)]
    for each in densities:
        curves.append(replace(each, x=x, y=100 * resample(each.y, count) / count, style="bars"))
    return curves[: max(2, columns_per_answer(scale, width) - 1)]


def _glyph(rank: int, look: Look) -> str:
    return "█" if look.colours else ("#:+" if look.plain else "█░▒")[rank]


def answer_legend(curves: Sequence[Curve], look: Look) -> Text:
    return Text("  ").join(
        Text.assemble((_glyph(rank, look), look.series(each.colour)), f" {each.label}")
        for rank, each in enumerate(curves)
    )


def _key(labels: Sequence[str], width: int, height: int) -> list[str]:
    """For numbered answers: all of them if there is room, or else the ends."""
    whole = "  ".join(f"{at} {label}".replace(" ", "\0") for at, label in enumerate(labels, 1))
    lines = [line.replace("\0", " ") for line in textwrap.wrap(whole, max(1, width - 1))]
    if len(lines) > max(1, height // 5):
        half = max(1, width // 2 - 4)
        lines = [f"1 {fitted(labels[0], half)}  {len(labels)} {fitted(labels[-1], half)}"]
    return lines if height >= _ROWS_FOR_A_KEY else []


def draw_answers(
    size: tuple[int, int], scale: AnswerScale, curves: Sequence[Curve], look: Look
) -> Canvas:
    """Words that do not fit under their bars are numbered."""
    canvas = Canvas(*size)
    room = columns_per_answer(scale, size[0])
    labels = scale.labels
    key = []
    if any(len(label) >= room and not label.lstrip("-").isdigit() for label in labels):
        key = _key(labels, *size)
        labels = tuple(str(at + 1) for at in range(len(labels)))
    rows = canvas.height - 1 - len(key)
    if rows < 1 or room < len(curves):
        return canvas
    up, ticks = on_rows(Scale(0.0, max(float(each.y.max()) for each in curves)), rows)
    area = Canvas(canvas.width - GUTTER, rows)
    free = GUTTER
    thickness = max(1, (room - 1 - room // 8) // len(curves))
    canvas.text(0, rows, "  %  └" + "─" * area.width, look.muted)
    for at, label in enumerate(labels):
        left = at * room + (room - thickness * len(curves)) // 2
        for rank, curve in enumerate(curves):
            character = _glyph(rank, look), look.series(curve.colour)
            height = up.share(curve.y[at]) * rows if curve.y[at] > 1e-6 else 0
            for column in range(thickness):
                draw_bar(area, left + rank * thickness + column, height, character)
        start = GUTTER + left + (thickness * len(curves) - len(label)) // 2
        if free <= max(start, GUTTER) <= canvas.width - len(label):
            free = canvas.text(max(start, GUTTER), rows, label, look.muted) + 1
    canvas.paste(GUTTER, 0, area)
    draw_gutter(canvas, rows, ticks, look)
    for y, line in enumerate(key, rows + 1):
        canvas.text(1, y, line, look.muted)
    return canvas
