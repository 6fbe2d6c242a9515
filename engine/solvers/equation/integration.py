"""The master equation's integration in time."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import kernel, lean_kernel
from engine.kernels.intrinsics import call_at
from engine.measures.circle import measure_circle_masses
from engine.measures.rows import measure_masses
from engine.solvers.equation.methods import (
    AHEAD,
    CHAINED,
    ERROR,
    FIRST_LONG,
    FIRST_SHORT,
    LONG_FROM,
    SHORT_STEP,
    STAGES,
    WEIGHT,
)
from engine.solvers.equation.rates import Scheme, jacobian, rate_of_change

__all__ = ["Scheme", "jacobian", "rate_of_change"]  # for those who integrate in their own way

# An orbit's knots hold the two ends of the current step; its clock, their times.
BEFORE, RATE_BEFORE, AFTER, RATE_AFTER = range(4)
TIME_BEFORE, TIME_AFTER, NEXT_STEP = range(3)

_TOLERANCE = 1e-5  # a step's error, in L1
_RELATIVE_TOLERANCE = 1e-3  # of the step's change, so that faint waves grow at the right rate
_ROUND_OFF = 1e-14
_MOST_GROWTH = 2.5  # of the step
_ROOM_TO_GROW = 1.05
STEADY_RATE = 1e-13
_NEGLIGIBLE = 1e-140  # products of smaller masses would be denormal, and slow


@kernel
def take_step(address: int, scheme: Any, knots: Floats, clock: Floats, steady_rate: float) -> None:
    """One adaptive step. The right-hand side that takes this scheme is at `address`."""
    before, rate_before, after, rate = knots[0], knots[1], knots[2], knots[3]
    cells, speed, longest = len(before), 0.0, scheme.longest_step
    for cell in range(cells):
        before[cell], rate_before[cell] = after[cell], rate[cell]
        speed += abs(rate[cell])
    clock[TIME_BEFORE] = clock[TIME_AFTER]
    if speed < steady_rate:
        clock[TIME_AFTER] = math.inf
        return
    result, errors = np.empty(cells), np.empty(cells)
    while True:
        step, first, last = clock[NEXT_STEP], FIRST_LONG, len(STAGES) - 1
        if longest < SHORT_STEP:
            first, last = 0, FIRST_SHORT - 1
        elif step < LONG_FROM:
            step = step if step < SHORT_STEP else SHORT_STEP
            first, last = FIRST_SHORT, FIRST_LONG - 1
        for cell in range(cells):
            result[cell], errors[cell], rate[cell] = before[cell], 0.0, rate_before[cell]
        negatives = 0
        for stage in range(first, last):
            ahead, weight = step * STAGES[stage, AHEAD], step * STAGES[stage, WEIGHT]
            blame, is_chained = STAGES[stage, ERROR], STAGES[stage, CHAINED] > 0.0
            floor, negatives = _NEGLIGIBLE if stage == last - 1 else -math.inf, 0
            for cell in range(cells):
                change, staged, so_far = rate[cell], after[cell], result[cell]
                value = (staged if is_chained else so_far) + ahead * change
                negatives += value < -_NEGLIGIBLE
                after[cell] = value if value > floor else 0.0
                result[cell] = so_far + weight * change
                errors[cell] += blame * change
            call_at(address, (scheme, after, rate))
        error = 0.0
        for cell in range(cells):
            error += abs(errors[cell] + STAGES[last, ERROR] * rate[cell])
        allowed = _RELATIVE_TOLERANCE * step * speed + _ROUND_OFF
        ratio = step * error / (allowed if allowed < _TOLERANCE else _TOLERANCE)
        # Square roots round alike on every processor, and pow does not.
        factor = 0.5 if negatives else 0.9 / math.sqrt(math.sqrt(ratio + 1e-9))
        factor = _MOST_GROWTH if factor > _MOST_GROWTH else factor if factor > 0.2 else 0.2
        # While steps that are cut short go well, the wish for a longer one keeps growing.
        wish = step * factor + (clock[NEXT_STEP] - step if factor > _ROOM_TO_GROW else 0.0)
        clock[NEXT_STEP] = wish if wish < longest else longest
        if ratio <= 1.0 and not negatives:
            clock[TIME_AFTER] += step
            return


@kernel
def interpolate_into(knots: Floats, clock: Floats, time: float, masses: Floats) -> None:
    """Cubic Hermite interpolation, so that steps need not land on the times asked for."""
    s, step = 1.0, clock[TIME_AFTER] - clock[TIME_BEFORE]
    if 0.0 < step < math.inf:
        s = (time - clock[TIME_BEFORE]) / step
    else:
        step = 0.0
    blend, early, late = s * s * (3.0 - 2.0 * s), s * (1.0 - s) * (1.0 - s), s * s * (s - 1.0)
    for cell in range(len(masses)):
        ends = (1.0 - blend) * knots[BEFORE, cell] + blend * knots[AFTER, cell]
        slopes = early * knots[RATE_BEFORE, cell] + late * knots[RATE_AFTER, cell]
        mass = ends + step * slopes
        masses[cell] = mass if mass > 0.0 else 0.0


def interpolate(knots: Floats, clock: Floats, time: float) -> Floats:
    interpolate_into(knots, clock, float(time), masses := np.empty(knots.shape[1]))
    return masses


@lean_kernel
def sample_equation(
    addresses: tuple[int, int, int, int],
    scheme: Scheme,
    knots: Floats,
    clock: Floats,
    times: Floats,
    budget: int,
    masses: Floats,
    rows: Floats,
) -> int:
    """Measure at each time that `budget` operations reach, and return how many that was.

    It calls its parts by their `addresses`, or it would compile each of them a second time.
    """
    rate, stepper, interpolator, measurer = addresses
    for index in range(len(times)):
        while clock[TIME_AFTER] < times[index]:
            if budget <= 0:
                return index
            call_at(stepper, (rate, scheme, knots, clock, STEADY_RATE))
            terms = len(scheme.weights) + scheme.blurred // 2
            budget -= 8 * (terms * scheme.distinct + 20 * len(masses))
        call_at(interpolator, (knots, clock, times[index], masses))
        call_at(measurer, (masses, rows[index]))
        budget -= 30 * (len(masses) + rows.shape[1])
        if budget <= 0:
            return index + 1
    return len(times)


@lean_kernel
def measure_line(masses: Floats, row: Floats) -> None:
    measure_masses(masses, row)


@kernel
def measure_ring(masses: Floats, row: Floats) -> None:
    measure_masses(masses, row)
    measure_circle_masses(masses, row)
