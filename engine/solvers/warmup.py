"""Tells whether the compiler will have to run first, so that the wait can be announced."""

from engine.kernels.compiler import is_cached
from engine.solvers.agents.freezing import freeze_realizations
from engine.solvers.agents.realization import sample_agents
from engine.solvers.equation.integration import sample_equation


def needs_compiling(methods: tuple[str, ...], until_frozen: bool = False) -> bool:
    agents = freeze_realizations if until_frozen else sample_agents
    return not all(is_cached(agents if method == "mc" else sample_equation) for method in methods)
