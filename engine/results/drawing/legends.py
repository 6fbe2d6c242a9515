"""Puts a legend where it hides no data."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from engine.results.drawing.lettering import letters_across
from engine.results.drawing.plots import Legend

_MATHEMATICS = re.compile(r"\$.+?\$")
_SAMPLE_WIDTH = 6  # letters
_MOST_OF_THE_HEIGHT = 0.5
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


def _hang(axes: Any, handles: list[Any], labels: list[str], inches: float) -> float:
    figure = axes.figure
    below = axes.xaxis.get_tightbbox() or axes.bbox  # a network has no labels there
    depth = float((axes.bbox.y0 - below.y0) / figure.dpi)
    if not labels:
        return depth
    legend = axes.legend(handles, labels, loc="upper center", ncols=_columns(labels, inches))
    lowered = axes.transAxes + ScaledTranslation(0, -depth, figure.dpi_scale_trans)
    legend.set_bbox_to_anchor((0.5, 0), blended_transform_factory(axes.transAxes, lowered))
    return depth + float(legend.get_window_extent().height / figure.dpi)


def hang_legend(axes: Any, entries: Legend, inches: float) -> float:
    """Under the axis's labels. Returns the inches that both take."""
    return _hang(axes, [*entries.values()], [*entries], inches)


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


def legend_beside_data(axes: Any, handles: list[Any]) -> None:
    """On a user's axes: in an empty place if there is one, and else in room that is made above.

    It hangs below if the user has fixed the y axis, or if it would take most of the height.
    """
    labels = [each.get_label() for each in handles]
    inches = axes.bbox.width / axes.figure.dpi
    legend = axes.legend(handles, labels)
    fits_across = legend.get_window_extent().width <= axes.bbox.width
    if fits_across and not _hides_data(axes, legend):
        return
    legend = axes.legend(handles, labels, loc="upper center", ncols=_columns(labels, inches))
    share = (axes.bbox.y1 - legend.get_window_extent().y0) / axes.bbox.height + _GAP
    if axes.get_autoscaley_on() and share <= _MOST_OF_THE_HEIGHT:
        _make_room_above(axes, share)
    else:
        _hang(axes, handles, labels, inches)
