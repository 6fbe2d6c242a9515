"""Tells when the compiler is at work, and on what, so that nobody waits without knowing why."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from engine.kernels.compiler import is_cached
from engine.solvers.agents.freezing import freeze_realizations
from engine.solvers.agents.realization import sample_agents
from engine.solvers.equation.integration import sample_equation

OWN_CODE = "this version of the model's file"
_PARTS = {  # by how the name of a kernel's module begins; the first that fits
    "engine.own_code": OWN_CODE,
    "engine.solvers.equation": "the master equation for this kind of model",
    "engine.solvers.agents.convergence": "the test of convergence",
    "engine.solvers.agents.link": "the test of convergence",
    "engine.solvers.agents.freezing": "the test for frozen runs",
    "engine.solvers.agents": "the agents' steps for this kind of model",
    "engine.kernels": "the set-up of this kind of model",
    "engine.theory": "the search for steady states",
    "engine.files": "the reader for this kind of file",
    "engine.inputs": "the reader for this kind of file",
    "engine": "the measures of this kind of run",
}


def needs_compiling(methods: tuple[str, ...], until_frozen: bool = False) -> bool:
    """For the kernels that every model needs. Those of variants are heard of as they are made."""
    agents = freeze_realizations if until_frozen else sample_agents
    return not all(is_cached(agents if method == "mc" else sample_equation) for method in methods)


def _part_of(function: Any) -> str:
    if "_rule_" in function.__qualname__:  # a loop of the engine, around a user's function
        return OWN_CODE
    fitting = (part for start, part in _PARTS.items() if function.__module__.startswith(start))
    return next(fitting, OWN_CODE)


class _Listener(event.Listener):  # type: ignore[misc]
    """numba calls it under its compiler's lock, and never for code that it finds in the cache."""

    def __init__(self, hear: Callable[[str], None]) -> None:
        self._hear = hear
        self._depth = 0  # a kernel's compilation has those of its inner functions within it

    def on_start(self, compilation: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._hear(_part_of(compilation.data["dispatcher"].py_func))

    def on_end(self, _: Any) -> None:
        self._depth = max(0, self._depth - 1)


@contextmanager
def compilations_heard_by(hear: Callable[[str], None]) -> Iterator[None]:
    """Call `hear` on the compiling thread as each begins, with a name for that part."""
    with event.install_listener("numba:compile", _Listener(hear)):
        yield
