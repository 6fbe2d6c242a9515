"""The equation near one state: the linear systems of Newton's method, and the leading modes."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from engine.base.arrays import Floats
from engine.solvers.equation.system import System
from engine.theory.branches import krylov
from engine.theory.branches.krylov import Modes, Product

_MOST_FACTORED = 1250  # unknowns; above, products alone are quicker, and their cost is quadratic
_FEWEST_ITERATED = 50
_SHIFT = 0.02, 1.0  # so much, and so many times the noise: amid the rates at which modes grow
_INVERTED_SIZES = range(20, 49, 7)
_PLAIN_SIZES = range(80, 401, 40)
_SOLVING_SIZES = range(40, 401, 20)
_SOLVING_TOLERANCE = 1e-4


def _inverse(matrix: Floats) -> Product:
    """It overwrites the matrix. A singular one gives values that are not finite."""
    factors, pivots, _ = dgetrf(matrix.T, overwrite_a=True)
    return lambda wanted: dgetrs(factors, pivots, wanted, 1)[0]


class Linearization:
    """Sector 0 has all changes, or the symmetric ones if the scheme is; sector 1 the asymmetric."""

    def __init__(self, system: System, scheme: Any, masses: Floats) -> None:
        self._system, self._scheme, self._masses = system, scheme, masses
        self._size: int = scheme.distinct

    @cached_property
    def _jacobian(self) -> Floats:
        return self._system.jacobian(self._scheme, self._masses)

    def matrix(self, sector: int) -> Floats:
        """A new array."""
        if self._size == len(self._masses):
            return self._system.jacobian(self._scheme, self._masses)
        whole, size = self._jacobian, self._size
        own, mirrored = whole[:, :size], whole[:, : size - 1 : -1]
        return own - mirrored if sector else own + mirrored

    def product(self, sector: int) -> Product:
        """The equation is quadratic, so a central difference is exact."""
        system, scheme, masses, size = self._system, self._scheme, self._masses, self._size

        def product(change: Floats) -> Floats:
            if size < len(masses):
                change = np.concatenate([change, -change[::-1] if sector else change[::-1]])
            ahead, behind = (
                system.balanced_rate(scheme, masses + by * change) for by in (0.5, -0.5)
            )
            return (ahead - behind)[:size]

        return product

    def modes(self, sector: int) -> Modes:
        found, size = None, self._size
        if size > _MOST_FACTORED:
            found = krylov.leading_modes(self.product(sector), size, _PLAIN_SIZES, None)
        if found is None and size >= _FEWEST_ITERATED:
            shift, shifted = _SHIFT[0] + _SHIFT[1] * self._scheme.noise, self.matrix(sector)
            shifted.flat[:: size + 1] -= shift
            found = krylov.leading_modes(_inverse(shifted), size, _INVERTED_SIZES, shift)
        return found or krylov.all_modes(self.matrix(sector))

    def bordered_inverse(self, column: Floats, row: Floats) -> Product:
        """Solves for sector 0 with one more unknown and one more equation."""
        size, factored = self._size, None
        product, scale = self.product(0), 1 / float(np.linalg.norm(row))

        def bordered(change: Floats) -> Floats:
            return np.append(product(change[:-1]) + change[-1] * column, scale * (row @ change))

        def solve(wanted: Floats) -> Floats:
            nonlocal factored
            if factored is None and size > _MOST_FACTORED:
                scaled = np.append(wanted[:-1], scale * wanted[-1])
                found = krylov.solve(bordered, scaled, _SOLVING_TOLERANCE, _SOLVING_SIZES)
                if found is not None:
                    return found
            if factored is None:
                matrix = np.empty((size + 1, size + 1))
                matrix[:-1, :-1], matrix[:-1, -1], matrix[-1] = self.matrix(0), column, row
                factored = _inverse(matrix)
            return factored(wanted)

        return solve
