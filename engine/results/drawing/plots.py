"""Curves, points and bars. Series differ in shape as well as colour, for grey print."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from engine.results.drawing.lettering import literal, set_axis
from engine.results.pictures import Curve, Plot, cell_edges

Legend = dict[str, Any]

# Neighbours differ in lightness, and no pair relies on telling red from green.
_COLOURS = ("#e07b00", "#004488", "#33997a", "#882255", "#888888", "#000000")
# With their sizes: a circle shows from under a square, where two series agree.
_MARKERS = (("o", 1.2), ("s", 0.8), ("^", 1.05), ("D", 0.8), ("v", 1.05), ("p", 1.1))
_DASHES = ("-", (0, (5, 1, 1, 1)), (0, (1, 1)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 3)))
_HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----")
_IN_DOUBT = ("crosses", "rings")


def _pick(choices: Sequence[Any], index: int) -> Any:
    return choices[index % len(choices)]


def _tint(colour: str) -> Any:
    """Opaque, as an SVG would fade the hatching along with a translucent fill."""
    return (1 + np.array(to_rgb(colour))) / 2


def marker_look(curve: Curve) -> dict[str, Any]:
    size = 3.6 if len(curve.x) < 40 else 2.6 if len(curve.x) < 100 else 1.8
    look = {"linestyle": "", "color": _pick(_COLOURS, curve.colour), "markersize": size}
    if curve.style == "crosses":
        return look | {"marker": "x", "markersize": size + 1.5, "markeredgewidth": 1.0}
    if curve.style == "rings":
        look |= {"markerfacecolor": "white", "markeredgewidth": 0.7}
    marker, scale = _pick(_MARKERS, curve.colour)
    return look | {"marker": marker, "markersize": size * scale}


def _draw_bars(axes: Any, curve: Curve, plot: Plot) -> Any:
    colour = _pick(_COLOURS, curve.colour)
    if not plot.x_names:
        look = {"fill": True, "facecolor": _tint(colour), "edgecolor": colour, "linewidth": 0.5}
        return axes.stairs(curve.y, cell_edges(curve.x), **look)
    bars = [each for each in plot.curves if each.style == "bars"]
    rank, width = bars.index(curve), 0.8 / len(bars)
    return axes.bar(
        curve.x + (rank + 0.5) * width - 0.4,
        curve.y,
        width,
        yerr=curve.error,
        facecolor=_tint(colour),
        edgecolor="black",
        linewidth=0.5,
        hatch=_pick(_HATCHES, rank),
        error_kw={"elinewidth": 0.7, "capsize": 2, "capthick": 0.7},
    )


def _draw_curve(axes: Any, curve: Curve, plot: Plot) -> Any:
    """Returns what stands for it in the legend."""
    if curve.style == "bars":
        return _draw_bars(axes, curve, plot)
    colour = _pick(_COLOURS, curve.colour)
    if curve.error is not None and np.isfinite(curve.error).any():
        look = {"elinewidth": 0.7, "capsize": 1.5, "capthick": 0.7}
        axes.errorbar(curve.x, curve.y, curve.error, fmt="none", color=colour, **look)
    if curve.style in ("line", "dashed"):
        named = [each for each in plot.curves if each.style == "line" and each.label]
        dashes = _pick(_DASHES, named.index(curve)) if curve in named else "-"
        dashes = "--" if curve.style == "dashed" else dashes
        width = 1.2 if curve.label else 0.8
        return axes.plot(curve.x, curve.y, color=colour, linestyle=dashes, linewidth=width)[0]
    layer = 4 if curve.style in _IN_DOUBT else 3
    (points,) = axes.plot(curve.x, curve.y, zorder=layer, **marker_look(curve))
    if curve.style in _IN_DOUBT:  # one entry serves every series
        entry = marker_look(Curve("", curve.x[:1], curve.y, curve.style))
        entry["color"] = "black"
        return Line2D([], [], **entry)
    return points


def draw_legend(axes: Any, entries: Legend) -> None:
    """Under the panel, where it can hide no data."""
    if not entries:
        return
    labels = [literal(label) for label in entries]
    room = 54 * axes.figure.get_figwidth() / 3.4 / axes.get_gridspec().ncols
    widths = np.array([6 + len(label) for label in labels])  # in letters
    fitting = (
        count
        for count in range(len(labels), 1, -1)
        if sum(part.max() for part in np.array_split(widths, count)) <= room
    )
    rows = -(-len(labels) // next(fitting, 1))
    columns = -(-len(labels) // rows)
    axes.legend(entries.values(), labels, loc="upper center", ncols=columns)


def _keep_whole(axis: Any, values: list[Any]) -> None:
    if all(np.all(np.nan_to_num(each) % 1 == 0) for each in values):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def draw_plot(axes: Any, plot: Plot) -> None:
    set_axis(axes, "x", plot.x_label, plot.log_x, plot.x_names)
    set_axis(axes, "y", plot.y_label, plot.log_y)
    drawn = [(curve, _draw_curve(axes, curve, plot)) for curve in plot.curves]
    drawn.sort(key=lambda pair: pair[0].style in _IN_DOUBT)
    if plot.x_names:
        axes.set_xlim(-0.6, len(plot.x_names) - 0.4)
    elif plot.x_limits:
        axes.set_xlim(plot.x_limits)
    elif not plot.log_x:
        _keep_whole(axes.xaxis, [each.x for each in plot.curves])
    if plot.y_limits:
        axes.set_ylim(plot.y_limits)
    elif not plot.log_y and max(axes.get_ylim()) > 1.5:  # shares of 0 and 1 are no counts
        _keep_whole(axes.yaxis, [each.y for each in plot.curves])
    draw_legend(axes, {curve.label: handle for curve, handle in drawn if curve.label})
