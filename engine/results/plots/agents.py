"""Pictures of single agents: the plane of two of their numbers, their paths, and their network."""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.measures.resampling import box_centres
from engine.results.axes import ResultRow
from engine.results.network_layout import NetworkSketch
from engine.results.pictures import (
    OPINION,
    Curve,
    Limits,
    NetworkMap,
    Picture,
    Plot,
    ValueMap,
    widened,
)
from engine.results.plane import NEIGHBOURS, counts_in_plane
from engine.results.plane import OPINION as OWN_OPINION
from engine.results.plots.marks import with_doubt
from engine.results.plots.point import lattice_picture
from engine.results.plots.quantities import PEOPLE, PLANE, plane_axes

_MOST_POINTS = 1000
_PLANE_BOXES = 60
_MARGIN = 0.03  # of an axis, so that agents on a wall show whole


def _with_margin(limits: Limits) -> Limits:
    low, high = limits
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)


def plane_picture(title: str, points: dict[str, Floats], ranges: Sequence[Limits]) -> Picture:
    """A point for each of a few agents, and else their number in each box."""
    (across, xs), (up, ys) = points.items()
    if len(xs) <= _MOST_POINTS:
        dots = (Curve("", xs, ys, "points"),)
        return Plot(title, across, up, dots, _with_margin(ranges[0]), _with_margin(ranges[1]))
    (left, right), (bottom, top) = ranges
    counts = counts_in_plane(
        (xs - left) / (right - left), (ys - bottom) / (top - bottom), _PLANE_BOXES, _PLANE_BOXES
    )
    x = left + (right - left) * box_centres(_PLANE_BOXES)
    y = bottom + (top - bottom) * box_centres(_PLANE_BOXES)
    return ValueMap(
        title, across, up, "agents in a box", x, y, counts, palette="counts", is_square=True
    )


def people_picture(title: str, times: Floats, opinions: Floats, joined: Floats) -> Plot:
    """A row of `opinions` is a person, and `joined` tells which of their moves are lines.

    The last person stands out.
    """
    curves = []
    for person, (path, steps) in enumerate(zip(opinions, joined, strict=True)):
        gaps = np.flatnonzero(steps == 0) + 1
        x = np.insert(times.astype(np.float64), gaps, np.nan)
        y = np.insert(path, gaps, np.nan)
        curves.append(Curve("", x, y, colour=1 if person == len(opinions) - 1 else 0))
    return Plot(title, "t", OPINION, tuple(curves), y_limits=_with_margin((0, 1)))


def network_picture(title: str, sketch: NetworkSketch, periodic: bool) -> Picture:
    title = ", ".join(filter(None, [title, sketch.part]))
    if sketch.is_lattice:
        return lattice_picture(title, sketch.lattice, periodic)
    return NetworkMap(title, sketch.places, sketch.opinions, sketch.edges, periodic)


def _range_of(name: str, values: Floats) -> Limits:
    known = values[np.isfinite(values)]
    if name in (OWN_OPINION, NEIGHBOURS) or not known.size:
        return 0.0, 1.0
    low = float(known.min())
    high = float(known.max())
    return (0.0, 1.0) if low >= 0 and 0.5 < high <= 1 else widened(low, high)


def _plane_of(title: str, result: ResultRow, numbers: Arrays, measure: str) -> Picture:
    points = {name: numbers[name] for name in plane_axes(measure, [*numbers])}
    across, up = points.values()
    shown = int(np.sum(np.isfinite(across) & np.isfinite(up)))
    if shown < result.agents:
        title += f", {shown:,} of {result.agents:,} agents"
    return plane_picture(title, points, [_range_of(*each) for each in points.items()])


def _people_of(title: str, result: ResultRow, times: Floats, opinions: Floats) -> Picture:
    """Lines for the noise's jumps would hide all else, so a move beyond ε then leaves a gap."""
    longest = min(result.epsilon, 0.5) if result.noise else 1.0
    if result.boundary == "periodic":  # a longer move went the other way round
        longest = min(longest, 0.5)
    joined = np.abs(np.diff(opinions)) <= longest
    parts = [title, f"{len(opinions)} of the agents"]
    if result.noise and not joined.all():
        parts.append("gaps are moves beyond ε")
    return people_picture(
        ", ".join(filter(None, parts)), times, opinions, joined.astype(np.float64)
    )


def of_first_run(name: str, result: ResultRow, measure: str) -> Picture:
    """For the choices `plane`, `people` and `network`."""
    picture = measure.partition(":")[0]
    times = result.first_run["t"]
    notes = [name, "first run" if result.realizations > 1 else ""]
    if picture != PEOPLE:
        notes.append(f"t = {times[-1]:g} MCS")
    title = with_doubt(", ".join(filter(None, notes)), result, picture)
    if picture == PEOPLE:
        return _people_of(title, result, times, result.first_run[PEOPLE])

    arrays = {
        key.removeprefix(f"{picture}."): values
        for key, values in result.first_run.items()
        if key.startswith(f"{picture}.")
    }
    if picture == PLANE:
        return _plane_of(title, result, arrays, measure)
    return network_picture(title, NetworkSketch.from_arrays(arrays), result.boundary == "periodic")
