"""Lopsided states that are stable only in a sliver beside a pitchfork, too thin for the lattice."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dgesv

from engine.base.arrays import Floats
from engine.theory.fitting.leaves import Spot
from engine.theory.fitting.search import Search
from engine.theory.fitting.states import State, StateFinder

_Point = tuple[Floats, Floats]  # a place and masses

_TILT_STEP = 0.02  # in L1
_MOST_STEPS = 25
_NEWTON_STEPS = 7
_CONVERGED = 1e-9
_FURTHEST = 0.1  # from the symmetric state, in log ε or log m
_MOST_LINES = 48
_LINES_PER_STEP = 16
_STRIDE = 0.02  # along the sliver, in log m
_WORTH_A_STRIDE = 0.01  # in deviance


def _tilted(
    finder: StateFinder, place: Floats, masses: Floats, mode: Floats, axis: int
) -> _Point | None:
    """The steady state with as much of `mode` as `masses` has, if one parameter may give way."""
    shift = np.eye(2)[axis]
    for _ in range(_NEWTON_STEPS):
        if place.max() >= 0:  # ε or m has reached 1
            break
        rate, matrix, pushes = finder.linearized(place, masses)
        if np.abs(rate).sum() < _CONVERGED:
            return place, masses
        bordered = np.block([[matrix, pushes[:, [axis]]], [mode, 0.0]])
        *_, change, is_singular = dgesv(bordered, np.append(-rate, 0.0))
        if is_singular or not (abs(change[-1]) < _FURTHEST and np.abs(change[:-1]).sum() < 1):
            break
        place, masses = place + shift * change[-1], masses + change[:-1]
    return None


def _across(finder: StateFinder, start: _Point, mode: Floats, axis: int) -> Iterator[State]:
    """Ever more lopsided states, while they are stable."""
    place, masses = start
    for _ in range(_MOST_STEPS):
        found = _tilted(finder, place, masses, mode, axis)
        if found is None or (stable := finder.if_stable(*found)) is None:
            return
        place, masses = stable.place, stable.masses + _TILT_STEP * mode
        yield stable


def _along(search: Search, symmetric: State, axis: int) -> Spot | None:
    """The best of the sliver beside this state, walking along it while the deviance falls."""
    finder, lattice = search.atlas.finder, search.atlas.lattice
    if (mode := finder.softest_tilt(symmetric)) is None:
        return None
    best = None
    start = symmetric.place, symmetric.masses + _TILT_STEP * mode
    for stride in np.outer([-_STRIDE, _STRIDE], np.eye(2)[1 - axis] * lattice.free):
        point = start[0] + stride * (best is not None), start[1]
        while states := list(_across(finder, point, mode, axis)):
            spots = [
                search.spot(image, np.zeros_like(search.survey.shares))
                for state in states
                if np.all((lattice.low <= state.place) & (state.place <= lattice.high))
                for image in (state, state.mirrored())
            ]
            found = min(spots, key=lambda spot: spot.deviance, default=None)
            if found is None or (best and found.deviance > best.deviance - _WORTH_A_STRIDE):
                break
            best, point = found, (states[0].place + stride, states[0].masses)
    return best


def best_sliver(search: Search) -> Spot | None:
    """The best in the sliver nearest to the best state, if it beats that. Samples are coarse."""
    lattice, best = search.atlas.lattice, search.regions[0]
    axis = int(lattice.free.argmax())
    lines: dict[int, State] = {}  # the best state at each value of the other parameter
    for leaf in sorted(search.leaves, key=lambda leaf: leaf.residuals @ leaf.residuals):
        lines.setdefault(round(leaf.site[1 - axis] * _LINES_PER_STEP), leaf.state)
    for symmetric in list(lines.values())[: _MOST_LINES * lattice.free.any()]:
        if found := _along(search, symmetric, axis):
            return found if found.deviance < best.deviance - 1 else None
    return None
