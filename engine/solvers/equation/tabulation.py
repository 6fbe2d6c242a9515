"""One's own rule as a table: where each pair of nodes sends its mass."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.model.parameters import Parameters
from engine.solvers.compiled_rule import apply_rule
from engine.solvers.equation.nodes import Moves, Nodes, joined

_PAIRS_AT_ONCE = 20_000
_BENT = 0.01  # of a cell: how far from linear the rule may be across a pair of cells
_INSET = 0.5 - 1e-6
_CORNERS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) * _INSET
_SAME = 1e-11


def _points_in_square() -> Floats:
    """64 points that mirroring and a swap of partners leave alone, on no axis or diagonal.

    The ends of a jump that halves a pair of cells thus get exactly half each, with no ties.
    """
    rank = np.arange(16)
    along, across = (rank + 0.5) / 16, ((rank * 7) % 16 + 0.5) / 16
    gap = 1 - np.sqrt(1 - along)  # quantiles of the distance between two points in a cell
    middle = (1 - gap) * (across - 0.5)
    points = np.column_stack([middle - gap / 2, middle + gap / 2])
    return np.concatenate([points, -points, points[:, ::-1], -points[:, ::-1]])


_POINTS = _points_in_square()


class Table(NamedTuple):
    by_class: list[Moves]
    mirrors: bool  # whether the rule treats left and right alike
    rotates: bool  # and every place on the circle


def _shifts(
    point: Parameters, nodes: Nodes, bound: float, own: Counts, other: Counts, offsets: Floats
) -> Floats:
    """How far the rule moves `own`: a row for each place within the pairs' cells."""
    x = (nodes.positions[own] + offsets[:, :1] * nodes.widths[own]).ravel()
    y = (nodes.positions[other] + offsets[:, 1:] * nodes.widths[other]).ravel()
    if point.periodic:
        y -= np.round(y - x)
    moved = apply_rule(point, x, y, bound)
    if not point.periodic:
        moved = np.clip(moved, -1.0, 2.0)
    return (moved - x).reshape(len(offsets), len(own))


def _tabulate(point: Parameters, nodes: Nodes, bound: float, pairs: Counts) -> list[Moves]:
    own, other = np.divmod(pairs, len(nodes))
    centre = _shifts(point, nodes, bound, own, other, np.zeros((1, 2)))[0]
    corners = _shifts(point, nodes, bound, own, other, _CORNERS)
    is_bent = np.abs(corners.mean(axis=0) - centre) > _BENT / nodes.cells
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


@lru_cache(maxsize=2)
def _table(point: Parameters, nodes: Nodes, bounds: tuple[float, ...]) -> Table:
    count, index = len(nodes) ** 2, np.arange(len(nodes))
    blocks = np.array_split(np.arange(count), 1 + count // _PAIRS_AT_ONCE)
    tables = [
        joined([part for pairs in blocks for part in _tabulate(point, nodes, bound, pairs)])
        for bound in bounds
    ]
    mirrors = all(_commutes(each, index[::-1]) for each in tables)
    rotates = point.periodic and all(_commutes(each, np.roll(index, 1)) for each in tables)
    return Table(tables, mirrors, rotates)


def table_of(parameters: Parameters, nodes: Nodes, bounds: Floats) -> Table:
    parameters.rule.require_loaded()
    # Sliders that the rule does not see must not cost a new table.
    point = parameters.having(noise=0.0, media=0.0, zealots=0.0, jump_range=1.0, seed=0)
    return _table(point, nodes, tuple(bounds.tolist()))
