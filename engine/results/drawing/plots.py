"""Curves, points and bars. They differ in shape as well as colour, for grey print.

Colours and sizes come from the matplotlib style that is in force.
"""

import dataclasses
import string
from collections import defaultdict
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import rcParams
from matplotlib.colors import to_hex, to_rgb
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from engine.results.drawing.lettering import set_axis
from engine.results.pictures import IN_DOUBT, Curve, Plot, borders

Legend = dict[str, Any]  # what stands for each label

# With their sizes: a circle shows from under a square, where two curves agree.
_MARKERS = (("o", 1.2), ("s", 0.8), ("^", 1.05), ("D", 0.8), ("v", 1.05), ("p", 1.1))
_DASHES = ("-", (0, (5, 1, 1, 1)), (0, (1, 1)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----")
_ARROW = Path.make_compound_path(  # it stands on a bar at its value
    Path([(-0.3, 0), (0.3, 0)]), Path([(0, 0), (0, 1)]), Path([(-0.3, 0.6), (0, 1), (0.3, 0.6)])
)
_LETTERS: WeakKeyDictionary[Any, dict[str, str]] = WeakKeyDictionary()  # of each axes' doubts
_SHARED_BY_CURVES = (*IN_DOUBT, "arrows")  # one entry of the legend serves them all


def _pick(choices: Sequence[Any], index: int) -> Any:
    return choices[index % len(choices)]


def _tint(colour: Any, strength: float = 0.5) -> Any:
    """Opaque, as an SVG would fade the hatching along with a translucent fill."""
    paper = np.array(to_rgb(rcParams["figure.facecolor"]))
    return paper + strength * (np.array(to_rgb(colour)) - paper)


def marker_look(curve: Curve, colour: Any) -> dict[str, Any]:
    count = np.isfinite(curve.x).sum()
    size = rcParams["lines.markersize"] * (1.0 if count < 40 else 0.72 if count < 100 else 0.5)
    look = {"linestyle": "", "color": colour}
    if curve.style == "crosses":
        return look | {"marker": "x", "markersize": size + 1.5, "markeredgewidth": 1.0}
    if curve.style == "arrows":
        return look | {"marker": _ARROW, "markersize": 4 * size, "fillstyle": "none"}
    if curve.style == "rings":
        look |= {"markerfacecolor": _tint(colour, 0), "markeredgewidth": 0.7}
    marker, scale = _pick(_MARKERS, curve.colour)
    return look | {"marker": marker, "markersize": size * scale}


def _next_colours(axes: Any, count: int) -> list[Any]:
    """From the axes' own cycle, so that what is drawn on them next gets other colours."""
    lines = [axes.plot([], [], scalex=False, scaley=False)[0] for _ in range(count)]
    for line in lines:
        line.remove()
    return [line.get_color() for line in lines]


def _draw_bars(axes: Any, curve: Curve, plot: Plot, colour: Any) -> Any:
    look = {"facecolor": _tint(colour), "edgecolor": colour}
    if not plot.x_names:
        return axes.stairs(curve.y, borders(curve.x), fill=True, **look)
    bars = [each for each in plot.curves if each.style == "bars"]
    rank = bars.index(curve)
    width = 0.8 / len(bars)
    look |= {"edgecolor": rcParams["axes.edgecolor"], "hatch": _pick(_HATCHES, rank)}
    errors = {"yerr": curve.error, "error_kw": _error_look(rcParams["text.color"])}
    return axes.bar(curve.x + (rank + 0.5) * width - 0.4, curve.y, width, **look, **errors)


def _error_look(colour: Any) -> dict[str, Any]:
    width = 0.6 * rcParams["lines.linewidth"]
    return {"ecolor": colour, "elinewidth": width, "capthick": width}


def _draw_line(axes: Any, curve: Curve, plot: Plot, colour: Any) -> Any:
    if curve.error is not None and np.isfinite(curve.error).any():
        band = curve.y - curve.error, curve.y + curve.error
        axes.fill_between(curve.x, *band, color=colour, alpha=0.25, linewidth=0)
    named = [each for each in plot.curves if each.style == "line" and each.label]
    dashes = _pick(_DASHES, named.index(curve)) if curve in named else "-"
    is_guide = not curve.label and len(plot.curves) > 1
    look = {
        "color": colour,
        "linestyle": "--" if curve.style == "dashed" else dashes,
        "linewidth": rcParams["lines.linewidth"] * (2 / 3 if is_guide else 1),
    }
    return axes.plot(curve.x, curve.y, **look)[0]


def _draw_points(axes: Any, curve: Curve, colour: Any) -> Any:
    if curve.error is not None and np.isfinite(curve.error).any():
        axes.errorbar(curve.x, curve.y, curve.error, fmt="none", **_error_look(colour))
    is_shared = curve.style in _SHARED_BY_CURVES
    (points,) = axes.plot(curve.x, curve.y, zorder=3 + is_shared, **marker_look(curve, colour))
    if not is_shared:
        return points
    sample = Curve("", curve.x[:1], curve.y[:1], curve.style)
    return axes.add_line(Line2D([], [], **marker_look(sample, rcParams["text.color"])))


def _letter_doubts(axes: Any, plot: Plot, colours: list[Any]) -> dict[str, str]:
    """Where rings stand for several doubts, each gets letters as footnotes do.

    A doubt that all rings share needs none. Returns the labels for the legend.
    """
    doubts: dict[tuple[int, float, float], list[str]] = defaultdict(list)
    for curve in plot.curves:
        if curve.style == "rings":
            for x, y in zip(curve.x.tolist(), curve.y.tolist(), strict=True):
                doubts[curve.colour, x, y].append(curve.label)
    kinds = sorted({label for labels in doubts.values() for label in labels})
    shared = [kind for kind in kinds if all(kind in labels for labels in doubts.values())]
    known = _LETTERS.setdefault(axes, {})  # a second plot on these axes keeps them
    for kind in kinds:
        if kind not in shared:
            known.setdefault(kind, _pick(string.ascii_lowercase, len(known)))
    for (colour, x, y), labels in doubts.items():
        letters = "".join(sorted({known[label] for label in labels if label in known}))
        if letters and np.isfinite(x + y):
            place = {"xytext": (2, 2), "textcoords": "offset points"}
            axes.annotate(letters, (x, y), fontsize="x-small", color=colours[colour], **place)
    return {kind: f"{known[kind]}: {kind}" for kind in kinds if kind in known}


def _keep_whole(axis: Any, values: list[Any]) -> None:
    if axis.get_scale() == "linear" and all(np.all(np.nan_to_num(v) % 1 == 0) for v in values):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _is_free(axes: Any, which: str) -> bool:
    """Whether limits can be set there without undoing the user's, or hiding earlier curves."""
    sharing = getattr(axes, f"get_shared_{which}_axes")().get_siblings(axes)
    is_automatic = getattr(axes, f"get_autoscale{which}_on")()
    return is_automatic and not any(each.has_data() for each in sharing)


def draw_plot(axes: Any, plot: Plot) -> Legend:
    """The axes may hold other curves already."""
    free_x = _is_free(axes, "x")
    free_y = _is_free(axes, "y")
    drawn_before = len({to_hex(line.get_color()) for line in axes.lines if len(line.get_xdata())})
    set_axis(axes, "x", plot.x_label, plot.log_x, plot.x_names)
    set_axis(axes, "y", plot.y_label, plot.log_y)
    colours = _next_colours(axes, 1 + max((each.colour for each in plot.curves), default=0))
    entries = {}
    for curve in sorted(plot.curves, key=lambda each: each.style in _SHARED_BY_CURVES):
        colour = colours[curve.colour]
        if curve.style == "bars":
            entries[curve.label] = _draw_bars(axes, curve, plot, colour)
        elif curve.style in ("line", "dashed"):
            entries[curve.label] = _draw_line(axes, curve, plot, colour)
        else:
            shifted = dataclasses.replace(curve, colour=curve.colour + drawn_before)
            entries[curve.label] = _draw_points(axes, shifted, colour)
        # A point without a value must show as a gap, at either end too.
        places = curve.x[np.isfinite(curve.x) & ((curve.x > 0) | (not plot.log_x))]
        axes.update_datalim(np.column_stack([places, places]), updatey=False)
    if any(each.style == "arrows" for each in plot.curves):
        axes.set_ymargin(0.1)  # or the highest would cross the frame
    axes.autoscale_view()
    x_limits = (-0.6, len(plot.x_names) - 0.4) if plot.x_names else plot.x_limits
    if x_limits and free_x:
        axes.set_xlim(x_limits, auto=None)
    elif not x_limits:
        _keep_whole(axes.xaxis, [each.x for each in plot.curves])
    if (y_range := plot.y_range) and free_y and (axes.get_yscale() == "linear" or y_range[0] > 0):
        axes.set_ylim(y_range, auto=None)
    if not y_range and max(axes.get_ylim()) > 1.5:  # shares of 0 and 1 are no counts
        _keep_whole(axes.yaxis, [each.y for each in plot.curves])
    lettered = _letter_doubts(axes, plot, colours)
    for label in sorted(lettered, key=lettered.__getitem__):
        entries[lettered[label]] = entries.pop(label)
    return entries
