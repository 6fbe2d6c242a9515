"""The master equation on a grid: a finite-volume scheme that keeps mass and mean exactly."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.integration import LONG_STEP, POSITIVE_STEP, REFILLED_STEP, SHORT_STEP
from engine.solvers.equation.nodes import NO_MOVES, Moves, Nodes, joined
from engine.solvers.equation.rates import TERMS_AT_ONCE, Scheme

_SYMMETRY_TOLERANCE = 1e-14
_LEAST_MU_FOR_LONG_STEPS = 0.3  # smaller moves give the spectrum larger imaginary parts


class _Layout(NamedTuple):
    """Part p adds `shares[p]` of the contact at `distances[p]` to the weight of `terms[p]`."""

    offsets: Counts
    terms: Counts
    distances: Counts
    shares: Floats
    blurred: int

    def weights(self, contact: Floats) -> Floats:
        parts = contact[self.distances] * self.shares
        return np.asarray(np.bincount(self.terms, parts, len(self.offsets)), np.float64)


def _meeting_chances(confidence: float) -> Floats:
    """For two cells d apart, the chance that points in them lie within `confidence` cells."""
    chances = np.ones(max(3, math.floor(confidence) + 2))
    for distance in (len(chances) - 3, len(chances) - 2, len(chances) - 1):
        room = min(1.0, max(-1.0, confidence - distance))
        chances[distance] = (
            (1 + room) * (1 + room) / 2 if room < 0 else 1 - (1 - room) * (1 - room) / 2
        )
    return chances


@lru_cache(maxsize=64)
def _layout(length: int, mu: float, alike: bool) -> _Layout:
    """Each pair's mass lands between two cells, and is split so that its position is kept.

    Pairs are under `length` cells apart. If both partners come from one density they are `alike`,
    and their order does not matter. At μ = 0.5 most terms then come in threes with one cell in
    common, which a blur makes one.
    """
    ahead = np.arange(1, length)
    distance = np.concatenate([-ahead, ahead])
    whole, part = np.divmod(mu * distance, 1.0)
    own, distance = -np.concatenate([whole, whole + 1]).astype(np.int64), np.tile(distance, 2)
    first, second, shares = own, own + distance, np.concatenate([1 - part, part])
    if alike:
        first, second = np.minimum(first, second), np.maximum(first, second)
    blurred = max(0, length - 4) // 2 if alike and mu == 0.5 else 0
    kept = (shares > 0) & ((first < -blurred) | (first >= 0))
    width = 2 * length + 1
    keys, terms = np.unique((first * width + second + length)[kept], return_inverse=True)
    offsets = np.column_stack(np.divmod(keys, width)) - [0, length]
    spare = offsets[:1].repeat(-len(keys) % TERMS_AT_ONCE, axis=0)
    return _Layout(
        np.vstack([offsets, spare]), terms, np.abs(distance[kept]), shares[kept], blurred
    )


def one_sided_terms(confidence: float, mu: float) -> tuple[Counts, Floats]:
    """For a density that meets another: the offsets are those of own cell and of the partner."""
    chances = _meeting_chances(confidence)
    layout = _layout(int(np.count_nonzero(chances)), mu, alike=False)
    return layout.offsets, layout.weights(chances)


def wall_moves(nodes: Nodes, confidence: float, mu: float) -> Moves:
    """The Deffuant rule between the atoms and the cells within `confidence` of them."""
    if not nodes.atoms:
        return NO_MOVES
    distance = np.arange(min(nodes.cells, math.ceil(confidence)))
    chance, x, last = np.minimum(1.0, confidence - distance), nodes.positions, len(nodes) - 1
    wall = np.repeat([0, last], len(distance))
    near = np.concatenate([1 + distance, last - 1 - distance])
    return joined(
        [
            nodes.moves(own, other, x[own] + mu * (x[other] - x[own]), np.tile(chance, 2))
            for own, other in ((wall, near), (near, wall))
        ]
    )


def find_symmetry(
    masses: Floats,
    source: Floats,
    periodic: bool,
    mirrors: bool = True,
    tolerance: float = _SYMMETRY_TOLERANCE,
) -> Counts:
    """For each cell, the first that a mirror or a rotation makes its equal in all rows.

    The solver works out only the first ones and copies the rest. That saves time, and keeps
    round-off from breaking a symmetry that the model has.
    """
    cells = np.arange(masses.shape[-1])

    def holds(symmetry: Counts) -> bool:
        return all(
            np.abs(each - each[..., symmetry]).max() < tolerance for each in (masses, source)
        )

    periods = cells[1:][len(cells) % cells[1:] == 0] if periodic else []
    period = next((period for period in periods if holds(cells % period)), len(cells))
    symmetry = cells % period
    mirrored = np.minimum(symmetry, period - 1 - symmetry)
    return mirrored if mirrors and holds(mirrored) else symmetry


def longest_step(refilling: float, refilled_step: float = REFILLED_STEP) -> float:
    """Steps under 1 cannot make a mass negative.

    Where noise refills every cell, at this least rate, longer ones do not either, in practice, and
    one that does is taken again.
    """
    return refilled_step if refilling > 1e-6 else POSITIVE_STEP


def make_scheme(
    parameters: Parameters, source: Floats, symmetry: Counts, epsilon: float | None = None
) -> Scheme:
    epsilon = parameters.epsilon if epsilon is None else epsilon
    epsilon = min(epsilon, 0.5) if parameters.periodic else epsilon
    contact = 2 * (1 - parameters.noise) * _meeting_chances(epsilon * len(source))
    layout = _layout(len(contact), parameters.mu, alike=True)
    step = LONG_STEP if parameters.mu >= _LEAST_MU_FOR_LONG_STEPS else SHORT_STEP
    return Scheme(
        layout.offsets,
        layout.weights(contact),
        contact,
        float(parameters.noise),
        source[symmetry],
        parameters.periodic,
        symmetry,
        int(symmetry.max()) + 1,
        longest_step(parameters.noise * source.min() * len(source), step),
        layout.blurred,
    )
