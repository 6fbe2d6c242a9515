"""For `--until-frozen`: the groups that a noiseless, well-mixed population is certain to end as.

Split the sorted opinions at gaps of ε or more. Once every part is narrower than ε, each will end
at its own mean.
"""

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import inner, kernel
from engine.measures.circle import set_resultant, unit_vector
from engine.measures.layout import EXTRAS
from engine.measures.peaks import weigh_groups
from engine.measures.points import COUNT, HIGH, LOW, MOMENT, after_widest_gap
from engine.measures.resampling import box_centres
from engine.measures.rows import box_of, finish_row
from engine.measures.thresholds import EMPTY_CELL


@inner
def sum_parts(spans: Floats, epsilon: float, periodic: bool, groups: Floats) -> int:
    """Write the groups that sorted spans will end as, and count them; 0 if that is still open."""
    count = len(spans)
    start = after_widest_gap(spans, 0, count, periodic) if periodic else 0
    limit = min(epsilon, 0.5) if periodic else epsilon
    found, part_low, previous_high = 0, 0.0, -2.0
    for index in range(start, start + count):
        span, turn = spans[index % count], float(index // count)
        if span[LOW] + turn - previous_high >= epsilon:
            groups[found, 0] = groups[found, 1] = 0.0
            found, part_low = found + 1, span[LOW] + turn
        previous_high = span[HIGH] + turn
        if previous_high - part_low >= limit:
            return 0
        groups[found - 1, 0] += span[MOMENT] + turn * span[COUNT]
        groups[found - 1, 1] += span[COUNT]
    for group in range(found):
        position = groups[group, 0] / groups[group, 1]
        groups[group, 0] = position % 1.0 if periodic else position
    return found


@kernel
def _final_groups(spans: Floats, epsilon: float, periodic: bool) -> Floats:
    """The groups that sorted spans will end as; none if that is still open."""
    groups, total = np.empty((len(spans), 3)), 0.0
    found = sum_parts(spans, epsilon, periodic, groups)
    for index in range(len(spans)):
        total += spans[index, COUNT]
    weigh_groups(groups[:found], total)
    return groups[:found]


def frozen_masses(masses: Floats, epsilon: float, periodic: bool) -> Floats:
    """The groups that a noiseless density will end as; none if that is still open."""
    # Cells exactly ε apart do not meet, so round-off must not make their gap any less.
    filled, half = masses > EMPTY_CELL, 0.5 / len(masses) - 1e-13
    x, mass = box_centres(len(masses))[filled], masses[filled]
    return _final_groups(np.column_stack([x - half, x + half, mass, mass * x]), epsilon, periodic)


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
