"""Draws the engine's pictures as a PNG for print. Needs the `figures` extra."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from engine.doors.results import DensityMap, Picture, Plot, box_centres, whole_file

# Okabe and Ito's colours, which stay distinct for colour-blind readers.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#777777", "#e69f00")
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 1.3},
    "dashed": {"linewidth": 1.1, "linestyle": "--"},
    "points": {"linestyle": "", "marker": "o"},
}
_HEAT = colormaps["magma_r"].with_extremes(under="white")
_NOTATION = {"m_c": "$m_c$", "G_100": "$G_{100}$"}


def _typeset(text: str) -> str:
    for plain, typeset in _NOTATION.items():
        text = text.replace(plain, typeset)
    return text


def _draw_plot(axes: Any, plot: Plot) -> None:
    for curve in plot.curves:
        look = _STYLES[curve.style] | {"markersize": 4 if len(curve.x) < 100 else 1.8}
        axes.plot(
            curve.x, curve.y, color=_COLOURS[curve.colour], label=_typeset(curve.label), **look
        )
    axes.set_xscale("log" if plot.log_x else "linear")
    axes.set_yscale("log" if plot.log_y else "linear")
    axes.set(xlabel=_typeset(plot.x_label), ylabel=_typeset(plot.y_label))
    if plot.x_limits:
        axes.set_xlim(plot.x_limits)
    if plot.y_limits:
        axes.set_ylim(plot.y_limits)
    crowded = max(len(curve.x) for curve in plot.curves) >= 500
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "ncols": 4} if crowded else {}
    axes.legend(frameon=False, fontsize=8, **below)


def _draw_map(axes: Any, picture: DensityMap) -> None:
    values = np.maximum(picture.density.T, picture.limits[0] / 2)
    mesh = axes.pcolormesh(
        picture.at,
        box_centres(len(values)),
        values,
        norm=LogNorm(*picture.limits),
        cmap=_HEAT,
    )
    axes.figure.colorbar(mesh, ax=axes, label="P(x)", pad=0.015)
    name = "time t (MCS)" if picture.runs_down else f"confidence {picture.label}"
    axes.set(xlabel=name, ylabel="opinion x")
    if picture.marks:
        top = axes.secondary_xaxis("top")
        values_at, names = zip(*picture.marks, strict=True)
        # Close marks have room for their numbers only, so the word before them stands once.
        top.set_xticks(values_at, [name.split()[-1] for name in names], fontsize=8)
        top.set_xlabel(names[0].rpartition(" ")[0], fontsize=8)


def save_png(path: Path, pictures: list[Picture]) -> None:
    maps = [picture for picture in pictures if isinstance(picture, DensityMap)]
    columns = 1 if len(pictures) in (1, len(maps)) else 2
    rows = math.ceil(len(pictures) / columns)
    height = 4.2 if len(pictures) == 1 else rows * (2.4 if maps else 3.2)
    figure = Figure(figsize=(7.2, height), layout="constrained")
    for place, picture in enumerate(pictures, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.set_title(picture.title, loc="left", fontsize=10)
        if isinstance(picture, Plot):
            _draw_plot(axes, picture)
        else:
            _draw_map(axes, picture)
    with whole_file(path) as file:
        figure.savefig(file, format="png", dpi=300)
