"""The literature's usual groups: what remains when sorted opinions are cut at every wide gap."""

import numpy as np

from engine.base.arrays import Counts, Floats
from engine.kernels.compiler import inner, lean_kernel
from engine.measures.groups import GroupsOfStates
from engine.measures.layout import MASS, POSITION
from engine.measures.peaks import weigh_groups
from engine.model.ties import excluding_ties


@inner
def _unrolled(ascending: Floats, index: int) -> float:
    """Beyond the last opinion come the first ones again, a turn further round the circle."""
    if index < len(ascending):
        return float(ascending[index])
    return float(ascending[index - len(ascending)] + 1.0)


@inner
def _after_widest_gap(ascending: Floats) -> int:
    """Where to open the circle, so that no group is cut in two."""
    start = 0
    widest = ascending[0] + 1.0 - ascending[-1]
    for index in range(1, len(ascending)):
        if ascending[index] - ascending[index - 1] > widest:
            start = index
            widest = ascending[index] - ascending[index - 1]
    return start


@lean_kernel
def _cut(
    states: Floats, gap: float, periodic: bool, groups: Floats, counts: Counts, widths: Floats
) -> None:
    found = 0
    for state in range(len(states)):
        ascending = states[state]
        first = _after_widest_gap(ascending) if periodic else 0
        end = first + len(ascending)
        earlier = found
        while first < end:
            total = _unrolled(ascending, first)
            stop = first + 1
            while stop < end and _unrolled(ascending, stop) - _unrolled(ascending, stop - 1) < gap:
                total += _unrolled(ascending, stop)
                stop += 1
            mean = total / (stop - first)
            groups[found, POSITION] = mean % 1.0 if periodic else mean
            groups[found, MASS] = stop - first
            width = _unrolled(ascending, stop - 1) - _unrolled(ascending, first)
            widths[state] = max(widths[state], width)
            found += 1
            first = stop
        weigh_groups(groups[earlier:found], float(len(ascending)))
        counts[state] = found - earlier


def groups_between_gaps(
    opinions: Floats, gap: float, periodic: bool
) -> tuple[GroupsOfStates, Floats]:
    """`opinions` has a row for each state. Also gives the span of each state's widest group."""
    states, agents = opinions.shape
    most = int(min(agents, 1 / gap + 2))
    groups = np.empty((states * most, 3))
    counts = np.zeros(states, np.int64)
    widths = np.zeros(states)
    ascending = np.ascontiguousarray(np.sort(opinions, axis=1))
    _cut(ascending, float(excluding_ties(gap)), periodic, groups, counts, widths)
    return GroupsOfStates(np.ones(states, bool), counts, groups[: counts.sum()]), widths
