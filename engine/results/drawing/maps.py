"""Heat maps and networks, in colours whose lightness alone gives the value."""

from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects, rcParams, rcParamsDefault
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, StrMethodFormatter

from engine.base.arrays import Floats
from engine.results.drawing.lettering import axis_label, literal, set_axis
from engine.results.drawing.plots import Legend, marker_look
from engine.results.pictures import (
    IN_DOUBT,
    OPINION,
    Curve,
    DensityMap,
    NetworkMap,
    ValueMap,
    borders,
)

_PALETTES = {
    "value": colormaps["viridis"],
    "density": colormaps["magma_r"].with_extremes(under="white"),
    "circle": colormaps["twilight"],
    "camps": colormaps["plasma"],  # its hues at 0.25 and 0.75 differ even in small dots
    # One agent must not be as pale as the paper, which stands for none.
    "counts": ListedColormap(colormaps["magma_r"](np.linspace(0.15, 1, 256))).with_extremes(
        bad="white"
    ),
}
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white")]
_POINT = "#e07b00"
_CONTOURS: tuple[Any, ...] = ("-", "--", ":", "-.")
_GREYS = ("0.7", "0.45", "0.87", "0.2")  # of the strip, for each kind of doubt
_HATCHES = ("////", "||||", "\\\\\\\\", "----", "oo")  # they can lie over each other
_STRIP = (1.015, 0.035)  # the bottom and the height of the strip of doubts, as shares of the map's


def _colours(palette: str) -> Any:
    """A style that chooses a colour map gets it."""
    is_chosen = rcParams["image.cmap"] != rcParamsDefault["image.cmap"]
    return rcParams["image.cmap"] if is_chosen else _PALETTES[palette]


def _add_colour_bar(axes: Any, shaded: Any, label: str, extend: str = "neither") -> None:
    """Beside square axes it is made a part of them, or it would not shrink to their height."""
    place = {"ax": axes, "pad": 0.02}
    if axes.get_box_aspect():
        place = {"cax": axes.inset_axes((1.03, 0, 0.05, 1))}
    axes.figure.colorbar(shaded, label=axis_label(label), extend=extend, **place)


def _shade(axes: Any, x: Any, y: Any, values: Any, label: str, norm: Any, palette: str) -> Any:

    # As an image, or a PDF would hold every rectangle and show seams between them.
    mesh = axes.pcolormesh(x, y, values, rasterized=True, norm=norm, cmap=_colours(palette))
    axes.grid(False)
    low, high = mesh.get_clim()
    beyond = int(not isinstance(norm, LogNorm) and np.any(values < low))
    extend = ("neither", "min", "max", "both")[beyond + 2 * int(np.any(values > high))]
    _add_colour_bar(axes, mesh, label, extend)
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
    """Doubts go in a strip above the map, where they hide nothing and cannot pass for groups.

    Each has a layer of it, since one point can have several.
    """
    bottom, height = _STRIP
    layers = np.linspace(bottom, bottom + height, len(picture.flags) + 1)
    entries = {}
    for rank, flag in enumerate(picture.flags):
        across = _spans(flag.x, picture.at, limits)
        path = _rectangles(across, np.tile(layers[rank : rank + 2], (len(across), 1)))
        colour = "#004488" if flag.style == "crosses" else _GREYS[rank % len(_GREYS)]
        look: Any = {"facecolor": colour, "linewidth": 0}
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


def _hatch(axes: Any, hatch: str, across: Floats, up: Floats, colours: Floats) -> Patch:
    """Thin lines leave the colour of a place in doubt in sight, and do not look like points."""
    look: Any = {"hatch": hatch, "linewidth": 0}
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
    if picture.palette == "counts":
        values = np.ma.masked_equal(values, 0)
        norm = LogNorm(1, max(10.0, picture.value_limits[1]))
    if picture.is_square:
        axes.set_box_aspect(1)
    mesh = _shade(axes, across, up, values, picture.value_label, norm, picture.palette)
    if picture.palette == "counts":
        mesh.colorbar.set_ticks(LogLocator(subs=(1, 3)))
        mesh.colorbar.formatter = StrMethodFormatter("{x:,.0f}")
        mesh.colorbar.minorticks_off()
    for rank, (level, name) in enumerate(picture.contours):
        if min(values.shape) > 1 and values.count() and values.min() < level < values.max():
            dashes = _CONTOURS[rank % len(_CONTOURS)]
            look = {"colors": "black", "linewidths": 0.8, "linestyles": dashes}
            axes.contour(picture.x, picture.y, values, [level], **look).set_path_effects(_HALO)
            entries[name] = Line2D([], [], color="black", linewidth=0.8, linestyle=dashes)
    for rank, mark in enumerate(picture.marks):
        if mark.style in IN_DOUBT:
            spans = _spans(mark.x, picture.x, across), _spans(mark.y, picture.y, up)
            under = values[np.searchsorted(picture.y, mark.y), np.searchsorted(picture.x, mark.x)]
            hatch = "xxxx" if mark.style == "crosses" else _HATCHES[rank % len(_HATCHES)]
            entries[mark.label] = _hatch(axes, hatch, *spans, mesh.to_rgba(under))
        else:
            entries[mark.label] = _draw_mark(axes, mark)
    return entries


def draw_network(axes: Any, picture: NetworkMap) -> Legend:
    """Many agents get smaller nodes, and many edges fainter lines."""
    ink = float(np.clip(12 / np.sqrt(1 + len(picture.edges)), 0.12, 0.7))
    lines = LineCollection(
        list(picture.places[picture.edges]),
        colors=rcParams["text.color"],
        linewidths=0.3,
        alpha=ink,
    )
    axes.add_collection(lines)
    nodes = axes.scatter(
        *picture.places.T,
        s=float(np.clip(3000 / len(picture.opinions), 6, 40)),
        c=picture.opinions,
        norm=Normalize(0, 1),
        cmap=_colours("circle" if picture.periodic else "camps"),
        edgecolors=rcParams["text.color"],  # or a pale node would vanish on the paper
        linewidths=0.25,
        zorder=3,
    )
    axes.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04), xticks=[], yticks=[], box_aspect=1)
    _add_colour_bar(axes, nodes, OPINION)
    return {}
