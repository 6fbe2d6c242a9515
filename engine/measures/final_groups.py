"""The groups that a noiseless, well-mixed population is certain to end as.

Split the sorted opinions at gaps of ε or more. Once every part is narrower than ε, each will end
at its own mean.
"""

import numpy as np

from engine.base.arrays import Floats
from engine.kernels.compiler import inner, kernel
from engine.measures.circle import set_resultant, unit_vector
from engine.measures.layout import EXTRAS
from engine.measures.peaks import weigh_groups
from engine.measures.rows import box_of, finish_row

LOW, HIGH, MASS, MOMENT = range(4)  # the columns of spans


@inner
def gather_opinions(opinions: Floats, spans: Floats) -> int:
    """In place of a sort, sum up the opinions in buckets too narrow to hide a gap."""
    for bucket in range(len(spans)):
        spans[bucket, LOW], spans[bucket, HIGH] = 2.0, -1.0
        spans[bucket, MASS] = spans[bucket, MOMENT] = 0.0
    for agent in range(len(opinions)):
        x = opinions[agent]
        box = box_of(x, len(spans))
        spans[box, LOW] = min(spans[box, LOW], x)
        spans[box, HIGH] = max(spans[box, HIGH], x)
        spans[box, MASS] += 1.0
        spans[box, MOMENT] += x
    filled = 0
    for bucket in range(len(spans)):
        if spans[bucket, MASS]:
            for column in range(4):
                spans[filled, column] = spans[bucket, column]
            filled += 1
    return filled


@inner
def sum_parts(spans: Floats, epsilon: float, periodic: bool, groups: Floats) -> int:
    """Write the groups that sorted spans will end as, and count them; 0 if that is still open."""
    count, start, widest = len(spans), 0, spans[0, LOW] + 1.0 - spans[-1, HIGH]
    if periodic:
        for index in range(1, count):
            if spans[index, LOW] - spans[index - 1, HIGH] > widest:
                start, widest = index, spans[index, LOW] - spans[index - 1, HIGH]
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
        groups[found - 1, 0] += span[MOMENT] + turn * span[MASS]
        groups[found - 1, 1] += span[MASS]
    for group in range(found):
        position = groups[group, 0] / groups[group, 1]
        groups[group, 0] = position % 1.0 if periodic else position
    return found


@kernel
def gather_spans(opinions: Floats, epsilon: float) -> Floats:
    spans = np.empty((int(1.0 / epsilon) + 2, 4))
    return spans[: gather_opinions(opinions, spans)]


@kernel
def final_groups(spans: Floats, epsilon: float, periodic: bool) -> Floats:
    """The groups that sorted spans will end as; none if that is still open."""
    groups, total = np.empty((len(spans), 3)), 0.0
    found = sum_parts(spans, epsilon, periodic, groups)
    for index in range(len(spans)):
        total += spans[index, MASS]
    weigh_groups(groups[:found], total)
    return groups[:found]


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
