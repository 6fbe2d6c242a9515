"""What a session or a scan holds, as pictures for print."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.live.frames import Frame, MapRow
from engine.live.scans import Scan
from engine.measures.resampling import box_centres
from engine.results.axes import find_axes
from engine.results.pictures import OPINION, Curve, DensityMap, Limits, Picture, Plot, ValueMap
from engine.results.plane import counts_in_plane
from engine.results.plots import sweep
from engine.results.plots.captions import caption, model_caption
from engine.results.plots.curves import Ruler
from engine.theory.branches.records import Diagram

_TIME = "time t (MCS)"
_MOST_POINTS, _PLANE_BOXES = 1000, 60


def frame_caption(frame: Frame, method: str = "mc") -> str:
    """The settings are the present ones, which need not have held since the start."""
    text = model_caption(frame.parameters.describe(), method)
    if changes := [row.time for row in (*frame.whole_run, *frame.rows) if row.mark]:
        return f"{text}, last changed by t = {max(changes):g}"
    return text


def _times(rows: Sequence[MapRow]) -> Floats:
    return np.array([row.time for row in rows])


def history_picture(frame: Frame, rows: Sequence[MapRow], method: str) -> Picture:
    """P(x,t) of the agents ("mc") or the equation ("me")."""
    densities = {row.time: row.agents if method == "mc" else row.equation for row in rows}
    known = {time: density for time, density in densities.items() if density is not None}
    times = np.array([*known])
    values = np.array([*known.values()])
    marks = tuple((row.time, row.mark) for row in rows if row.mark)[-1:]
    return DensityMap("", "t", times, values, marks=marks, caption=frame_caption(frame, method))


def g_m_picture(frame: Frame, rows: Sequence[MapRow]) -> Picture:
    curves = [Curve("agents", _times(rows), np.array([row.g_m for row in rows]))]
    if any(row.equation is not None for row in rows):
        theirs = np.array([row.equation_g_m for row in rows])
        curves.append(Curve("equation", _times(rows), theirs, colour=1))
    return Plot("", _TIME, "G_M", tuple(curves), y_limits=(0, 1), caption=frame_caption(frame))


def people_picture(frame: Frame, times: Floats, opinions: Floats, joined: Floats) -> Picture:
    """A row of `opinions` is a person, and `joined` tells which of their moves are lines.

    The last person stands out.
    """
    curves = []
    for person, (path, steps) in enumerate(zip(opinions, joined, strict=True)):
        gaps = np.flatnonzero(steps == 0) + 1
        x = np.insert(times, gaps, np.nan)
        y = np.insert(path, gaps, np.nan)
        curves.append(Curve("", x, y, colour=1 if person == len(opinions) - 1 else 0))
    title = f"{len(opinions)} of the agents"
    return Plot(title, _TIME, OPINION, tuple(curves), y_limits=(0, 1), caption=frame_caption(frame))


def density_picture(title: str, curves: Sequence[Curve], log: bool, words: str) -> Picture:
    return Plot(title, OPINION, "P(x)", tuple(curves), (0, 1), log_y=log, caption=words)


def scan_picture(scan: Scan, line: Curve | None = None) -> Picture:
    """P(x) along one axis, or G_M over two with a `line` on top."""
    results = scan.results
    found = {axis.name: Ruler(axis) for axis in find_axes(results)}
    across, *up = (found[span.name] for span in scan.axes)
    title = f"a quick scan of {scan.time} MCS"
    words = caption(results)
    if not up:
        return replace(sweep.density_map(title, results, across), caption=words)
    picture: ValueMap = sweep.measure_map(title, results, (across, up[0]), "g_m", (0, 1))
    return replace(picture, marks=(*picture.marks, line) if line else picture.marks, caption=words)


def branches_picture(diagrams: Sequence[Diagram], limits: tuple[float, float]) -> Picture:
    states = [state for each in diagrams for branch in each.branches for state in branch.points]
    curves = []
    for label, is_stable in (("unstable", False), ("stable", True)):
        places = [
            (state.epsilon, group.position)
            for state in states
            for group in state.groups or ()
            if group.major and bool(state.stable) == is_stable
        ]
        x, y = np.array(places).reshape(-1, 2).T
        curves.append(Curve(label, x, y, "points" if is_stable else "rings", int(not is_stable)))
    title = "major groups of the steady states"
    return Plot(title, "confidence ε", OPINION, tuple(curves), limits, (0, 1))


def plane_picture(frame: Frame, points: dict[str, Floats], ranges: Sequence[Limits]) -> Picture:
    """A point for each of a few agents, and else their density."""
    (across, xs), (up, ys) = points.items()
    title = f"t = {frame.time:g}"
    words = frame_caption(frame)
    if len(xs) <= _MOST_POINTS:
        dots = (Curve("", xs, ys, "points"),)
        return Plot(title, across, up, dots, ranges[0], ranges[1], caption=words)
    shares = [(v - low) / (high - low) for v, (low, high) in zip((xs, ys), ranges, strict=True)]
    counts = counts_in_plane(shares[0], shares[1], _PLANE_BOXES, _PLANE_BOXES)
    x, y = (low + (high - low) * box_centres(_PLANE_BOXES) for low, high in ranges)
    values = np.log10(1 + counts)
    label = "log10(1 + agents in a box)"
    return ValueMap(title, across, up, label, x, y, values, caption=words, palette="density")
