"""Lopsided states that are stable only in a strip too thin for the search to hit.

Such a strip lies where a symmetric state is about to tip to one side (a pitchfork).
"""

from collections.abc import Iterator

import numpy as np

from engine.base.arrays import Floats
from engine.solvers.equation.krylov import all_modes
from engine.solvers.equation.linearization import Linearization
from engine.solvers.equation.newton import steady_state_in_plane
from engine.theory.fitting.search import Candidate, Search
from engine.theory.fitting.states import CandidateState, StateFinder, moved
from engine.theory.fitting.survey import Survey

_TILT_STEP = 0.02  # in L1
_MOST_STEPS = 25
_FURTHEST = 0.1  # from one state to the next, in log ε or log m
_MOST_LINES = 48
_LINES_PER_STEP = 16
_STRIDE = 0.02  # along the strip, in log m
_WORTH_A_STRIDE = 0.01  # in deviance


def _softest_tilt(finder: StateFinder, state: CandidateState) -> Floats | None:
    """The asymmetric change of a symmetric state that fades slowest without swinging."""
    if not finder.is_symmetric(state.masses):
        return None
    dynamics = finder.dynamics(state.place, symmetric=True)
    modes = all_modes(Linearization(dynamics, state.masses).matrix(odd=True))
    real_modes = np.flatnonzero(modes.values.imag == 0)
    if not len(real_modes):
        return None
    tilt = dynamics.unfolded(modes.vector(int(real_modes[0])).real, odd=True)
    return tilt / float(np.abs(tilt).sum())


def _across(
    finder: StateFinder, place: Floats, masses: Floats, tilt: Floats, axis: int
) -> Iterator[CandidateState]:
    """Ever more tilted states, while they are stable. The parameter of `axis` gives way."""
    for _ in range(_MOST_STEPS):
        family = finder.family(place, axis, symmetric=False)
        value = place[axis]
        limits = value - _FURTHEST, min(value + _FURTHEST, 0.0)
        found = steady_state_in_plane(family, np.append(masses, value), np.append(tilt, 0), limits)
        if found is None:
            return
        point, _ = found
        state = finder.if_stable(moved(place, axis, point[-1]), point[:-1])
        if state is None:
            return
        place = state.place
        masses = state.masses + _TILT_STEP * tilt
        yield state


def _along(
    search: Search, survey: Survey, symmetric: CandidateState, axis: int
) -> Candidate | None:
    """The best of the strip beside this state, walking along it while the deviance falls."""
    finder = search.catalogue.finder
    mesh = search.catalogue.mesh
    tilt = _softest_tilt(finder, symmetric)
    if tilt is None:
        return None

    def judged(state: CandidateState) -> Candidate:
        expected = survey.binned(state.masses)
        return Candidate(state, survey.deviance(expected), expected, survey.binned(state.slopes))

    best = None
    along_strip = np.eye(2)[1 - axis] * mesh.free  # zero if that parameter is held
    for stride in (-_STRIDE * along_strip, _STRIDE * along_strip):
        place = symmetric.place if best is None else symmetric.place + stride
        masses = symmetric.masses + _TILT_STEP * tilt
        while True:
            states = list(_across(finder, place, masses, tilt, axis))
            inside = [s for s in states if np.all((mesh.low <= s.place) & (s.place <= mesh.high))]
            candidates = map(judged, [*inside, *(state.mirrored() for state in inside)])
            found = min(candidates, key=lambda candidate: candidate.deviance, default=None)
            if found is None:
                break
            if best and found.deviance > best.deviance - _WORTH_A_STRIDE:
                break
            best = found
            place = states[0].place + stride
            masses = states[0].masses
    return best


def best_lopsided(search: Search, survey: Survey) -> Candidate | None:
    """The best in the strip nearest to the best state, if it beats that. Samples are coarse."""
    mesh = search.catalogue.mesh
    to_beat = survey.deviance(search.regions[0].expected) - 1
    if not mesh.free.any():
        return None
    axis = int(mesh.free.argmax())
    lines: dict[int, CandidateState] = {}  # the best state at each value of the other parameter
    for patch in sorted(search.patches, key=lambda patch: patch.residuals @ patch.residuals):
        lines.setdefault(round(patch.site[1 - axis] * _LINES_PER_STEP), patch.state)
    for symmetric in list(lines.values())[:_MOST_LINES]:
        found = _along(search, survey, symmetric, axis)
        if found:
            return found if found.deviance < to_beat else None
    return None
