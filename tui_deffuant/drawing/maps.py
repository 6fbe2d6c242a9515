"""Heat maps and their legends."""

from functools import lru_cache

import numpy as np
from rich.style import Style
from rich.text import Text

from engine.base.arrays import Floats
from engine.measures.resampling import resample
from tui_deffuant import words
from tui_deffuant.drawing.axes import (
    GUTTER,
    UNIT,
    Scale,
    draw_baseline,
    draw_gutter,
    round_up,
    upward_labels,
)
from tui_deffuant.drawing.canvas import Canvas, Character
from tui_deffuant.drawing.look import Look


def values_per_row(look: Look) -> int:
    return 2 if look.half_blocks else 1


@lru_cache(maxsize=1024)
def _stacked(upper: Character, lower: Character) -> Character:
    top = upper[1].color
    bottom = lower[1].color
    if top == bottom:
        return " ", Style(bgcolor=top)
    return ("▀", Style(color=top, bgcolor=bottom)) if top else ("▄", Style(color=bottom))


def shade(shares: Floats, levels: list[Character], stacked: bool) -> Canvas:
    """Draw values from 0 to 1, two rows to a line if `stacked`. Up to 0 is the first level."""
    steps = np.clip(np.ceil(shares * (len(levels) - 1) - 1e-9), 0, len(levels) - 1)
    rows = [[levels[step] for step in row] for row in steps.astype(int).tolist()]
    if stacked:
        rows += [[levels[0]] * shares.shape[1]] * (len(rows) % 2)
        rows = [list(map(_stacked, *pair)) for pair in zip(rows[::2], rows[1::2], strict=True)]
    canvas = Canvas(shares.shape[1], len(rows))
    canvas.rows = rows
    return canvas


def legend(scale: Scale, levels: list[Character], name: str = "P") -> Text:
    text = Text(f"{name} {words.compact(scale.low)} ")
    for glyph, style in levels[1:]:
        text.append(glyph, style)
    return text.append(f" {words.compact(scale.high)}{' log' if scale.log else ''}")


def worded_legend(levels: list[Character], width: int, *ends: tuple[str, str]) -> Text:
    """The levels between two texts: the first pair of `ends` that fits, or else the last."""
    room = width - len(levels) - 1
    before, after = next((pair for pair in ends if len("".join(pair)) <= room), ends[-1])
    return Text.assemble(f"{before} ", *levels[1:], f" {after}")


def density_legend(scale: Scale, look: Look, width: int) -> Text:
    span = f"{words.compact(scale.low)} to {words.compact(scale.high)}"
    kind = "log" if scale.log else "linear"
    return worded_legend(
        look.levels,
        width,
        ("few people", f"many (density {span}, {kind} scale)"),
        ("few people", f"many ({kind} scale)"),
        ("few", "many"),
    )


def mark_on_map(canvas: Canvas, x: int, y: int, letter: str, look: Look) -> None:
    """Keeps the densest level of the character behind the mark, so that a peak still shows."""
    if not (0 <= x < canvas.width and 0 <= y < canvas.height):
        return
    behind = canvas.colour_at(x, y)
    style = canvas.rows[y][x][1]
    if look.half_blocks:
        ranks = {level.color: rank for rank, (_, level) in enumerate(look.levels)}
        behind = max(style.bgcolor, style.color, key=lambda colour: ranks.get(colour, -1))
    canvas.put(x, y, (letter, Style(bgcolor=behind) + look.over(behind)))


def draw_history(
    size: tuple[int, int], densities: Floats, labels: dict[int, str], scale: Scale, look: Look
) -> Canvas:
    """P(x,t) with time running down. `labels` are for lines, of which there are height - 1."""
    canvas = Canvas(*size)
    if size[0] > GUTTER and size[1] > 1:
        shares = scale.share(resample(densities, size[0] - GUTTER))
        canvas.paste(GUTTER, 0, shade(shares, look.levels, look.half_blocks))
        draw_gutter(canvas, size[1] - 1, labels, look)
        draw_baseline(canvas, size[1] - 1, UNIT, "x", look)
    return canvas


def draw_field(
    size: tuple[int, int],
    shares: Floats,
    across: Scale,
    up: Scale,
    name: str,
    look: Look,
    labels: dict[int, str] | None = None,
) -> Canvas:
    """A map with the first row of `shares` at the bottom, and one of its columns to a character."""
    canvas = Canvas(*size)
    rows = size[1] - 1
    if size[0] > GUTTER and rows > 0:
        canvas.paste(GUTTER, 0, shade(shares[::-1], look.levels, look.half_blocks))
        draw_gutter(canvas, rows, labels or upward_labels(up, rows), look)
        draw_baseline(canvas, rows, across, name, look)
    return canvas


def density_scale(densities: Floats, log: bool) -> Scale:
    """The log scale is fixed, so that a glyph always means the same; the linear one fits."""
    return Scale(0.1, 30.0, log) if log else Scale(0.0, round_up(max(2.0, float(densities.max()))))
