"""What a bifurcation diagram holds. Plain data, so that reading one needs no compiler."""

import dataclasses
import itertools
from dataclasses import dataclass, field
from typing import Any

from engine.base.arrays import Floats
from engine.measures.observations import Group


@dataclass(frozen=True, kw_only=True, eq=False)
class State:
    """A steady state. `growth_rate` is the largest real part among its eigenvalues."""

    epsilon: float
    stable: bool
    growth_rate: float
    unstable_symmetric: int | None
    unstable_asymmetric: int | None
    g_m: float
    variance: float
    major_groups: int
    groups: tuple[Group, ...]
    density: Floats = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Branch:
    """`ends` tells why each end is one: "range", "closed", "joined" or "lost"."""

    symmetric: bool
    ends: tuple[str, str]
    points: tuple[State, ...]


@dataclass(frozen=True, kw_only=True)
class Event:
    """`second_epsilon` is where the second grid has it, if it is `confirmed` there."""

    kind: str
    epsilon: float
    major_groups: int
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
    major_groups: tuple[int, ...]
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


@dataclass(frozen=True, kw_only=True)
class Diagram:
    """The fields are the keys of `branches --json`; see docs/theory.md."""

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


def stretches(branch: Branch) -> list[tuple[bool, list[State]]]:
    """A branch cut where its stability changes. Neighbouring stretches share their end."""
    steps = itertools.pairwise(branch.points)
    runs = itertools.groupby(steps, key=lambda step: step[0].stable and step[1].stable)
    listed = ((stable, list(run)) for stable, run in runs)
    return [(stable, [run[0][0], *(after for _, after in run)]) for stable, run in listed]
