"""Snapshots of a session. They are never changed, so another thread can draw them."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.measures.observations import Group, Observation, count_major
from engine.measures.resampling import distance_between
from engine.model.parameters import Parameters
from engine.model.support import EQUATION
from engine.results.network_layout import NetworkSketch
from engine.results.stays import Stays

LAPSED = "The equation could not follow the agents through --bias, and needs a restart."
_FAR_APART = 0.2
_ROWS_APART = 5


def shift_between(first: Floats, second: Floats, periodic: bool) -> float:
    """The earth mover's distance: how far opinions must move, on average, for densities to match.

    Unlike a comparison box by box, it is small for narrow peaks in neighbouring boxes.
    """
    surplus = np.cumsum(first - second) / len(first)
    if periodic:
        surplus -= np.median(surplus)
    return float(np.abs(surplus).mean())


def _major_places(seen: Observation) -> list[float]:
    return [group.position for group in seen.groups or () if group.major]


@dataclass(frozen=True)
class Watched:
    """The measure that is plotted against time."""

    key: str = "g_m"  # see `results.sampled`
    file: str = ""  # of further measures, which the user has named


class Reading(NamedTuple):
    """Of the watched measure. A value that is not known is NaN."""

    key: str
    agents: float
    equation: float


@dataclass(frozen=True, eq=False, slots=True)
class MapRow:
    """A moment of the history. `mark` says what the user changed just before it."""

    time: float
    agents: Floats
    equation: Floats | None
    g_m: float
    equation_g_m: float  # NaN without an equation
    mark: str = ""
    people: Floats | None = None  # the opinions of the few who are followed; older states lack them
    reading: Reading | None = None  # if a measure other than G_M was watched

    def reading_of(self, key: str) -> Reading | None:
        if key == "g_m":
            return Reading(key, self.g_m, self.equation_g_m)
        return self.reading if self.reading and self.reading.key == key else None

    @property
    def distance(self) -> float:
        return math.nan if self.equation is None else distance_between(self.agents, self.equation)


@dataclass(frozen=True)
class Wishes:
    """What a frame has only if it is asked for, since it takes time to gather."""

    numbers: bool = False
    network_nodes: int = 0  # the most that a sketch of the network may have


@dataclass(frozen=True, eq=False, kw_only=True)
class Frame:
    parameters: Parameters
    time: float
    agents: Observation
    equation: Observation | None
    ceiling: float
    rows: tuple[MapRow, ...]
    row_count: int  # since the start, with those that the history has dropped
    lattice: Floats | None
    stable: bool | None  # the equation's state
    domains: tuple[int, float] | None  # on a network: their number, and the largest one's share
    components: tuple[int, float] | None  # likewise, of the graph itself
    numbers: Arrays  # of single agents, if they were asked for; see `plane`
    network: NetworkSketch | None  # likewise
    converged_at: float | None  # once a noiseless run has converged; NaN if the time is unknown
    whole_run: tuple[MapRow, ...]  # see `WholeRun`
    minor_groups: int  # of the agents; see `SteadyCount`
    cautions: tuple[str, ...]  # on the model and its state, as the command line gives them
    stays: Stays | None  # see `JumpCounter`
    are_stays_in_doubt: bool
    measure_fault: str  # why the watched measure could not be taken, if so

    @property
    def why_no_equation(self) -> str:
        return "" if self.equation else EQUATION.refusal(self.parameters) or LAPSED

    @property
    def have_parted(self) -> bool:
        """Whether agents and equation have differed for a while by more than sampling explains.

        N agents drawn from the density P, in M boxes, lie at a mean distance from it of
        mean(√P) √(M / 2πN).
        """
        if self.equation is None:
            return False
        model = self.parameters
        ours = _major_places(self.agents)
        theirs = _major_places(self.equation)
        # Narrow peaks differ in every box if they are only a little apart.
        if len(ours) == len(theirs) and np.allclose(ours, theirs, rtol=0, atol=model.epsilon / 3):
            return False
        per_box = math.sqrt(model.bins / (2 * math.pi * model.agents))
        limit = np.sqrt(self.equation.density).mean() * per_box + _FAR_APART
        recent = self.rows[-_ROWS_APART:]
        return len(recent) == _ROWS_APART and all(row.distance > limit for row in recent)


_MOMENTS = 20
_RARE = 0.25


class SteadyCount:
    """The count stays until it has become rare among the last moments with these major groups."""

    def __init__(self) -> None:
        self._recent: deque[int] = deque(maxlen=_MOMENTS)
        self._major = self.minor = 0

    def see(self, groups: tuple[Group, ...]) -> None:
        if (major := count_major(groups)) != self._major or not groups:
            self._major = major
            self._recent.clear()
        self._recent.append(len(groups) - major)
        if self._recent.count(self.minor) < _RARE * len(self._recent):
            self.minor = mode(self._recent)
