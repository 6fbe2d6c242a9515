"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba._dispatcher import compute_fingerprint

from engine.base.errors import RunError
from engine.kernels.cache import KernelCache
from engine.kernels.cache_folder import find_folder
from engine.kernels.fingerprint import UnknownValueError, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it would let one seed give different numbers on different processors.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_BARE = _OPTIONS | {"no_cpython_wrapper": True, "_nrt": False}
_INLINED = _BARE | {"forceinline": True}
_CACHE_FOLDER = find_folder()


def is_cached(function: Callable[..., Any]) -> bool:
    """Whether the first call of a kernel will be spared the compiler."""
    cache = getattr(function, "_cache", None)
    return isinstance(cache, KernelCache) and cache.is_filled()


def _refuse_to_interpret(*_: Any) -> NoReturn:
    raise RunError(
        "NUMBA_DISABLE_JIT is set, but the engine runs only as compiled code. "
        "Unset it, and start Python again."
    )


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    if numba.config.DISABLE_JIT:  # refused at the call, as reading results needs no kernel
        return cast(Function, _refuse_to_interpret)
    compiled = numba.njit(**_OPTIONS | options)(function)
    if _CACHE_FOLDER is not None:
        compiled._cache = KernelCache(compiled, _CACHE_FOLDER)
    return cast(Function, compiled)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no array, and so need not count references to any."""
    return kernel(function, _nrt=False)


def address_of(function: Callable[..., Any], *like: Any) -> int:
    """Where a kernel is, compiled for arguments `like` these. See `intrinsics.call_at`."""
    if numba.config.DISABLE_JIT:
        _refuse_to_interpret()
    dispatcher: Any = function
    known: dict[bytes, int] = vars(dispatcher).setdefault("addresses", {})
    kind = compute_fingerprint(like)  # what numba itself tells types by, as `typeof` is slow
    if kind not in known:
        types = tuple(map(numba.typeof, like))
        dispatcher.compile(types)
        compiled = dispatcher.overloads[types]
        known[kind] = int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    return known[kind]


def _named_apart(function: Function, name: str | None) -> Function:
    """Closures from one factory need different names, or their machine code could be confused."""
    if name:
        function.__qualname__ += f"_{name}"
    if getattr(function, "__closure__", None):
        try:
            function.__qualname__ += f"_{fingerprint(function)}"
        except UnknownValueError:  # then nothing that holds it is cached
            function.__qualname__ += f"_{id(function)}"
    return function


def inner(function: Function, name: str | None = None) -> Function:
    """Compile a function that only kernels call. It cannot allocate, and counts no references."""
    return cast(Function, numba.njit(**_INLINED)(_named_apart(function, name)))


def pasted(function: Function) -> Function:
    """An `inner` that is tiny, or that a kernel calls once. Pasted in, it compiles sooner."""
    return cast(Function, numba.njit(**_INLINED, inline="always")(function))


def subroutine(function: Function) -> Function:
    """An `inner` with a loop, called from several places. Keeping one copy compiles sooner."""
    return cast(Function, numba.njit(**_BARE)(function))


def exchangeable(function: Function, name: str | None = None) -> Function:
    """Compile a function that kernels call by its address, so that only its users wait for it."""
    compiled = numba.njit(**_BARE)(_named_apart(function, name))
    if _CACHE_FOLDER is not None and not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(compiled, _CACHE_FOLDER)
    return cast(Function, compiled)
