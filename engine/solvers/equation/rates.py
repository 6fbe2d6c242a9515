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
_LANES, _VECTORS = 8, 4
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
            low, high = builder.sub(left, first.index), builder.add(right, first.index)
            lows = [held(builder.load(place(low, n), align=8)) for n in range(1, _VECTORS)]
            highs = [held(builder.load(place(high, n), align=8)) for n in range(_VECTORS - 1)]
            stop = builder.add(span, _WORD(1))
            with cgutils.for_range_slice(builder, first.index, stop, _WORD(_LANES)) as (k, _):
                lowest = builder.load(place(builder.sub(left, k), 0), align=8)
                highest = builder.load(place(builder.add(right, k), _VECTORS - 1), align=8)
                a, b = [lowest, *map(builder.load, lows)], [*map(builder.load, highs), highest]
                for total, one, other in zip(sums, a, b, strict=True):
                    builder.store(
                        builder.fadd(builder.load(total), builder.fmul(one, other)), total
                    )
                for value, register in zip(a[:-1] + b[1:], lows + highs, strict=True):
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
        start, stop = cells, 0
        for other in range(term, term + TERMS_AT_ONCE):
            low, high = offsets[other, 0], offsets[other, 1]
            if low > high:
                low, high = high, low
            start = -low if -low < start else start
            stop = cells - high if cells - high > stop else stop
        start = 0 if periodic or start < 0 else start
        stop = distinct if periodic or stop > distinct else stop
        a0, b0 = _at(own + offsets[term, 0]), _at(partner + offsets[term, 1])
        a1, b1 = _at(own + offsets[term + 1, 0]), _at(partner + offsets[term + 1, 1])
        a2, b2 = _at(own + offsets[term + 2, 0]), _at(partner + offsets[term + 2, 1])
        a3, b3 = _at(own + offsets[term + 3, 0]), _at(partner + offsets[term + 3, 1])
        w0, w1, w2, w3 = weights[term], weights[term + 1], weights[term + 2], weights[term + 3]
        for c in range(_at(start), _at(stop if stop > 0 else 0)):
            out[c] += (w0 * work[a0 + c] * work[b0 + c] + w1 * work[a1 + c] * work[b1 + c]) + (
                w2 * work[a2 + c] * work[b2 + c] + w3 * work[a3 + c] * work[b3 + c]
            )


@kernel
def rate_of_change(scheme: Scheme, masses: Floats, out: Floats) -> None:
    cells, contact, pad = len(masses), scheme.contact, len(scheme.contact)
    distinct, noise, source, periodic = (
        scheme.distinct,
        scheme.noise,
        scheme.source,
        scheme.periodic,
    )
    length = distinct + 2 * pad
    # The padded masses, their blur, their running sum, and the sums over midpoints.
    work = np.empty(4 * length + 2 * CELLS_AT_ONCE)
    total = mass = previous = 0.0
    for index in range(length):
        cell, earlier, previous, mass = index - pad, previous, mass, 0.0
        if periodic:
            cell += cells if cell < 0 else -cells if cell >= cells else 0
        if 0 <= cell < cells:
            mass = masses[_at(cell)]
        total += mass
        work[_at(index)], work[_at(2 * length + index)] = mass, total
        work[_at(length + index)] = (earlier + mass) + 2.0 * previous  # one place late
    for cell in range(0, distinct, CELLS_AT_ONCE):
        span = scheme.blurred
        if not periodic and cell + CELLS_AT_ONCE < span:
            span = cell + CELLS_AT_ONCE
        if not periodic and cells - cell < span:
            span = cells - cell
        sum_facing(work, pad + cell, length + pad + 1 + cell, span, 3 * length + cell)
    near, fringe, last = contact[0], contact[pad - 2], contact[pad - 1]
    for cell in range(distinct):
        own, far = work[_at(cell + pad)], cell + 2 * pad - 2
        rate = near * (work[_at(2 * length + far - 1)] - work[_at(2 * length + cell + 2)] - own)
        rate += fringe * (work[_at(cell + 2)] + work[_at(far)]) + last * (
            work[_at(cell + 1)] + work[_at(far + 1)]
        )
        out[cell] = noise * (source[cell] - own) - rate * own + near * work[_at(3 * length + cell)]
    add_gains(scheme.offsets, scheme.weights, periodic, distinct, work, pad, pad, out)
    symmetry = scheme.symmetry
    for cell in range(distinct, cells):
        out[_at(cell)] = out[_at(symmetry[_at(cell)])]


@kernel
def jacobian(scheme: Scheme, masses: Floats) -> Floats:
    """The derivative of each distinct cell's rate by every cell's mass, between walls."""
    cells, contact, pad = len(masses), scheme.contact, len(scheme.contact)
    offsets, weights, blurred = scheme.offsets, scheme.weights, scheme.blurred
    matrix, length = np.empty((scheme.distinct, cells)), cells + 2 * pad
    padded, row = np.empty(length), np.empty(length)
    for index in range(length):
        padded[index] = masses[index - pad] if pad <= index < pad + cells else 0.0
    for cell in range(scheme.distinct):
        for index in range(length):
            row[index] = 0.0
        here, loss = cell + pad, scheme.noise
        for distance in range(1, pad):
            left, right = _at(here - distance), _at(here + distance)
            loss += contact[distance] * (padded[left] + padded[right])
            row[left] = row[right] = -contact[distance] * padded[_at(here)]
        row[here] = -loss
        for k in range(1, blurred + 1):
            left, right = _at(here - k), _at(here + k)
            blur = (padded[right - _at(1)] + padded[right + _at(1)]) + 2.0 * padded[right]
            row[left] += contact[0] * blur
        for shift in range(-1, 2):
            weight = contact[0] if shift else 2.0 * contact[0]
            for k in range(1, blurred + 1):
                row[_at(here + k + shift)] += weight * padded[_at(here - k)]
        for term in range(len(weights)):
            left, right = _at(here + offsets[term, 0]), _at(here + offsets[term, 1])
            row[left] += weights[term] * padded[right]
            row[right] += weights[term] * padded[left]
        for other in range(cells):
            matrix[cell, other] = row[_at(other + pad)]
    return matrix
