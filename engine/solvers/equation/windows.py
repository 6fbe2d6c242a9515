"""The mass near a cell, and local jumps, which spread mass over such a window."""

from engine.base.arrays import Floats
from engine.kernels.compiler import inner


@inner
def fill_padded(masses: Floats, atoms: int, pad: int, padded: Floats, below: Floats) -> None:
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
def mass_within(padded: Floats, below: Floats, at: int, reach: float, own_cell: bool) -> float:
    """The mass within `reach` of a point in the cell `at`, on average over the cell."""
    whole = max(0, int(reach) - 1)
    mass: float = (below[at + whole + 1] - below[at + 1]) + (below[at] - below[at - whole])
    for distance in (whole + 1, whole + 2):
        mass += _chance_below(reach - distance) * (padded[at - distance] + padded[at + distance])
    return mass + (2 * _chance_below(reach) - 1) * padded[at] if own_cell else mass


@inner
def add_local_jumps(
    own: Floats, padded: Floats, below: Floats, pad: int, reach: float, noise: float, out: Floats
) -> None:
    """Where the jumps land. Those that a wall stops join its atom."""
    cells, rate = len(padded) - 2 * pad - 1, noise / (2 * reach)
    atoms = (len(own) - cells) // 2
    for cell in range(cells):
        out[cell + atoms] += rate * mass_within(padded, below, cell + pad, reach, True)
    for side in range(2 * atoms):
        wall, inward = side * (cells + 1), 1 - 2 * side
        out[wall] += noise / 2 * own[wall]
        for distance in range(min(cells, int(reach) + 1)):
            node, room = wall + inward * (distance + 1), reach - distance
            covered = min(1.0, room)
            out[node] += rate * covered * own[wall]
            out[wall] += rate * covered * (room - covered / 2) * own[node]
