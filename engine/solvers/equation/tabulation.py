"""Any rule for pairs as a table: where each pair of nodes sends its mass."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.model.classes import classes_of, zealots_of
from engine.model.distributions import Distribution, Measured, resolved
from engine.model.parameters import Parameters
from engine.own_code.checking.meet import apply_rule
from engine.solvers.equation.nodes import Moves, Nodes, joined

_PAIRS_AT_ONCE = 20_000
_BENT = 0.01  # of a cell: how far from linear the rule may be across a pair of cells
_INSET = 0.5 - 1e-6
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * _INSET
_SAME = 1e-11

_TRIAL_AGENTS, _TRIAL_ROUNDS = 2000, 40
_MOST_ON_JUMPS, _MOST_NEAR_JUMPS = 0.005, 0.1  # of the meetings: in any round, and on average
_SMALL_JUMP, _JUMP = 0.1, 4  # cells


def _points_in_square() -> Floats:
    """64 points that mirroring and a swap of partners leave alone, on no axis or diagonal.

    The ends of a jump that halves a pair of cells thus get exactly half each.
    """
    rank = np.arange(16)
    along, across = (rank + 0.5) / 16, ((rank * 7) % 16 + 0.5) / 16
    gap = 1 - np.sqrt(1 - along)  # quantiles of the distance between two points in a cell
    middle = (1 - gap) * (across - 0.5)
    points = np.column_stack([middle - gap / 2, middle + gap / 2])
    return np.concatenate([points, -points, points[:, ::-1], -points[:, ::-1]])


_POINTS = _points_in_square()


class RuleTable(NamedTuple):
    by_class: list[Moves]
    mirrors: bool  # whether the rule treats left and right alike
    rotates: bool  # and every place on the circle
    attraction: float  # the widest gap that it narrows; infinite if it does anything else


def _met(point: Parameters, own: Floats, other: Floats, bound: float) -> Floats:
    """The new opinions, before they are brought back to [0, 1]."""
    if point.periodic:
        return apply_rule(point, own, other - np.round(other - own), bound)
    return np.clip(apply_rule(point, own, other, bound), -1.0, 2.0)


def _shifts(
    point: Parameters, nodes: Nodes, bound: float, own: Counts, other: Counts, offsets: Floats
) -> Floats:
    """How far the rule moves `own`: a row for each place within the pairs' cells."""
    x = (nodes.positions[own] + offsets[:, :1] * nodes.widths[own]).ravel()
    y = (nodes.positions[other] + offsets[:, 1:] * nodes.widths[other]).ravel()
    return (_met(point, x, y, bound) - x).reshape(len(offsets), len(own))


def _tabulate(point: Parameters, nodes: Nodes, bound: float, pairs: Counts) -> list[Moves]:
    own, other = np.divmod(pairs, len(nodes))
    centre = _shifts(point, nodes, bound, own, other, np.zeros((1, 2)))[0]
    corners = _shifts(point, nodes, bound, own, other, _CORNERS)
    is_bent = np.abs(corners.mean(axis=0) - centre) > _BENT / nodes.cells
    if point.periodic:  # round-off must not decide which way leads to the opposite cell
        is_bent |= 2 * np.abs(own - other) == nodes.cells
    at = np.flatnonzero(~is_bent & (centre != 0))
    landing = nodes.positions[own[at]] + centre[at]
    smooth = nodes.moves(own[at], other[at], landing, np.ones(len(at)))

    at = np.flatnonzero(is_bent)
    shifts = _shifts(point, nodes, bound, own[at], other[at], _POINTS)
    at = np.broadcast_to(at, shifts.shape)[shifts != 0]
    left, share = nodes.split(nodes.positions[own[at]] + shifts[shifts != 0])
    keys, entry = np.unique(at * len(nodes) + left, return_inverse=True)
    at, left = np.divmod(keys, len(nodes))
    to_left, to_right = (np.bincount(entry, each) / len(_POINTS) for each in (1 - share, share))
    return [smooth, Moves(own[at], other[at], left, to_left, to_right)]


def _commutes(moves: Moves, order: Counts) -> bool:
    """Whether reordering an arbitrary density reorders its change alike."""
    count = len(order)

    def change(masses: Floats) -> Floats:
        flow = masses[moves.own] * masses[moves.other]
        gain = np.bincount(moves.left, flow * moves.to_left, count)
        gain = gain + np.bincount((moves.left + 1) % count, flow * moves.to_right, count)
        loss = np.bincount(moves.own, flow * (moves.to_left + moves.to_right), count)
        return np.asarray(gain - loss, np.float64)

    masses = np.random.RandomState(0).random_sample(count) / count
    return bool(np.abs(change(masses[order]) - change(masses)[order]).sum() < _SAME)


def _attraction(moves: Moves, nodes: Nodes, periodic: bool) -> float:
    def from_own(targets: Counts) -> Floats:
        offsets = nodes.positions[targets % len(nodes)] - nodes.positions[moves.own]
        return offsets - np.round(offsets) if periodic else offsets

    gap, slack = from_own(moves.other), 1.5 / nodes.cells
    shift = from_own(moves.left + (moves.to_right > moves.to_left))
    is_toward = (shift > np.minimum(gap, 0) - slack) & (shift < np.maximum(gap, 0) + slack)
    if periodic:  # either way leads toward the opposite point
        is_toward |= np.abs(gap) > 0.5 - slack
    return float(np.abs(gap).max(initial=0.0)) if is_toward.all() else math.inf


@lru_cache(maxsize=2)
def _table(point: Parameters, nodes: Nodes, bounds: tuple[float, ...]) -> RuleTable:
    count, index = len(nodes) ** 2, np.arange(len(nodes))
    blocks = np.array_split(np.arange(count), 1 + count // _PAIRS_AT_ONCE)
    tables = [
        joined([part for pairs in blocks for part in _tabulate(point, nodes, bound, pairs)])
        for bound in bounds
    ]
    mirrors = all(_commutes(each, index[::-1]) for each in tables)
    rotates = point.periodic and all(_commutes(each, np.roll(index, 1)) for each in tables)
    attraction = max(_attraction(each, nodes, point.periodic) for each in tables)
    return RuleTable(tables, mirrors, rotates, attraction)


def table_of(parameters: Parameters, nodes: Nodes, bounds: Floats) -> RuleTable:
    parameters.rule.require_loaded()
    # Sliders that the rule does not see must not cost a new table.
    point = parameters.having(noise=0.0, media=0.0, zealots=0.0, jump_range=1.0, seed=0)
    return _table(point, nodes, tuple(bounds.tolist()))


def _drawn(distribution: Distribution, random: np.random.RandomState) -> Floats:
    if isinstance(source := resolved(distribution), Measured):
        low, high, weights = source.slices.T
    else:
        borders = np.linspace(0, 1, 1001)
        low, high, weights = borders[:-1], borders[1:], source.cell_masses(1000)
    chosen = random.choice(len(weights), _TRIAL_AGENTS, p=weights / weights.sum())
    opinions: Floats = random.uniform(low[chosen], high[chosen])
    return opinions


def share_misread(parameters: Parameters, cells: int) -> float:
    """The share of meetings that the table may get wrong, or 0 if there are too few to matter.

    The table takes opinions to be spread evenly within each cell. That fails if agents gather just
    where the rule jumps: after rounding to quarters, two meet exactly halfway between two quarters.
    So a small population runs for a while, and each meeting is tried again with nudged opinions.
    """
    return _share_misread(parameters.having(seed=0), cells)


@lru_cache(maxsize=64)
def _share_misread(point: Parameters, cells: int) -> float:
    random, bounds = np.random.RandomState(0), classes_of(point).bounds
    opinions, fresh, zealots = (
        _drawn(each, random) for each in (point.initial, point.noise_from, zealots_of(point))
    )
    zealots = zealots[: round(point.zealots * _TRIAL_AGENTS)]

    def kept(x: Floats) -> Floats:
        return x % 1.0 if point.periodic else np.clip(x, 0.0, 1.0)

    def nudged(x: Floats, size: float) -> Floats:
        is_on_wall = (x % 1 == 0) & (not point.periodic)  # the equation holds those exactly
        return np.where(is_on_wall, x, kept(x + size * random.uniform(-1, 1, len(x))))

    on_jumps = near_jumps = 0.0
    for bound in np.resize(bounds, _TRIAL_ROUNDS).tolist():
        opinions[: len(zealots)] = zealots
        partners = random.permutation(opinions)
        moved = kept(_met(point, opinions, partners, bound))
        by_round_off, by_a_cell = (
            kept(_met(point, nudged(opinions, size), nudged(partners, size), bound)) - moved
            for size in (1e-9, 0.5 / cells)
        )
        if point.periodic:
            by_round_off, by_a_cell = (each - np.round(each) for each in (by_round_off, by_a_cell))
        on_jumps = max(on_jumps, float(np.mean(np.abs(by_round_off) > _SMALL_JUMP / cells)))
        near_jumps += float(np.mean(np.abs(by_a_cell) > _JUMP / cells)) / _TRIAL_ROUNDS
        jumped = fresh
        if point.noise_rule == "local":
            jumped = kept(moved + point.jump_range * random.uniform(-1, 1, _TRIAL_AGENTS))
        opinions = np.where(random.random_sample(_TRIAL_AGENTS) < point.noise, jumped, moved)
    is_notable = on_jumps > _MOST_ON_JUMPS or near_jumps > _MOST_NEAR_JUMPS
    return max(on_jumps, near_jumps) if is_notable else 0.0
