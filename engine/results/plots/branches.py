"""A chosen measure along the branches of a bifurcation diagram."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.base.arrays import Arrays
from engine.results.pictures import Curve, Plot, unpack_picture
from engine.results.plots.quantities import GROUPS, known_measure

BRANCH_MEASURES = {
    "g_m": "G_M",
    "variance": "variance",
    "major_groups": "major groups",
    "growth_rate": "growth rate λ",
}


def branch_choice(measure: object) -> str:
    return known_measure(measure, [*BRANCH_MEASURES, GROUPS])


def branch_plot(columns: Arrays, key: str) -> Plot:
    """`columns` have a row for each state, as in the diagram's .npz file."""
    x = columns["epsilon"]
    y = columns[key].astype(np.float64)
    stable = columns["stable"]
    linked = np.diff(columns["branch"]) == 0
    sound = stable[:-1] & stable[1:]
    curves = []
    for is_stable in (False, True):
        steps = np.flatnonzero(linked & (sound == is_stable))
        runs = np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1) if steps.size else []
        rows = np.array([row for run in runs for row in (*run, run[-1] + 1, -1)], np.int64)
        points = np.append(x, np.nan)[rows], np.append(y, np.nan)[rows]
        if is_stable:
            curves.append(Curve("stable", *points, colour=1))
        else:
            curves.append(Curve("unstable", *points, "dashed", 4))
    if "event" in columns:
        for label, colour, confirmed in (("event", 0, True), ("unconfirmed event", 3, False)):
            chosen = (columns["event"] != "") & (columns["confirmed"] == confirmed)
            if chosen.any():
                curves.append(Curve(label, x[chosen], y[chosen], "points", colour))
    return Plot("Branches", "ε", BRANCH_MEASURES[key], tuple(curves))


def saved_branch_plot(records: dict[str, Any], columns: Arrays, measure: object) -> Plot:
    """Of a diagram's file, whose own pictures are `records`."""
    groups = unpack_picture(records[GROUPS], columns)
    assert isinstance(groups, Plot)
    if (key := branch_choice(measure)) == GROUPS:
        return groups
    return replace(branch_plot(columns, key), x_limits=groups.x_limits, caption=groups.caption)
