"""The master equation's integration in time, by Runge-Kutta methods with two running sums.

A stage takes the latest rate, times the step. `ahead` of that, added to the result so far, is where
the next rate is taken; `weight` of it joins the result, and `error` of it the error's estimate.
The last row is for the rate at the step's end, which also begins the next step.
"""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import kernel, lean_kernel
from engine.kernels.intrinsics import call_at
from engine.measures.circle import measure_circle_masses
from engine.measures.rows import measure_masses
from engine.solvers.equation.rates import Scheme

AHEAD, WEIGHT, ERROR, CHAINED = range(4)  # a chained stage starts from the last, not the result

# Of third order and strong-stability-preserving: steps under 1 cannot make a mass negative.
_POSITIVE = (
    (1 / 2, 1 / 6, -1 / 12, 0.0),
    (1 / 2, 1 / 6, -1 / 12, 1.0),
    (1 / 6, 1 / 6, -1 / 12, 0.0),
    (1 / 2, 1 / 2, 1 / 4, 0.0),
    (0.0, 0.0, 0.0, 0.0),
)
# Of fourth order. The spare stages make the step as long as can be while it damps every mode in
# an ellipse from 0 to -3, which holds the spectrum. Its half-height is 0.8 here, and 0.55 below.
_SHORT = (
    (0.0743905303944115, 0.002479861167450342, -1.0072124100995088),
    (0.26332233479087697, 0.13026722391404785, 0.18468862327912533),
    (0.5706823128402407, 0.32095559836716614, 1.8942466142047307),
    (0.15919564200067227, -0.13083863831700868, -0.07886014125465025),
    (0.5311558039409733, 0.3369800875184776, -0.9389543820296106),
    (0.3401558673498668, 0.3401558673498668, -1.148309676017132),
    (0.0, 0.0, 1.0944013719170458),
)
_LONG = (
    (0.06961755120626133, 0.04364677495390519, -8.901292122794645),
    (0.03423296679399002, 0.04790996906779985, -2.8257260764081273),
    (0.1553327657671705, 0.05243244582492314, 17.866922036497662),
    (0.02343387245098641, 0.28507525587840027, -0.9562722746628234),
    (0.27370245463188136, -0.057328990656417764, -4.463221443810659),
    (0.10190937947085334, -0.06690424296287846, 0.21177567124770066),
    (0.4344382539799403, 0.2349748526539957, -0.6195403759900497),
    (0.2111641733988055, 0.227127715891163, -0.635371044283309),
    (0.046764250396447056, 0.046217369058789426, -0.010777953285393271),
    (0.04231174889511018, 0.09115996557575885, 0.04041052801522582),
    (0.13029803617918814, 0.04617996146555067, -0.6339477009307622),
    (0.04950892324901019, 0.04950892324901019, -0.1906384012121276),
    (0.0, 0.0, 1.117679157617293),
)
POSITIVE_STEP, REFILLED_STEP, SHORT_STEP, LONG_STEP = 0.98, 1.6, 2.5, 10.0  # the longest of each
LONG_FROM = 2 * SHORT_STEP  # as it has twice the stages

# Fourth-order errors count this much, which keeps them below those of the third-order method.
_CAUTION = 0.35


def _table() -> Floats:
    stages = np.array([*_POSITIVE, *((*row, 0.0) for row in _SHORT + _LONG)])
    stages[len(_POSITIVE) :, ERROR] *= _CAUTION
    return stages


STAGES = _table()
FIRST_SHORT = len(_POSITIVE)
FIRST_LONG = FIRST_SHORT + len(_SHORT)

# The rows of `knots` are the two ends of the current step, and `clock` has their times.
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
