"""A short trial run of a model, after which its real run need not wait for the compiler."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import partial

from engine.base.errors import InputError, RunError
from engine.inputs.gate import make_parameters
from engine.live.frames import Watched
from engine.live.session import Session
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.solvers.agents.monte_carlo import MonteCarlo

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


def _trials(model: Parameters, watched: Watched | None) -> Iterator[Callable[[], object]]:
    # The agents come first, as at a first start another process begins with the equation.
    yield lambda: MonteCarlo(model).observe()
    yield partial(_run_briefly, model, watched)
    gathered = make_parameters({"initial": "at:0.3,0.7"}).initial
    if not model.rule.is_own:  # groups that have shrunk to points have kernels of their own
        yield partial(_run_briefly, model.having(initial=gathered), watched)


def rehearse(model: Parameters, watched: Watched | None = None) -> None:
    """Whatever goes wrong here goes wrong in the real run too, which reports it."""
    with suppress(InputError, RunError, MemoryError):
        for trial in _trials(_small(model), watched):
            trial()
