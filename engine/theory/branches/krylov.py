"""Linear systems and leading eigenvalues from some dozens of products with a matrix.

scipy's solvers spend longer on each product than the product takes here, and ARPACK must be told
how many eigenvalues to find.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats

Product = Callable[[Floats], Floats]
Modes = tuple[Any, Callable[[int], Any]]  # eigenvalues, the most unstable first; the vector of each

_ACCURACY = 1e-10  # of a growth rate per MCS
_LEADING_ACCURACY = 1e-6  # relative, of a stable state's growth rate
_SIGN_ACCURACY = 1e-3  # relative, of a rate that only has to be negative


def _arnoldi(product: Product, start: Floats, sizes: range) -> Iterator[tuple[Floats, Floats]]:
    """At each size, an orthonormal basis in rows, and the product's Hessenberg matrix in it."""
    if not (sizes := range(sizes.start, min(sizes.stop, len(start)), sizes.step)):
        return
    basis, reduced = np.empty((sizes[-1] + 1, len(start))), np.zeros((sizes[-1] + 1, sizes[-1]))
    basis[0] = start / math.sqrt(start @ start)
    for size in range(1, sizes[-1] + 1):
        new, known = product(basis[size - 1]), basis[:size]
        parts = known.dot(new)
        new -= parts.dot(known)
        leftovers = known.dot(new)
        new -= leftovers.dot(known)
        reduced[:size, size - 1] = parts + leftovers
        reduced[size, size - 1] = length = math.sqrt(new.dot(new))
        if not 0 < length < math.inf:
            return
        basis[size] = new / length
        if size in sizes:
            yield known, reduced[: size + 1, :size]


def solve(product: Product, wanted: Floats, tolerance: float, sizes: range) -> Floats | None:
    """GMRES. None if no basis of these sizes brings the residual down to this share."""
    length = math.sqrt(wanted @ wanted)
    if not length:
        return np.zeros(len(wanted))
    for basis, reduced in _arnoldi(product, wanted, sizes):
        first = np.eye(len(reduced), 1)
        triangle: Any = np.linalg.qr(np.hstack([reduced, first]), mode="r")
        if abs(triangle[-1, -1]) < tolerance:
            return np.asarray(
                length * np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1]) @ basis
            )
    return None


@lru_cache(maxsize=8)
def _arbitrary(length: int) -> Floats:
    """It has a part in every mode, which the last point's modes would not."""
    return np.random.RandomState(0).standard_normal(length)


def _in_order(values: Any, vector: Callable[[int], Any]) -> Modes:
    order = np.argsort(-values.real, kind="stable")
    return values[order], lambda rank: vector(order[rank])


def all_modes(matrix: Floats) -> Modes:
    values, vectors = np.linalg.eig(matrix)
    return _in_order(values, lambda at: vectors[:, at])


def leading_modes(product: Product, length: int, sizes: range, shift: float | None) -> Modes | None:
    """Every growing mode and the first that fades; later values are rough. None if unsure.

    With a `shift`, the product is with the inverse of the matrix less that.
    """
    for basis, reduced in _arnoldi(product, _arbitrary(length), sizes):
        values, vectors = np.linalg.eig(reduced[:-1])
        errors = reduced[-1, -1] * np.abs(vectors[-1])
        if shift is not None:
            values, errors = shift + 1 / values, errors / np.abs(values) ** 2
        rates = values.real
        if rates.min() > 0:
            continue
        first = rates[rates <= 0].max()
        share = _SIGN_ACCURACY if rates.max() > 0 else _LEADING_ACCURACY
        allowed = _ACCURACY + np.abs(rates) * np.where(rates > 0, _LEADING_ACCURACY, share)
        if np.all((errors < allowed) | (rates < first)):
            return _in_order(values, lambda at: vectors[:, at] @ basis)  # noqa: B023
    return None
