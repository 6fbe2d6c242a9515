"""What a session or a scan holds, as pictures for print."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.live.frames import Frame, MapRow
from engine.live.scans import Scan
from engine.results.axes import find_axes
from engine.results.network_layout import NetworkSketch
from engine.results.pictures import OPINION, Curve, DensityMap, Limits, Picture, Plot, ValueMap
from engine.results.plots import sweep
from engine.results.plots.agents import network_picture, people_picture, plane_picture
from engine.results.plots.captions import caption, model_caption
from engine.results.plots.curves import Ruler
from engine.theory.branches.records import Diagram

_TIME = "time t (MCS)"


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


def measure_picture(
    frame: Frame, label: str, curves: tuple[Curve, ...], limits: Limits | None
) -> Picture:
    return Plot("", _TIME, label, curves, y_limits=limits, caption=frame_caption(frame))


def people_figure(frame: Frame, times: Floats, opinions: Floats, joined: Floats) -> Picture:
    picture = people_picture(f"{len(opinions)} of the agents", times, opinions, joined)
    return replace(picture, caption=frame_caption(frame))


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


def plane_figure(frame: Frame, points: dict[str, Floats], ranges: Sequence[Limits]) -> Picture:
    picture = plane_picture(f"t = {frame.time:g} MCS", points, ranges)
    return replace(picture, caption=frame_caption(frame))


def network_figure(frame: Frame, sketch: NetworkSketch) -> Picture:
    picture = network_picture(f"t = {frame.time:g} MCS", sketch, frame.parameters.periodic)
    return replace(picture, caption=frame_caption(frame))
