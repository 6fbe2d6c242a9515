"""For `--until-frozen`: the groups that a noiseless, well-mixed population is certain to end as.

Split the sorted opinions at gaps of ε or more. Once every part is narrower than ε, each will end
at its own mean.
"""

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel
from engine.measures.circle import set_resultant, unit_vector
from engine.measures.layout import EXTRAS, POSITION
from engine.measures.peaks import weigh_groups
from engine.measures.points import ROOM, chain_spans
from engine.measures.resampling import box_centres
from engine.measures.rows import box_of, finish_row
from engine.measures.thresholds import EMPTY_CELL


@lean_kernel
def sum_parts(spans: Floats, epsilon: float, periodic: bool, groups: Floats, owner: Counts) -> int:
    """Write the groups that sorted spans will end as, and count them; 0 if that is still open."""
    just_below = np.nextafter(min(epsilon, 0.5) if periodic else epsilon, 0.0)
    found = chain_spans(spans, just_below, np.inf, periodic, groups, owner)
    for group in groups[:found]:
        if not group[ROOM]:
            return 0
        group[POSITION] %= 1.0 if periodic else np.inf
    return found


def frozen_masses(masses: Floats, epsilon: float, periodic: bool) -> Floats:
    """The groups that a noiseless density will end as; none if that is still open."""
    # Cells exactly ε apart do not meet, so round-off must not make their gap any less.
    filled, half = masses > EMPTY_CELL, 0.5 / len(masses) - 1e-13
    x, mass = box_centres(len(masses))[filled], masses[filled]
    spans, groups = np.column_stack([x - half, x + half, mass, mass * x]), np.empty((len(x), 3))
    groups = groups[: sum_parts(spans, epsilon, periodic, groups, np.empty(1, np.int64))]
    weigh_groups(groups, mass.sum())
    return groups


@inner
def measure_groups(groups: Floats, periodic: bool, row: Floats) -> None:
    bins, origin, total, first, second = len(row) - EXTRAS, groups[0, 0], 0.0, 0.0, 0.0
    for box in range(bins):
        row[box] = 0.0
    for group in range(len(groups)):
        offset, mass = groups[group, 0] - origin, groups[group, 1]
        row[box_of(groups[group, 0], bins)] += mass
        total, first, second = total + mass, first + mass * offset, second + mass * offset * offset
    finish_row(row, total, origin, first, second)
    if periodic:
        cosines = sines = 0.0
        for group in range(len(groups)):
            cosine, sine = unit_vector(groups[group, 0])
            cosines, sines = cosines + groups[group, 1] * cosine, sines + groups[group, 1] * sine
        set_resultant(row, cosines / total, sines / total)
