"""Finds steady states by Newton's method, for `run`, `branches` and `fit`."""

from collections.abc import Callable

import numpy as np

from engine.base.arrays import Floats
from engine.measures.resampling import box_centres
from engine.solvers.equation.krylov import Product
from engine.solvers.equation.linearization import Dynamics, Linearization

Family = Callable[[float], Dynamics]  # the dynamics at each value of one parameter

TOLERANCE = 1e-11  # of the rate of change, in L1
_MOST_JACOBIANS = 12
_MOST_MASS = 3.0  # beyond this, the method has run away
_SHRINKING = 0.3
_PARAMETER_STEP = 1e-7


def comb(x: Floats, groups: int) -> Floats:
    """A density with this many evenly spaced peaks: exp(-30 cos²(π groups x))."""
    return np.asarray(np.exp(-30 * np.cos(np.pi * groups * x) ** 2))


def symmetric_starts(epsilon: float, cells: int) -> list[Floats]:
    """Shapes that lead to different steady states: flat, and about as many groups as fit."""
    x = box_centres(cells)
    fitting = int(1 / (2 * epsilon))
    combs = [comb(x, groups) for groups in range(max(1, fitting - 1), fitting + 2)]
    return [np.ones(cells), *combs]


def _newton(
    residual: Callable[[Floats], Floats | None],
    inverse_at: Callable[[Floats], Product],
    point: Floats,
    tolerance: float,
) -> tuple[Floats, Product] | None:
    """A zero of `residual`, and the last inverse Jacobian. `residual` gives None to give up.

    Each step is x - J⁻¹ residual(x). A Jacobian J is kept while the corrections shrink quickly.
    """
    inverse = None
    jacobians = 0
    last_size = 0.0
    while True:
        excess = residual(point)
        if excess is None:
            return None
        correction = inverse(excess) if inverse else excess
        size = np.abs(correction).max()
        small = tolerance
        is_shrinking = size < max(_SHRINKING * last_size, small)
        if inverse is None or not is_shrinking:
            jacobians += 1
            if jacobians > _MOST_JACOBIANS:
                return None
            inverse = inverse_at(point)
            correction = inverse(excess)
            size = np.abs(correction).max()
            # After a new Jacobian, the error left is about the square of the correction.
            small = tolerance**0.5
        point = point - correction
        last_size = size
        if size < small and np.abs(excess).sum() < tolerance:
            return point, inverse


def _rate(dynamics: Dynamics, unknowns: Floats) -> Floats | None:
    masses = dynamics.unfolded(unknowns)
    if not np.abs(masses).sum() < _MOST_MASS:
        return None
    return dynamics.unknowns(dynamics.rate(masses))


def steady_state(dynamics: Dynamics, guess: Floats, tolerance: float = TOLERANCE) -> Floats | None:
    """The steady masses near `guess`, if there are any. They may be unstable."""

    def near(unknowns: Floats) -> Linearization:
        return Linearization(dynamics, dynamics.unfolded(unknowns))

    def residual(unknowns: Floats) -> Floats | None:
        rate = _rate(dynamics, unknowns)
        if rate is None or not dynamics.system.parameters.periodic:
            return rate
        return rate - near(unknowns).rotating_part(rate)

    found = _newton(residual, lambda at: near(at).inverse(), dynamics.unknowns(guess), tolerance)
    if found is None:
        return None
    unknowns, _ = found
    return dynamics.unfolded(unknowns) if unknowns.min() > -tolerance else None


def parameter_derivative(family: Family, value: float, masses: Floats) -> Floats:
    """Of the unknowns' rate of change f by the parameter a, as [f(a + h) - f(a - h)] / 2h."""
    above = family(value + _PARAMETER_STEP)
    below = family(value - _PARAMETER_STEP)
    return above.unknowns(above.rate(masses) - below.rate(masses)) / (2 * _PARAMETER_STEP)


def steady_state_in_plane(
    family: Family,
    guess: Floats,
    normal: Floats,
    limits: tuple[float, float],
    start: Floats | None = None,
) -> tuple[Floats, Product] | None:
    """The same where the parameter may give way, within `limits`. That gets round a fold.

    A point is the unknowns followed by the parameter. The one that is found lies in the plane
    through `guess` that has this `normal`. It comes with the last inverse Jacobian.
    """

    def residual(point: Floats) -> Floats | None:
        if not limits[0] < point[-1] < limits[1]:
            return None
        rate = _rate(family(float(point[-1])), point[:-1])
        return None if rate is None else np.append(rate, normal @ (point - guess))

    def inverse_at(point: Floats) -> Product:
        value = float(point[-1])
        dynamics = family(value)
        masses = dynamics.unfolded(point[:-1])
        column = parameter_derivative(family, value, masses)
        return Linearization(dynamics, masses).inverse(column, normal)

    found = _newton(residual, inverse_at, guess if start is None else start, TOLERANCE)
    if found is None:
        return None
    masses = found[0][:-1]
    return found if masses.min() > -TOLERANCE else None
