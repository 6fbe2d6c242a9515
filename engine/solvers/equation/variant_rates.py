"""The right-hand side for the variants. The state is a row of nodes for each class, end to end."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.solvers.equation.averaging import add_averaging
from engine.solvers.equation.nodes import Moves
from engine.solvers.equation.rates import add_gains
from engine.solvers.equation.windows import add_local_jumps, fill_padded, mass_within


class VariantScheme(NamedTuple):
    """Lengths are in cells. `firsts[k]` is where class k begins in the terms, `walls` and `table`.

    Messages and zealots are further partners: one meets them, and they stay as they are.
    """

    reaches: Floats
    firsts: Counts
    offsets: Counts  # of the Deffuant rule between cells: own, then the partner
    weights: Floats
    walls: Moves  # of the Deffuant rule between an atom and a cell
    table: Moves  # of one's own rule
    deffuant_rate: float
    table_rate: float
    averaging_rate: float
    messages: Floats  # times their rate
    zealots: Floats
    noise: float
    sources: Floats  # a row for each class, with its mass
    jump_range: float  # 0 unless jumps are local
    atoms: int
    twin: Counts
    distinct: int
    longest_step: float


@inner
def _add_moves(
    moves: Moves, first: int, stop: int, own: Floats, partners: Floats, rate: float, out: Floats
) -> None:
    for at in range(first, stop):
        node, left = np.uint64(moves.own[at]), np.uint64(moves.left[at])
        right = left + np.uint64(1) if left < np.uint64(len(out) - 1) else np.uint64(0)
        flow = rate * own[node] * partners[np.uint64(moves.other[at])]
        out[left] += flow * moves.to_left[at]
        out[right] += flow * moves.to_right[at]
        out[node] -= flow * (moves.to_left[at] + moves.to_right[at])


@kernel
def variant_rate(scheme: VariantScheme, state: Floats, out: Floats) -> None:
    count, atoms, firsts = len(scheme.twin), scheme.atoms, scheme.firsts
    cells = count - 2 * atoms
    pad = int(max(scheme.reaches[-1], scheme.jump_range)) + 3
    everyone, partners = np.empty(count), np.empty(count)
    for node in range(count):
        everyone[node] = scheme.zealots[node]
        for row in range(len(scheme.reaches)):
            everyone[node] += state[row * count + node]
        partners[node] = scheme.deffuant_rate * everyone[node] + scheme.messages[node]
    work = np.empty((7, cells + 2 * pad + 1))
    met, met_below, mine, mine_below = work[0], work[1], work[2], work[3]
    fill_padded(partners, atoms, pad, met, met_below)
    for row in range(len(scheme.reaches)):
        own, rate = state[row * count : (row + 1) * count], out[row * count : (row + 1) * count]
        reach, first, stop = scheme.reaches[row], firsts[row], firsts[row + 1]
        fill_padded(own, atoms, pad, mine, mine_below)
        for node in range(count):
            rate[node] = scheme.noise * (scheme.sources[row, node] - own[node])
        if scheme.jump_range > 0:
            add_local_jumps(own, mine, mine_below, pad, scheme.jump_range, scheme.noise, rate)
        if stop[0] > first[0]:
            for cell in range(cells):
                others = mass_within(met, met_below, cell + pad, reach, False)
                rate[cell + atoms] -= others * own[cell + atoms]
            add_gains(
                scheme.offsets[first[0] : stop[0]],
                scheme.weights[first[0] : stop[0]],
                atoms == 0,
                min(cells, scheme.distinct),
                work.reshape(-1),
                2 * len(met) + pad,  # mine
                pad,  # met
                rate[atoms : atoms + cells],
            )
        _add_moves(scheme.walls, first[1], stop[1], own, partners, 1.0, rate)
        _add_moves(scheme.table, first[2], stop[2], own, everyone, scheme.table_rate, rate)
        if scheme.averaging_rate > 0 and reach > 0:
            add_averaging(own, everyone, atoms, pad, reach, scheme.averaging_rate, work[4:], rate)
        for node in range(scheme.distinct, count):
            rate[node] = rate[scheme.twin[node]]


@kernel
def variant_jacobian(scheme: VariantScheme, masses: Floats) -> Floats:
    """As `rates.jacobian`: for one class under the Deffuant rule, between walls."""
    count, walls, pairs = len(masses), scheme.walls, scheme.deffuant_rate
    matrix, partners = np.zeros((count, count)), np.empty(count)
    for node in range(count):
        matrix[node, node] = -scheme.noise
        partners[node] = pairs * (masses[node] + scheme.zealots[node]) + scheme.messages[node]
    for term in range(len(scheme.weights)):
        ahead, beside = scheme.offsets[term, 0], scheme.offsets[term, 1]
        for node in range(1 - min(0, ahead, beside), count - 1 - max(0, ahead, beside)):
            own, other, weight = node + ahead, node + beside, scheme.weights[term]
            matrix[node, own] += weight * partners[other]
            matrix[own, own] -= weight * partners[other]
            matrix[node, other] += weight * pairs * masses[own]
            matrix[own, other] -= weight * pairs * masses[own]
    for at in range(len(walls.own)):
        own, other, left = walls.own[at], walls.other[at], walls.left[at]
        for node, weight in ((left, walls.to_left[at]), (left + 1, walls.to_right[at])):
            matrix[node, own] += weight * partners[other]
            matrix[own, own] -= weight * partners[other]
            matrix[node, other] += weight * pairs * masses[own]
            matrix[own, other] -= weight * pairs * masses[own]
    if scheme.jump_range > 0:
        pad, unit = int(scheme.jump_range) + 3, np.zeros(count)
        work = np.empty((2, count + 2 * pad - 1))
        for own in range(count):
            unit[own], column = 1.0, np.zeros(count)
            fill_padded(unit, 1, pad, work[0], work[1])
            add_local_jumps(unit, work[0], work[1], pad, scheme.jump_range, scheme.noise, column)
            unit[own] = 0.0
            for node in range(count):
                matrix[node, own] += column[node]
    return matrix[: scheme.distinct]
