"""For `--until-frozen`: the groups that a noiseless, well-mixed population is certain to end as.

Split the sorted opinions at gaps of ε or more. Once every part is narrower than ε, each will end
at its own mean.
"""

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel
from engine.measures.circle import set_resultant, unit_vector
from engine.measures.layout import EXTRAS, MASS, POSITION
from engine.measures.peaks import weigh_groups
from engine.measures.points import ROOM, chain_spans
from engine.measures.resampling import box_centres
from engine.measures.rows import finish_row, histogram_box
from engine.measures.thresholds import EMPTY_CELL


@lean_kernel
def sum_parts(spans: Floats, epsilon: float, periodic: bool, groups: Floats, owner: Counts) -> int:
    """Write the groups that sorted spans will end as, and count them; 0 if that is still open."""
    confidence = min(epsilon, 0.5) if periodic else epsilon
    just_below = np.nextafter(confidence, 0.0)
    found = chain_spans(spans, just_below, np.inf, periodic, groups, owner)
    for group in groups[:found]:
        is_too_wide = group[ROOM] == 0.0
        if is_too_wide:
            return 0
        if periodic:
            group[POSITION] %= 1.0
    return found


def frozen_masses(masses: Floats, epsilon: float, periodic: bool) -> Floats:
    """The groups that a noiseless density will end as; none if that is still open."""
    # Cells exactly ε apart do not meet, so round-off must not make their gap any less.
    half_cell = 0.5 / len(masses) - 1e-13
    filled = masses > EMPTY_CELL
    x = box_centres(len(masses))[filled]
    mass = masses[filled]
    spans = np.column_stack([x - half_cell, x + half_cell, mass, mass * x])
    groups = np.empty((len(x), 3))
    found = sum_parts(spans, epsilon, periodic, groups, np.empty(1, np.int64))
    weigh_groups(groups[:found], mass.sum())
    return groups[:found]


@inner
def measure_groups(groups: Floats, periodic: bool, row: Floats) -> None:
    """The row of a population that has shrunk onto these groups."""
    bins = len(row) - EXTRAS
    for box in range(bins):
        row[box] = 0.0
    origin = groups[0, POSITION]
    total = 0.0
    first_moment = 0.0
    second_moment = 0.0
    for group in range(len(groups)):
        offset = groups[group, POSITION] - origin
        mass = groups[group, MASS]
        row[histogram_box(groups[group, POSITION], bins)] += mass
        total += mass
        first_moment += mass * offset
        second_moment += mass * offset * offset
    finish_row(row, total, origin, first_moment, second_moment)
    if periodic:
        cosines = 0.0
        sines = 0.0
        for group in range(len(groups)):
            cosine, sine = unit_vector(groups[group, POSITION])
            cosines += groups[group, MASS] * cosine
            sines += groups[group, MASS] * sine
        set_resultant(row, cosines / total, sines / total)
