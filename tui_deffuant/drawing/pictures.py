"""Draws the engine's pictures for a scrolling terminal, with title and legend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.console import Group
from rich.style import Style
from rich.text import Text

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres, resample
from engine.results.pictures import Curve, DensityMap, Picture, Plot, ValueMap, cell_edges
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, draw_gutter, on_rows
from tui_deffuant.drawing.canvas import BLANK, Canvas
from tui_deffuant.drawing.charts import column_glyph, draw_chart, glyph_of, style_of
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.maps import draw_field, draw_history, legend, values_per_row
from tui_deffuant.terminal import printable

_CONTOURS = "csz"
_IN_DOUBT = ("crosses", "rings")


class Drawn(NamedTuple):
    what: str
    body: Canvas
    keys: list[Text]  # the lines under it
    across: Scale
    up: Scale


def curve_legend(curves: Sequence[Curve], look: Look, named: bool = False) -> Text:
    columns = [curve for curve in curves if named and curve.style == "bars"]
    entries = {}
    for curve in sorted(curves, key=lambda curve: curve.style in _IN_DOUBT):
        style = Style() if curve.style in _IN_DOUBT else style_of(curve, look)  # of every series
        entries[curve.label] = glyph_of(curve, look), style
        if curve in columns:
            entries[curve.label] = (
                column_glyph(columns.index(curve), look),
                look.series(curve.colour),
            )
    return Text("  ").join(
        Text.assemble(sign, f" {printable(label)}") for label, sign in entries.items() if label
    )


def _short(label: str) -> str:
    """The symbol in an axis's label, if there is one that fits the gutter."""
    parts = label.split() or [""]
    symbol = parts[0] if parts[1:2] == ["of"] else parts[-1]
    return symbol if cell_len(symbol) <= 2 else ""


def _name_columns(canvas: Canvas, names: Sequence[str], across: Scale, look: Look) -> list[Text]:
    """Write categories into the baseline. Long ones get numbers, and a key is returned."""
    if not names:
        return []
    width, row, free = canvas.width - GUTTER, canvas.height - 1, GUTTER
    fit = max(map(cell_len, names)) < max(7, width // len(names))
    canvas.text(GUTTER, row, "─" * width, look.muted)
    for at, name in enumerate(names):
        label = name if fit else f"[{at + 1}]"
        start = max(GUTTER, GUTTER + across.cell(at, width) - cell_len(label) // 2)
        if free <= start <= canvas.width - cell_len(label):
            free = canvas.text(start, row, label, look.muted) + 1
    key = "  ".join(f"[{at}] {name}" for at, name in enumerate(names, 1))
    return [] if fit else [Text(printable(key))]


def _scale(plot: Plot, axis: str) -> Scale:
    limits, log = getattr(plot, f"{axis}_limits"), getattr(plot, f"log_{axis}")
    if axis == "x" and plot.x_names:
        return Scale(-0.5, len(plot.x_names) - 0.5)
    if limits:
        return Scale(limits[0], limits[1], log)
    values = [np.empty(0), *(getattr(curve, axis) for curve in plot.curves)]
    for curve in plot.curves if axis == "y" else ():
        values += [] if curve.error is None else [curve.y - curve.error, curve.y + curve.error]
        values += [np.zeros(1)] * (curve.style == "bars")
    return Scale.around(np.concatenate(values), log)


def _draw_plot(plot: Plot, width: int, rows: int, look: Look) -> Drawn:
    across, up, named = _scale(plot, "x"), _scale(plot, "y"), bool(plot.x_names)
    if not look.colours and sum(c.style == "line" and bool(c.label) for c in plot.curves) > 1:
        look = replace(look, plain=True)  # lines of braille all look alike
    body = draw_chart((width, rows + 1), plot.curves, across, up, _short(plot.x_label), look, named)
    keys = [
        *_name_columns(body, plot.x_names, across, look),
        curve_legend(plot.curves, look, named),
    ]
    return Drawn(f"{plot.y_label} against {plot.x_label}", body, keys, across, on_rows(up, rows)[0])


def _cells(centres: Floats, log: bool, count: int) -> tuple[Scale, list[int]]:
    """A scale over a map's values, and which of them each of `count` cells shows."""
    edges = cell_edges(centres, log)
    scale = Scale(float(edges[0]), float(edges[-1]), log)
    return scale, np.searchsorted(scale.share(edges[1:-1]), box_centres(count)).tolist()


def _draw_marks(body: Canvas, marks: Sequence[Curve], across: Scale, up: Scale, look: Look) -> Text:
    """Returns their legend. On a map they differ in shape alone."""
    columns, rows, shapes = body.width - GUTTER, body.height - 1, replace(look, colours=0)
    for mark in marks:
        known = np.isfinite(mark.x + mark.y)
        for x, y in zip(mark.x[known], mark.y[known], strict=True):
            place = GUTTER + across.cell(x, columns), rows - 1 - up.cell(y, rows)
            body.put(*place, (glyph_of(mark, shapes), look.cursor))
    return curve_legend(marks, shapes)


def _draw_density(picture: DensityMap, width: int, rows: int, look: Look) -> Drawn:
    scale, columns = Scale(*picture.limits, log=True), width - GUTTER
    key = legend(scale, look.levels)
    if picture.runs_down:
        rows = min(rows, len(picture.at))
        starts = picture.at[np.arange(rows) * len(picture.at) // rows]
        labels = {row: words.compact(starts[row]) for row in range(0, rows, 3)}
        densities = resample(picture.density, rows, axis=0)
        body = draw_history((width, rows + 1), densities, labels, scale, look)
        return Drawn("P(x,t), time runs down", body, [key], UNIT, UNIT)
    across, nearest = _cells(picture.at, picture.log, columns)
    shares = scale.share(resample(picture.density[nearest], rows * values_per_row(look)).T)
    body = draw_field((width, rows + 1), shares, across, UNIT, _short(picture.label), look)
    for value, name in picture.marks:
        body.text(GUTTER + across.cell(value, columns), 0, name[-1], look.cursor)
        key.append(f"   {printable(name)} at {value:.4f}")
    signs = _draw_marks(body, picture.flags, across, UNIT, look)
    keys = [*_name_columns(body, picture.names, across, look), key, signs]
    return Drawn(f"P(x) against {picture.label}", body, keys, across, UNIT)


def _draw_values(picture: ValueMap, width: int, rows: int, look: Look) -> Drawn:
    scale = Scale(*picture.value_limits)
    across, columns_at = _cells(picture.x, picture.log_x, width - GUTTER)
    up, rows_at = _cells(picture.y, picture.log_y, rows)
    values = picture.values[np.ix_(rows_at, columns_at)]
    # The blank level is kept for cells without a value.
    shares = np.nan_to_num(np.clip(scale.share(values), 1e-6, 1))
    shares = np.repeat(shares, values_per_row(look), axis=0)
    body = draw_field((width, rows + 1), shares, across, up, _short(picture.x_label), look)
    signs = []
    for (level, name), glyph in zip(picture.contours, _CONTOURS, strict=False):
        padded = np.pad(values, 1, "edge") > level
        beside = padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
        for row, column in np.argwhere((values <= level) & beside).tolist():
            body.put(GUTTER + column, rows - 1 - row, (glyph, look.accent))
        signs.append(Text.assemble((glyph, look.accent), f" {printable(name)}"))
    signs.append(_draw_marks(body, picture.marks, across, up, look))
    signs.append(Text("blank: no value" if np.isnan(values).any() else ""))
    if picture.y_names:
        for row in range(rows):
            body.cells[row][:GUTTER] = [BLANK] * GUTTER
        labels = {rows - 1 - up.cell(at, rows): name for at, name in enumerate(picture.y_names)}
        draw_gutter(body, rows, {row: _tick(name) for row, name in labels.items()}, look)
    names = _name_columns(body, picture.x_names, across, look)
    what = f"{picture.value_label} against {picture.x_label} (across) and {picture.y_label} (up)"
    keys = [*names, legend(scale, look.levels, printable(picture.value_label))]
    keys.append(Text("  ").join(filter(None, signs)))
    return Drawn(what, body, keys, across, up)


def _tick(name: str) -> str:
    try:
        return words.compact(float(name.replace(",", "")))
    except ValueError:
        return name[: GUTTER - 1]


def draw_sized(picture: Picture, size: tuple[int, int], look: Look) -> Drawn:
    """`size` is the body's."""
    width, rows = size[0], size[1] - 1
    if isinstance(picture, Plot):
        return _draw_plot(picture, width, rows, look)
    if isinstance(picture, DensityMap):
        return _draw_density(picture, width, rows, look)
    return _draw_values(picture, width, rows, look)


def point_at(drawn: Drawn, x: float, y: float, look: Look) -> None:
    """A cursor. Without a `y` it points up from the baseline."""
    body, rows = drawn.body, drawn.body.height - 1
    column = GUTTER + drawn.across.cell(x, body.width - GUTTER)
    for row in range(rows):
        if body.cells[row][column] == BLANK:
            body.put(column, row, ("│", look.accent))
    if np.isnan(y):
        on_label = body.cells[rows][column][0] != "─"  # a part of it would be another number
        body.put(column, rows - on_label, ("▲", look.accent + look.cursor))
    else:
        body.put(column, rows - 1 - drawn.up.cell(y, rows), ("◆", look.accent + look.cursor))


def _wrapped(key: Text, width: int) -> list[Text]:
    """Between its entries, which two spaces part."""
    lines: list[Text] = []
    for entry in key.split("  "):
        if lines and lines[-1].cell_len + 2 + entry.cell_len <= width:
            lines[-1].append("  ").append(entry)
        else:
            lines.append(entry)
    return lines


def draw_picture(picture: Picture, width: int, look: Look) -> Group:
    rows = 12 if isinstance(picture, Plot) else 21
    if isinstance(picture, ValueMap):
        rows = max(16, min(len(picture.y), 40))
    what, body, keys, *_ = draw_sized(picture, (max(30, min(width, 110)), rows + 1), look)
    title = Text.assemble("\n", (printable(picture.title), "bold"), ": " * bool(picture.title))
    lines = (line for each in keys if each for line in _wrapped(each, width - GUTTER))
    key = Text("\n").join(Text.assemble(" " * GUTTER, line) for line in lines)
    return Group(title.append(printable(what)), body, key)
