"""Gaps that equal ε. Such agents do not meet, whichever way the arithmetic rounds."""

from typing import Any

import numpy as np

from engine.model.distributions import Measured

_ROUND_OFF = 1e-12


def sources_of_ties(settings: dict[str, Any]) -> dict[str, Measured]:
    """A measured start is evenly spaced even within slices, whereas noise lands there at random."""
    sources = {}
    for name in ("initial", "noise_from"):
        source = settings.get(name)
        if isinstance(source, Measured) and (name == "initial" or source.is_points):
            sources[name] = source
    return sources


def _margin(epsilon: Any) -> Any:
    """Never more than a thousandth of ε, however small that is."""
    return np.minimum(_ROUND_OFF, epsilon / 1000)


def excluding_ties(epsilon: Any) -> Any:
    return epsilon - _margin(epsilon)


def including_ties(epsilon: Any) -> Any:
    return np.nextafter(epsilon + _margin(epsilon), 2.0)


def tied_share(opinions: Measured, epsilon: float, periodic: bool) -> float:
    """The chance that two opinions drawn from these are ε apart: 2 Σ p(x) p(x + ε)."""
    if not opinions.is_points or (periodic and epsilon > 0.5):
        return 0.0
    x, _, reached = opinions.quantile_table(None).T
    below = np.append(0.0, reached)
    margin = _margin(epsilon)
    gaps = {epsilon, 1 - epsilon} if periodic else {epsilon}
    share = 0.0
    for gap in gaps:
        first = np.searchsorted(x, x + gap - margin, "right")
        stop = np.maximum(first, np.searchsorted(x, x + gap + margin, "right"))
        share += 2 * float(np.diff(below) @ (below[stop] - below[first]))
    return share
