"""A short trial run of a model, after which its real run need not wait for the compiler."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from engine.base.errors import InputError, RunError
from engine.inputs.gate import make_parameters
from engine.live.frames import Watched
from engine.live.session import Session
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.model.support import EQUATION
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

_MOST_BYTES = 10**7  # of a model that is worth building twice
_FEW_AGENTS = 10_000
_SHORT_TIME = 0.25  # MCS


def kind_of(model: Parameters) -> Hashable:
    """Equal for models that use the same kernels: of a number, only whether it is 0 matters."""
    values = (model.value(name) for name in MODEL if name not in ("seed", "set"))
    return model.rule, *(bool(v) if isinstance(v, int | float) else str(v) for v in values)


def _small(model: Parameters) -> Parameters:
    if model.agent_bytes + model.graph_bytes <= _MOST_BYTES:
        return model
    if isinstance(model.network, Graph):  # which has the kernels of any other network
        model = model.having(network=make_parameters({"network": "ring:4"}).network)
    return model.having(agents=min(model.agents, _FEW_AGENTS), grid=None)


def _run_briefly(model: Parameters, watched: Watched | None) -> None:
    session = Session(model, watched=watched)
    end = 1.0 if model.rule.is_synchronous else _SHORT_TIME
    while session.time < end:
        session.work_toward(end)
    session.frame()


def _run_solvers(model: Parameters) -> None:
    """Without a search for groups, which at a first start another process is compiling."""
    MonteCarlo(model).sample(np.zeros(1))
    if not EQUATION.refusal(model):
        MasterEquation(model).sample(np.array([_SHORT_TIME]))


def _look_at_points(model: Parameters) -> None:
    """Groups that have shrunk to points have kernels of their own."""
    agents = MonteCarlo(model)
    agents.opinions[:] = np.round(agents.opinions)
    agents.observe()


def rehearse(model: Parameters, watched: Watched | None = None) -> None:
    """Whatever goes wrong here goes wrong in the real run too, which reports it."""
    with suppress(InputError, RunError, MemoryError):
        small = _small(model)
        _run_solvers(small)
        _run_briefly(small, watched)
        _look_at_points(small)
