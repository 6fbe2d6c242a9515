"""Heat maps, in colours whose lightness alone gives the value."""

from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects, rcParams, rcParamsDefault
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from engine.base.arrays import Floats
from engine.results.drawing.lettering import axis_label, literal, set_axis
from engine.results.drawing.plots import Legend, marker_look
from engine.results.pictures import IN_DOUBT, OPINION, Curve, DensityMap, ValueMap, borders

_PALETTES = {
    "value": colormaps["viridis"],
    "density": colormaps["magma_r"].with_extremes(under="white"),
    "circle": colormaps["twilight"],
}
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]
_POINT = "#e07b00"
_CONTOURS: tuple[Any, ...] = ("-", "--", ":", "-.")
_STRIP = (1.015, 0.035)  # the bottom and the height of the strip of doubts, as shares of the map's


def _shade(axes: Any, x: Any, y: Any, values: Any, label: str, norm: Any, palette: str) -> Any:
    """A style that chooses a colour map gets it."""
    is_chosen = rcParams["image.cmap"] != rcParamsDefault["image.cmap"]
    colours = rcParams["image.cmap"] if is_chosen else _PALETTES[palette]
    # As an image, or a PDF would hold every rectangle and show seams between them.
    mesh = axes.pcolormesh(x, y, values, rasterized=True, norm=norm, cmap=colours)
    axes.grid(False)
    low, high = mesh.get_clim()
    beyond = int(not isinstance(norm, LogNorm) and np.any(values < low))
    extend = ("neither", "min", "max", "both")[beyond + 2 * int(np.any(values > high))]
    axes.figure.colorbar(mesh, ax=axes, label=axis_label(label), pad=0.02, extend=extend)
    return mesh


def _borders(centres: Floats, log: bool, names: tuple[str, ...]) -> Floats:
    """A setting that is never negative gets no rectangle that reaches below 0."""
    found = borders(centres, log)
    return found if names or centres.min() < 0 else np.maximum(found, 0)


def _spans(values: Floats, centres: Floats, limits: Floats) -> Floats:
    """For each of these centres, the borders on its two sides."""
    at = np.searchsorted(centres, values).clip(max=len(centres) - 1)
    return np.column_stack([limits[at], limits[at + 1]])


def _rectangles(across: Floats, up: Floats) -> Path:
    corners = np.stack([across[:, [0, 1, 1, 0]], up[:, [0, 0, 1, 1]]], axis=-1)
    return Path.make_compound_path_from_polys(corners)


def _draw_strip(axes: Any, picture: DensityMap, limits: Floats) -> Legend:
    """Doubts go in a strip above the map, where they hide nothing and cannot pass for groups."""
    entries = {}
    for flag in picture.flags:
        across = _spans(flag.x, picture.at, limits)
        path = _rectangles(across, np.tile(np.cumsum(_STRIP), (len(across), 1)))
        look: Any = {"facecolor": "#004488" if flag.style == "crosses" else "0.7", "linewidth": 0}
        axes.add_artist(
            PathPatch(path, transform=axes.get_xaxis_transform(), clip_on=False, **look)
        )
        entries[f"{flag.label} (strip above)"] = Patch(**look)
    return entries


def draw_density_map(axes: Any, picture: DensityMap) -> Legend:
    set_axis(axes, "x", picture.label, picture.log, picture.names)
    set_axis(axes, "y", OPINION, log=False)
    values = np.maximum(picture.density.T, picture.limits[0] / 2)
    across = _borders(picture.at, picture.log, picture.names)
    up = np.linspace(0, 1, len(values) + 1)
    label = "P(x,t)" if picture.runs_down else "P(x)"
    _shade(axes, across, up, values, label, LogNorm(*picture.limits), "density")
    if picture.runs_down and len(picture.at) > 1:
        axes.set_xlim(picture.at[0], picture.at[-1])
    if picture.marks:
        top = axes.secondary_xaxis("top")
        values_at, names = zip(*picture.marks, strict=True)
        # Close marks have room for their numbers only, so the word before them stands once.
        top.set_xticks(values_at, [literal(name.split()[-1]) for name in names])
        top.set_xlabel(literal(names[0].rpartition(" ")[0]))
    return _draw_strip(axes, picture, across)


def _draw_mark(axes: Any, mark: Curve) -> Any:
    """With a white rim, which shows on any colour. Black points would look hollow on the dark."""
    look = marker_look(mark, _POINT)
    if mark.style in ("line", "dashed"):
        look = {"color": "black", "linestyle": "-" if mark.style == "line" else "--"}
    fixed = {"scalex": False, "scaley": False, "clip_on": False}
    return axes.plot(mark.x, mark.y, path_effects=_HALO, **fixed, **look)[0]


def _hatch(axes: Any, mark: Curve, across: Floats, up: Floats, colours: Floats) -> Patch:
    """Thin lines leave the colour of a place in doubt in sight, and do not look like points."""
    look: Any = {"hatch": "xxxx" if mark.style == "crosses" else "////", "linewidth": 0}
    is_light = colours[:, :3] @ (0.3, 0.59, 0.11) > 0.6
    for chosen, ink in ((is_light, "black"), (~is_light, "white")):
        if chosen.any():
            path = _rectangles(across[chosen], up[chosen])
            axes.add_artist(PathPatch(path, fill=False, edgecolor=ink, **look))
    return Patch(facecolor="white", edgecolor="black", **look)


def draw_value_map(axes: Any, picture: ValueMap) -> Legend:
    set_axis(axes, "x", picture.x_label, picture.log_x, picture.x_names)
    set_axis(axes, "y", picture.y_label, picture.log_y, picture.y_names)
    values = np.ma.masked_invalid(picture.values)
    entries: Legend = {}
    across = _borders(picture.x, picture.log_x, picture.x_names)
    up = _borders(picture.y, picture.log_y, picture.y_names)
    if np.ma.is_masked(values):  # plain white would pass for a high value in grey
        axes.patch.set(hatch="......", edgecolor="0.6", facecolor="white")
        entries["no value"] = Patch(facecolor="white", hatch="......", edgecolor="0.6")
    norm = Normalize(*picture.value_limits)
    mesh = _shade(axes, across, up, values, picture.value_label, norm, picture.palette)
    if picture.is_square:
        axes.set_box_aspect(1)
    for rank, (level, name) in enumerate(picture.contours):
        if min(values.shape) > 1 and values.count() and values.min() < level < values.max():
            dashes = _CONTOURS[rank % len(_CONTOURS)]
            look = {"colors": "black", "linewidths": 0.8, "linestyles": dashes}
            axes.contour(picture.x, picture.y, values, [level], **look).set_path_effects(_HALO)
            entries[name] = Line2D([], [], color="black", linewidth=0.8, linestyle=dashes)
    for mark in picture.marks:
        if mark.style in IN_DOUBT:
            spans = _spans(mark.x, picture.x, across), _spans(mark.y, picture.y, up)
            under = values[np.searchsorted(picture.y, mark.y), np.searchsorted(picture.x, mark.x)]
            entries[mark.label] = _hatch(axes, mark, *spans, mesh.to_rgba(under))
        else:
            entries[mark.label] = _draw_mark(axes, mark)
    return entries
