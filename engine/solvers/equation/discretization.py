"""The master equation on a grid: a finite-volume scheme that keeps mass and mean exactly."""

import math

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.model.parameters import Parameters
from engine.solvers.equation.integration import TERMS_AT_ONCE, Scheme
from engine.solvers.equation.methods import LONG_STEP, POSITIVE_STEP, REFILLED_STEP, SHORT_STEP
from engine.solvers.equation.nodes import NO_MOVES, Moves, Nodes, joined

_SYMMETRY_TOLERANCE = 1e-14
_LEAST_MU_FOR_LONG_STEPS = 0.3  # smaller moves give the spectrum larger imaginary parts


def _meeting_chances(reach: float) -> Floats:
    """For two cells d apart, the chance that points in them lie within `reach` cells."""
    room = np.clip(reach - np.arange(max(3, math.floor(reach) + 2)), -1.0, 1.0)
    chances: Floats = np.where(room < 0, (1 + room) ** 2 / 2, 1 - (1 - room) ** 2 / 2)
    return chances


def _gain_terms(contact: Floats, mu: float, alike: bool = True) -> tuple[Counts, Floats]:
    """Each pair's mass lands between two cells, and is split so that its position is kept.

    If both partners come from one density they are `alike`, and their order does not matter.
    """
    ahead = np.arange(1, len(contact))
    distance = np.concatenate([-ahead, ahead])
    whole, part = np.divmod(mu * distance, 1.0)
    own = -np.concatenate([whole, whole + 1]).astype(np.int64)
    offsets = np.column_stack([own, own + np.tile(distance, 2)])
    offsets = np.sort(offsets, axis=1) if alike else offsets
    weights = np.tile(contact[np.abs(distance)], 2) * np.concatenate([1 - part, part])
    offsets, term = np.unique(offsets[weights > 0], axis=0, return_inverse=True)
    weights = np.bincount(term.ravel(), weights[weights > 0], len(offsets))
    return _in_batches(offsets, np.asarray(weights, np.float64))


def _in_batches(offsets: Counts, weights: Floats) -> tuple[Counts, Floats]:
    spare = -len(weights) % TERMS_AT_ONCE
    return (
        np.ascontiguousarray(np.concatenate([offsets, offsets[:1].repeat(spare, axis=0)])),
        np.concatenate([weights, np.zeros(spare)]),
    )


def _merged_terms(contact: Floats, mu: float) -> tuple[Counts, Floats, int]:
    """At μ = 0.5, most terms come in threes with one cell in common, which a blur makes one."""
    offsets, weights = _gain_terms(contact, mu)
    count = max(0, len(contact) - 4) // 2 // TERMS_AT_ONCE * TERMS_AT_ONCE
    if mu != 0.5 or not count:
        return offsets, weights, 0
    is_left = ((offsets[:, 0] < -count) | (offsets[:, 0] == 0)) & (weights > 0)
    offsets, weights = _in_batches(offsets[is_left], weights[is_left])
    merged = np.outer(np.arange(1, count + 1), [-1, 1])
    return np.vstack([merged, offsets]), np.append(np.full(count, contact[0]), weights), count


def one_sided_terms(reach: float, mu: float) -> tuple[Counts, Floats]:
    """For a density that meets another: the offsets are those of own cell and of the partner."""
    return _gain_terms(_meeting_chances(reach), mu, alike=False)


def wall_moves(nodes: Nodes, reach: float, mu: float) -> Moves:
    """The Deffuant rule between the atoms and the cells within `reach` of them."""
    if not nodes.atoms:
        return NO_MOVES
    distance = np.arange(min(nodes.cells, math.ceil(reach)))
    chance, x, last = np.minimum(1.0, reach - distance), nodes.positions, len(nodes) - 1
    wall = np.repeat([0, last], len(distance))
    near = np.concatenate([1 + distance, last - 1 - distance])
    return joined(
        [
            nodes.moves(own, other, x[own] + mu * (x[other] - x[own]), np.tile(chance, 2))
            for own, other in ((wall, near), (near, wall))
        ]
    )


def symmetry_twins(
    masses: Floats,
    source: Floats,
    periodic: bool,
    mirrors: bool = True,
    tolerance: float = _SYMMETRY_TOLERANCE,
) -> Counts:
    """Map each cell to the first that mirror or rotation symmetry makes its equal in all rows."""
    cells = np.arange(masses.shape[-1])

    def holds(twin: Counts) -> bool:
        return all(np.abs(each - each[..., twin]).max() < tolerance for each in (masses, source))

    periods = cells[1:][len(cells) % cells[1:] == 0] if periodic else []
    period = next((period for period in periods if holds(cells % period)), len(cells))
    twin = cells % period
    mirrored = np.minimum(twin, period - 1 - twin)
    return mirrored if mirrors and holds(mirrored) else twin


def longest_step(refilling: float, refilled_step: float = REFILLED_STEP) -> float:
    """Steps under 1 cannot make a mass negative.

    Where noise refills every cell, at this least rate, longer ones do not either, in practice, and
    one that does is taken again.
    """
    return refilled_step if refilling > 1e-6 else POSITIVE_STEP


def make_scheme(parameters: Parameters, source: Floats, twin: Counts) -> Scheme:
    epsilon = min(parameters.epsilon, 0.5) if parameters.periodic else parameters.epsilon
    contact = 2 * (1 - parameters.noise) * _meeting_chances(epsilon * len(source))
    offsets, weights, blurred = _merged_terms(contact, parameters.mu)
    step = LONG_STEP if parameters.mu >= _LEAST_MU_FOR_LONG_STEPS else SHORT_STEP
    return Scheme(
        offsets,
        weights,
        contact,
        parameters.noise,
        source[twin],
        parameters.periodic,
        twin,
        int(twin.max()) + 1,
        longest_step(parameters.noise * source.min() * len(source), step),
        blurred,
    )
