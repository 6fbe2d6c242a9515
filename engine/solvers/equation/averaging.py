"""The Hegselmann-Krause term: each cell goes to the mean of what its points can hear."""

import math

from engine.base.arrays import Floats
from engine.kernels.compiler import inner
from engine.solvers.equation.windows import fill_padded

_UNHEARD = 1e-13  # running sums cannot resolve less mass than this
_NARROWEST = 1e-9  # of a node


@inner
def _up_to(work: Floats, place: float) -> tuple[float, float]:
    """The mass of the padded cells below `place`, and its moment about their middle."""
    cell = int(place)
    part = (place - cell) * work[0, cell]
    centre = (cell + place - work.shape[1]) / 2
    return work[1, cell] + part, work[2, cell] + part * centre


@inner
def _heard(work: Floats, pad: int, x: float, reach: float, first: float, last: float) -> float:
    """The mean within `reach` of x, in cells. `first` and `last` are the atoms that are heard."""
    cells = work.shape[1] - 2 * pad - 1
    high, low = _up_to(work, pad + x + reach), _up_to(work, pad + x - reach)
    mass = high[0] - low[0]
    moment = high[1] - low[1] + mass * (work.shape[1] / 2 - pad) + last * cells
    mass += first + last
    return min(x + reach, max(x - reach, moment / mass)) if mass > _UNHEARD else x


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
def add_averaging(
    own: Floats,
    everyone: Floats,
    atoms: int,
    pad: int,
    reach: float,
    rate: float,
    work: Floats,
    out: Floats,
) -> None:
    """A cell is stretched between where its two edges go, which is smooth in the masses."""
    cells = len(own) - 2 * atoms
    fill_padded(everyone, atoms, pad, work[0], work[1])
    moment = 0.0
    for index in range(work.shape[1]):
        work[2, index] = moment
        moment += work[0, index] * (index + 0.5 - work.shape[1] / 2)
    first, last = everyone[0] * atoms, everyone[-1] * atoms
    for node in range(len(own)):
        left, right = float(max(0, node - atoms)), float(min(cells, node - atoms + 1))
        out[node] -= rate * own[node]
        # The mean jumps where an atom comes within reach, so the cell is cut there.
        start = left
        for cut in (min(reach, cells - reach), max(reach, cells - reach), right):
            if start < cut < right or (cut == right and (start < right or left == right)):
                middle = (start + cut) / 2
                near, far = first * (middle <= reach), last * (cells - middle <= reach)
                a = _node_at(_heard(work, pad, start, reach, near, far), cells, atoms)
                b = _node_at(_heard(work, pad, cut, reach, near, far), cells, atoms)
                share = cut - start if left < right else 1.0
                _spread(rate * own[node] * share, a, b, atoms, out)
                start = cut
                if cut == right:
                    break
