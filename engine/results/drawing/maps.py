"""Heat maps, in colours whose lightness alone gives the value."""

from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from engine.results.drawing.lettering import axis_label, literal, set_axis
from engine.results.drawing.plots import Legend, draw_legend, marker_look
from engine.results.pictures import Curve, DensityMap, ValueMap, cell_edges

_HEAT = colormaps["magma_r"].with_extremes(under="white")
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]
_POINT = "#e07b00"
_CONTOURS: tuple[Any, ...] = ("-", "--", ":", "-.")


def _shade(axes: Any, x: Any, y: Any, values: Any, label: str, **look: Any) -> None:
    # As an image, or a PDF would hold every cell and show seams between them.
    mesh = axes.pcolormesh(x, y, values, rasterized=True, **look)
    low, high = mesh.get_clim()
    is_linear = not isinstance(mesh.norm, LogNorm)
    beyond = int(is_linear and np.any(values < low)) + 2 * int(np.any(values > high))
    extend = ("neither", "min", "max", "both")[beyond]
    axes.figure.colorbar(mesh, ax=axes, label=axis_label(label), pad=0.02, extend=extend)


def _edges(centres: Any, log: bool, names: tuple[str, ...]) -> Any:
    """A setting that is never negative gets no cell that reaches below 0."""
    edges = cell_edges(centres, log)
    return edges if names or centres.min() < 0 else np.maximum(edges, 0)


def _draw_marks(axes: Any, marks: tuple[Curve, ...]) -> Legend:
    """With a white rim, which shows on any colour. Black points would look hollow on the dark."""
    entries = {}
    for mark in marks:
        look = marker_look(mark) | {"color": _POINT if mark.style == "points" else "black"}
        if mark.style in ("line", "dashed"):
            look = {"color": "black", "linestyle": "-" if mark.style == "line" else "--"}
        (entries[mark.label],) = axes.plot(
            mark.x, mark.y, path_effects=_HALO, scalex=False, scaley=False, clip_on=False, **look
        )
    entries.pop("", None)
    return entries


def draw_density_map(axes: Any, picture: DensityMap) -> None:
    set_axis(axes, "x", picture.label, picture.log, picture.names)
    set_axis(axes, "y", "opinion x", log=False)
    values = np.maximum(picture.density.T, picture.limits[0] / 2)
    edges = _edges(picture.at, picture.log, picture.names), np.linspace(0, 1, len(values) + 1)
    _shade(axes, *edges, values, "P(x)", norm=LogNorm(*picture.limits), cmap=_HEAT)
    if picture.runs_down and len(picture.at) > 1:
        axes.set_xlim(picture.at[0], picture.at[-1])
    if picture.marks:
        top = axes.secondary_xaxis("top")
        values_at, names = zip(*picture.marks, strict=True)
        # Close marks have room for their numbers only, so the word before them stands once.
        top.set_xticks(values_at, [literal(name.split()[-1]) for name in names])
        top.set_xlabel(literal(names[0].rpartition(" ")[0]))
    draw_legend(axes, _draw_marks(axes, picture.flags))


def draw_value_map(axes: Any, picture: ValueMap) -> None:
    set_axis(axes, "x", picture.x_label, picture.log_x, picture.x_names)
    set_axis(axes, "y", picture.y_label, picture.log_y, picture.y_names)
    values = np.ma.masked_invalid(picture.values)
    entries: Legend = {}
    edges = (
        _edges(picture.x, picture.log_x, picture.x_names),
        _edges(picture.y, picture.log_y, picture.y_names),
    )
    if np.ma.is_masked(values):  # white would pass for a high value in grey
        axes.patch.set(hatch="//////", edgecolor="0.6")
        entries["no value"] = Patch(facecolor="white", hatch="//////", edgecolor="0.6")
    norm = Normalize(*picture.value_limits)
    _shade(axes, *edges, values, picture.value_label, norm=norm, cmap="viridis")
    for rank, (level, name) in enumerate(picture.contours):
        if min(values.shape) > 1 and values.count() and values.min() < level < values.max():
            dashes = _CONTOURS[rank % len(_CONTOURS)]
            look = {"colors": "black", "linewidths": 0.8, "linestyles": dashes}
            axes.contour(picture.x, picture.y, values, [level], **look).set_path_effects(_HALO)
            entries[name] = Line2D([], [], color="black", linewidth=0.8, linestyle=dashes)
    entries.pop("", None)
    draw_legend(axes, entries | _draw_marks(axes, picture.marks))
