"""What a bifurcation diagram holds, and its pictures. Reading one needs no compiler."""

import dataclasses
import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import listing
from engine.measures.observations import Group
from engine.results.notebook import Shown
from engine.results.pictures import OPINION, Curve, Picture, Plot
from engine.results.plots.branches import branch_choice, branch_plot
from engine.results.plots.captions import model_caption

_SETTINGS = ("noise", "mu", "noise_from", "bins", "grid")
USUAL_PICTURES = ("g_m", "groups")
_COLUMNS = ("branch", "epsilon", "stable", "growth_rate", "g_m", "variance", "event")


@dataclass(frozen=True, kw_only=True, eq=False)
class BranchState:
    """A steady state. `growth_rate` is the largest real part among its eigenvalues."""

    epsilon: float
    stable: bool
    growth_rate: float
    unstable_symmetric: int | None
    unstable_asymmetric: int | None
    g_m: float
    variance: float
    major_groups: int | None  # both are None if it is not flat, but has no clear groups
    groups: tuple[Group, ...] | None
    density: Floats = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Branch:
    """`ends` tells why each end is one: "range", "closed", "joined" or "lost"."""

    symmetric: bool
    ends: tuple[str, str]
    points: tuple[BranchState, ...]

    def __repr__(self) -> str:
        return f"Branch(symmetric={self.symmetric}, ends={self.ends}, {len(self.points)} points)"


@dataclass(frozen=True, kw_only=True)
class Event:
    """`second_epsilon` is where the second grid has it, if it is `confirmed` there."""

    kind: str
    epsilon: float
    major_groups: int | None
    branch: int
    g_m: float
    period: float | None
    changes_stability: bool
    confirmed: bool
    second_epsilon: float | None


@dataclass(frozen=True, kw_only=True)
class Coexistence:
    """A range of ε with several stable states, and their numbers of major groups."""

    low: float
    high: float
    major_groups: tuple[int | None, ...]
    confirmed: bool


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A range of ε with no stable state found, and what the equation does at its middle.

    `behaviour` is "oscillates" or "unknown".
    """

    low: float
    high: float
    confirmed: bool
    behaviour: str
    period: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class Diagram(Shown):
    """The steady states over a range of ε. The fields are the keys of `branches --json`.

    `plot` draws "g_m", "groups", "variance", "major_groups" or "growth_rate" against ε, and
    `to_dataframe` has a row for each state.
    """

    epsilon: tuple[float, float]
    noise: float
    mu: float
    noise_from: str
    bins: int
    grid: int
    second_grid: int
    branches: tuple[Branch, ...]
    events: tuple[Event, ...]
    multistable: tuple[Coexistence, ...]
    no_stable_state: tuple[Gap, ...]
    warnings: tuple[str, ...]
    variants: dict[str, Any] = field(default_factory=dict)  # the settings of those in use

    @property
    def variants_text(self) -> str:
        """For a title, after m and μ."""
        return "".join(f", {name.replace('_', ' ')} {v}" for name, v in self.variants.items())

    def as_dict(self) -> dict[str, Any]:
        """Plain Python values, without the densities."""
        return dataclasses.asdict(
            self, dict_factory=lambda pairs: {k: v for k, v in pairs if k != "density"}
        )

    def _rows(self) -> list[dict[str, Any]]:
        """One for each state, with plain values."""
        events = {(event.branch, event.epsilon): event for event in self.events}
        # A gap ends where a stable branch does, unless it reaches the end of the whole range.
        first, last = self.epsilon
        gaps = [
            (0.0 if gap.low == first else gap.low, np.inf if gap.high == last else gap.high)
            for gap in self.no_stable_state
        ]
        settings = {name: getattr(self, name) for name in _SETTINGS}
        rows = []
        for number, branch in enumerate(self.branches):
            for state in branch.points:
                event = events.get((number, state.epsilon))
                rows.append(
                    {"branch": number, "symmetric": branch.symmetric}
                    | {k: v for k, v in vars(state).items() if k not in ("groups", "density")}
                    | {"event": event.kind if event else "", **settings}
                    | {"confirmed": event.confirmed if event else None}
                    | {"no_stable_state": any(low < state.epsilon < high for low, high in gaps)}
                    | self.variants
                )
        return rows

    def _shown_rows(self) -> list[dict[str, Any]]:
        return [{name: row[name] for name in (*_COLUMNS, "major_groups")} for row in self._rows()]

    def _summary(self) -> str:
        changes = [f"{e.kind} at {e.epsilon:.4f}" for e in self.events if e.changes_stability]
        states = sum(len(branch.points) for branch in self.branches)
        return (
            f"Diagram: ε from {self.epsilon[0]:g} to {self.epsilon[1]:g} at m = {self.noise:g}, "
            f"μ = {self.mu:g}{self.variants_text}\n"
            f"branches: {len(self.branches)}, states: {states}, events: {len(self.events)}, "
            f"warnings: {len(self.warnings)}\n"
            f"Stability changes: {listing(changes, 4) or 'nowhere'}"
        )

    def _pictures(self, measure: str | None) -> list[Picture]:
        return diagram_pictures(self, measure)


def stretches(branch: Branch) -> list[tuple[bool, list[BranchState]]]:
    """A branch cut where its stability changes. Neighbouring stretches share their end."""
    found: list[tuple[bool, list[BranchState]]] = []
    for before, after in itertools.pairwise(branch.points):
        is_stable = before.stable and after.stable
        if not found or found[-1][0] != is_stable:
            found.append((is_stable, [before]))
        found[-1][1].append(after)
    return found


def columns_of(diagram: Diagram) -> Arrays:
    """As in the .npz file, where a number of groups that is not known is NaN."""
    rows = diagram._rows()
    columns = {name: [row[name] for row in rows] for name in (*_COLUMNS, "no_stable_state")}
    columns["confirmed"] = [bool(row["confirmed"]) for row in rows]
    counts = (row["major_groups"] for row in rows)
    columns["major_groups"] = [np.nan if count is None else count for count in counts]
    kinds = {"stable": bool, "confirmed": bool, "event": str}  # there may be no rows to tell by
    return {name: np.array(column, kinds.get(name)) for name, column in columns.items()}


def _positions(states: list[BranchState]) -> list[tuple[float, float]]:
    """Lines through each major group, broken wherever their number changes."""
    points: list[tuple[float, float]] = []
    for count, alike in itertools.groupby(states, key=lambda state: state.major_groups):
        majors = [(s.epsilon, [g.position for g in s.groups or () if g.major]) for s in alike]
        for rank in range(count or 0):
            points.append((np.nan, np.nan))
            points += [(epsilon, positions[rank]) for epsilon, positions in majors]
    return points


def _groups_plot(diagram: Diagram) -> Plot:
    parts = [part for branch in diagram.branches for part in stretches(branch)]

    def lines(stable: bool) -> Floats:
        points = [
            p for is_stable, states in parts if is_stable == stable for p in _positions(states)
        ]
        return np.array(points).reshape(-1, 2).T

    x, y = lines(stable=False)
    stable_x, stable_y = lines(stable=True)
    curves = [Curve("unstable", x, y, "dashed", 4), Curve("stable", stable_x, stable_y, colour=1)]
    if diagram.no_stable_state:
        x = np.array([(gap.low, gap.high, np.nan) for gap in diagram.no_stable_state]).ravel()
        curves.append(Curve("no stable state found", x, np.full(len(x), 0.02), colour=2))
    return Plot("Major groups", "ε", OPINION, tuple(curves), y_limits=(0, 1))


def diagram_pictures(diagram: Diagram, measure: str | None = None) -> list[Picture]:
    settings = {name: getattr(diagram, name) for name in _SETTINGS} | diagram.variants
    shared: dict[str, Any] = {"x_limits": diagram.epsilon, "caption": model_caption(settings, "me")}
    keys = USUAL_PICTURES if measure is None else [branch_choice(measure)]
    plots = (
        _groups_plot(diagram) if key == "groups" else branch_plot(columns_of(diagram), key)
        for key in keys
    )
    return [dataclasses.replace(plot, **shared) for plot in plots]
