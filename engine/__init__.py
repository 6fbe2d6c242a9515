"""The noisy Deffuant model of Pineda, Toral and Hernández-García (2009).

`run` does batches and `load` reads them. A `Simulation` is one system that you advance yourself.
`linear_stability`, `find_branches` and `fit` are the theory. Ask `help` for each one's settings.

The names in `__all__` are promised in every later release; the submodules are not.
"""

import importlib
from typing import Any

from engine.base.version import __version__ as __version__

__all__ = [
    "InputError",
    "RunError",
    "Simulation",
    "find_branches",
    "fit",
    "linear_stability",
    "load",
    "run",
]

_HOMES = {
    "InputError": "base.errors",
    "RunError": "base.errors",
    "find_branches": "theory.branches.diagram",
    "fit": "theory.fitting.estimate",
    "linear_stability": "theory.linear",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` and the explorer's first paint wait for no numba."""
    if name not in __all__:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(importlib.import_module(f"engine.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
