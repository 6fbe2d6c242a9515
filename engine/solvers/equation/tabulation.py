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

_TRIAL_AGENTS = 2000
_TRIAL_ROUNDS = 40
_MOST_ON_JUMPS = 0.005  # of the meetings in any round
_MOST_NEAR_JUMPS = 0.1  # of the meetings, on average
_SMALL_JUMP = 0.1  # cells
_JUMP = 4  # cells


def _points_in_square() -> Floats:
    """64 points that mirroring and a swap of partners leave alone, on no axis or diagonal.

    The ends of a jump that halves a pair of cells thus get exactly half each.
    """
    rank = np.arange(16)
    along = (rank + 0.5) / 16
    across = ((rank * 7) % 16 + 0.5) / 16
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
    """The moves of these pairs of nodes, each given as own * len(nodes) + other.

    Where the rule is linear across a pair of cells, their centres stand for them. Where it bends
    or jumps, the result is the average over `_POINTS`.
    """
    own, other = np.divmod(pairs, len(nodes))
    centre = _shifts(point, nodes, bound, own, other, np.zeros((1, 2)))[0]
    corners = _shifts(point, nodes, bound, own, other, _CORNERS)
    is_bent = np.abs(corners.mean(axis=0) - centre) > _BENT / nodes.cells
    if point.periodic:  # round-off must not decide which way leads to the opposite cell
        is_bent |= 2 * np.abs(own - other) == nodes.cells
    linear = np.flatnonzero(~is_bent & (centre != 0))
    landing = nodes.positions[own[linear]] + centre[linear]
    return [
        nodes.moves(own[linear], other[linear], landing, np.ones(len(linear))),
        _sampled_moves(point, nodes, bound, own[is_bent], other[is_bent]),
    ]


def _sampled_moves(
    point: Parameters, nodes: Nodes, bound: float, own: Counts, other: Counts
) -> Moves:
    shifts = _shifts(point, nodes, bound, own, other, _POINTS)
    is_moved = shifts != 0
    pair = np.broadcast_to(np.arange(len(own)), shifts.shape)[is_moved]
    left, share = nodes.split(nodes.positions[own[pair]] + shifts[is_moved])
    # The points of one pair that land between the same two nodes make one move.
    keys, move = np.unique(pair * len(nodes) + left, return_inverse=True)
    pair, left = np.divmod(keys, len(nodes))
    to_left = np.bincount(move, 1 - share) / len(_POINTS)
    to_right = np.bincount(move, share) / len(_POINTS)
    return Moves(own[pair], other[pair], left, to_left, to_right)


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
    """The widest gap that these moves narrow. Infinite if any leads away, or past the partner."""

    def from_own(targets: Counts) -> Floats:
        offsets = nodes.positions[targets % len(nodes)] - nodes.positions[moves.own]
        return offsets - np.round(offsets) if periodic else offsets

    gap = from_own(moves.other)
    slack = 1.5 / nodes.cells
    nearest_node = moves.left + (moves.to_right > moves.to_left)
    shift = from_own(nearest_node)
    is_toward = (shift > np.minimum(gap, 0) - slack) & (shift < np.maximum(gap, 0) + slack)
    if periodic:  # either way leads toward the opposite point
        is_toward |= np.abs(gap) > 0.5 - slack
    return float(np.abs(gap).max(initial=0.0)) if is_toward.all() else math.inf


@lru_cache(maxsize=2)
def _table(point: Parameters, nodes: Nodes, bounds: tuple[float, ...]) -> RuleTable:
    count = len(nodes) ** 2
    index = np.arange(len(nodes))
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
    source = resolved(distribution)
    if isinstance(source, Measured):
        low, high, weights = source.slices.T
    else:
        borders = np.linspace(0, 1, 1001)
        low = borders[:-1]
        high = borders[1:]
        weights = source.cell_masses(1000)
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
    random = np.random.RandomState(0)
    bounds = classes_of(point).bounds
    opinions = _drawn(point.initial, random)
    fresh = _drawn(point.noise_from, random)
    zealots = _drawn(zealots_of(point), random)[: round(point.zealots * _TRIAL_AGENTS)]

    def kept(x: Floats) -> Floats:
        return x % 1.0 if point.periodic else np.clip(x, 0.0, 1.0)

    def nudged(x: Floats, size: float) -> Floats:
        is_on_wall = (x % 1 == 0) & (not point.periodic)  # the equation holds those exactly
        return np.where(is_on_wall, x, kept(x + size * random.uniform(-1, 1, len(x))))

    def effect_of_nudge(size: float, partners: Floats, bound: float, moved: Floats) -> Floats:
        change = kept(_met(point, nudged(opinions, size), nudged(partners, size), bound)) - moved
        if point.periodic:
            change = change - np.round(change)
        return np.abs(change)

    on_jumps = near_jumps = 0.0
    for bound in np.resize(bounds, _TRIAL_ROUNDS).tolist():
        opinions[: len(zealots)] = zealots
        partners = random.permutation(opinions)
        moved = kept(_met(point, opinions, partners, bound))
        by_round_off = effect_of_nudge(1e-9, partners, bound, moved)
        by_a_cell = effect_of_nudge(0.5 / cells, partners, bound, moved)
        on_jumps = max(on_jumps, float(np.mean(by_round_off > _SMALL_JUMP / cells)))
        near_jumps += float(np.mean(by_a_cell > _JUMP / cells)) / _TRIAL_ROUNDS
        jumped = fresh
        if point.noise_rule == "local":
            jumped = kept(moved + point.jump_range * random.uniform(-1, 1, _TRIAL_AGENTS))
        opinions = np.where(random.random_sample(_TRIAL_AGENTS) < point.noise, jumped, moved)
    is_notable = on_jumps > _MOST_ON_JUMPS or near_jumps > _MOST_NEAR_JUMPS
    return max(on_jumps, near_jumps) if is_notable else 0.0
