"""Gaps that equal ε. Such agents do not meet, whichever way the arithmetic rounds."""

from typing import Any

import numpy as np

from engine.model.distributions import Measured

_ROUND_OFF = 1e-12


def sources_of_ties(settings: dict[str, Any]) -> dict[str, Measured]:
    """A measured start is evenly spaced even within slices, whereas noise lands there at random."""
    return {
        name: source
        for name in ("initial", "noise_from")
        if isinstance(source := settings.get(name), Measured)
        and (name == "initial" or source.is_points)
    }


def _margin(epsilon: Any) -> Any:
    """Never more than a thousandth of ε, however small that is."""
    return np.minimum(_ROUND_OFF, epsilon / 1000)


def excluding_ties(epsilon: Any) -> Any:
    return epsilon - _margin(epsilon)


def including_ties(epsilon: Any) -> Any:
    return np.nextafter(epsilon + _margin(epsilon), 2.0)


def tied_share(opinions: Measured, epsilon: float, periodic: bool) -> float:
    """The chance that two opinions drawn from these are ε apart."""
    if not opinions.is_points or (periodic and epsilon > 0.5):
        return 0.0
    x, _, reached = opinions.quantile_table(None).T
    below, margin = np.append(0.0, reached), _margin(epsilon)
    share = 0.0
    for gap in {epsilon, 1 - epsilon} if periodic else {epsilon}:
        first = np.searchsorted(x, x + gap - margin, "right")
        stop = np.maximum(first, np.searchsorted(x, x + gap + margin, "right"))
        share += 2 * float(np.diff(below) @ (below[stop] - below[first]))
    return share
