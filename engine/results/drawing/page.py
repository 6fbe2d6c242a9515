"""Lays panels out at the size that they are printed at."""

import io
import math
import string
from collections.abc import Sequence
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from engine.results.drawing.lettering import FONT, admit_fonts, literal, spell_out_short_logs
from engine.results.drawing.maps import draw_density_map, draw_value_map
from engine.results.drawing.plots import draw_plot
from engine.results.pictures import DensityMap, Picture, Plot

_COLUMN, _PAGE = 3.375, 7.0  # inches
_PANELS_IN_A_COLUMN = 3
_STYLE = {
    "font.family": [FONT],
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "hatch.linewidth": 0.4,
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3
    "svg.fonttype": "path",
    "svg.hashsalt": "figure",
}
# Without a date, the same results give the same file.
_METADATA: dict[str, Any] = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def _make_room(figure: Figure, panels: list[Any], columns: int) -> None:
    """Hang each legend under its axis's labels, and lengthen the page by what those take."""
    below = []
    for axes in panels:
        depth = (axes.bbox.y0 - axes.xaxis.get_tightbbox().y0) / figure.dpi
        if legend := axes.get_legend():
            lowered = axes.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans)
            legend.set_bbox_to_anchor((0.5, 0), blended_transform_factory(axes.transAxes, lowered))
            depth += legend.get_window_extent().height / figure.dpi
        below.append(depth + 0.13 * axes.get_title("left").count("\n"))
    rows = (max(below[at : at + columns]) for at in range(0, len(below), columns))
    figure.set_figheight(figure.get_figheight() + sum(rows))


def _compose(pictures: Sequence[Picture], wide: bool) -> Figure:
    if wide:
        is_stack = len(pictures) == 1 or all(isinstance(each, DensityMap) for each in pictures)
    else:
        is_stack = len(pictures) <= _PANELS_IN_A_COLUMN
    columns = 1 if is_stack else 2
    rows = math.ceil(len(pictures) / columns)
    width = _PAGE if wide or columns > 1 else _COLUMN
    height = (3.6 if wide else 2.2) if len(pictures) == 1 else 1.8 * rows
    figure, panels = Figure(figsize=(width, height), layout="constrained"), []
    grid = figure.add_gridspec(rows, columns)
    for place, picture in enumerate(pictures):
        panels.append(axes := figure.add_subplot(grid[place]))
        letter = f"({string.ascii_lowercase[place % 26]}) " * (len(pictures) > 1)
        axes.set_title(literal(letter + picture.title, int(12 * width / columns)), loc="left")
        if isinstance(picture, Plot):
            draw_plot(axes, picture)
        elif isinstance(picture, DensityMap):
            draw_density_map(axes, picture)
        else:
            draw_value_map(axes, picture)
        spell_out_short_logs(axes)
    _make_room(figure, panels, columns)
    return figure


def render(pictures: Sequence[Picture], kind: str, dpi: int, wide: bool) -> bytes:
    """The user's own matplotlib settings neither count nor change."""
    contents = io.BytesIO()
    with style.context(["default", _STYLE]):
        admit_fonts(repr(pictures))
        _compose(pictures, wide).savefig(contents, format=kind, dpi=dpi, metadata=_METADATA[kind])
    return contents.getvalue()
