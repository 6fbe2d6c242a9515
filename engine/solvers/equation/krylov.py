"""Solves linear systems and finds leading eigenvalues, from products with a matrix alone.

Both build a small basis out of repeated products (Arnoldi's method), and work within it. scipy's
solvers spend longer on each product than the product takes here, and ARPACK must be told how many
eigenvalues to find.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats

Product = Callable[[Floats], Floats]  # a matrix times a vector

_ACCURACY = 1e-10  # of a growth rate per MCS
_FINE, _ROUGH = 1e-6, 1e-3  # relative accuracies: of a rate that is reported, and of its sign
_SIGN_ACCURACY = 1e-7  # per MCS, where only the sign of the fastest rate matters
_EXHAUSTED = 1e-13  # a product that adds so little to the basis lies within it
_MOST_WORK = 2e9  # the length of the vectors, times the square of their number


class Modes(NamedTuple):
    """Eigenvalues with the largest real part first, and a function that gives each one's vector."""

    values: Any
    vector: Callable[[int], Any]


def _arnoldi(product: Product, start: Floats, sizes: range) -> Iterator[tuple[Floats, Floats]]:
    """At each size n, an orthonormal basis V in rows, and the product's Hessenberg matrix H in it.

    For the matrix A they satisfy A V[j] = Σ H[i, j] V[i], with i from 0 to j + 1.
    """
    affordable = math.isqrt(int(_MOST_WORK / len(start)))
    most = min(sizes[-1], len(start), affordable)
    basis = np.empty((most + 1, len(start)))
    reduced = np.zeros((most + 1, most))
    basis[0] = start / math.sqrt(start @ start)
    for size in range(1, most + 1):
        new = product(basis[size - 1])
        known = basis[:size]
        parts = known.dot(new)
        new -= parts.dot(known)
        leftovers = known.dot(new)  # of round-off
        new -= leftovers.dot(known)
        reduced[:size, size - 1] = parts + leftovers
        length = math.sqrt(new.dot(new))
        reduced[size, size - 1] = length
        if not math.isfinite(length):
            return
        if size in sizes or size == most or length < _EXHAUSTED:
            yield known, reduced[: size + 1, :size]
        if length < _EXHAUSTED:
            return
        basis[size] = new / length


def solve(product: Product, wanted: Floats, tolerance: float, sizes: range) -> Floats | None:
    """GMRES: x = |b| y V, where y makes |H y - e| least, for the `wanted` b and e = (1, 0, ...).

    None if no basis of these sizes brings the residual down to the share `tolerance` of |b|.
    """
    length = math.sqrt(wanted @ wanted)
    if not length:
        return np.zeros(len(wanted))
    for basis, reduced in _arnoldi(product, wanted, sizes):
        first = np.eye(len(reduced), 1)
        triangle: Any = np.linalg.qr(np.hstack([reduced, first]), mode="r")
        residual = abs(triangle[-1, -1])
        is_regular = np.diag(triangle)[:-1].all()
        if residual < tolerance and is_regular:
            weights = np.linalg.solve(triangle[:-1, :-1], triangle[:-1, -1])
            return np.asarray(length * weights @ basis)
    return None


@lru_cache(maxsize=8)
def _arbitrary(length: int) -> Floats:
    """A start that has a part in every mode."""
    return np.random.RandomState(0).standard_normal(length)


def _in_order(values: Any, vectors: Any, basis: Floats | None = None) -> Modes:
    order = np.argsort(-values.real, kind="stable")
    rows = vectors.T[order]
    return Modes(values[order], lambda rank: rows[rank] if basis is None else rows[rank] @ basis)


def all_modes(matrix: Floats) -> Modes:
    return _in_order(*np.linalg.eig(matrix))


def _are_accurate(rates: Floats, errors: Floats, only_sign: bool) -> bool:
    if only_sign:
        fastest = rates.argmax()
        return bool(errors[fastest] < _SIGN_ACCURACY + _ROUGH * abs(rates[fastest]))
    if rates.min() > 0:
        return False
    first_fading = rates[rates <= 0].max()
    # The first fading rate is reported only if nothing grows. Otherwise its sign is enough.
    for_fading = _ROUGH if rates.max() > 0 else _FINE
    allowed = _ACCURACY + np.where(rates > 0, _FINE, for_fading) * np.abs(rates)
    is_unneeded = rates < first_fading
    return bool(np.all((errors < allowed) | is_unneeded))


def leading_modes(
    product: Product, length: int, sizes: range, shift: float | None, only_sign: bool = False
) -> Modes | None:
    """Every growing mode and the first that fades; later values are rough. None if unsure.

    With a `shift` s, the product is with (A - s)⁻¹, whose eigenvalue v stands for s + 1/v. With
    `only_sign`, just the first value can be trusted, to three digits.
    """
    for basis, reduced in _arnoldi(product, _arbitrary(length), sizes):
        values, vectors = np.linalg.eig(reduced[:-1])
        errors = reduced[-1, -1] * np.abs(vectors[-1])
        if shift is not None:
            errors = errors / np.abs(values) ** 2
            values = shift + 1 / values
        if _are_accurate(values.real, errors, only_sign):
            return _in_order(values, vectors, basis)
    return None
