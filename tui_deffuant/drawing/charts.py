"""Curves and bars. Curves reach plotext through `_trace`, as bad points would abort it."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from rich.style import Style

from engine.base.arrays import Floats
from engine.measures.resampling import resample
from engine.results.pictures import IN_DOUBT, Curve
from tui_deffuant.drawing.axes import GUTTER, Scale, draw_baseline, draw_gutter, on_rows
from tui_deffuant.drawing.canvas import Canvas, Character
from tui_deffuant.drawing.look import Look

_PLAIN_LINES, _PLAIN_POINTS = "+*~=-_", "oxv#@%"  # none in both, as a key may show only points
_EIGHTHS = "▁▂▃▄▅▆▇█"
_MONO_POINTS = "●◆■▲○×"


def _cut_at_limits(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Add the points where a line crosses the bottom or the top."""
    for limit in (0.0, 1.0):
        before = np.flatnonzero(np.sign(y[:-1] - limit) * np.sign(y[1:] - limit) < 0)
        share = (limit - y[before]) / (y[before + 1] - y[before])
        crossings = x[before] + share * (x[before + 1] - x[before])
        x = np.insert(x, before + 1, crossings)
        y = np.insert(y, before + 1, limit)
    return x, y


def _pieces(x: Floats, y: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The stretches of a curve in the unit square. The rest would read as its limit."""
    usable = (np.abs(x - 0.5) < 0.5 + 1e-9) & (np.abs(y - 0.5) < 0.5 + 1e-9)
    for run in np.split(np.arange(len(x)), np.flatnonzero(~usable)):
        if (run := run[usable[run]]).size:
            yield x[run], y[run]


def _centred(shares: Floats, count: int) -> Any:
    """On the middles of the dots that hold them, as plotext rounds otherwise than the ticks do."""
    return ((np.clip(np.floor(shares * count + 1e-9), 0, count - 1) + 0.5) / count).tolist()


def _trace(x: Floats, y: Floats, size: tuple[int, int], marker: str, style: str) -> list[str]:
    import plotext

    plotext.terminal.limit(False, False)
    figure = plotext.figure
    figure.clear()
    figure.plot_size(*size)
    figure.axes(False)
    for axis in "xy":
        ruler = figure.ruler(axis)
        ruler.frequency(0)
        ruler.lim(0, 1)
        ruler.alignment("edge")
    is_joined = style in ("line", "dashed")
    pieces = list(_pieces(*_cut_at_limits(x, y)) if is_joined else _pieces(x, y))
    columns, rows = (2 * size[0], 4 * size[1]) if marker == "braille" else size
    for across, up in pieces:
        signal = figure.signal(_centred(across, columns), _centred(up, rows), marker=marker)
        signal.lines(is_joined)
        figure.draw(signal.density("full") if marker == "braille" else signal)
    return str(figure.build().string(colorless=True)).splitlines() if pieces else []


def glyph_of(curve: Curve, look: Look) -> str:
    """What stands for a curve in a legend, and draws it where braille and blocks will not do."""
    if curve.style in IN_DOUBT:
        return "!" if curve.style == "crosses" else "?"
    if look.plain:
        return _plain_glyph(curve)
    if curve.style == "bars":
        return "█" if look.colours == 256 else "░"
    if curve.style == "points":
        return "●" if look.colours else _MONO_POINTS[curve.colour % len(_MONO_POINTS)]
    return {"arrows": "↑", "dashed": "·"}.get(curve.style, "━")


def _plain_glyph(curve: Curve) -> str:
    glyphs = _PLAIN_POINTS if curve.style == "points" else _PLAIN_LINES
    by_colour = glyphs[curve.colour % len(glyphs)]
    return {"bars": ":", "arrows": "^", "dashed": "."}.get(curve.style, by_colour)


def style_of(curve: Curve, look: Look) -> Style:
    return look.bars if curve.style == "bars" else look.series(curve.colour)


def draw_bar(area: Canvas, column: int, height: float, character: Character) -> None:
    """From the bottom up. One of full blocks ends in eighths."""
    for row in range(math.ceil(height)):
        eighths = max(1, min(8, round(8 * (height - row))))
        letter = _EIGHTHS[eighths - 1] if character[0] == "█" else character[0]
        area.put(column, area.height - 1 - row, (letter, character[1]))


def _draw_bars(area: Canvas, curve: Curve, up: Scale, look: Look) -> None:
    glyph = glyph_of(curve, look)
    values = resample(curve.y, area.width)
    shares = np.clip(np.nan_to_num(up.share(values)), 0, 1)
    heights = np.where(values > 1e-9, shares * area.height, 0)
    for column, height in enumerate(heights.tolist()):
        draw_bar(area, column, height, (glyph, look.bars))


def _draw_curve(area: Canvas, curve: Curve, across: Scale, up: Scale, look: Look) -> None:
    x = across.share(curve.x)
    y = up.share(curve.y)
    marker = glyph_of(curve, look)
    style = style_of(curve, look)
    if marker == "━":
        marker = "braille"
    for row, line in enumerate(_trace(x, y, (area.width, area.height), marker, curve.style)):
        for column, letter in enumerate(line[: area.width]):
            if letter not in " \u2800" and row < area.height:
                area.mark(column, row, letter, style)


def _draw_columns(area: Canvas, bars: list[Curve], across: Scale, up: Scale, look: Look) -> None:
    """Bars over categories, side by side."""
    for rank, curve in enumerate(bars):
        width = 0.8 / len(bars)
        glyph = column_glyph(rank, look)
        for x, y in zip(curve.x - 0.4 + rank * width, curve.y, strict=True):
            if y > max(0.0, up.low):
                left = across.index(x, area.width)
                for column in range(left, max(left + 1, across.index(x + width, area.width))):
                    for row in range(up.index(y, area.height) + 1):
                        area.put(column, area.height - 1 - row, (glyph, look.series(curve.colour)))


def column_glyph(rank: int, look: Look) -> str:
    return (":#=%+o" if look.plain else "░█▒▓×○")[rank % 6]


def _draw_errors(area: Canvas, curve: Curve, across: Scale, up: Scale, look: Look) -> None:
    """Only where a bar is longer than a row."""
    if curve.error is None or curve.style in ("bars", "line"):
        return
    known = np.isfinite(curve.x + curve.y + curve.error)
    for x, y, error in zip(curve.x[known], curve.y[known], curve.error[known], strict=True):
        if (up.share(y + error) - up.share(y - error)) * area.height > 1:
            for row in range(
                up.index(y - error, area.height), up.index(y + error, area.height) + 1
            ):
                column = across.index(x, area.width)
                area.mark(column, area.height - 1 - row, "│", style_of(curve, look))


def draw_chart(
    size: tuple[int, int],
    curves: Sequence[Curve],
    across: Scale,
    up: Scale,
    name: str,
    look: Look,
    named: bool = False,
) -> Canvas:
    """`name` labels the horizontal axis. Bars are a density on equal boxes of it.

    If it is `named`, it counts categories, and bars stand over those.
    """
    canvas = Canvas(*size)
    area = Canvas(size[0] - GUTTER, size[1] - 1)
    if area.width >= 2 and area.height >= 1:
        up, labels = on_rows(up, area.height)
        columns = [curve for curve in curves if named and curve.style == "bars"]
        _draw_columns(area, columns, across, up, look)
        for curve in curves:
            _draw_errors(area, curve, across, up, look)
        for curve in sorted(curves, key=lambda each: each.style in IN_DOUBT):
            if curve.style != "bars":
                _draw_curve(area, curve, across, up, look)
            elif not named:
                _draw_bars(area, curve, up, look)
        canvas.paste(GUTTER, 0, area)
        draw_gutter(canvas, area.height, labels, look)
        draw_baseline(canvas, area.height, across, name, look)
    return canvas
