"""Puts a legend where it hides no data."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams, rcParamsDefault
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from engine.results.drawing.lettering import letters_across
from engine.results.drawing.plots import Legend

_MATHEMATICS = re.compile(r"\$.+?\$")
_SAMPLE_WIDTH = 6  # letters
_MOST_OF_THE_HEIGHT = 0.6
_MOST_COLUMNS = 4
_COMPACT = {
    "fontsize": "small",
    "handlelength": 1.5,
    "handletextpad": 0.4,
    "columnspacing": 0.8,
    "labelspacing": 0.25,
    "borderaxespad": 0.3,
}
_GAP = 0.05  # between the data and a legend above them, as a share of the height


def _columns(labels: Sequence[str], inches: float) -> int:
    """As many as fit, but no more than are needed for that number of rows."""
    room = letters_across(0.87 * inches, rcParams["legend.fontsize"])
    widths = np.array([_SAMPLE_WIDTH + len(_MATHEMATICS.sub("x", label)) for label in labels])
    fitting = (
        count
        for count in range(len(labels), 1, -1)
        if sum(part.max() for part in np.array_split(widths, count)) <= room
    )
    rows = math.ceil(len(labels) / next(fitting, 1))
    return math.ceil(len(labels) / rows)


def hang_legend(axes: Any, entries: Legend, inches: float) -> float:
    """Under the axis's labels. Returns the inches that both take."""
    figure = axes.figure
    below = axes.xaxis.get_tightbbox() or axes.bbox  # a network has no labels there
    depth = float((axes.bbox.y0 - below.y0) / figure.dpi)
    if not entries:
        return depth
    columns = _columns([*entries], inches)
    legend = axes.legend(entries.values(), entries, loc="upper center", ncols=columns)
    lowered = axes.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans)
    legend.set_bbox_to_anchor((0.5, 0), blended_transform_factory(axes.transAxes, lowered))
    return depth + float(legend.get_window_extent().height / figure.dpi)


def _hides_data(axes: Any, legend: Any) -> bool:
    box = legend.get_window_extent().padded(2)
    paths = [each.get_transform().transform_path(each.get_path()) for each in axes.lines]
    paths += [each.get_transform().transform_path(each.get_path()) for each in axes.patches]
    for each in axes.collections:  # error bars and bands
        paths += [each.get_transform().transform_path(path) for path in each.get_paths()]
    return any(
        box.count_contains(path.vertices) or path.intersects_bbox(box, filled=False)
        for path in paths
        if len(path.vertices)
    )


def _make_room_above(axes: Any, share: float) -> None:
    """Extend the y axis, so that this share of its height is empty."""
    scale = axes.yaxis.get_transform()
    bottom, top, highest = scale.transform([*axes.get_ylim(), axes.dataLim.y1]).ravel()
    needed = bottom + (min(highest, top) - bottom) / (1 - share)
    axes.set_ylim(top=scale.inverted().transform([max(top, needed)]).item(), auto=None)


def _is_default(setting: Any) -> bool:
    return bool(rcParams[setting] == rcParamsDefault[setting])


def legend_beside_data(axes: Any, handles: list[Any]) -> None:
    """On a user's axes: in an empty place if there is one, and else in room that is made above.

    Outside the axes it would be cut off, or lie on another panel. A y axis that the user has fixed
    is left alone, and so is whatever the user's style says of legends.
    """
    look = {name: value for name, value in _COMPACT.items() if _is_default(f"legend.{name}")}
    legend = axes.legend(handles=handles, **look)
    if not (axes.get_autoscaley_on() and _hides_data(axes, legend)):
        return
    for columns in range(min(len(handles), _MOST_COLUMNS), 0, -1):
        legend = axes.legend(handles=handles, loc="upper center", ncols=columns, **look)
        if legend.get_window_extent().width <= axes.bbox.width:
            break
    share = (axes.bbox.y1 - legend.get_window_extent().y0) / axes.bbox.height + _GAP
    _make_room_above(axes, min(share, _MOST_OF_THE_HEIGHT))
