"""Lays panels out at the size that they are printed at, or draws one on a user's axes."""

import io
import math
import re
import string
import warnings
from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes as Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from engine.base.errors import InputError, shortened
from engine.base.notices import announce
from engine.results.drawing.legends import hang_legend, legend_beside_data
from engine.results.drawing.lettering import (
    admit_fonts,
    letters_across,
    literal,
    spell_out_short_logs,
)
from engine.results.drawing.maps import draw_density_map, draw_network, draw_value_map
from engine.results.drawing.plots import Legend, draw_plot
from engine.results.drawing.style import FONT_SIZE, print_style
from engine.results.pictures import DensityMap, NetworkMap, Picture, Plot, ValueMap

Size = tuple[float, float]  # inches

_COLUMN = 3.375
_PAGE = 7.0
_PANELS_IN_A_COLUMN = 3
_MOST_PIXELS = 4e7
_CAPTION_LINES = 8

# The title that we gave a user's axes, as it was set and in its parts.
_TITLES: WeakKeyDictionary[Axes, tuple[str, list[str]]] = WeakKeyDictionary()
# Without a date, the same results give the same file.
_METADATA: dict[str, Any] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def _draw(axes: Any, picture: Picture) -> Legend:
    if isinstance(picture, Plot):
        entries = draw_plot(axes, picture)
    elif isinstance(picture, DensityMap):
        entries = draw_density_map(axes, picture)
    elif isinstance(picture, NetworkMap):
        entries = draw_network(axes, picture)
    else:
        entries = draw_value_map(axes, picture)
    # matplotlib leaves out a label that starts with an underscore.
    return {re.sub("^_", " _", literal(label)): each for label, each in entries.items() if label}


def _set_title(axes: Any, picture: Picture, text: str) -> None:
    """It leaves room for the strip of doubts above a map."""
    has_strip = isinstance(picture, DensityMap) and picture.flags
    strip = 0.04 * 72 * axes.bbox.height / axes.figure.dpi if has_strip else 0
    axes.set_title(text, pad=rcParams["axes.titlepad"] + strip)


def _lines(texts: Sequence[str], inches: float) -> str:
    width = letters_across(inches, rcParams["axes.titlesize"])
    return "\n".join(literal(text, width, _CAPTION_LINES) for text in texts if text)


def _is_square(picture: Picture) -> bool:
    return isinstance(picture, NetworkMap) or (isinstance(picture, ValueMap) and picture.is_square)


def _layout(pictures: Sequence[Picture], wide: bool, size: Size | None) -> tuple[int, Size]:
    """The number of columns, and the page's size before legends and titles are added to it."""
    count = len(pictures)
    if size:  # panels come as near as they can to being a quarter wider than they are high

        def misshape(columns: int) -> float:
            return abs(math.log(size[0] / columns / (size[1] / math.ceil(count / columns)) / 1.25))

        full = (n for n in range(1, count + 1) if -count % n < math.ceil(count / n))
        return min(full, key=misshape), size
    if wide:
        is_stack = count == 1 or all(isinstance(each, DensityMap) for each in pictures)
    else:
        is_stack = count <= _PANELS_IN_A_COLUMN
    columns = 1 if is_stack else 2
    if wide and count == 1:
        row = 3.6
    elif any(map(_is_square, pictures)):
        row = 2.6
    else:
        row = 2.2 if count == 1 else 1.8
    row *= max(1, rcParams["font.size"] / FONT_SIZE)
    return columns, (_PAGE if wide or columns > 1 else _COLUMN, row * math.ceil(count / columns))


def _compose(
    pictures: Sequence[Picture], wide: bool, size: Size | None, title: str | None
) -> Figure:
    columns, (width, height) = _layout(pictures, wide, size)
    figure = Figure(figsize=(width, height), layout="constrained")
    grid = figure.add_gridspec(math.ceil(len(pictures) / columns), columns)
    line = 1.2 * rcParams["font.size"] / 72
    # The first panel takes the spare places, so that later panels of one kind stand side by side.
    spare = -len(pictures) % columns
    if title is None and len(pictures) == 1 and _is_square(pictures[0]):
        # Over a square, the words would take too many lines. So they get the page's width.
        words = ", ".join(filter(None, [pictures[0].caption, pictures[0].title]))
        heading = _lines([words], width)
        title = ""
    elif len(pictures) == 1:
        heading = ""
    else:
        heading = _lines([pictures[0].caption], 0.95 * width) if title is None else title
    added = [0.0] * spare  # inches for labels, legend and title, at each place
    for place, picture in enumerate(pictures):
        axes = figure.add_subplot(grid[place + spare] if place else grid[0, : 1 + spare])
        inches = width / columns * (1 if place else 1 + spare)
        room = 0.8 * inches
        if len(pictures) > 1:
            text = _lines([f"({string.ascii_lowercase[place % 26]}) {picture.title}"], room)
        else:
            text = _lines([picture.caption, picture.title], room) if title is None else title
        _set_title(axes, picture, text)
        entries = _draw(axes, picture)
        spell_out_short_logs(axes)
        under = inches if isinstance(picture, Plot) else 0.85 * inches  # beside a colour bar
        added.append(hang_legend(axes, entries, under) + line * text.count("\n"))
    height += sum(max(added[at : at + columns]) for at in range(0, len(added), columns))
    if heading:
        figure.suptitle(heading)
        height += line * (1.5 + heading.count("\n"))
    if not size:
        figure.set_figheight(height)
    return figure


def render(
    pictures: Sequence[Picture],
    kind: str,
    dpi: float,
    *,
    wide: bool,
    size: Size | None,
    style: Mapping[str, Any],
    title: str | None,
) -> bytes:
    """A file's contents. A given `title` replaces the caption, and may hold mathematics in $."""
    contents = io.BytesIO()
    with print_style(style), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "constrained_layout")
        admit_fonts(repr(pictures) + (title or ""))
        figure = _compose(pictures, wide, size or style.get("figure.figsize"), title)
        if isinstance(style.get("savefig.dpi"), float):
            dpi = style["savefig.dpi"]
        dpi = min(dpi, math.isqrt(int(_MOST_PIXELS / figure.get_size_inches().prod())))
        figure.savefig(contents, format=kind, dpi=dpi, metadata=_METADATA[kind])
    for message in dict.fromkeys(str(each.message) for each in caught):
        if message.startswith("constrained_layout"):
            message = (
                "The figure is too small for its panels and labels, so they may overlap. Give a "
                "larger --figure-size, or choose one panel with --measure."
            )
        announce(message)
    return contents.getvalue()


def _as_title(own: list[str], settings: list[str], count: int) -> str:
    """With only the first `count` of the settings."""
    rest = ["…"] if 0 < count < len(settings) else []
    return ", ".join([*own, *settings[:count], *rest])


def _title_on(axes: Any, picture: Picture, is_brief: bool) -> None:
    """A user's title stays. Over two pictures, ours keeps only what is true of both.

    One that `is_brief` names only the settings that fit into its first line.
    """
    own = [part for part in picture.title.split(", ") if part]
    parts = own + [part for part in picture.caption.split(", ") if part]
    present = "".join(axes.get_title(side) for side in ("left", "center", "right"))
    earlier_text, earlier_parts = _TITLES.get(axes, ("", parts))
    if present and present != earlier_text:
        return
    if axes.has_data():
        parts = [part for part in parts if part in earlier_parts]
    inches = axes.bbox.width / axes.figure.dpi
    settings = [part for part in parts if part not in own]
    own = [part for part in own if part in parts]
    count = len(settings)
    if is_brief:
        room = letters_across(inches, rcParams["axes.titlesize"])
        while count and len(_as_title(own, settings, count)) > room:
            count -= 1
    text = _lines([_as_title(own, settings, count)], inches)
    _set_title(axes, picture, text)
    _TITLES[axes] = text, parts


def _add_to_legend(axes: Any, entries: Legend) -> None:
    """The curves get their labels, so that the user's own call of `legend` finds them too."""

    def is_sample(handle: Any) -> bool:  # as of a ring, which stands for those of all curves
        return isinstance(handle, Line2D) and not np.size(handle.get_xdata())

    known = axes.get_legend_handles_labels()[1]
    for label, handle in entries.items():
        handle.set_label("" if is_sample(handle) and label in known else label)
    handles, _ = axes.get_legend_handles_labels()
    legend_beside_data(axes, sorted(handles, key=is_sample))


def draw_on(picture: Picture, axes: Any = None) -> Axes:
    """In the user's own style, on new axes if none are given."""
    is_users = axes is not None
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(layout="constrained").add_subplot()
    if not isinstance(axes, Axes):
        raise InputError(f"ax={shortened(axes)}: must be one matplotlib Axes.")
    with matplotlib.rc_context():  # a rare letter adds a font
        _title_on(axes, picture, is_brief=is_users)
        entries = _draw(axes, picture)
        if not isinstance(picture, Plot):
            hang_legend(axes, entries, axes.bbox.width / axes.figure.dpi)
        elif entries:
            _add_to_legend(axes, entries)
    return axes
