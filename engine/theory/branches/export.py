"""A bifurcation diagram as a file."""

from pathlib import Path
from typing import Any

import numpy as np

from engine.results.archive import write_archive
from engine.results.files import write_csv
from engine.results.pictures import pack_pictures
from engine.theory.branches.records import USUAL_PICTURES, Diagram, columns_of, diagram_pictures


def _with_groups(row: dict[str, Any], groups: Any) -> dict[str, Any]:
    """They follow `major_groups`, so that the other columns keep their places."""
    longer = {}
    for name, value in row.items():
        longer[name] = value
        if name == "major_groups":
            longer["groups"] = None if groups is None else list(groups)
    return longer


def write_diagram(path: Path, diagram: Diagram) -> None:
    plain = diagram.as_dict()
    groups = [point["groups"] for branch in plain.pop("branches") for point in branch["points"]]
    if path.suffix.lower() == ".csv":
        write_csv(path, map(_with_groups, diagram._rows(), groups))
        return
    arrays = columns_of(diagram)
    arrays["density"] = np.array([p.density for each in diagram.branches for p in each.points])
    pictures = dict(zip(USUAL_PICTURES, diagram_pictures(diagram), strict=True))
    records, drawn = pack_pictures(pictures)
    title = f"Steady states at m = {diagram.noise:g}, μ = {diagram.mu:g}{diagram.variants_text}"
    write_archive(path, "branches", {"title": title, "pictures": records, **plain}, arrays | drawn)
