"""The plain master equation's right-hand side, and its derivative."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.kernels.intrinsics import intrinsic

TERMS_AT_ONCE = 4
_LANES = 8
_VECTORS = 4
CELLS_AT_ONCE = _LANES * _VECTORS
_WORD = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), _LANES)

# An index that might be negative keeps a loop from using vectors, and slices are slow to compile.
_at = np.uint64


class Scheme(NamedTuple):
    """Cell c gains `weights[t] * p[c + offsets[t, 0]] * p[c + offsets[t, 1]]` for each term t.

    For k from 1 to `blurred`, it also gains `contact[0] * p[c - k] * blur[c + k]`, where
    `blur[i] = p[i - 1] + 2 p[i] + p[i + 1]`.
    """

    offsets: Counts
    weights: Floats
    contact: Floats  # rate of meetings with the cell d away; constant but for its last two entries
    noise: float
    source: Floats
    periodic: bool
    symmetry: Counts  # the cell, among the first `distinct`, that each cell equals by symmetry
    distinct: int
    longest_step: float
    blurred: int


@intrinsic
def sum_facing(_: Any, work: Any, left: Any, right: Any, span: Any, target: Any) -> Any:
    """Set `work[target + c]` to the sum of `work[left + c - k] * work[right + c + k]`.

    That is for k from 1 to `span`, and each c under CELLS_AT_ONCE. At μ = 0.5 this sum over the
    pairs whose midpoint is a cell is most of the work. The compiler's own loop loads both factors
    of every product, while here each load serves four. Every processor gives the same bits.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        left, right, span, target = arguments[1:]

        def place(index: Any, vector: int) -> Any:
            pointer = builder.gep(data, [builder.add(index, _WORD(_LANES * vector))])
            return builder.bitcast(pointer, _DOUBLES.as_pointer())

        def held(value: Any) -> Any:
            return cgutils.alloca_once_value(builder, value)

        sums = [held(_DOUBLES([0.0] * _LANES)) for _ in range(_VECTORS)]
        # When k grows by a vector's length, all but one vector on each side are loaded already.
        with cgutils.for_range(builder, _WORD(_LANES + 1), start=_WORD(1)) as first:
            low = builder.sub(left, first.index)
            high = builder.add(right, first.index)
            lows = [held(builder.load(place(low, n), align=8)) for n in range(1, _VECTORS)]
            highs = [held(builder.load(place(high, n), align=8)) for n in range(_VECTORS - 1)]
            stop = builder.add(span, _WORD(1))
            with cgutils.for_range_slice(builder, first.index, stop, _WORD(_LANES)) as (k, _):
                lowest = builder.load(place(builder.sub(left, k), 0), align=8)
                highest = builder.load(place(builder.add(right, k), _VECTORS - 1), align=8)
                lefts = [lowest, *map(builder.load, lows)]
                rights = [*map(builder.load, highs), highest]
                for total, one, other in zip(sums, lefts, rights, strict=True):
                    so_far = builder.load(total)
                    builder.store(builder.fadd(so_far, builder.fmul(one, other)), total)
                for value, register in zip(lefts[:-1] + rights[1:], lows + highs, strict=True):
                    builder.store(value, register)
        for n, total in enumerate(sums):
            builder.store(builder.load(total), place(target, n), align=8)

    return types.void(work, *[types.int64] * 4), generate


@inner
def add_gains(
    offsets: Counts,
    weights: Floats,
    periodic: bool,
    distinct: int,
    work: Floats,
    own: int,
    partner: int,
    out: Floats,
) -> None:
    """Each term is a product of two masses in `work`, which holds padded rows end to end.

    `own` and `partner` are the places of cell 0 for the two factors.
    """
    cells = len(out)
    for term in range(0, len(weights), TERMS_AT_ONCE):
        # Between walls, only the cells from `start` to `stop` have both partners inside.
        start = cells
        stop = 0
        for other in range(term, term + TERMS_AT_ONCE):
            low = offsets[other, 0]
            high = offsets[other, 1]
            if low > high:
                low, high = high, low
            if -low < start:
                start = -low
            if cells - high > stop:
                stop = cells - high
        if periodic or start < 0:
            start = 0
        if periodic or stop > distinct:
            stop = distinct
        if stop < 0:
            stop = 0
        # Four terms share one pass over the cells.
        a0 = _at(own + offsets[term, 0])
        b0 = _at(partner + offsets[term, 1])
        a1 = _at(own + offsets[term + 1, 0])
        b1 = _at(partner + offsets[term + 1, 1])
        a2 = _at(own + offsets[term + 2, 0])
        b2 = _at(partner + offsets[term + 2, 1])
        a3 = _at(own + offsets[term + 3, 0])
        b3 = _at(partner + offsets[term + 3, 1])
        w0 = weights[term]
        w1 = weights[term + 1]
        w2 = weights[term + 2]
        w3 = weights[term + 3]
        for c in range(_at(start), _at(stop)):
            first_two = w0 * work[a0 + c] * work[b0 + c] + w1 * work[a1 + c] * work[b1 + c]
            last_two = w2 * work[a2 + c] * work[b2 + c] + w3 * work[a3 + c] * work[b3 + c]
            out[c] += first_two + last_two


@kernel
def rate_of_change(scheme: Scheme, masses: Floats, out: Floats) -> None:
    """The right-hand side, for the mass p[c] of each cell:

        dp[c]/dt = m (source[c] - p[c]) - p[c] Σ_{d ≠ 0} contact[|d|] p[c + d] + gains[c]

    The terms are the jumps, the meetings that take agents out of the cell, and those that bring
    agents into it. `Scheme` gives the gains.
    """
    cells = len(masses)
    contact = scheme.contact
    distinct = scheme.distinct
    noise = scheme.noise
    source = scheme.source
    periodic = scheme.periodic
    pad = len(contact)

    # `work` has four rows end to end. The first holds the masses, with `pad` more to each side.
    length = distinct + 2 * pad
    blurs = length
    running_sums = 2 * length
    midpoint_sums = 3 * length
    work = np.empty(4 * length + 2 * CELLS_AT_ONCE)
    total = mass = previous = 0.0
    for index in range(length):
        earlier = previous
        previous = mass
        cell = index - pad
        if periodic and cell < 0:
            cell += cells
        elif periodic and cell >= cells:
            cell -= cells
        mass = masses[_at(cell)] if 0 <= cell < cells else 0.0
        total += mass
        work[_at(index)] = mass
        work[_at(running_sums + index)] = total
        work[_at(blurs + index)] = (earlier + mass) + 2.0 * previous  # one place late

    for cell in range(0, distinct, CELLS_AT_ONCE):
        span = scheme.blurred
        # Nobody sits beyond a wall.
        if not periodic and cell + CELLS_AT_ONCE < span:
            span = cell + CELLS_AT_ONCE
        if not periodic and cells - cell < span:
            span = cells - cell
        sum_facing(work, pad + cell, blurs + pad + 1 + cell, span, midpoint_sums + cell)

    # The contact is the same at all distances but the last two.
    near = contact[0]
    fringe = contact[pad - 2]
    last = contact[pad - 1]
    for cell in range(distinct):
        own = work[_at(cell + pad)]
        left = cell + 2  # the places of the fringe
        right = cell + 2 * pad - 2
        within = work[_at(running_sums + right - 1)] - work[_at(running_sums + left)] - own
        in_fringe = work[_at(left)] + work[_at(right)]
        in_last = work[_at(left - 1)] + work[_at(right + 1)]
        leaving = near * within + (fringe * in_fringe + last * in_last)
        jumps = noise * (source[cell] - own)
        out[cell] = jumps - leaving * own + near * work[_at(midpoint_sums + cell)]
    add_gains(scheme.offsets, scheme.weights, periodic, distinct, work, pad, pad, out)

    symmetry = scheme.symmetry
    for cell in range(distinct, cells):
        out[_at(cell)] = out[_at(symmetry[_at(cell)])]


@kernel
def jacobian(scheme: Scheme, masses: Floats) -> Floats:
    """The derivative of each distinct cell's rate by every cell's mass, between walls.

    Each term w p[i] p[j] of `rate_of_change` gives w p[j] to column i, and w p[i] to column j.
    """
    cells = len(masses)
    contact = scheme.contact
    pad = len(scheme.contact)
    offsets = scheme.offsets
    weights = scheme.weights
    blurred = scheme.blurred
    matrix = np.empty((scheme.distinct, cells))
    length = cells + 2 * pad
    padded = np.empty(length)
    row = np.empty(length)
    for index in range(length):
        padded[index] = masses[index - pad] if pad <= index < pad + cells else 0.0
    for cell in range(scheme.distinct):
        for index in range(length):
            row[index] = 0.0
        here = cell + pad
        # The losses.
        loss = scheme.noise
        for distance in range(1, pad):
            left = _at(here - distance)
            right = _at(here + distance)
            loss += contact[distance] * (padded[left] + padded[right])
            row[left] = row[right] = -contact[distance] * padded[_at(here)]
        row[here] = -loss
        # The gains that the blur has merged, by their first factor and then by their second.
        for k in range(1, blurred + 1):
            left = _at(here - k)
            right = _at(here + k)
            blur = (padded[right - _at(1)] + padded[right + _at(1)]) + 2.0 * padded[right]
            row[left] += contact[0] * blur
        for shift in range(-1, 2):
            weight = contact[0] if shift else 2.0 * contact[0]
            for k in range(1, blurred + 1):
                row[_at(here + k + shift)] += weight * padded[_at(here - k)]
        # The other gains.
        for term in range(len(weights)):
            left = _at(here + offsets[term, 0])
            right = _at(here + offsets[term, 1])
            row[left] += weights[term] * padded[right]
            row[right] += weights[term] * padded[left]
        for other in range(cells):
            matrix[cell, other] = row[_at(other + pad)]
    return matrix
