"""The equation as a function of the masses, and its linear approximation near one state.

`run`, `branches` and `fit` all judge stability by `Linearization.modes`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.solvers.equation import krylov
from engine.solvers.equation.krylov import Modes, Product
from engine.solvers.equation.system import System

_MOST_FACTORED = 1250  # unknowns; above that, products alone are quicker than a matrix
_MOST_FACTORED_FOR_SIGN = 500  # the same where one rough eigenvalue will do
_MOST_HELD = 3100  # unknowns of a matrix that has a formula, for when products alone fail
_FEWEST_ITERATED = 50
_SHIFT = 0.02  # this plus the noise lies amid the rates at which modes grow
_INVERTED_SIZES = range(20, 49, 7)
_PLAIN_SIZES = range(80, 401, 40)
_SOLVING_SIZES = range(40, 401, 20)
_SOLVING_TOLERANCE = 1e-4


class TooLargeError(ArithmeticError):
    """Products alone gave no answer, and the matrix is too large to work with."""


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The equation on one grid, with every parameter fixed.

    If the scheme holds mirror symmetry, only the left half of the masses are unknowns. `blur` adds
    a diffusion, in squared cells per MCS.
    """

    system: System
    scheme: Any
    blur: float = 0.0

    @property
    def is_mirrored(self) -> bool:
        return bool(self.scheme.distinct < len(self.system.nodes))

    def unknowns(self, masses: Floats) -> Floats:
        return masses[: self.scheme.distinct] if self.is_mirrored else masses

    def unfolded(self, unknowns: Floats, odd: bool = False) -> Floats:
        """All the masses. An `odd` change has the opposite sign in the right half."""
        if not self.is_mirrored:
            return unknowns
        right_half = -unknowns[::-1] if odd else unknowns[::-1]
        return np.concatenate([unknowns, right_half])

    def diffusion(self, masses: Floats) -> Floats:
        """blur (p[c - 1] - 2 p[c] + p[c + 1]), for these masses or for each row of a matrix."""
        nodes = self.system.nodes
        rows = masses.reshape(-1, len(nodes))
        cells = rows[:, nodes.inside]
        if self.system.parameters.periodic:
            padded = np.column_stack([cells[:, -1], cells, cells[:, 0]])
        else:  # nothing flows through a wall
            padded = np.column_stack([cells[:, 0], cells, cells[:, -1]])
        change = np.zeros(rows.shape)
        change[:, nodes.inside] = self.blur * np.diff(padded, 2)
        return change.reshape(masses.shape)

    def rate(self, masses: Floats) -> Floats:
        rate = self.system.balanced_rate(self.scheme, masses)
        return rate + self.diffusion(masses) if self.blur else rate

    def relaxed(self, masses: Floats, steps: int, step: float) -> Floats:
        """Some of Euler's steps later: a cheap way to get near a steady state."""
        for _ in range(steps):
            masses = masses + step * self.rate(masses)
        return masses


def _inverse(matrix: Floats) -> Product:
    """It overwrites the matrix. A singular one gives values that are not finite."""
    from scipy.linalg.lapack import dgetrf, dgetrs

    factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)
    return lambda wanted: dgetrs(factors, pivots, wanted, 1)[0]


class Linearization:
    """How the rate answers to small changes of these masses: the Jacobian.

    Under mirror symmetry it splits in two. `odd` then picks the changes that break the symmetry.
    """

    def __init__(self, dynamics: Dynamics, masses: Floats) -> None:
        self._dynamics = dynamics
        self._masses = masses
        self._size = len(dynamics.unknowns(masses))
        self._has_formula = dynamics.system.has_jacobian
        self._is_factored = self._has_formula and self._size <= _MOST_FACTORED
        self.parities = (False, True) if dynamics.is_mirrored else (False,)  # the values of `odd`

    @cached_property
    def _rotation(self) -> Floats | None:
        """A pattern on the circle is the same state wherever it sits, so that change is special."""
        system = self._dynamics.system
        if not system.can_rotate():
            return None
        rows = self._masses.reshape(-1, len(system.nodes))
        turn: Floats = (np.roll(rows, 1, axis=1) - np.roll(rows, -1, axis=1)).ravel()
        length = float(np.linalg.norm(turn))
        return turn / length if length > 1e-12 else None

    def rotating_part(self, change: Floats) -> Floats | float:
        return 0.0 if self._rotation is None else self._rotation * float(self._rotation @ change)

    def product(self, change: Floats, odd: bool = False) -> Floats:
        """The Jacobian times a change v of the unknowns, as [f(p + hv) - f(p - hv)] / 2h.

        A rotation is made to fade.
        """
        dynamics = self._dynamics
        probe = self._dynamics.system.probe_size
        step = probe * dynamics.unfolded(change, odd)
        difference = dynamics.rate(self._masses + step) - dynamics.rate(self._masses - step)
        return dynamics.unknowns(difference) / (2 * probe) - self.rotating_part(change)

    @cached_property
    def _jacobian(self) -> Floats:
        dynamics = self._dynamics
        rows = dynamics.system.jacobian(dynamics.scheme, self._masses)
        if dynamics.blur:
            rows += dynamics.diffusion(np.eye(*rows.shape))
        return rows

    def matrix(self, odd: bool = False) -> Floats:
        """A new array."""
        size = self._size
        if size > (_MOST_HELD if self._has_formula else _MOST_FACTORED):
            raise TooLargeError
        if not self._has_formula:
            return np.column_stack([self.product(change, odd) for change in np.eye(size)])
        if not self._dynamics.is_mirrored:
            return self._jacobian.copy()
        own = self._jacobian[:, :size]
        mirrored = self._jacobian[:, : size - 1 : -1]
        return own - mirrored if odd else own + mirrored

    def modes(self, odd: bool = False, only_sign: bool = False) -> Modes:
        """The eigenvalues, by the quickest method that converges. See `krylov.leading_modes`."""
        found = None
        size = self._size
        is_large_for_sign = only_sign and size > _MOST_FACTORED_FOR_SIGN
        if is_large_for_sign or not self._is_factored:
            found = krylov.leading_modes(
                lambda change: self.product(change, odd), size, _PLAIN_SIZES, None, only_sign
            )
        if found is None and size >= _FEWEST_ITERATED:
            shift = _SHIFT + self._dynamics.scheme.noise
            shifted = self.matrix(odd)
            shifted.flat[:: size + 1] -= shift
            found = krylov.leading_modes(_inverse(shifted), size, _INVERTED_SIZES, shift, only_sign)
        if found is None and only_sign and size > _MOST_FACTORED:
            raise TooLargeError
        return found or krylov.all_modes(self.matrix(odd))

    def growth_rate(self, odd: bool = False) -> float:
        """Of the fastest mode, per MCS. The state is stable if this is negative for each parity."""
        return float(self.modes(odd, only_sign=True).values[0].real)

    def inverse(self, column: Floats | None = None, row: Floats | None = None) -> Product:
        """Gives the change of the unknowns that has a wanted effect on the rate.

        That is x in J x = wanted. A `column` and a `row` border the Jacobian J with one more
        unknown and one more equation.
        """
        size = self._size
        factored = None
        scales = np.ones(size)  # GMRES needs equations of like size
        if row is not None:
            scales = np.append(scales, 1 / np.linalg.norm(row))

        def product(change: Floats) -> Floats:
            if column is None or row is None:
                return self.product(change)
            effect = self.product(change[:-1]) + change[-1] * column
            return scales * np.append(effect, row @ change)

        def matrix() -> Floats:
            if column is None or row is None:
                return self.matrix()
            bordered = np.empty((size + 1, size + 1))
            bordered[:-1, :-1] = self.matrix()
            bordered[:-1, -1] = column
            bordered[-1] = row
            return bordered

        def solve(wanted: Floats) -> Floats:
            nonlocal factored
            if factored is None and not self._is_factored:
                found = krylov.solve(product, scales * wanted, _SOLVING_TOLERANCE, _SOLVING_SIZES)
                if found is not None:
                    return found
            if factored is None:
                factored = _inverse(matrix())
            return factored(wanted)

        return solve
