"""A bifurcation diagram as pictures, and as a file."""

from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Arrays
from engine.results.archive import write_archive
from engine.results.files import write_csv
from engine.results.pictures import Curve, Picture, Plot, pack_pictures
from engine.theory.branches.records import Diagram, State, stretches


def _positions(states: list[State]) -> list[tuple[float, float]]:
    """Lines through each major group, broken wherever their number changes."""
    points: list[tuple[float, float]] = []
    for rank in range(max(state.major_groups for state in states)):
        for state, previous in zip(states, [None, *states], strict=False):
            majors = [group.position for group in state.groups if group.major]
            if previous is None or previous.major_groups != state.major_groups:
                points.append((np.nan, np.nan))
            points.append((state.epsilon, majors[rank] if rank < len(majors) else np.nan))
    return points


def diagram_pictures(diagram: Diagram) -> dict[str, Picture]:
    coefficient: list[Curve] = []
    positions: list[Curve] = []
    parts = [part for branch in diagram.branches for part in stretches(branch)]
    for stable in (False, True):
        chosen = [states for is_stable, states in parts if is_stable == stable]
        g_m = [
            p for each in chosen for p in [(np.nan, np.nan), *((s.epsilon, s.g_m) for s in each)]
        ]
        where = [point for each in chosen for point in _positions(each)]
        for curves, points in ((coefficient, g_m), (positions, where)):
            x, y = np.array(points).reshape(-1, 2).T
            style = Curve("stable", x, y, colour=1), Curve("unstable", x, y, "dashed", 4)
            curves.append(style[not stable])
    for label, colour, confirmed in (("event", 0, True), ("unconfirmed event", 3, False)):
        if marks := [(e.epsilon, e.g_m) for e in diagram.events if e.confirmed == confirmed]:
            x, y = np.array(marks).T
            coefficient.append(Curve(label, x, y, "points", colour))
    if diagram.no_stable_state:
        x = np.array([(gap.low, gap.high, np.nan) for gap in diagram.no_stable_state]).ravel()
        positions.append(Curve("no stable state found", x, np.full(len(x), 0.02), colour=2))
    span = diagram.epsilon
    return {
        "g_m": Plot("Branches", "ε", "G_M", tuple(coefficient), span),
        "groups": Plot("Their major groups", "ε", "opinion x", tuple(positions), span, (0, 1)),
    }


def write_diagram(path: Path, diagram: Diagram) -> None:
    plain = diagram.as_dict()
    events = {(event.branch, event.epsilon): event for event in diagram.events}

    # A gap's edge is the end of a stable branch, unless it is the end of the whole range.
    first, last = diagram.epsilon
    gaps = [
        (0.0 if gap.low == first else gap.low, np.inf if gap.high == last else gap.high)
        for gap in diagram.no_stable_state
    ]

    def marks(branch: int, epsilon: float) -> dict[str, Any]:
        event = events.get((branch, epsilon))
        return {
            "event": event.kind if event else "",
            "confirmed": event.confirmed if event else None,
            "no_stable_state": any(low < epsilon < high for low, high in gaps),
        }

    rows = [
        {"branch": number, "symmetric": branch["symmetric"]}
        | point
        | {"groups": list(point["groups"])}
        | marks(number, point["epsilon"])
        for number, branch in enumerate(plain.pop("branches"))
        for point in branch["points"]
    ]
    if path.suffix.lower() == ".csv":
        settings = {name: plain[name] for name in ("noise", "mu", "noise_from", "bins", "grid")}
        added = (
            "confirmed",
            "no_stable_state",
        )  # last, so that the other columns keep their places
        ordered = (
            {k: v for k, v in row.items() if k not in added} | settings | row | diagram.variants
            for row in rows
        )
        write_csv(path, ordered)
        return
    columns = (
        "branch",
        "epsilon",
        "stable",
        "growth_rate",
        "g_m",
        "variance",
        "major_groups",
        "event",
        "no_stable_state",
    )
    arrays: Arrays = {name: np.array([row[name] for row in rows]) for name in columns}
    arrays["confirmed"] = np.array([bool(row["confirmed"]) for row in rows])
    arrays["density"] = np.array([p.density for each in diagram.branches for p in each.points])
    records, drawn = pack_pictures(diagram_pictures(diagram))
    title = f"Steady states at m = {diagram.noise:g}, μ = {diagram.mu:g}{diagram.variants_text}"
    write_archive(path, "branches", {"title": title, "pictures": records, **plain}, arrays | drawn)
