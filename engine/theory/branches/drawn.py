"""The diagram that users get, which draws itself."""

from typing import Any

import numpy as np

from engine.results.figures import notebook_png
from engine.results.pictures import Picture
from engine.results.plots.branches import branch_plot
from engine.theory.branches import records
from engine.theory.branches.export import diagram_pictures


def chosen_pictures(diagram: records.Diagram, measure: str | None) -> list[Picture]:
    """`measure` is a checked key."""
    if measure is None:
        return list(diagram_pictures(diagram).values())
    rows = [(at, state) for at, branch in enumerate(diagram.branches) for state in branch.points]
    events = {(event.branch, event.epsilon): event for event in diagram.events}
    found = [events.get((at, state.epsilon)) for at, state in rows]
    columns = {
        **{name: [getattr(state, name) for _, state in rows] for name in ("epsilon", measure)},
        "stable": np.array([state.stable for _, state in rows], bool),
        "branch": [at for at, _ in rows],
        "event": [event.kind if event else "" for event in found],
        "confirmed": [bool(event and event.confirmed) for event in found],
    }
    return [branch_plot({name: np.array(column) for name, column in columns.items()}, measure)]


class Diagram(records.Diagram):
    """The fields are the keys of `branches --json`; see docs/theory.md."""

    def _repr_png_(self) -> Any:
        return notebook_png(chosen_pictures(self, None))
