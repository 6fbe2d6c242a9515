"""The master equation's right-hand side, and its integration in time."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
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

TERMS_AT_ONCE = 4

# An orbit's knots hold the two ends of the current step; its clock, their times.
BEFORE, RATE_BEFORE, AFTER, RATE_AFTER = range(4)
TIME_BEFORE, TIME_AFTER, NEXT_STEP = range(3)

_TOLERANCE = 1e-5  # a step's error, in L1
_RELATIVE_TOLERANCE = 1e-3  # of the step's change, so that faint waves grow at the right rate
_ROUND_OFF = 1e-14
_MOST_GROWTH = 2.5  # of the step
STEADY_RATE = 1e-13
_NEGLIGIBLE = 1e-140  # products of smaller masses would be denormal, and slow


class Scheme(NamedTuple):
    """Cell c gains `weights[t] * p[c + offsets[t, 0]] * p[c + offsets[t, 1]]` for each term t."""

    offsets: Counts
    weights: Floats
    contact: Floats  # rate of meetings with the cell d away; constant but for its last two entries
    noise: float
    source: Floats
    periodic: bool
    twin: Counts  # the cell, among the first `distinct`, that each cell equals by symmetry
    distinct: int
    longest_step: float
    blurred: int  # in so many first terms, the second factor is p[i - 1] + 2 p[i] + p[i + 1]


@inner
def add_gains(
    offsets: Counts,
    weights: Floats,
    periodic: bool,
    distinct: int,
    first: Floats,
    second: Floats,
    blurred: Floats,
    blurred_terms: int,
    pad: int,
    out: Floats,
) -> None:
    """Each term is a product of a mass in `first` and one in `second` or `blurred`, all padded."""
    cells = len(out)
    for term in range(0, len(weights), TERMS_AT_ONCE):
        start, stop = 0, distinct
        if not periodic:
            behind = ahead = cells
            for other in range(term, term + TERMS_AT_ONCE):
                behind = min(behind, -min(offsets[other, 0], offsets[other, 1]))
                ahead = min(ahead, max(offsets[other, 0], offsets[other, 1]))
            start, stop = max(0, behind), min(distinct, cells + 1 - ahead)  # blurs cross the wall
        at, target = pad + start, out[start:]
        partner = blurred if term < blurred_terms else second
        a0, b0 = first[at + offsets[term, 0] :], partner[at + offsets[term, 1] :]
        a1, b1 = first[at + offsets[term + 1, 0] :], partner[at + offsets[term + 1, 1] :]
        a2, b2 = first[at + offsets[term + 2, 0] :], partner[at + offsets[term + 2, 1] :]
        a3, b3 = first[at + offsets[term + 3, 0] :], partner[at + offsets[term + 3, 1] :]
        w0, w1, w2, w3 = weights[term], weights[term + 1], weights[term + 2], weights[term + 3]
        for c in range(stop - start):
            target[c] += (w0 * a0[c] * b0[c] + w1 * a1[c] * b1[c]) + (
                w2 * a2[c] * b2[c] + w3 * a3[c] * b3[c]
            )


@kernel
def rate_of_change(scheme: Scheme, masses: Floats, out: Floats) -> None:
    cells, contact, pad = len(masses), scheme.contact, len(scheme.contact)
    distinct, noise, source = scheme.distinct, scheme.noise, scheme.source
    length = distinct + 2 * pad
    work = np.empty(3 * length + 1)
    padded, blurred, below = work[:length], work[length:], work[2 * length :]
    total = below[0] = 0.0
    for index in range(length):
        cell, mass = index - pad, 0.0
        if scheme.periodic:
            cell += cells if cell < 0 else -cells if cell >= cells else 0
        if 0 <= cell < cells:
            mass = masses[cell]
        total += mass
        padded[index], below[index + 1] = mass, total
    for index in range(length - 2):
        blurred[index + 1] = (padded[index] + padded[index + 2]) + 2.0 * padded[index + 1]
    # Slices, so that no index can be negative, which would keep the loop from using vectors.
    own, upto, edge, fringe = padded[pad:], below[2 * pad - 2 :], padded[2 * pad - 2 :], contact[-2]
    near, last = contact[0], contact[-1]
    for cell in range(distinct):
        rate = near * (upto[cell] - below[cell + 3] - own[cell])
        rate += fringe * (padded[cell + 2] + edge[cell]) + last * (
            padded[cell + 1] + edge[cell + 1]
        )
        out[cell] = noise * (source[cell] - own[cell]) - rate * own[cell]
    add_gains(
        scheme.offsets,
        scheme.weights,
        scheme.periodic,
        distinct,
        padded,
        padded,
        blurred,
        scheme.blurred,
        pad,
        out,
    )
    for cell in range(scheme.distinct, cells):
        out[cell] = out[scheme.twin[cell]]


@kernel
def jacobian(scheme: Scheme, masses: Floats) -> Floats:
    """The derivative of each distinct cell's rate by every cell's mass, between walls."""
    cells, contact = len(masses), scheme.contact
    matrix = np.zeros((scheme.distinct, cells))
    for cell in range(scheme.distinct):
        row = matrix[cell]
        row[cell] = -scheme.noise
        for other in range(max(0, cell - len(contact) + 1), min(cells, cell + len(contact))):
            if other != cell:
                row[cell] -= contact[abs(other - cell)] * masses[other]
                row[other] -= contact[abs(other - cell)] * masses[cell]
        for term in range(len(scheme.weights)):
            left, right = cell + scheme.offsets[term, 0], cell + scheme.offsets[term, 1]
            if left < 0:
                continue
            blur = 1 if term < scheme.blurred else 0
            for other in range(right - blur, min(cells, right + blur + 1)):
                weight = scheme.weights[term] * (1 + blur if other == right else 1)
                row[left] += weight * masses[other]
                row[other] += weight * masses[left]
    return matrix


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
            step, first, last = min(step, SHORT_STEP), FIRST_SHORT, FIRST_LONG - 1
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
        ratio = step * error / min(_TOLERANCE, _RELATIVE_TOLERANCE * step * speed + _ROUND_OFF)
        # Square roots round alike on every processor, and pow does not.
        factor = 0.5 if negatives else 0.9 / math.sqrt(math.sqrt(ratio + 1e-9))
        clock[NEXT_STEP] = min(longest, step * (min(factor, _MOST_GROWTH) if factor > 0.2 else 0.2))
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


@kernel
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
            budget -= 8 * (len(scheme.weights) * scheme.distinct + 20 * len(masses))
        call_at(interpolator, (knots, clock, times[index], masses))
        call_at(measurer, (masses, rows[index]))
        budget -= 30 * (len(masses) + rows.shape[1])
        if budget <= 0:
            return index + 1
    return len(times)


@kernel
def measure_line(masses: Floats, row: Floats) -> None:
    measure_masses(masses, row)


@kernel
def measure_ring(masses: Floats, row: Floats) -> None:
    measure_masses(masses, row)
    measure_circle_masses(masses, row)
