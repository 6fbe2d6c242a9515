"""The `random` that a model file's functions may ask for, alike in Python and once compiled.

A seed's trajectory is promised across releases, so the draws here must never change.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types
from numba.core import cgutils

from engine.base.arrays import Counts, Floats, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.fingerprint import fingerprint
from engine.kernels.generator import as_uniform, next_below, next_uniform, next_word
from engine.kernels.intrinsics import intrinsic

_UNIFORM, _NORMAL, _EXPONENTIAL, _INTEGER = range(4)
_MOST_INTEGERS = 2.0**32
_TAIL = 3.6541528853610088  # where the ziggurat's base ends


def _layer_widths() -> Floats:
    """Of 256 layers of equal area under the bell curve, from its base to its top."""
    area = 0.00492867323399
    widths = [area / math.exp(-0.5 * _TAIL**2), _TAIL]
    while len(widths) < 256:
        height = area / widths[-1] + math.exp(-0.5 * widths[-1] ** 2)
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()


@inner
def _standard_normal(words: Words) -> float:
    """The ziggurat of Marsaglia and Tsang (2000), which nearly always needs one random word."""
    while True:
        word = next_word(words)
        layer = word & np.uint64(255)
        width = _WIDTHS[layer]
        above = _WIDTHS[layer + np.uint64(1)]
        x = float((2.0 * as_uniform(word) - 1.0) * width)
        if abs(x) < above:
            return x
        while layer == 0:  # the tail
            beyond = -math.log(1.0 - next_uniform(words)) / _TAIL
            if beyond * beyond < -2.0 * math.log(1.0 - next_uniform(words)):
                return math.copysign(_TAIL + beyond, x)
        low = math.exp(-0.5 * width * width)
        high = math.exp(-0.5 * above * above)
        if low + (high - low) * next_uniform(words) < math.exp(-0.5 * x * x):
            return x


def _draw_one(kind: int, words: Words, first: float, second: float) -> float:
    if kind == _UNIFORM:
        return first + (second - first) * next_uniform(words)
    if kind == _INTEGER:
        if not 0 < second - first < _MOST_INTEGERS:
            raise ValueError("random.integers needs low below high, and by less than 2**32")
        return first + float(next_below(words, int(second - first)))
    if not second >= 0.0:
        raise ValueError("the scale of random numbers cannot be negative")
    if kind == _NORMAL:
        return first + second * _standard_normal(words)
    return -second * math.log(1.0 - next_uniform(words))


_one = kernel(_draw_one, forceinline=True)


def _single(kind: int, words: Words, first: float, second: float, size: Any, dtype: Any) -> Any:
    return dtype(_one(kind, words, first, second))


@kernel
def _fill(kind: int, words: Words, first: float, second: float, values: Any) -> None:
    for at in range(len(values)):
        values[at] = _one(kind, words, first, second)


def _several(kind: int, words: Words, first: float, second: float, size: Any, dtype: Any) -> Any:
    values = np.empty(size, dtype)
    _fill(kind, words, first, second, values.reshape(-1))
    return values


def _drawn(kind: int, words: Words, first: float, second: float, size: Any, dtype: Any) -> Any:
    """One number, or an array of them."""
    draw = _single if size is None else _several
    return draw(kind, words, first, second, size, dtype)


@extending.overload(_drawn, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _compiled(kind: int, words: Words, first: float, second: float, size: Any, dtype: Any) -> Any:
    return _single if isinstance(size, types.NoneType) else _several


@extending.register_jitable  # type: ignore[untyped-decorator]
def _bounds(low: int, high: int | None, endpoint: bool) -> tuple[float, float]:
    if high is None:
        return 0.0, float(int(low) + endpoint)
    return float(int(low)), float(int(high) + endpoint)


@kernel
def _shuffled(words: Words, count: int, wanted: int) -> Counts:
    """`wanted` different numbers below `count`, in random order (Fisher and Yates)."""
    places = np.arange(count)
    for at in range(wanted):
        other = at + next_below(words, count - at)
        places[at], places[other] = places[other], places[at]
    return places[:wanted]


@kernel
def _draw_evenly(words: Words, count: int, replace: bool, places: Counts) -> None:
    wanted = len(places)
    if not replace and wanted * wanted > count:
        for at, place in enumerate(_shuffled(words, count, wanted)):
            places[at] = place
        return
    at = 0
    while at < wanted:  # a few among many seldom repeat
        places[at] = next_below(words, count)
        if replace or places[at] not in places[:at]:
            at += 1


@kernel
def _draw_weighted(words: Words, chances: Floats, replace: bool, places: Counts) -> None:
    """`chances` is used up."""
    if not (abs(chances.sum() - 1.0) < 1e-6 and chances.min() >= 0.0):
        raise ValueError("random.choice needs chances p that add up to 1, and none below 0")
    reached = np.cumsum(chances)
    for at in range(len(places)):
        if reached[-1] <= 0.0:
            raise ValueError("random.choice has too few chances above 0 to draw so many")
        places[at] = np.searchsorted(reached, next_uniform(words) * reached[-1], side="right")
        if not replace:
            chances[places[at]] = 0.0
            reached = np.cumsum(chances)


@extending.register_jitable  # type: ignore[untyped-decorator]
def _places(words: Words, count: int, size: Any, replace: bool, p: Any) -> Counts:
    """An array of numbers below `count`, drawn as `choice` does."""
    places = np.empty(size, np.int64)
    if not 0 <= count < _MOST_INTEGERS or (places.size and not count):
        raise ValueError("random.choice has nothing to choose from")
    if places.size > count and not replace:
        raise ValueError("random.choice cannot draw so many without replacing them")
    if p is None:
        _draw_evenly(words, count, replace, places.reshape(-1))
    elif len(p) != count:
        raise ValueError("random.choice needs one chance p for each thing to choose from")
    else:
        _draw_weighted(words, np.asarray(p).astype(np.float64), replace, places.reshape(-1))
    return places


@extending.register_jitable  # type: ignore[untyped-decorator]
def _place(words: Words, count: int, p: Any) -> Any:
    if p is not None:
        return _places(words, count, 1, True, p)[0]
    if count <= 0:
        raise ValueError("random.choice has nothing to choose from")
    return np.int64(_one(_INTEGER, words, 0.0, float(count)))


# `choice` and `permutation` take a count or a sequence. numba needs a function for each case.


def _one_number(words: Words, a: Any, size: Any, replace: bool, p: Any) -> Any:
    return _place(words, a, p)


def _one_member(words: Words, a: Any, size: Any, replace: bool, p: Any) -> Any:
    return a[_place(words, len(a), p)]


def _numbers(words: Words, a: Any, size: Any, replace: bool, p: Any) -> Any:
    return _places(words, a, size, replace, p)


def _members(words: Words, a: Any, size: Any, replace: bool, p: Any) -> Any:
    return np.asarray(a)[_places(words, len(a), size, replace, p)]


def _way_to_choose(is_count: bool, is_single: bool) -> Any:
    if is_single:
        return _one_number if is_count else _one_member
    return _numbers if is_count else _members


def _chosen(words: Words, a: Any, size: Any, replace: bool, p: Any) -> Any:
    if isinstance(a, float):
        raise TypeError(f"'{type(a).__name__}' object cannot be interpreted as an integer")
    choose = _way_to_choose(isinstance(a, int | np.integer), size is None)
    chosen = choose(words, a, size, replace, p)
    return chosen.view(type(a)) if isinstance(a, np.recarray) and size is not None else chosen


@extending.overload(_chosen, jit_options={"forceinline": True})  # type: ignore[untyped-decorator]
def _chosen_compiled(words: Words, a: Any, size: Any, replace: bool, p: Any) -> Any:
    return _way_to_choose(isinstance(a, types.Integer), isinstance(size, types.NoneType))


def _count_of(x: Any) -> Any:
    return len(x) if hasattr(x, "__len__") else x


@extending.overload(_count_of, strict=False)  # type: ignore[untyped-decorator]
def _count_of_compiled(x: Any) -> Any:
    return (lambda x: x) if isinstance(x, types.Integer) else (lambda x: len(x))


class Random:
    """Some methods of NumPy's generators. They take single numbers; a `size` gives an array."""

    def __init__(self, words: Words) -> None:
        self.words = words

    def random(self, size: Any = None) -> Any:
        return _drawn(_UNIFORM, self.words, 0.0, 1.0, size, np.float64)

    def uniform(self, low: float = 0.0, high: float = 1.0, size: Any = None) -> Any:
        return _drawn(_UNIFORM, self.words, float(low), float(high), size, np.float64)

    def normal(self, loc: float = 0.0, scale: float = 1.0, size: Any = None) -> Any:
        return _drawn(_NORMAL, self.words, float(loc), float(scale), size, np.float64)

    def exponential(self, scale: float = 1.0, size: Any = None) -> Any:
        return _drawn(_EXPONENTIAL, self.words, 0.0, float(scale), size, np.float64)

    def integers(self, low: int, high: Any = None, size: Any = None, endpoint: bool = False) -> Any:
        first, stop = _bounds(low, high, endpoint)
        return _drawn(_INTEGER, self.words, first, stop, size, np.int64)

    def choice(self, a: Any, size: Any = None, replace: bool = True, p: Any = None) -> Any:
        return _chosen(self.words, a, size, replace, p)

    def permutation(self, x: Any) -> Any:
        return _chosen(self.words, x, _count_of(x), False, None)


_METHODS = tuple(method for name, method in vars(Random).items() if not name.startswith("_"))


class _RandomType(types.Type):  # type: ignore[misc]
    """`Random` to the compiler. Its name makes cached code depend on the methods above."""

    def __init__(self) -> None:
        super().__init__(f"Random({fingerprint(_METHODS)})")


_RANDOM = _RandomType()


@extending.register_model(_RandomType)
class _RandomModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        # A bare pointer, so that no draw has to count references.
        super().__init__(manager, kind, [("words", types.CPointer(types.uint64))])


def _compile_method(method: Callable[..., Any]) -> None:
    @functools.wraps(method)
    def implementation(*_: Any, **__: Any) -> Callable[..., Any]:
        return method

    extending.overload_method(_RandomType, method.__name__, jit_options={"forceinline": True})(
        implementation
    )


extending.make_attribute_wrapper(_RandomType, "words", "words")
for _method in _METHODS:
    _compile_method(_method)


@intrinsic
def random_from(_: Any, words: Any) -> Any:
    """`Random(words)` in compiled code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        random = cgutils.create_struct_proxy(_RANDOM)(context, builder)
        random.words = context.make_array(words)(context, builder, arguments[0]).data
        return random._getvalue()

    return _RANDOM(words), generate
