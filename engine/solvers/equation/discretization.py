"""The master equation on a grid: a finite-volume scheme that keeps mass and mean exactly."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.nodes import NO_MOVES, Moves, Nodes, joined
from engine.solvers.equation.rates import TERMS_AT_ONCE, Scheme
from engine.solvers.equation.runge_kutta import LONG_STEP, POSITIVE_STEP, REFILLED_STEP, SHORT_STEP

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
    """For two cells d apart, the chance that points in them lie within `confidence` cells.

    The difference of two points in a cell has a triangular density. So with r = confidence - d,
    held within [-1, 1], the chance is (1 + r)² / 2 if r < 0, and 1 - (1 - r)² / 2 otherwise.
    """
    chances = np.ones(max(3, math.floor(confidence) + 2))
    for distance in range(len(chances) - 3, len(chances)):
        room = min(1.0, max(-1.0, confidence - distance))
        if room < 0:
            chances[distance] = (1 + room) * (1 + room) / 2
        else:
            chances[distance] = 1 - (1 - room) * (1 - room) / 2
    return chances


@lru_cache(maxsize=64)
def _layout(length: int, mu: float, alike: bool) -> _Layout:
    """Each pair's mass lands between two cells, and is split so that its position is kept.

    An agent whose partner is d cells away moves by μd = w + f, with w whole and f in [0, 1). The
    share 1 - f goes w cells on, and the share f goes one further.

    Pairs are under `length` cells apart. If both partners come from one density they are `alike`,
    and their order does not matter. At μ = 0.5 most terms then come in threes with one cell in
    common, which a blur makes one.
    """
    ahead = np.arange(1, length)
    distances = np.concatenate([-ahead, ahead])
    whole, fraction = np.divmod(mu * distances, 1.0)

    # Each distance has two parts, one for each cell in which its mass lands.
    distances = np.tile(distances, 2)
    shares = np.concatenate([1 - fraction, fraction])
    moved = np.concatenate([whole, whole + 1]).astype(np.int64)

    # The two partners' cells, counted from the cell that gains.
    first = -moved
    second = first + distances
    if alike:
        first, second = np.sort([first, second], axis=0)
    blurred = 0
    if alike and mu == 0.5:
        blurred = max(0, length - 4) // 2
    is_in_blur = (-blurred <= first) & (first < 0)
    kept = (shares > 0) & ~is_in_blur

    # Parts with the same two cells are one term.
    width = 2 * length + 1
    pairs = first * width + second + length
    keys, terms = np.unique(pairs[kept], return_inverse=True)
    offsets = np.column_stack(np.divmod(keys, width)) - [0, length]
    # Terms without weight fill up the last of the groups that the kernel takes at once.
    padding = offsets[:1].repeat(-len(keys) % TERMS_AT_ONCE, axis=0)
    offsets = np.vstack([offsets, padding])
    return _Layout(offsets, terms, np.abs(distances[kept]), shares[kept], blurred)


def one_sided_terms(confidence: float, mu: float) -> tuple[Counts, Floats]:
    """For a density that meets another: the offsets are those of own cell and of the partner."""
    chances = _meeting_chances(confidence)
    layout = _layout(int(np.count_nonzero(chances)), mu, alike=False)
    return layout.offsets, layout.weights(chances)


def wall_moves(nodes: Nodes, confidence: float, mu: float) -> Moves:
    """The Deffuant rule, x + μ (y - x), between the atoms and the cells within `confidence`."""
    if not nodes.atoms:
        return NO_MOVES
    distance = np.arange(min(nodes.cells, math.ceil(confidence)))
    chance = np.tile(np.minimum(1.0, confidence - distance), 2)
    last = len(nodes) - 1
    wall = np.repeat([0, last], len(distance))
    near = np.concatenate([1 + distance, last - 1 - distance])
    x = nodes.positions
    parts = []
    for own, other in ((wall, near), (near, wall)):
        landing = x[own] + mu * (x[other] - x[own])
        parts.append(nodes.moves(own, other, landing, chance))
    return joined(parts)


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

    period = len(cells)
    if periodic:
        divisors = cells[1:][len(cells) % cells[1:] == 0]
        period = next((each for each in divisors if holds(cells % each)), period)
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
    """A meeting moves both partners, so an agent meets at the rate 2 (1 - m) per MCS."""
    if epsilon is None:
        epsilon = parameters.epsilon
    if parameters.periodic:
        epsilon = min(epsilon, 0.5)
    contact = 2 * (1 - parameters.noise) * _meeting_chances(epsilon * len(source))
    layout = _layout(len(contact), parameters.mu, alike=True)
    step = LONG_STEP if parameters.mu >= _LEAST_MU_FOR_LONG_STEPS else SHORT_STEP
    refilling = parameters.noise * source.min() * len(source)
    return Scheme(
        offsets=layout.offsets,
        weights=layout.weights(contact),
        contact=contact,
        noise=float(parameters.noise),
        source=source[symmetry],
        periodic=parameters.periodic,
        symmetry=symmetry,
        distinct=int(symmetry.max()) + 1,
        longest_step=longest_step(refilling, step),
        blurred=layout.blurred,
    )
