"""The program that `first_start` launches. It sets up the compiler once, and then forks."""

import os
import pickle
import threading

import numpy as np

from engine.measures.groups import flat_ceiling, groups_of_density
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
    groups_of_density(np.ones(model.bins), model, model.agents)


_PARTS = (_equation, _agents, _groups)


def _leave_with_explorer() -> None:
    os.read(0, 1)
    os._exit(0)


def compile_in_parallel(packed_model: bytes) -> None:
    model = pickle.loads(packed_model)
    flat_ceiling(model.bins, model.agents)
    for part in _PARTS:
        if not os.fork():
            try:
                threading.Thread(target=_leave_with_explorer, daemon=True).start()
                part(model)
            finally:  # the explorer meets any error itself, and reports it
                os._exit(0)
    for _ in _PARTS:
        os.wait()
    os._exit(0)
