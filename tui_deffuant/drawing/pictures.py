"""Draws the engine's pictures for a scrolling terminal, with title and legend."""

import math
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
from engine.results.pictures import (
    IN_DOUBT,
    Curve,
    DensityMap,
    NetworkMap,
    Picture,
    Plot,
    ValueMap,
    borders,
    with_note,
)
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, draw_gutter, on_rows
from tui_deffuant.drawing.canvas import BLANK, Canvas
from tui_deffuant.drawing.charts import column_glyph, draw_chart, glyph_of, style_of
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.maps import (
    density_legend,
    draw_field,
    draw_history,
    legend,
    values_per_row,
)
from tui_deffuant.drawing.network import draw_network, node_legend
from tui_deffuant.terminal import printable

_CONTOURS = "csz"
_MOST_FLAGS = 16  # along an axis of a map; more would hide it


class Drawn(NamedTuple):
    what: str
    body: Canvas
    keys: list[Text]  # the lines under it
    across: Scale
    up: Scale


def curve_legend(curves: Sequence[Curve], look: Look, named: bool = False) -> Text:
    columns = [curve for curve in curves if named and curve.style == "bars"]
    entries = {}
    for curve in sorted(curves, key=lambda curve: curve.style in IN_DOUBT):
        style = Style() if curve.style in IN_DOUBT else style_of(curve, look)  # of every curve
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
        start = max(GUTTER, GUTTER + across.index(at, width) - cell_len(label) // 2)
        if free <= start <= canvas.width - cell_len(label):
            free = canvas.text(start, row, label, look.muted) + 1
    key = "  ".join(f"[{at}] {name}" for at, name in enumerate(names, 1))
    return [] if fit else [Text(printable(key))]


def _scales(plot: Plot) -> tuple[Scale, Scale]:
    """Across and up."""
    places = np.concatenate([np.empty(0), *(curve.x for curve in plot.curves)])
    x_limits = (-0.5, len(plot.x_names) - 0.5) if plot.x_names else plot.x_limits
    across = Scale(*x_limits, plot.log_x) if x_limits else Scale.around(places, plot.log_x)
    if y_range := plot.y_range:
        return across, Scale(*y_range, plot.log_y)
    return across, Scale.around(plot.heights(), plot.log_y)


def _draw_plot(plot: Plot, width: int, rows: int, look: Look) -> Drawn:
    (across, up), named = _scales(plot), bool(plot.x_names)
    if not look.colours and sum(c.style == "line" and bool(c.label) for c in plot.curves) > 1:
        look = replace(look, plain=True)  # lines of braille all look alike
    body = draw_chart((width, rows + 1), plot.curves, across, up, _short(plot.x_label), look, named)
    keys = [
        *_name_columns(body, plot.x_names, across, look),
        curve_legend(plot.curves, look, named),
    ]
    return Drawn(plot.shows, body, keys, across, on_rows(up, rows)[0])


def _nearest(centres: Floats, log: bool, count: int) -> tuple[Scale, list[int]]:
    """A scale over a map's values, and which of them each of `count` characters shows."""
    limits = borders(centres, log)
    scale = Scale(float(limits[0]), float(limits[-1]), log)
    return scale, np.searchsorted(scale.share(limits[1:-1]), box_centres(count)).tolist()


def _thinned(mark: Curve, picture: ValueMap) -> Curve:
    """On a fine map, one place in doubt is marked for each block of places that has any."""
    if mark.style not in IN_DOUBT:
        return mark
    blocks = [
        np.searchsorted(among, places) // math.ceil(len(among) / _MOST_FLAGS)
        for places, among in ((mark.x, picture.x), (mark.y, picture.y))
    ]
    _, kept = np.unique(blocks, axis=1, return_index=True)
    label = with_note(mark.label, "not all are marked" if len(kept) < len(mark.x) else "")
    return Curve(label, mark.x[kept], mark.y[kept], mark.style)


def _draw_marks(body: Canvas, marks: Sequence[Curve], across: Scale, up: Scale, look: Look) -> Text:
    """Returns their legend. On a map they differ in shape alone."""
    columns, rows, shapes = body.width - GUTTER, body.height - 1, replace(look, colours=0)
    for mark in marks:
        known = np.isfinite(mark.x + mark.y)
        for x, y in zip(mark.x[known], mark.y[known], strict=True):
            place = GUTTER + across.index(x, columns), rows - 1 - up.index(y, rows)
            body.put(*place, (glyph_of(mark, shapes), look.cursor))
    return curve_legend(marks, shapes)


def _draw_density(picture: DensityMap, width: int, rows: int, look: Look) -> Drawn:
    scale, columns = Scale(*picture.limits, log=True), width - GUTTER
    key = density_legend(scale, look, columns)
    if picture.runs_down:
        rows = min(rows, len(picture.at))
        starts = picture.at[np.arange(rows) * len(picture.at) // rows]
        labels = {row: words.compact(starts[row]) for row in range(0, rows, 3)}
        densities = resample(picture.density, rows, axis=0)
        body = draw_history((width, rows + 1), densities, labels, scale, look)
        return Drawn(picture.shows, body, [key], UNIT, UNIT)
    across, nearest = _nearest(picture.at, picture.log, columns)
    top = 1 if (picture.flags or picture.marks) and rows > 2 else 0  # marks get a row to themselves
    shares = scale.share(resample(picture.density[nearest], (rows - top) * values_per_row(look)).T)
    field = draw_field((width, rows - top + 1), shares, across, UNIT, _short(picture.label), look)
    body = Canvas(width, rows + 1)
    body.paste(0, top, field)
    for flag in picture.flags:
        for column in np.flatnonzero(np.isin(picture.at[nearest], flag.x)).tolist():
            body.put(GUTTER + column, 0, (glyph_of(flag, look), look.muted))
        for x in flag.x:  # on a fine axis, some have no column of their own
            body.put(GUTTER + across.index(x, columns), 0, (glyph_of(flag, look), look.muted))
    for value, name in picture.marks:
        body.text(GUTTER + across.index(value, columns), 0, name[-1], look.cursor)
        key.append(f"   {printable(name)} at {value:.4f}")
    signs = curve_legend(picture.flags, look)
    keys = [*_name_columns(body, picture.names, across, look), key, signs]
    return Drawn(picture.shows, body, keys, across, UNIT)


def _draw_values(picture: ValueMap, width: int, rows: int, look: Look) -> Drawn:
    scale = Scale(*picture.value_limits)
    are_counts = picture.palette == "counts"
    if are_counts:
        scale = Scale(1.0, max(10.0, scale.high), log=True)
    across, columns_at = _nearest(picture.x, picture.log_x, width - GUTTER)
    up, rows_at = _nearest(picture.y, picture.log_y, rows)
    values = picture.values[np.ix_(rows_at, columns_at)]
    if are_counts:  # a thin line of agents must not fall between two rows
        firsts = np.arange(rows) * len(picture.y) // rows
        values = np.maximum.reduceat(picture.values, firsts)[:, columns_at]
        values = np.where(values > 0, values, np.nan)
    # The blank level is kept for places without a value.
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
    signs.append(_draw_marks(body, [_thinned(m, picture) for m in picture.marks], across, up, look))
    if np.isnan(values).any():
        signs.append(Text("blank: nobody" if are_counts else "blank: no value"))
    if picture.y_names:
        for row in range(rows):
            body.rows[row][:GUTTER] = [BLANK] * GUTTER
        labels = {rows - 1 - up.index(at, rows): name for at, name in enumerate(picture.y_names)}
        draw_gutter(body, rows, {row: _tick(name) for row, name in labels.items()}, look)
    names = _name_columns(body, picture.x_names, across, look)
    keys = [*names, legend(scale, look.levels, printable(picture.value_label))]
    keys.append(Text("  ").join(filter(None, signs)))
    return Drawn(picture.shows, body, keys, across, up)


def _draw_network(picture: NetworkMap, width: int, rows: int, look: Look) -> Drawn:
    size = (min(width - GUTTER, 3 * rows), rows + 1)  # a character is about twice as high as wide
    body = Canvas(width, rows + 1)
    body.paste(GUTTER, 0, draw_network(size, picture.places, picture.opinions, picture.edges, look))
    return Drawn(picture.shows, body, [node_legend(look)], UNIT, UNIT)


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
    if isinstance(picture, NetworkMap):
        return _draw_network(picture, width, rows, look)
    return _draw_values(picture, width, rows, look)


def point_at(drawn: Drawn, x: float, y: float, look: Look) -> None:
    """A cursor. Without a `y` it points up from the baseline."""
    body, rows = drawn.body, drawn.body.height - 1
    column = GUTTER + drawn.across.index(x, body.width - GUTTER)
    for row in range(rows):
        if body.rows[row][column] == BLANK:
            body.put(column, row, ("│", look.accent))
    if np.isnan(y):
        on_label = body.rows[rows][column][0] != "─"  # a part of it would be another number
        body.put(column, rows - 1 if on_label else rows, ("▲", look.accent + look.cursor))
    else:
        body.put(column, rows - 1 - drawn.up.index(y, rows), ("◆", look.accent + look.cursor))


def _wrapped(key: Text, width: int) -> list[Text]:
    """Between its entries, which two spaces part."""
    lines: list[Text] = []
    for entry in key.split("  "):
        if lines and lines[-1].cell_len + 2 + entry.cell_len <= width:
            lines[-1].append("  ").append(entry)
        else:
            lines.append(entry)
    return lines


def draw_picture(picture: Picture, width: int, look: Look, compact: bool = False) -> Group:
    rows = 12 if isinstance(picture, Plot) else 21
    if compact:
        rows = 9 if isinstance(picture, Plot) else 12
    elif isinstance(picture, ValueMap):
        rows = max(16, min(len(picture.y), 40))
    what, body, keys, *_ = draw_sized(picture, (max(30, min(width, 110)), rows + 1), look)
    title = Text.assemble("\n", (printable(picture.title), "bold"), ": " if picture.title else "")
    lines = (line for each in keys if each for line in _wrapped(each, width - GUTTER))
    key = Text("\n").join(Text.assemble(" " * GUTTER, line) for line in lines)
    return Group(title.append(printable(what)), body, key)
