"""The right-hand side for the variants. The state is a row of nodes for each class, end to end."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, kernel
from engine.solvers.equation.nodes import Moves
from engine.solvers.equation.rates import add_gains

_UNHEARD = 1e-13  # running sums cannot resolve less mass than this
_NARROWEST = 1e-9  # of a node


class VariantScheme(NamedTuple):
    """Lengths are in cells. `firsts[k]` is where class k begins in the terms, `walls` and `table`.

    Messages and zealots are further partners: one meets them, and they stay as they are.
    """

    confidences: Floats
    firsts: Counts
    offsets: Counts  # of the Deffuant rule between cells: own, then the partner
    weights: Floats
    walls: Moves  # of the Deffuant rule between an atom and a cell
    table: Moves  # of any other rule for pairs
    deffuant_rate: float
    table_rate: float
    averaging_rate: float
    messages: Floats  # times their rate
    zealots: Floats
    noise: float
    sources: Floats  # a row for each class, with its mass
    jump_range: float  # 0 unless jumps are local
    atoms: int
    symmetry: Counts
    distinct: int
    longest_step: float


@inner
def _fill_padded(masses: Floats, atoms: int, pad: int, padded: Floats, below: Floats) -> None:
    """The cells with `pad` more to each side, empty or round the circle, and their running sum."""
    cells, total = len(masses) - 2 * atoms, 0.0
    for index in range(cells + 2 * pad):
        cell = index - pad
        if 0 <= cell < cells:
            padded[index] = masses[cell + atoms]
        else:
            padded[index] = 0.0 if atoms else masses[cell % cells]
        below[index] = total
        total += padded[index]
    padded[cells + 2 * pad], below[cells + 2 * pad] = 0.0, total


@inner
def _chance_below(room: float) -> float:
    """That the difference of two points in a cell is less than this."""
    room = min(1.0, max(-1.0, room))
    return (1 + room) * (1 + room) / 2 if room < 0 else 1 - (1 - room) * (1 - room) / 2


@inner
def _mass_within(padded: Floats, below: Floats, at: int, radius: float, own_cell: bool) -> float:
    """The mass within `radius` of a point in the cell `at`, on average over the cell."""
    whole = max(0, int(radius) - 1)
    mass: float = (below[at + whole + 1] - below[at + 1]) + (below[at] - below[at - whole])
    for distance in (whole + 1, whole + 2):
        mass += _chance_below(radius - distance) * (padded[at - distance] + padded[at + distance])
    return mass + (2 * _chance_below(radius) - 1) * padded[at] if own_cell else mass


@inner
def _add_local_jumps(
    own: Floats, padded: Floats, below: Floats, pad: int, radius: float, noise: float, out: Floats
) -> None:
    """Where the jumps land. Those that a wall stops join its atom."""
    cells, rate = len(padded) - 2 * pad - 1, noise / (2 * radius)
    atoms = (len(own) - cells) // 2
    for cell in range(cells):
        out[cell + atoms] += rate * _mass_within(padded, below, cell + pad, radius, True)
    for side in range(2 * atoms):
        wall, inward = side * (cells + 1), 1 - 2 * side
        out[wall] += noise / 2 * own[wall]
        for distance in range(min(cells, int(radius) + 1)):
            node, room = wall + inward * (distance + 1), radius - distance
            covered = min(1.0, room)
            out[node] += rate * covered * own[wall]
            out[wall] += rate * covered * (room - covered / 2) * own[node]


@inner
def _up_to(work: Floats, place: float) -> tuple[float, float]:
    """The mass of the padded cells below `place`, and its moment about their middle."""
    cell = int(place)
    part = (place - cell) * work[0, cell]
    centre = (cell + place - work.shape[1]) / 2
    return work[1, cell] + part, work[2, cell] + part * centre


@inner
def _heard(work: Floats, pad: int, x: float, confidence: float, first: float, last: float) -> float:
    """The mean of what x hears, in cells. `first` and `last` are the atoms that it hears."""
    cells = work.shape[1] - 2 * pad - 1
    high, low = _up_to(work, pad + x + confidence), _up_to(work, pad + x - confidence)
    mass = high[0] - low[0]
    moment = high[1] - low[1] + mass * (work.shape[1] / 2 - pad) + last * cells
    mass += first + last
    return min(x + confidence, max(x - confidence, moment / mass)) if mass > _UNHEARD else x


@inner
def _node_at(x: float, cells: int, atoms: int) -> float:
    """Nodes are a cell apart, but an atom is half a cell from its neighbour."""
    if not atoms:
        return x - 0.5
    x = min(float(cells), max(0.0, x))
    return x + 0.5 + min(0.0, x - 0.5) + max(0.0, x - cells + 0.5)


@inner
def _spread(mass: float, start: float, end: float, atoms: int, out: Floats) -> None:
    """Lay mass evenly between two places, each point of it split between its two nodes."""
    low, high = min(start, end) - _NARROWEST, max(start, end) + _NARROWEST
    placed, last = 0.0, math.floor(high) + 1
    for node in range(math.floor(low), last + 1):
        near, far = node + 1 - high, node + 1 - low
        a, b = min(1.0, max(0.0, near)), min(1.0, max(0.0, far))
        share = ((b - a) * (b + a) / 2 + (max(far, 1.0) - max(near, 1.0))) / (far - near)
        share = 1.0 if node == last else min(1.0, max(placed, share))
        target = node
        if not 0 <= node < len(out):
            target = min(len(out) - 1, max(0, node)) if atoms else node % len(out)
        out[target] += mass * (share - placed)
        placed = share


@inner
def _add_averaging(
    own: Floats,
    everyone: Floats,
    atoms: int,
    pad: int,
    confidence: float,
    rate: float,
    work: Floats,
    out: Floats,
) -> None:
    """The term of hk: each opinion goes to the mean of those that it hears.

    A cell is stretched between where its two borders go, which is smooth in the masses.
    """
    cells = len(own) - 2 * atoms
    _fill_padded(everyone, atoms, pad, work[0], work[1])
    moment = 0.0
    for index in range(work.shape[1]):
        work[2, index] = moment
        moment += work[0, index] * (index + 0.5 - work.shape[1] / 2)
    first, last = everyone[0] * atoms, everyone[-1] * atoms
    for node in range(len(own)):
        left, right = float(max(0, node - atoms)), float(min(cells, node - atoms + 1))
        out[node] -= rate * own[node]
        # The mean jumps where an atom comes within the confidence, so the cell is cut there.
        start = left
        for cut in (
            min(confidence, cells - confidence),
            max(confidence, cells - confidence),
            right,
        ):
            if start < cut < right or (cut == right and (start < right or left == right)):
                middle = (start + cut) / 2
                near, far = first * (middle <= confidence), last * (cells - middle <= confidence)
                a = _node_at(_heard(work, pad, start, confidence, near, far), cells, atoms)
                b = _node_at(_heard(work, pad, cut, confidence, near, far), cells, atoms)
                share = cut - start if left < right else 1.0
                _spread(rate * own[node] * share, a, b, atoms, out)
                start = cut
                if cut == right:
                    break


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
    count, atoms, firsts = len(scheme.symmetry), scheme.atoms, scheme.firsts
    cells = count - 2 * atoms
    pad = int(max(scheme.confidences[-1], scheme.jump_range)) + 3
    everyone, partners = np.empty(count), np.empty(count)
    for node in range(count):
        everyone[node] = scheme.zealots[node]
        for row in range(len(scheme.confidences)):
            everyone[node] += state[row * count + node]
        partners[node] = scheme.deffuant_rate * everyone[node] + scheme.messages[node]
    work = np.empty((7, cells + 2 * pad + 1))
    met, met_below, mine, mine_below = work[0], work[1], work[2], work[3]
    _fill_padded(partners, atoms, pad, met, met_below)
    for row in range(len(scheme.confidences)):
        own, rate = state[row * count : (row + 1) * count], out[row * count : (row + 1) * count]
        confidence, first, stop = scheme.confidences[row], firsts[row], firsts[row + 1]
        _fill_padded(own, atoms, pad, mine, mine_below)
        for node in range(count):
            rate[node] = scheme.noise * (scheme.sources[row, node] - own[node])
        if scheme.jump_range > 0:
            _add_local_jumps(own, mine, mine_below, pad, scheme.jump_range, scheme.noise, rate)
        if stop[0] > first[0]:
            for cell in range(cells):
                others = _mass_within(met, met_below, cell + pad, confidence, False)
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
        if scheme.averaging_rate > 0 and confidence > 0:
            _add_averaging(
                own, everyone, atoms, pad, confidence, scheme.averaging_rate, work[4:], rate
            )
        for node in range(scheme.distinct, count):
            rate[node] = rate[scheme.symmetry[node]]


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
            _fill_padded(unit, 1, pad, work[0], work[1])
            _add_local_jumps(unit, work[0], work[1], pad, scheme.jump_range, scheme.noise, column)
            unit[own] = 0.0
            for node in range(count):
                matrix[node, own] += column[node]
    return matrix[: scheme.distinct]
