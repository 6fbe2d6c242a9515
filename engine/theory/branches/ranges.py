"""Ranges of ε in which several states are stable, or none."""

import itertools
from dataclasses import dataclass

import numpy as np

from engine.theory.branches.records import Branch, Coexistence, State, stretches
from engine.theory.branches.search import Path

Span = tuple[float, float]


@dataclass(frozen=True)
class StableRange:
    low: float
    high: float
    states: list[State]

    def major_groups(self, epsilon: float) -> int:
        return min(self.states, key=lambda state: abs(state.epsilon - epsilon)).major_groups


def _fork_of(tip: State, paths: list[Path], branches: tuple[Branch, ...]) -> State:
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
    """What is stable between each two neighbouring edges."""
    edges = sorted({*more, *(edge for each in ranges for edge in (each.low, each.high))})
    return {
        (low, high): [each for each in ranges if each.low < (low + high) / 2 < each.high]
        for low, high in itertools.pairwise(edges)
        if high - low > 1e-9
    }


def uncovered(ranges: list[StableRange], span: Span) -> list[Span]:
    return [piece for piece, present in _pieces(ranges, *span).items() if not present]


def coexistence(ranges: list[StableRange], certain: set[float]) -> tuple[Coexistence, ...]:
    """`certain` holds the edges that do not rest on one grid alone."""
    return tuple(
        Coexistence(
            low=low,
            high=high,
            major_groups=tuple(sorted(each.major_groups((low + high) / 2) for each in present)),
            confirmed={low, high} <= certain,
        )
        for (low, high), present in _pieces(ranges).items()
        if len(present) > 1
    )
