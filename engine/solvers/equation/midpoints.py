"""The sum over all pairs whose midpoint is a cell, as LLVM code. At μ = 0.5 it is most work.

The compiler's own loop loads both factors of every product. Here each load serves four. The order
of the sums is fixed, so every processor gives the same bits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from engine.kernels.intrinsics import intrinsic

_LANES, _VECTORS = 8, 4
CELLS_AT_ONCE = _LANES * _VECTORS

_WORD = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), _LANES)


@intrinsic
def sum_facing(_: Any, work: Any, left: Any, right: Any, reach: Any, target: Any) -> Any:
    """Set `work[target + c]` to the sum of `work[left + c - k] * work[right + c + k]`.

    That is for k from 1 to `reach`, and each c under CELLS_AT_ONCE.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        left, right, reach, target = arguments[1:]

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
            stop = builder.add(reach, _WORD(1))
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
