"""The master equation's integration in time, with adaptive steps of the `runge_kutta` methods."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import kernel, lean_kernel
from engine.kernels.intrinsics import call_at
from engine.measures.circle import measure_circle_masses
from engine.measures.rows import measure_masses
from engine.solvers.equation.rates import Scheme
from engine.solvers.equation.runge_kutta import (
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

# The rows of `knots` are the two ends of the current step, and `clock` has their times.
BEFORE, RATE_BEFORE, AFTER, RATE_AFTER = range(4)
TIME_BEFORE, TIME_AFTER, NEXT_STEP = range(3)

_TOLERANCE = 1e-5  # a step's error, in L1
_RELATIVE_TOLERANCE = 1e-3  # of the step's change, so that faint waves grow at the right rate
_ROUND_OFF = 1e-14
_MOST_GROWTH = 2.5  # the factors by which one step may differ from the last
_LEAST_GROWTH = 0.2
_ROOM_TO_GROW = 1.05
STEADY_RATE = 1e-13
_NEGLIGIBLE = 1e-140  # products of smaller masses would be denormal, and slow


@kernel
def take_step(address: int, scheme: Any, knots: Floats, clock: Floats, steady_rate: float) -> None:
    """One adaptive step. The right-hand side that takes this scheme is at `address`.

    A step h is taken again until its error is allowed and no mass is negative. The next one is

        0.9 h (allowed / error)^(1/4)

    This is written with plain loops and comparisons, which compile far sooner than calls do.
    """
    before = knots[BEFORE]
    rate_before = knots[RATE_BEFORE]
    after = knots[AFTER]
    rate = knots[RATE_AFTER]
    cells = len(before)
    longest = scheme.longest_step

    speed = 0.0
    for cell in range(cells):
        before[cell] = after[cell]
        rate_before[cell] = rate[cell]
        speed += abs(rate[cell])
    clock[TIME_BEFORE] = clock[TIME_AFTER]
    if speed < steady_rate:  # the state is held for ever
        clock[TIME_AFTER] = math.inf
        return

    result = np.empty(cells)
    errors = np.empty(cells)
    while True:
        # Choose the method: its rows of STAGES are `first` to `last`.
        step = clock[NEXT_STEP]
        if longest < SHORT_STEP:
            first = 0
            last = FIRST_SHORT - 1
        elif step < LONG_FROM:
            if step > SHORT_STEP:
                step = SHORT_STEP
            first = FIRST_SHORT
            last = FIRST_LONG - 1
        else:
            first = FIRST_LONG
            last = len(STAGES) - 1

        for cell in range(cells):
            result[cell] = before[cell]
            errors[cell] = 0.0
            rate[cell] = rate_before[cell]
        negatives = 0
        for stage in range(first, last):
            ahead = step * STAGES[stage, AHEAD]
            weight = step * STAGES[stage, WEIGHT]
            error_weight = STAGES[stage, ERROR]
            is_chained = STAGES[stage, CHAINED] > 0.0
            # Only the masses at the step's end must not be negative.
            floor = _NEGLIGIBLE if stage == last - 1 else -math.inf
            negatives = 0
            for cell in range(cells):
                change = rate[cell]
                staged = after[cell]
                so_far = result[cell]
                start = staged if is_chained else so_far
                value = start + ahead * change
                negatives += value < -_NEGLIGIBLE
                after[cell] = value if value > floor else 0.0
                result[cell] = so_far + weight * change
                errors[cell] += error_weight * change
            call_at(address, (scheme, after, rate))

        error = 0.0
        for cell in range(cells):
            error += abs(errors[cell] + STAGES[last, ERROR] * rate[cell])
        allowed = _RELATIVE_TOLERANCE * step * speed + _ROUND_OFF
        if not allowed < _TOLERANCE:
            allowed = _TOLERANCE
        ratio = step * error / allowed

        # Square roots round alike on every processor, and pow does not.
        factor = 0.5 if negatives else 0.9 / math.sqrt(math.sqrt(ratio + 1e-9))
        if factor > _MOST_GROWTH:
            factor = _MOST_GROWTH
        elif not factor > _LEAST_GROWTH:  # or it is NaN
            factor = _LEAST_GROWTH
        wish = step * factor
        if factor > _ROOM_TO_GROW:
            # While steps that are cut short go well, the wish for a longer one keeps growing.
            wish += clock[NEXT_STEP] - step
        clock[NEXT_STEP] = wish if wish < longest else longest
        if ratio <= 1.0 and not negatives:
            clock[TIME_AFTER] += step
            return


@kernel
def interpolate_into(knots: Floats, clock: Floats, time: float, masses: Floats) -> None:
    """Cubic Hermite interpolation, so that steps need not land on the times asked for.

    At the share s of a step h, between the masses p0 and p1 with the rates f0 and f1,

        p = (1 - b) p0 + b p1 + h [s (1 - s)² f0 + s² (s - 1) f1],  where b = s² (3 - 2s).
    """
    s = 1.0
    step = clock[TIME_AFTER] - clock[TIME_BEFORE]
    if 0.0 < step < math.inf:
        s = (time - clock[TIME_BEFORE]) / step
    else:
        step = 0.0
    blend = s * s * (3.0 - 2.0 * s)
    early = s * (1.0 - s) * (1.0 - s)
    late = s * s * (s - 1.0)
    for cell in range(len(masses)):
        ends = (1.0 - blend) * knots[BEFORE, cell] + blend * knots[AFTER, cell]
        slopes = early * knots[RATE_BEFORE, cell] + late * knots[RATE_AFTER, cell]
        mass = ends + step * slopes
        masses[cell] = mass if mass > 0.0 else 0.0


def interpolate(knots: Floats, clock: Floats, time: float) -> Floats:
    masses = np.empty(knots.shape[1])
    interpolate_into(knots, clock, float(time), masses)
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
