"""A bifurcation diagram as pictures, and as a file."""

from pathlib import Path

import numpy as np

from engine.arrays import Arrays
from engine.branches.diagram import Diagram, State, stretches
from engine.files.archive import write_archive
from engine.files.results import write_csv
from engine.pictures import Curve, Picture, Plot, pack_pictures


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
    if diagram.events:
        x, y = np.array([(event.epsilon, event.g_m) for event in diagram.events]).T
        coefficient.append(Curve("event", x, y, "points"))
    span = diagram.epsilon
    return {
        "g_m": Plot("Branches", "ε", "G_M", tuple(coefficient), span),
        "groups": Plot("Their major groups", "ε", "opinion x", tuple(positions), span, (0, 1)),
    }


def write_diagram(path: Path, diagram: Diagram) -> None:
    plain = diagram.as_dict()
    events = {(event.branch, event.epsilon): event.kind for event in diagram.events}
    rows = [
        {"branch": number, "symmetric": branch["symmetric"]}
        | point
        | {"groups": list(point["groups"]), "event": events.get((number, point["epsilon"]), "")}
        for number, branch in enumerate(plain.pop("branches"))
        for point in branch["points"]
    ]
    if path.suffix.lower() == ".csv":
        settings = {name: plain[name] for name in ("noise", "mu", "noise_from", "bins", "grid")}
        write_csv(path, (row | settings for row in rows))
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
    )
    arrays: Arrays = {name: np.array([row[name] for row in rows]) for name in columns}
    arrays["density"] = np.array([p.density for each in diagram.branches for p in each.points])
    records, drawn = pack_pictures(diagram_pictures(diagram))
    title = f"Steady states at m = {diagram.noise:g}, μ = {diagram.mu:g}"
    write_archive(path, "branches", {"title": title, "pictures": records, **plain}, arrays | drawn)
