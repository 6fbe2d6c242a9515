"""Draws the engine's pictures for a scrolling terminal, with title and legend."""

import numpy as np
from rich.console import Group
from rich.text import Text

from engine.doors.results import Curve, DensityMap, Picture, Plot, resample
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.charts import draw_chart, glyph_of, style_of
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.maps import draw_field, draw_history, legend
from tui_deffuant.terminal import printable


def curve_legend(curves: tuple[Curve, ...], look: Look) -> Text:
    entries = {curve.label: curve for curve in curves if curve.label}
    return Text("  ").join(
        Text.assemble((glyph_of(curve, look), style_of(curve, look)), f" {label}")
        for label, curve in entries.items()
    )


def _scale(plot: Plot, axis: str) -> Scale:
    limits, log = getattr(plot, f"{axis}_limits"), getattr(plot, f"log_{axis}")
    if limits:
        return Scale(limits[0], limits[1], log)
    return Scale.around(np.concatenate([getattr(curve, axis) for curve in plot.curves]), log)


def _draw_map(picture: DensityMap, size: tuple[int, int], scale: Scale, look: Look) -> Canvas:
    columns, rows = size[0] - GUTTER, size[1] - 1
    if picture.runs_down:
        rows = min(rows, len(picture.at))
        starts = picture.at[np.arange(rows) * len(picture.at) // rows]
        labels = {row: words.compact(starts[row]) for row in range(0, rows, 3)}
        densities = resample(picture.density, rows, axis=0)
        return draw_history((size[0], rows + 1), densities, labels, scale, look)
    across = Scale.around(picture.at)
    nearest = [np.argmin(np.abs(picture.at - value)) for value in across.centres(columns)]
    shares = scale.share(resample(picture.density[nearest], rows).T)
    canvas = draw_field(size, shares, across, UNIT, picture.label, look)
    for value, name in picture.marks:
        canvas.text(GUTTER + across.cell(value, columns), 0, name[-1], look.cursor)
    return canvas


def draw_picture(picture: Picture, width: int, look: Look) -> Group:
    width = max(30, min(width, 110))
    if isinstance(picture, Plot):
        scales = _scale(picture, "x"), _scale(picture, "y")
        body = draw_chart((width, 13), picture.curves, *scales, picture.x_label.split()[-1], look)
        what, key = (
            f"{picture.y_label} against {picture.x_label}",
            curve_legend(picture.curves, look),
        )
    else:
        scale = Scale(*picture.limits, log=True)
        body, key = _draw_map(picture, (width, 22), scale, look), legend(scale, look.levels)
        what = "P(x,t), time runs down" if picture.runs_down else f"P(x) against {picture.label}"
        key.append("".join(f"   {name} at {value:.4f}" for value, name in picture.marks))
    title = Text.assemble("\n", (printable(picture.title), "bold"), f": {what}")
    return Group(title, body, Text.assemble(" " * GUTTER, key))
