"""Ranges of ε in which several states are stable, or none, and what the equation does then."""

import dataclasses
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.master_equation import MasterEquation
from engine.theory.branches.records import Branch, BranchState, Coexistence, stretches
from engine.theory.branches.search import Path
from engine.theory.support import Span

_WINDOW = 60  # in units of 1/m
_LONGEST_WINDOW = 20_000.0
_WINDOWS = 8
_SAMPLES = 3000
_AT_REST = 1e-5  # distances are between cumulative masses, so they read as shifts of opinion
_RETURNED = 0.03  # of the swing
_SAME_SWING = 0.01


@dataclass(frozen=True)
class StableRange:
    low: float
    high: float
    states: list[BranchState]

    def major_groups(self, epsilon: float) -> int | None:
        return min(self.states, key=lambda state: abs(state.epsilon - epsilon)).major_groups


def _fork_of(tip: BranchState, paths: list[Path], branches: tuple[Branch, ...]) -> BranchState:
    """The pitchfork that a lopsided branch runs into, if it is known."""
    forks = [
        state
        for path, branch in zip(paths, branches, strict=True)
        for station, state in zip(path.stations, branch.points, strict=True)
        if station.kind == "pitchfork" and abs(state.epsilon - tip.epsilon) < tip.epsilon / 50
    ]
    return min(forks, key=lambda fork: np.abs(fork.density - tip.density).sum(), default=tip)


def stable_ranges(paths: list[Path], branches: tuple[Branch, ...]) -> list[StableRange]:
    """A lopsided branch's points stop a step short of its pitchfork, which must leave no gap."""
    ranges = []
    for branch in branches:
        tips = [branch.points[end] for end in (0, -1) if branch.ends[end] == "joined"]
        for is_stable, states in stretches(branch):
            if is_stable:
                forks = [_fork_of(tip, paths, branches) for tip in tips if tip in states]
                epsilons = [state.epsilon for state in (*states, *forks)]
                ranges.append(StableRange(min(epsilons), max(epsilons), states))
    return ranges


def _pieces(ranges: list[StableRange], *more: float) -> dict[Span, list[StableRange]]:
    """What is stable between each two neighbouring ends."""
    ends = sorted({*more, *(end for each in ranges for end in (each.low, each.high))})
    return {
        (low, high): [each for each in ranges if each.low < (low + high) / 2 < each.high]
        for low, high in itertools.pairwise(ends)
        if high - low > 1e-9
    }


def uncovered(ranges: list[StableRange], span: Span) -> list[Span]:
    return [piece for piece, present in _pieces(ranges, *span).items() if not present]


def coexistence(ranges: list[StableRange], certain: set[float]) -> tuple[Coexistence, ...]:
    """`certain` holds the ends that do not rest on one grid alone."""
    found = []
    for (low, high), present in _pieces(ranges).items():
        if len(present) < 2:
            continue
        counts = [each.major_groups((low + high) / 2) for each in present]
        counts.sort(key=lambda count: count or 0)
        confirmed = {low, high} <= certain
        found.append(
            Coexistence(low=low, high=high, major_groups=tuple(counts), confirmed=confirmed)
        )
    return tuple(found)


def return_period(times: Floats, distance: Floats) -> float | None:
    """The time between returns, if there are two or more and they are evenly spaced."""
    between_samples = np.abs(np.diff(distance)).max() / 2
    is_near = distance < _RETURNED * distance.max() + between_samples
    parts = np.split(np.arange(len(times)), np.flatnonzero(np.diff(is_near)) + 1)
    # The last part is cut off, and may not have reached its closest point.
    visits = [each for each in parts[:-1] if is_near[each[0]]]
    returns = [times[visit[np.argmin(distance[visit])]] for visit in visits]
    laps = np.diff(returns)
    if len(laps) < 2:
        return None
    allowed = 0.02 * laps.mean() + 2 * (times[1] - times[0])
    return None if np.ptp(laps) > allowed else float(laps.mean())


def _record(solver: MasterEquation, times: Floats, tick: Callable[[], None]) -> Floats:
    rows = []
    for index in range(len(times)):
        tick()
        while not len(solver.sample(times[index : index + 1])):
            tick()
        rows.append(np.cumsum(solver.free_masses[0]))
    return np.array(rows)


def watch(
    parameters: Parameters, cells: int, tick: Callable[[], None]
) -> tuple[Floats, float | None]:
    """Integrate from a tilted start until the density rests or repeats itself.

    Returns the last masses, and the period if it comes back again and again with the same swing.
    """
    solver = MasterEquation(dataclasses.replace(parameters, grid=cells))
    solver.start_from(np.full(cells, 1 / cells), 0.0)
    solver.kick()
    offsets = np.linspace(0, min(_WINDOW / parameters.noise, _LONGEST_WINDOW), _SAMPLES)
    earlier = 0.0
    for _ in range(_WINDOWS):
        times = solver.time + offsets
        rows = _record(solver, times, tick)
        swing = float(np.ptp(rows, axis=0).mean())
        if swing < _AT_REST:
            break
        is_lasting = abs(swing - earlier) < _SAME_SWING * swing
        if is_lasting:
            period = return_period(times, np.abs(rows - rows[0]).mean(axis=1))
            if period:
                return solver.free_masses[0], period
        earlier = swing
    return solver.free_masses[0], None
