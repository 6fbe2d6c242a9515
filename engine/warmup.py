"""Tells whether the compiler will have to run first, so that the wait can be announced."""

from engine.kernels.compiler import is_cached
from engine.kernels.equation import sample_equation
from engine.kernels.freezing import freeze_realizations
from engine.kernels.steps import sample_agents


def needs_compiling(methods: tuple[str, ...], until_frozen: bool = False) -> bool:
    agents = freeze_realizations if until_frozen else sample_agents
    return not all(is_cached(agents if method == "mc" else sample_equation) for method in methods)
