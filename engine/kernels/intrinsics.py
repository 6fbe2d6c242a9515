"""Machine operations that numba does not offer, written as LLVM code."""

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic

LANES = 8
LANE_ORDER = (0, 1, 4, 5, 2, 3, 6, 7)  # steps take lanes so; it spares a shuffle across AVX halves
BLOCK = 512

_WORD = ir.IntType(64)
_HALF = ir.IntType(32)
_WORDS = ir.VectorType(_WORD, LANES)
_HALVES = ir.VectorType(_HALF, LANES)
_ROUNDS = BLOCK // LANES


def _data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return context.make_array(array_type)(context, builder, array).data


def _each(value: int) -> Any:
    """A vector of words that has this constant in every lane."""
    return ir.Constant(_WORDS, [value] * LANES)


def _spread(builder: Any, value: Any) -> Any:
    """A vector that has this value in every lane."""
    empty = ir.Constant(ir.VectorType(value.type, LANES), None)
    first = builder.insert_element(empty, value, _HALF(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_HALVES, None))


def _high_halves(builder: Any, halves: Any) -> Any:
    """Of a vector of words that is seen as twice as many halves. They come in `LANE_ORDER`."""
    return builder.shuffle_vector(halves, halves, _HALVES([2 * lane + 1 for lane in LANE_ORDER]))


def _store(builder: Any, vector: Any, data: Any, index: Any) -> None:
    vectors = builder.bitcast(data, vector.type.as_pointer())
    builder.store(vector, builder.gep(vectors, [index]), align=4)


@contextmanager
def _lane_rounds(builder: Any, generator: Any) -> Iterator[tuple[Any, Any]]:
    """Loop over a block's rounds, giving the round and a word from each of LANES SFC64 generators.

    `generator` starts with LANES words each of SFC64's a, b, c and counter.
    """
    vectors = builder.bitcast(generator, _WORDS.as_pointer())
    stored = [builder.gep(vectors, [_WORD(part)]) for part in range(4)]
    held = [cgutils.alloca_once_value(builder, builder.load(at, align=8)) for at in stored]
    with cgutils.for_range(builder, _WORD(_ROUNDS)) as loop:
        a, b, c, counter = (builder.load(at) for at in held)
        word = builder.add(builder.add(a, b), counter)
        rotated = builder.or_(builder.shl(c, _each(24)), builder.lshr(c, _each(40)))
        builder.store(builder.xor(b, builder.lshr(b, _each(11))), held[0])
        builder.store(builder.add(c, builder.shl(c, _each(3))), held[1])
        builder.store(builder.add(rotated, word), held[2])
        builder.store(builder.add(counter, _each(1)), held[3])
        yield loop.index, word
    for register, at in zip(held, stored, strict=True):
        builder.store(builder.load(register), at, align=8)


@intrinsic
def draw_words(_: Any, generator: Any, out: Any) -> Any:
    """Fill `out` with BLOCK random 64-bit words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        state = _data(context, builder, generator, arguments[0])
        target = _data(context, builder, out, arguments[1])
        with _lane_rounds(builder, state) as (index, word):
            _store(builder, word, target, index)

    return types.void(generator, out), generate


@intrinsic
def draw_indices(_: Any, generator: Any, plan: Any, first: Any, second: Any, skip: Any) -> Any:
    """Turn BLOCK words into pairs of indices below `first` and `second`, by multiply and shift.

        i = floor(high half * first / 2³²)        j = floor(low half * second / 2³²)

    The first index goes to rows 0 and 1 of `plan`, the second to row 2. With `skip`, the second
    steps over the first. Returns the least low half of each one's products: if that is small, an
    index is biased, and the caller must draw it again.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = _data(context, builder, generator, arguments[0])
        target = _data(context, builder, plan, arguments[1])
        low_half = _each(2**32 - 1)
        doubled = ir.VectorType(_HALF, 2 * LANES)
        first = builder.and_(_spread(builder, arguments[2]), low_half)
        second = builder.and_(_spread(builder, arguments[3]), low_half)
        skip = _spread(builder, builder.zext(arguments[4], _HALF))
        most = ir.Constant(doubled, [-1] * 2 * LANES)
        leasts = [cgutils.alloca_once_value(builder, most) for _ in range(2)]

        def smaller(a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_unsigned("<", a, b), a, b)

        with _lane_rounds(builder, state) as (index, word):
            left = builder.bitcast(builder.mul(builder.lshr(word, _each(32)), first), doubled)
            right = builder.bitcast(builder.mul(builder.and_(word, low_half), second), doubled)
            for least, products in zip(leasts, (left, right), strict=True):
                builder.store(smaller(builder.load(least), products), least)
            i = _high_halves(builder, left)
            j = _high_halves(builder, right)
            step = builder.and_(builder.sext(builder.icmp_signed(">=", j, i), _HALVES), skip)
            for row, indices in enumerate((i, i, builder.add(j, step))):
                _store(builder, indices, target, builder.add(index, _WORD(row * _ROUNDS)))
        shape = ir.FunctionType(_HALF, [_HALVES])
        name = f"llvm.vector.reduce.umin.v{LANES}i32"
        minimum = cgutils.get_or_insert_function(builder.module, shape, name)
        lows = (builder.trunc(builder.bitcast(builder.load(at), _WORDS), _HALVES) for at in leasts)
        found = [builder.call(minimum, [each]) for each in lows]
        return context.make_tuple(builder, signature.return_type, found)

    pair = types.UniTuple(types.uint32, 2)
    return pair(generator, plan, types.uint64, types.uint64, types.boolean), generate


@intrinsic
def toss_jumps(
    _: Any, generator: Any, plan: Any, fresh: Any, noise: Any, agents: Any, basal: Any
) -> Any:
    """Make each of BLOCK planned steps a jump with probability `noise`.

    A toss that fell below the noise is uniform below it, so it also gives the new opinion in
    `fresh`, as toss / noise.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        state = _data(context, builder, generator, arguments[0])
        target = _data(context, builder, plan, arguments[1])
        values = _data(context, builder, fresh, arguments[2])
        noise = _spread(builder, arguments[3])
        agents = _spread(builder, arguments[4])
        basal = _spread(builder, builder.sext(arguments[5], _HALF))
        one = ir.Constant(noise.type, [1.0] * LANES)
        scale = builder.fdiv(one, noise)
        rows = builder.bitcast(target, _HALVES.as_pointer())
        steps = cgutils.alloca_once_value(builder, ir.Constant(_HALVES, list(LANE_ORDER)))
        with _lane_rounds(builder, state) as (index, word):
            # Under this exponent 52 random bits are a double in [1, 2), with no slow conversion.
            bits = builder.or_(builder.lshr(word, _each(12)), _each(0x3FF << 52))
            toss = builder.fsub(builder.bitcast(bits, noise.type), one)
            _store(builder, builder.fmul(toss, scale), values, index)
            # The sign of toss - noise, spread over a half, is a mask of the steps that jump.
            below = builder.bitcast(builder.fsub(toss, noise), ir.VectorType(_HALF, 2 * LANES))
            jumps = builder.ashr(_high_halves(builder, below), _HALVES([31] * LANES))
            at = [builder.add(index, _WORD(row * _ROUNDS)) for row in (0, 2)]
            planned = [builder.load(builder.gep(rows, [row]), align=4) for row in at]
            # A jump reads the slot N + agent, which has its basal opinion, or else N + step.
            own = builder.and_(planned[0], basal)
            new = builder.and_(builder.load(steps), builder.not_(basal))
            slot = builder.add(agents, builder.or_(own, new))
            for row, before in zip(at, planned, strict=True):
                # A select would become a masked store, which is slow on AMD processors.
                change = builder.and_(builder.sub(slot, before), jumps)
                _store(builder, builder.add(before, change), target, row)
            builder.store(builder.add(builder.load(steps), _HALVES([LANES] * LANES)), steps)

    return types.void(generator, plan, fresh, types.float64, types.uint32, types.boolean), generate


@intrinsic
def finish_stores(_: Any) -> Any:
    """On x86, let no later load start before the addresses of earlier stores are known."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        if platform.machine().lower() in ("x86_64", "amd64"):
            shape = ir.FunctionType(ir.VoidType(), [])
            fence = cgutils.get_or_insert_function(builder.module, shape, "llvm.x86.sse2.lfence")
            builder.call(fence, [])

    return types.void(), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the second cache, which can await more than the first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        byte_pointer = ir.IntType(8).as_pointer()
        data = _data(context, builder, signature.args[0], arguments[0])
        address = builder.bitcast(builder.gep(data, [arguments[1]]), byte_pointer)
        shape = ir.FunctionType(ir.VoidType(), [byte_pointer, _HALF, _HALF, _HALF])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _HALF(0), _HALF(2), _HALF(1)])

    return types.void(array, types.uint64), generate


@intrinsic
def move_pair(_: Any, first: Any, second: Any, gap: Any, epsilon: Any, mu: Any) -> Any:
    """Both opinions after a meeting: each moves by `mu * gap` if `|gap| < epsilon`.

    A mask picks the outcome. Left to itself the compiler may use a branch, which is mispredicted
    at every other step.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        doubles = ir.VectorType(ir.DoubleType(), 2)
        words = ir.VectorType(_WORD, 2)
        low = _HALF(0)
        a, b, gap, epsilon, mu = (
            builder.insert_element(ir.Constant(doubles, ir.Undefined), value, low)
            for value in arguments
        )
        size = builder.and_(builder.bitcast(gap, words), ir.Constant(words, [2**63 - 1] * 2))
        near = builder.fcmp_ordered("<", builder.bitcast(size, doubles), epsilon)
        full = builder.bitcast(builder.fmul(mu, gap), words)
        shift = builder.bitcast(builder.and_(full, builder.sext(near, words)), doubles)
        moved = builder.fadd(a, shift), builder.fsub(b, shift)
        values = [builder.extract_element(vector, low) for vector in moved]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.float64, 2)(*[types.float64] * 5), generate


@intrinsic
def as_counts(_: Any, array: Any) -> Any:
    """`array.view(np.int64)` of floats, whose checks would take long to compile."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = context.make_array(array)(context, builder, arguments[0])
        counts = context.make_array(signature.return_type)(context, builder)
        for name in ("nitems", "itemsize", "shape", "strides"):
            setattr(counts, name, getattr(floats, name))
        counts.data = builder.bitcast(floats.data, _WORD.as_pointer())
        return counts._getvalue()

    return array.copy(dtype=types.int64)(array), generate


def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds = tuple(signature.args[1])
    returned = signature.return_type
    convention = context.call_conv
    shape = convention.get_function_type(returned, kinds)
    function = builder.inttoptr(values[0], shape.as_pointer())
    unpacked = cgutils.unpack_tuple(builder, values[1], len(kinds))
    status, value = convention.call_function(builder, function, returned, kinds, unpacked)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value


@intrinsic
def call_at(_: Any, address: Any, arguments: Any) -> Any:
    """Call the kernel at `compiler.address_of` with a tuple of arguments. It returns nothing.

    Caller and callee are compiled and cached apart, so either can be exchanged.
    """
    return types.void(types.int64, arguments), _call


@intrinsic
def number_from(_: Any, address: Any, arguments: Any) -> Any:
    """`call_at`, for a kernel that returns a float."""
    return types.float64(types.int64, arguments), _call
