"""Tells when the compiler holds things up, so that the wait can be announced."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from engine.kernels.compiler import is_cached
from engine.solvers.agents.freezing import freeze_realizations
from engine.solvers.agents.realization import sample_agents
from engine.solvers.equation.integration import sample_equation


def needs_compiling(methods: tuple[str, ...], until_frozen: bool = False) -> bool:
    """For the kernels that every model needs. Those of variants are heard of as they are made."""
    agents = freeze_realizations if until_frozen else sample_agents
    return not all(is_cached(agents if method == "mc" else sample_equation) for method in methods)


class _Listener(event.Listener):  # type: ignore[misc]
    """numba calls it under its compiler's lock, and never for code that it finds in the cache."""

    def __init__(self, hear: Callable[[bool], None]) -> None:
        self._hear, self._depth = hear, 0

    def on_start(self, compilation: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            function = compilation.data["dispatcher"].py_func
            self._hear(".own_code." in function.__module__ or "_rule_" in function.__qualname__)

    def on_end(self, _: Any) -> None:
        self._depth = max(0, self._depth - 1)


@contextmanager
def compilations_heard_by(hear: Callable[[bool], None]) -> Iterator[None]:
    """Call `hear` on the compiling thread as each begins, with whether it is of a user's rule."""
    with event.install_listener("numba:compile", _Listener(hear)):
        yield
