"""The wait for the compiler at a first start: how to announce it, and how to shorten it."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NoReturn

import numpy as np
from numba.core import event

from engine.base.machine import usable_cores
from engine.kernels.compiler import has_cache, is_cached
from engine.measures.groups import groups_of_density, groups_of_opinions
from engine.measures.rows import coefficient_and_density
from engine.model.networks import COMPLETE
from engine.model.parameters import Parameters
from engine.solvers.agents.freezing import freeze_realizations
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.agents.realization import sample_agents
from engine.solvers.equation.integration import sample_equation
from engine.solvers.equation.master_equation import MasterEquation

Task = Callable[[], object]

_MOST_BYTES = 10**7  # of a model that is worth building twice
_PATIENCE = 120  # seconds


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


def _take_a_step(point: Parameters) -> None:
    if point.agent_bytes + point.graph_bytes > _MOST_BYTES:  # a small one needs most of the same
        point = point.having(agents=100, network=COMPLETE, rewiring=0.0)
    MonteCarlo(point).sample(np.array([1 / point.agents]))


def _tasks_for(point: Parameters, methods: tuple[str, ...]) -> list[Task]:
    """Each makes the compiler do a part of the work. The longest come first."""
    peak, cluster = np.eye(100)[50], np.linspace(0.0, 0.01, 100)
    tasks: list[Task] = []
    if "me" in methods:
        tasks.append(lambda: MasterEquation(point).sample(np.zeros(1)))
    if "mc" in methods:
        tasks.append(partial(_take_a_step, point))
    tasks.append(partial(groups_of_density, peak, 0.2, False))
    return [*tasks, partial(groups_of_opinions, cluster, 0.2, False)]


def _fork() -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of NumPy's idle threads
        return os.fork()


def _compile_and_exit(tasks: Sequence[Task], is_own_rule: bool) -> NoReturn:
    """In a forked process, which sets up the compiler once and then forks again for each core."""
    try:
        gc.disable()
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        for stream in range(3):
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        os.closerange(3, 4096)  # or a lock on a journal would outlive its owner
        if not is_own_rule:  # numba would take a fifth of a second to import it, unused
            sys.modules.setdefault("scipy.linalg", None)  # type: ignore[arg-type]
        signal.alarm(_PATIENCE)
        coefficient_and_density(np.ones(2), 2)  # the first kernel makes numba load its compiler
        waiting, writing = os.pipe()
        os.write(writing, bytes(range(len(tasks))))
        os.close(writing)
        for _ in range(min(usable_cores(), len(tasks)) - 1):
            if _fork():
                break
            signal.alarm(_PATIENCE)
        while number := os.read(waiting, 1):
            with suppress(Exception):  # the run meets the same error, and reports it
                tasks[number[0]]()
        os.wait()
    finally:
        os._exit(0)


def compile_side_by_side(point: Parameters, methods: tuple[str, ...], *more: Task) -> None:
    """Fill the cache on all cores. numba compiles under one lock, so threads would not help.

    Call it before starting any thread. Whatever it fails to make is compiled when it is needed.
    """
    if usable_cores() > 1 and has_cache():
        with suppress(OSError):
            tasks = [*_tasks_for(point, methods), *more]
            if not (process := _fork()):
                _compile_and_exit(tasks, point.rule.is_own)
            os.waitpid(process, 0)
