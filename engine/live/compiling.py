"""The program that `first_start` launches. It sets up the compiler once, and then forks."""

import os
import pickle
import threading
from collections.abc import Callable

import numpy as np

from engine.base.machine import usable_cores
from engine.measures.groups import groups_of_opinions
from engine.measures.rows import resized
from engine.model.parameters import Parameters
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

_INSTANT = np.zeros(1)


def _equation(model: Parameters) -> None:
    (equation := MasterEquation(model)).sample(_INSTANT)
    resized(equation.masses, model.bins)


def _agents(model: Parameters) -> None:
    MonteCarlo(model).sample(_INSTANT)


def _groups(model: Parameters) -> None:
    groups_of_opinions(np.linspace(0.0, 0.01, 100), model.epsilon, model.periodic)


def _leave_with_explorer() -> None:
    os.read(0, 1)
    os._exit(0)


def _fork(part: Callable[[Parameters], None], model: Parameters) -> int:
    if not (process := os.fork()):
        try:
            threading.Thread(target=_leave_with_explorer, daemon=True).start()
            part(model)
        finally:  # the explorer meets any error itself, and reports it
            os._exit(0)
    return process


def compile_in_parallel(packed_model: bytes) -> None:
    """Prints a line once the agents can run."""
    model = pickle.loads(packed_model)
    resized(np.ones(2), 1)
    first = [_fork(part, model) for part in (_agents, _groups)]
    equation = _fork(_equation, model) if usable_cores() > len(first) else None
    for process in first:
        os.waitpid(process, 0)
    os.write(1, b"\n")
    os.waitpid(equation or _fork(_equation, model), 0)
    os._exit(0)
