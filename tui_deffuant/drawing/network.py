"""A network's nodes, coloured by opinion, over its edges."""

import numpy as np
from rich.style import Style
from rich.text import Text

from engine.base.arrays import Counts, Floats
from tui_deffuant.drawing.canvas import Canvas, Character
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.maps import shade
from tui_deffuant.drawing.paths import draw_segments


def _node_levels(look: Look) -> list[Character]:
    """For equal ranges of the opinion. Without colours, a node shows its first decimal."""
    if look.colours:
        return [("●", hue) for hue in look.people[:-1]]  # the last is too like the first
    return [(digit, Style(bold=True)) for digit in "0123456789"]


def node_legend(look: Look) -> Text:
    if look.colours:
        return Text.assemble("opinion 0 ", *_node_levels(look), " 1")
    return Text("a digit is an opinion: 3 is 0.3 to 0.4")


def draw_network(
    size: tuple[int, int], places: Floats, opinions: Floats, edges: Counts, look: Look
) -> Canvas:
    """Of several nodes on one character, the last shows. A mean would be nobody's opinion."""
    width, height = size
    canvas = Canvas(width, height)
    if width < 1 or height < 1:
        return canvas
    columns = np.rint(places[:, 0] * (width - 1))
    rows = np.rint(places[:, 1] * (height - 1))  # from below
    middles = np.column_stack([(columns + 0.5) / width, (rows + 0.5) / height])
    canvas.paste(0, 0, draw_segments(size, middles[edges], look))
    levels = _node_levels(look)
    for column, row, opinion in zip(columns, rows, opinions, strict=True):
        level = min(int(opinion * len(levels)), len(levels) - 1)
        canvas.put(int(column), height - 1 - int(row), levels[level])
    return canvas


def sites_in_view(size: tuple[int, int], opinions: Floats, look: Look) -> Floats:
    """The corner of a lattice that fits. Averaging would invent opinions that nobody holds."""
    per_line = 2 if look.colours == 256 else 1
    return opinions[: size[1] * per_line, : size[0]]


def draw_lattice(size: tuple[int, int], opinions: Floats, look: Look) -> Canvas:
    """A small one is enlarged by a whole factor."""
    shown = np.maximum(sites_in_view(size, opinions, look), 1e-6)  # above the blank level
    is_stacked = look.colours == 256
    room = min(size[0], size[1] * (2 if is_stacked else 1))
    factor = max(1, room // len(opinions))
    enlarged = shown.repeat(factor, axis=0).repeat(factor, axis=1)
    picture = shade(enlarged, look.opinion_levels, is_stacked)
    canvas = Canvas(*size)
    canvas.paste((size[0] - picture.width) // 2, (size[1] - picture.height) // 2, picture)
    return canvas
