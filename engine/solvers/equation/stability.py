"""Whether a state of the master equation survives every small disturbance, or why that is unknown.

The answer comes from the growth rate of the fastest mode. A peak that is narrower than a cell
would spoil it: the peak snags on the grid, and is stable in the middle of a cell but unstable on
the border between two. So such a state is also tried on a slightly blurred equation.
"""

import dataclasses
import math

import numpy as np

from engine.base.arrays import Floats
from engine.solvers.equation.cautions import Stability
from engine.solvers.equation.linearization import Dynamics, Linearization, TooLargeError
from engine.solvers.equation.newton import steady_state
from engine.solvers.equation.system import System

_AT_REST = 0.02  # of the noise: a change per MCS, in L1
_AT_REST_WITHOUT_NOISE = 1e-9
_NEAR_STEADY = 0.02  # in L1
_NEUTRAL = 1e-6  # a growth rate per MCS
_POINT_WIDTH = 3  # cells
_FEW_PAIRS = 1e-6  # of all pairs of agents

_LEAST_PEAK = 1e-4  # in mass
_NARROW = 0.6  # two cells hold this share of the mass in the eight around them
_PAIR_BLUR = 1.0  # squared cells per MCS: a point gets one cell wide
_AVERAGING_BLUR = 4.0  # two cells wide
_BLURRING_STEPS = 200
_BLURRING_STEP = 0.1
_BLURRED_TOLERANCE = 1e-8
_MOST_SHIFT = 6.0  # cells that the average agent may lie from the blurred steady state
_HOPPING = 0.1  # cells per MCS
# Errors of hk's blurred growth rate, as shares of the noise: from snagging, and from the blur if ε
# were one cell. Both are estimates from ε = 0.3 on 200 to 1000 cells.
_SNAGGING_ERROR = 0.03
_BLUR_ERROR = 20.0


def distance_in_cells(first: Floats, second: Floats | float = 0.0) -> float:
    """How far the average agent has to move to turn one row of masses into the other.

    That is the Wasserstein distance Σ_c |Σ_{k ≤ c} (first[k] - second[k])|.
    """
    return float(np.abs(np.cumsum(first - second, axis=-1)).sum())


def _has_narrow_peak(system: System, rows: Floats) -> bool:
    cells = rows[:, system.nodes.inside].sum(axis=0)
    below = np.cumsum(np.pad(cells, 4, "wrap" if system.parameters.periodic else "constant"))
    in_two = below[5:-3] - below[3:-5]
    in_eight = below[8:] - below[:-8]
    return bool(np.any(in_two > np.maximum(_NARROW * in_eight, _LEAST_PEAK)))


def _are_apart_for_good(system: System, rows: Floats) -> bool:
    """Whether everyone is in a tight group, too far from the others to be drawn to them."""
    masses = system.masses(rows.ravel())
    gap = system.safe_gap() * system.nodes.cells
    if not 2 * _POINT_WIDTH < gap < math.inf:
        return False
    cells = np.arange(len(masses))
    periodic = system.parameters.periodic
    furthest = min(math.ceil(gap) - 1, len(masses) // 2 if periodic else len(masses))
    # The plain model's faint groups gather very slowly, but are certain to.
    width = furthest // 2 if system.is_plain else _POINT_WIDTH
    beyond = masses if periodic else np.zeros(len(masses))
    up_to = np.cumsum(np.append(masses, beyond))
    pairs_in_between = masses @ (up_to[cells + furthest] - up_to[cells + width])
    return bool(pairs_in_between < _FEW_PAIRS)


def _blurred_growth(dynamics: Dynamics, rows: Floats, blur: float) -> float | None:
    """None if the blurred equation has no steady state nearby."""
    blurred = dataclasses.replace(dynamics, blur=blur)
    guess = blurred.relaxed(rows.ravel(), _BLURRING_STEPS, _BLURRING_STEP)
    masses = steady_state(blurred, guess, _BLURRED_TOLERANCE)
    if masses is None or distance_in_cells(masses.reshape(rows.shape), rows) > _MOST_SHIFT:
        return None
    return Linearization(blurred, masses).growth_rate()


def _of_smooth(dynamics: Dynamics, rows: Floats, speed: float) -> Stability:
    growth = Linearization(dynamics, rows.ravel()).growth_rate()
    # A state that still creeps can have a mode that grows about as fast, and is gone at rest.
    if growth > max(_NEUTRAL, 2 * speed):
        return Stability.UNSTABLE
    # Just past a fold a state creeps, and its slowest mode says how far it has yet to go.
    fading = max(-growth, _NEUTRAL)
    return Stability.STABLE if speed < _NEAR_STEADY * fading else Stability.MOVING


def _of_narrow(dynamics: Dynamics, rows: Floats, speed: float) -> Stability | None:
    """None if the answer would depend on the grid."""
    point = dynamics.system.parameters
    cells = dynamics.system.nodes.cells
    if point.rule.averages:  # snagging outweighs everything else, so only the blur can tell
        growth = _blurred_growth(dynamics, rows, _AVERAGING_BLUR)
        error = point.noise * (_SNAGGING_ERROR + _BLUR_ERROR / (point.epsilon * cells))
        if growth is None or abs(growth) < max(error, _NEUTRAL):
            return None
        return Stability.UNSTABLE if growth > 0 else Stability.STABLE
    found = _of_smooth(dynamics, rows, speed)
    if found is Stability.MOVING:
        return found
    growth = _blurred_growth(dynamics, rows, _PAIR_BLUR)
    if growth is None:
        return None
    is_stable_when_blurred = growth < _NEUTRAL
    return found if found.stable == is_stable_when_blurred else None


def stability_of(dynamics: Dynamics, rows: Floats) -> Stability:
    """`rows` are the free masses of each class. The dynamics must hold no symmetry."""
    system = dynamics.system
    point = dynamics.system.parameters
    if not system.follows_rule():
        return Stability.UNSUITED_RULE
    if not (point.noise or point.media) and _are_apart_for_good(system, rows):
        return Stability.STABLE
    rate = dynamics.rate(rows.ravel()).reshape(rows.shape)
    speed = float(np.abs(rate).sum())
    is_narrow = _has_narrow_peak(system, rows)
    is_at_rest = speed < max(_AT_REST * point.noise, _AT_REST_WITHOUT_NOISE)
    # A peak of hk can hop between two cells for ever, although the model is at rest.
    can_hop = is_narrow and point.rule.averages and point.noise > 0
    only_hops = can_hop and distance_in_cells(rate) < _HOPPING
    if not (is_at_rest or only_hops):
        return Stability.MOVING
    if is_narrow and not (point.noise or point.media or point.zealots):
        return Stability.NOISELESS
    if not system.has_derivative(rows):
        return Stability.UNHEARD
    judge = _of_narrow if is_narrow else _of_smooth
    try:
        found = judge(dynamics, rows, speed)
    except TooLargeError:
        return Stability.UNSOLVED
    if found is not None:
        return found
    if not is_at_rest:
        return Stability.MOVING
    return Stability.NARROW if point.noise else Stability.NOISELESS
