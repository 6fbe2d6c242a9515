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
_TERMS, _WALLS, _TABLE = range(3)  # the columns of `firsts`
_MASS, _MASS_BELOW, _MOMENT_BELOW = range(3)  # the rows of hk's `work`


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
    cells = len(masses) - 2 * atoms
    total = 0.0
    for index in range(cells + 2 * pad):
        cell = index - pad
        if 0 <= cell < cells:
            padded[index] = masses[cell + atoms]
        else:
            padded[index] = 0.0 if atoms else masses[cell % cells]
        below[index] = total
        total += padded[index]
    padded[cells + 2 * pad] = 0.0
    below[cells + 2 * pad] = total


@inner
def _chance_below(room: float) -> float:
    """That the difference of two points in a cell is less than r, which has a triangular density.

    Within [-1, 1] it is (1 + r)² / 2 if r < 0, and 1 - (1 - r)² / 2 otherwise.
    """
    room = min(1.0, max(-1.0, room))
    if room < 0:
        return (1 + room) * (1 + room) / 2
    return 1 - (1 - room) * (1 - room) / 2


@inner
def _mass_within(padded: Floats, below: Floats, at: int, radius: float, own_cell: bool) -> float:
    """The mass within `radius` of a point in the cell `at`, on average over the cell."""
    whole = max(0, int(radius) - 1)
    mass: float = (below[at + whole + 1] - below[at + 1]) + (below[at] - below[at - whole])
    for distance in (whole + 1, whole + 2):
        mass += _chance_below(radius - distance) * (padded[at - distance] + padded[at + distance])
    if own_cell:
        mass += (2 * _chance_below(radius) - 1) * padded[at]
    return mass


@inner
def _add_local_jumps(
    own: Floats, padded: Floats, below: Floats, pad: int, radius: float, noise: float, out: Floats
) -> None:
    """Where jumps of up to G = `radius` land: x gains m / 2G times the mass within G of it.

    Those that a wall stops join its atom.
    """
    cells = len(padded) - 2 * pad - 1
    rate = noise / (2 * radius)
    atoms = (len(own) - cells) // 2
    for cell in range(cells):
        out[cell + atoms] += rate * _mass_within(padded, below, cell + pad, radius, True)
    for side in range(2 * atoms):
        wall = side * (cells + 1)
        inward = 1 - 2 * side
        out[wall] += noise / 2 * own[wall]  # half of an atom's jumps lead into the wall
        for distance in range(min(cells, int(radius) + 1)):
            node = wall + inward * (distance + 1)
            room = radius - distance
            covered = min(1.0, room)
            out[node] += rate * covered * own[wall]
            out[wall] += rate * covered * (room - covered / 2) * own[node]


@inner
def _up_to(work: Floats, place: float) -> tuple[float, float]:
    """The mass of the padded cells below `place`, and its moment about their middle."""
    cell = int(place)
    part = (place - cell) * work[_MASS, cell]
    centre = (cell + place - work.shape[1]) / 2
    return work[_MASS_BELOW, cell] + part, work[_MOMENT_BELOW, cell] + part * centre


@inner
def _heard(work: Floats, pad: int, x: float, confidence: float, first: float, last: float) -> float:
    """The mean of what x hears, in cells: ∫ y P(y) dy / ∫ P(y) dy, over |y - x| < confidence.

    `first` and `last` are the masses of the atoms that it hears.
    """
    cells = work.shape[1] - 2 * pad - 1
    high_mass, high_moment = _up_to(work, pad + x + confidence)
    low_mass, low_moment = _up_to(work, pad + x - confidence)
    mass = high_mass - low_mass
    middle = work.shape[1] / 2 - pad
    moment = high_moment - low_moment + mass * middle + last * cells
    mass += first + last
    if not mass > _UNHEARD:
        return x
    # Round-off must not carry the mean outside what is heard.
    return min(x + confidence, max(x - confidence, moment / mass))


@inner
def _node_at(x: float, cells: int, atoms: int) -> float:
    """Nodes are a cell apart, but an atom is half a cell from its neighbour."""
    if not atoms:
        return x - 0.5
    x = min(float(cells), max(0.0, x))
    return x + 0.5 + min(0.0, x - 0.5) + max(0.0, x - cells + 0.5)


@inner
def _spread(mass: float, start: float, end: float, atoms: int, out: Floats) -> None:
    """Lay mass evenly between two places, each point of it split between its two nodes.

    A point y gives the share clip(n + 1 - y, 0, 1) to the nodes up to n. `share` is the mean of
    that over y, and each node gets what it adds.
    """
    low = min(start, end) - _NARROWEST
    high = max(start, end) + _NARROWEST
    last = math.floor(high) + 1
    placed = 0.0
    for node in range(math.floor(low), last + 1):
        near = node + 1 - high
        far = node + 1 - low
        a = min(1.0, max(0.0, near))
        b = min(1.0, max(0.0, far))
        on_the_slope = (b - a) * (b + a) / 2
        on_the_top = max(far, 1.0) - max(near, 1.0)
        share = (on_the_slope + on_the_top) / (far - near)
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
    _fill_padded(everyone, atoms, pad, work[_MASS], work[_MASS_BELOW])
    moment = 0.0
    for index in range(work.shape[1]):
        work[_MOMENT_BELOW, index] = moment
        moment += work[_MASS, index] * (index + 0.5 - work.shape[1] / 2)
    first = everyone[0] * atoms
    last = everyone[-1] * atoms
    lower_cut = min(confidence, cells - confidence)
    upper_cut = max(confidence, cells - confidence)
    for node in range(len(own)):
        left = float(max(0, node - atoms))
        right = float(min(cells, node - atoms + 1))
        out[node] -= rate * own[node]
        # The mean jumps where an atom comes within the confidence, so the cell is cut there.
        start = left
        for cut in (lower_cut, upper_cut, right):
            if not (start < cut < right or cut == right):
                continue
            middle = (start + cut) / 2
            first_heard = first if middle <= confidence else 0.0
            last_heard = last if cells - middle <= confidence else 0.0
            from_start = _heard(work, pad, start, confidence, first_heard, last_heard)
            from_cut = _heard(work, pad, cut, confidence, first_heard, last_heard)
            is_atom = left == right
            share = 1.0 if is_atom else cut - start
            one_end = _node_at(from_start, cells, atoms)
            other_end = _node_at(from_cut, cells, atoms)
            _spread(rate * own[node] * share, one_end, other_end, atoms, out)
            if cut == right:
                break
            start = cut


@inner
def _add_moves(
    moves: Moves, first: int, stop: int, own: Floats, partners: Floats, rate: float, out: Floats
) -> None:
    """Each move carries rate × own[node] × partners[other] from its node to two neighbours."""
    for at in range(first, stop):
        node = np.uint64(moves.own[at])
        left = np.uint64(moves.left[at])
        right = left + np.uint64(1) if left < np.uint64(len(out) - 1) else np.uint64(0)
        flow = rate * own[node] * partners[np.uint64(moves.other[at])]
        out[left] += flow * moves.to_left[at]
        out[right] += flow * moves.to_right[at]
        out[node] -= flow * (moves.to_left[at] + moves.to_right[at])


@kernel
def variant_rate(scheme: VariantScheme, state: Floats, out: Floats) -> None:
    """The right-hand side. For the density P of each class,

        dP/dt = m (source - P) + local jumps + Deffuant's rule + a tabulated rule + hk,

    where Deffuant's rule acts between P and `partners`, which holds the messages too, and the other
    rules between P and `everyone`. The rates of all but the model's own rule are 0.
    """
    count = len(scheme.symmetry)
    atoms = scheme.atoms
    firsts = scheme.firsts
    cells = count - 2 * atoms
    pad = int(max(scheme.confidences[-1], scheme.jump_range)) + 3
    everyone = np.empty(count)
    partners = np.empty(count)
    for node in range(count):
        everyone[node] = scheme.zealots[node]
        for row in range(len(scheme.confidences)):
            everyone[node] += state[row * count + node]
        partners[node] = scheme.deffuant_rate * everyone[node] + scheme.messages[node]
    work = np.empty((7, cells + 2 * pad + 1))
    met = work[0]
    met_below = work[1]
    mine = work[2]
    mine_below = work[3]
    _fill_padded(partners, atoms, pad, met, met_below)
    for row in range(len(scheme.confidences)):
        own = state[row * count : (row + 1) * count]
        rate = out[row * count : (row + 1) * count]
        confidence = scheme.confidences[row]
        first = firsts[row]
        stop = firsts[row + 1]
        _fill_padded(own, atoms, pad, mine, mine_below)
        for node in range(count):
            rate[node] = scheme.noise * (scheme.sources[row, node] - own[node])
        if scheme.jump_range > 0:
            _add_local_jumps(own, mine, mine_below, pad, scheme.jump_range, scheme.noise, rate)
        if stop[_TERMS] > first[_TERMS]:
            for cell in range(cells):
                others = _mass_within(met, met_below, cell + pad, confidence, False)
                rate[cell + atoms] -= others * own[cell + atoms]
            add_gains(
                scheme.offsets[first[_TERMS] : stop[_TERMS]],
                scheme.weights[first[_TERMS] : stop[_TERMS]],
                atoms == 0,
                min(cells, scheme.distinct),
                work.reshape(-1),
                2 * len(met) + pad,  # mine
                pad,  # met
                rate[atoms : atoms + cells],
            )
        _add_moves(scheme.walls, first[_WALLS], stop[_WALLS], own, partners, 1.0, rate)
        _add_moves(
            scheme.table, first[_TABLE], stop[_TABLE], own, everyone, scheme.table_rate, rate
        )
        if scheme.averaging_rate > 0 and confidence > 0:
            _add_averaging(
                own, everyone, atoms, pad, confidence, scheme.averaging_rate, work[4:], rate
            )
        for node in range(scheme.distinct, count):
            rate[node] = rate[scheme.symmetry[node]]


@kernel
def variant_jacobian(scheme: VariantScheme, masses: Floats) -> Floats:
    """As `rates.jacobian`: for one class under the Deffuant rule, between walls.

    Each flow, weight × masses[own] × partners[other], is a gain of `node` and a loss of `own`.
    """
    count = len(masses)
    walls = scheme.walls
    pairs = scheme.deffuant_rate
    matrix = np.zeros((count, count))
    partners = np.empty(count)
    for node in range(count):
        matrix[node, node] = -scheme.noise
        partners[node] = pairs * (masses[node] + scheme.zealots[node]) + scheme.messages[node]
    for term in range(len(scheme.weights)):
        ahead = scheme.offsets[term, 0]
        beside = scheme.offsets[term, 1]
        for node in range(1 - min(0, ahead, beside), count - 1 - max(0, ahead, beside)):
            own = node + ahead
            other = node + beside
            weight = scheme.weights[term]
            matrix[node, own] += weight * partners[other]
            matrix[own, own] -= weight * partners[other]
            matrix[node, other] += weight * pairs * masses[own]
            matrix[own, other] -= weight * pairs * masses[own]
    for at in range(len(walls.own)):
        own = walls.own[at]
        other = walls.other[at]
        left = walls.left[at]
        for node, weight in ((left, walls.to_left[at]), (left + 1, walls.to_right[at])):
            matrix[node, own] += weight * partners[other]
            matrix[own, own] -= weight * partners[other]
            matrix[node, other] += weight * pairs * masses[own]
            matrix[own, other] -= weight * pairs * masses[own]
    if scheme.jump_range > 0:
        # Jumps are linear in the masses, so a column is what they do to a unit of mass.
        pad = int(scheme.jump_range) + 3
        unit = np.zeros(count)
        work = np.empty((2, count + 2 * pad - 1))
        for own in range(count):
            unit[own] = 1.0
            column = np.zeros(count)
            _fill_padded(unit, 1, pad, work[0], work[1])
            _add_local_jumps(unit, work[0], work[1], pad, scheme.jump_range, scheme.noise, column)
            unit[own] = 0.0
            for node in range(count):
                matrix[node, own] += column[node]
    return matrix[: scheme.distinct]
