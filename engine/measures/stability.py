"""Whether a state of the master equation survives every small perturbation."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats

_AT_REST = 0.02  # of the noise: a change per MCS, in L1
_AT_REST_WITHOUT_NOISE = 1e-9
_NEAR_STEADY = 0.02  # in L1
_NEUTRAL = 1e-6  # a growth rate per MCS
_SHIFT = 3.0  # keeps the eigenvalues from zero, where ARPACK's relative tolerance fails
_BASIS = 60
_MOST_RESTARTS = 60
_MOST_VALUES = 2e8  # of cells times products


def _growth_rate(
    rate: Callable[[Floats], Floats], rows: Floats, can_rotate: bool, probe: float
) -> float | None:
    """The largest real part among the Jacobian's eigenvalues, if Arnoldi's method finds it."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    masses, cells = rows.ravel(), rows.size
    # A pattern on the circle is the same state wherever it sits, so that mode is pushed aside.
    rotation = (np.roll(rows, 1, axis=-1) - np.roll(rows, -1, axis=-1)).ravel() * can_rotate
    length = float(np.linalg.norm(rotation))
    rotation *= 1 / length if length > 1e-12 else 0.0

    def product(change: Floats) -> Floats:
        slope = (rate(masses + probe * change) - rate(masses - probe * change)) / (2 * probe)
        shifted: Floats = slope + _SHIFT * change - rotation * (rotation @ change)
        return shifted

    try:
        values = eigs(
            LinearOperator((cells, cells), product, dtype=np.float64),
            k=2,
            which="LR",
            v0=np.random.RandomState(0).standard_normal(cells),
            ncv=min(cells, _BASIS),
            maxiter=max(1, min(_MOST_RESTARTS, int(_MOST_VALUES / (cells * _BASIS**2) * 10))),
            tol=1e-7,
            return_eigenvectors=False,
        )
    except ArpackError:
        return None
    return float(values.real.max()) - _SHIFT


def is_at_rest(speed: float, noise: float) -> bool:
    return speed < max(_AT_REST * noise, _AT_REST_WITHOUT_NOISE)


def is_stable(
    rate: Callable[[Floats], Floats],
    rows: Floats,
    noise: float,
    can_rotate: bool,
    probe: float = 1.0,
) -> bool | None:
    """`rate` must assume no symmetry. None for a state that is still on its way.

    It takes the `rows` end to end. Its differences over `probe` are exact if it is quadratic.
    """
    speed = float(np.abs(rate(rows.ravel())).sum())
    growth = _growth_rate(rate, rows, can_rotate, probe) if is_at_rest(speed, noise) else None
    if growth is None:
        return None
    # A state that still creeps can have a mode that grows about as fast, and is gone at rest.
    if growth > max(_NEUTRAL, 2 * speed):
        return False
    # Just past a fold a state creeps, and its slowest mode says how far it has yet to go.
    return True if speed < _NEAR_STEADY * max(-growth, _NEUTRAL) else None
