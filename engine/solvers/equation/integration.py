"""The master equation's right-hand side, and its integration in time."""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.kernels.intrinsics import call_at
from engine.measures.circle import measure_circle_masses
from engine.measures.rows import measure_masses

TERMS_AT_ONCE = 4

# An orbit's knots hold the two ends of the current step; its clock, their times.
BEFORE, RATE_BEFORE, AFTER, RATE_AFTER = range(4)
TIME_BEFORE, TIME_AFTER, NEXT_STEP = range(3)

_TOLERANCE = 1e-5  # a step's error, in L1
_RELATIVE_TOLERANCE = 1e-3  # of the step's change, so that faint waves grow at the right rate
_ROUND_OFF = 1e-14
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


@inner
def add_gains(
    offsets: Counts,
    weights: Floats,
    periodic: bool,
    distinct: int,
    first: Floats,
    second: Floats,
    pad: int,
    out: Floats,
) -> None:
    """Each term is a product of a mass in `first` and one in `second`, which are padded."""
    cells = len(out)
    for term in range(0, len(weights), TERMS_AT_ONCE):
        start, stop = 0, distinct
        if not periodic:
            start, stop = cells, 0
            for other in range(term, term + TERMS_AT_ONCE):
                start = min(start, max(0, -min(offsets[other, 0], offsets[other, 1])))
                stop = max(stop, min(distinct, cells - max(offsets[other, 0], offsets[other, 1])))
        at, target = pad + start, out[start:]
        a0, b0 = first[at + offsets[term, 0] :], second[at + offsets[term, 1] :]
        a1, b1 = first[at + offsets[term + 1, 0] :], second[at + offsets[term + 1, 1] :]
        a2, b2 = first[at + offsets[term + 2, 0] :], second[at + offsets[term + 2, 1] :]
        a3, b3 = first[at + offsets[term + 3, 0] :], second[at + offsets[term + 3, 1] :]
        w0, w1, w2, w3 = weights[term], weights[term + 1], weights[term + 2], weights[term + 3]
        for c in range(stop - start):
            target[c] += (w0 * a0[c] * b0[c] + w1 * a1[c] * b1[c]) + (
                w2 * a2[c] * b2[c] + w3 * a3[c] * b3[c]
            )


@kernel
def rate_of_change(scheme: Scheme, masses: Floats, out: Floats) -> None:
    cells, contact, pad = len(masses), scheme.contact, len(scheme.contact)
    padded, below = np.empty(cells + 2 * pad), np.empty(cells + 2 * pad + 1)
    below[0] = 0.0
    for index in range(len(padded)):
        cell = index - pad
        if 0 <= cell < cells:
            padded[index] = masses[cell]
        else:
            padded[index] = masses[cell % cells] if scheme.periodic else 0.0
        below[index + 1] = below[index] + padded[index]
    inside = pad - 3
    for cell in range(scheme.distinct):
        at = cell + pad
        rate = contact[0] * (below[at + inside + 1] - below[at - inside] - padded[at])
        for distance in (inside + 1, inside + 2):
            rate += contact[distance] * (padded[at - distance] + padded[at + distance])
        out[cell] = scheme.noise * (scheme.source[cell] - masses[cell]) - rate * masses[cell]
    add_gains(
        scheme.offsets, scheme.weights, scheme.periodic, scheme.distinct, padded, padded, pad, out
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
            if left >= 0 and right < cells:
                row[left] += scheme.weights[term] * masses[right]
                row[right] += scheme.weights[term] * masses[left]
    return matrix


@inner
def _step_factor(ratio: float) -> float:
    """0.9 / ∛ratio, within [0.2, 2]. By Newton's method, as pow varies with the processor."""
    cube = min(100.0, max(0.05, ratio + 1e-9))
    root = math.sqrt(math.sqrt(cube))
    for _ in range(6):
        root = (2.0 * root + cube / (root * root)) / 3.0
    return min(2.0, max(0.2, 0.9 / root))


@kernel
def take_step(address: int, scheme: Any, knots: Floats, clock: Floats, steady_rate: float) -> None:
    """One adaptive step of the four-stage, third-order strong-stability-preserving method.

    The right-hand side that takes this scheme is at `address`.
    """
    before, rate_before, after, rate = knots[0], knots[1], knots[2], knots[3]
    cells, speed = len(before), 0.0
    for cell in range(cells):
        before[cell], rate_before[cell] = after[cell], rate[cell]
        speed += abs(rate[cell])
    clock[TIME_BEFORE] = clock[TIME_AFTER]
    if speed < steady_rate:
        clock[TIME_AFTER] = math.inf
        return
    second_order = np.empty(cells)
    while True:
        step = clock[NEXT_STEP]
        half = step / 2.0
        for cell in range(cells):
            after[cell] = before[cell] + half * rate_before[cell]
        call_at(address, (scheme, after, rate))
        for cell in range(cells):
            after[cell] += half * rate[cell]
        call_at(address, (scheme, after, rate))
        for cell in range(cells):
            third = after[cell] + half * rate[cell]
            second_order[cell] = (before[cell] + 2.0 * third) / 3.0
            after[cell] = (2.0 * before[cell] + third) / 3.0
        call_at(address, (scheme, after, rate))
        error, negative = 0.0, False
        for cell in range(cells):
            value = after[cell] + half * rate[cell]
            negative |= value < -_NEGLIGIBLE
            error += abs(value - second_order[cell]) / 2.0
            after[cell] = value if value > _NEGLIGIBLE else 0.0
        ratio = error / min(_TOLERANCE, _RELATIVE_TOLERANCE * step * speed + _ROUND_OFF)
        factor = 0.5 if negative else _step_factor(ratio)
        clock[NEXT_STEP] = min(scheme.longest_step, step * factor)
        if ratio <= 1.0 and not negative:
            call_at(address, (scheme, after, rate))
            clock[TIME_AFTER] += step
            return


@kernel
def interpolate(knots: Floats, clock: Floats, time: float) -> Floats:
    """Cubic Hermite interpolation, so that steps need not land on the times asked for."""
    masses, step = np.empty(knots.shape[1]), clock[TIME_AFTER] - clock[TIME_BEFORE]
    s = 1.0
    if 0.0 < step < math.inf:
        s = (time - clock[TIME_BEFORE]) / step
    else:
        step = 0.0
    blend, early, late = s * s * (3.0 - 2.0 * s), s * (1.0 - s) * (1.0 - s), s * s * (s - 1.0)
    for cell in range(len(masses)):
        ends = (1.0 - blend) * knots[BEFORE, cell] + blend * knots[AFTER, cell]
        slopes = early * knots[RATE_BEFORE, cell] + late * knots[RATE_AFTER, cell]
        masses[cell] = max(0.0, ends + step * slopes)
    return masses


@kernel
def sample_equation(
    address: int,
    scheme: Scheme,
    knots: Floats,
    clock: Floats,
    times: Floats,
    budget: int,
    rows: Floats,
) -> int:
    """Measure at each time that `budget` operations reach, and return how many that was."""
    for index in range(len(times)):
        while clock[TIME_AFTER] < times[index]:
            if budget <= 0:
                return index
            take_step(address, scheme, knots, clock, STEADY_RATE)
            budget -= 4 * (len(scheme.weights) * scheme.distinct + 20 * knots.shape[1])
        masses = interpolate(knots, clock, times[index])
        measure_masses(masses, rows[index])
        if scheme.periodic:
            measure_circle_masses(masses, rows[index])
        budget -= 30 * (knots.shape[1] + rows.shape[1])
        if budget <= 0:
            return index + 1
    return len(times)
