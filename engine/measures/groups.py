"""The points and the peaks of a state. They depend on no rule, no noise, and not on `--bins`.

Either can be taken for its groups; see `definitions`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats, Indices, writable
from engine.measures.layout import MASS, POSITION
from engine.measures.neighbours import Domains, Networks, domains_of
from engine.measures.observations import Group
from engine.measures.points import NEARLY_ALL, ROOM, Hearing, Verdicts, chain_spans, judge_states
from engine.measures.resampling import box_centres
from engine.measures.scales import UNCLEAR, PeakSearch, boxes_for, is_resolved
from engine.measures.thresholds import SAME_OPINION
from engine.model.ties import excluding_ties

_FEWEST_BUCKETS = 1600  # narrower than SAME_OPINION, and a whole number of them to a box
_BUCKETS_AT_ONCE = 2**18  # of all the states in one call, so that they stay in the cache
_HEAVY_CELL = 1e-4
_HEAVY_POINT = 0.01
_POINT_CELLS = 2.5  # a point of the equation spreads over up to three cells


class GroupsOfStates(NamedTuple):
    known: NDArray[np.bool_]
    counts: Counts  # 0 where they are not known
    groups: Floats  # a row for each, state by state

    @staticmethod
    def joined(parts: list[tuple[Counts, Floats]]) -> "GroupsOfStates":
        counts, groups = parts[0]
        if len(parts) > 1:
            counts = np.concatenate([counts for counts, _ in parts])
            groups = np.concatenate([groups for _, groups in parts])
        return GroupsOfStates(counts != UNCLEAR, np.maximum(counts, 0), groups)

    @property
    def owner(self) -> Counts:
        """The state of each group."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def or_else(self, other: "GroupsOfStates") -> "GroupsOfStates":
        """These groups where they are known, and otherwise the other's."""
        if self.known.all():
            return self
        is_taken = ~self.known[other.owner]
        groups = np.concatenate([self.groups, other.groups[is_taken]])
        order = np.argsort(np.concatenate([self.owner, other.owner[is_taken]]), kind="stable")
        counts = np.where(self.known, self.counts, other.counts)
        return GroupsOfStates(self.known | other.known, counts, groups[order])


class Findings(NamedTuple):
    points: GroupsOfStates  # known where a state has collapsed
    peaks: GroupsOfStates
    unrest: Floats
    domains: Domains | None  # on a network


class Grouping(NamedTuple):
    groups: Floats | None  # a row for each; None if the state is not flat, but has no clear groups
    collapsed: bool = False
    unrest: float = 0.0  # the share of the agents who hear another opinion than their own


def as_groups(rows: Floats | None) -> tuple[Group, ...] | None:
    if rows is None:
        return None
    return tuple(
        Group(position=position, mass=mass, major=bool(major))
        for position, mass, major in sorted(rows.tolist())
    )


def groups_of_density(
    fine: Floats, epsilon: float, periodic: bool, agents: float = math.inf
) -> Floats | None:
    """Its peaks. `fine` holds the masses of equal boxes, from a sample of so many `agents`."""
    search = PeakSearch(len(fine), epsilon, periodic, agents)
    counts, groups = search.run(writable(fine, np.float64)[None], np.zeros(1, bool))
    return None if counts[0] == UNCLEAR else groups


def groups_of_masses(masses: Floats, epsilon: float, periodic: bool) -> Floats | None:
    """Of the equation's cells. Those never quite empty, so its points only narrow the scale."""
    cells = len(masses)
    heavy = masses > _HEAVY_CELL
    scale = epsilon
    if heavy.any():
        x = box_centres(cells)[heavy]
        mass = masses[heavy]
        spans = np.column_stack([x, x, mass, mass * x])
        resolution = max(SAME_OPINION, _POINT_CELLS / cells)
        points = np.empty((len(spans), 3))
        owner = np.empty(cells, np.int64)
        points = points[: chain_spans(spans, resolution, math.inf, periodic, points, owner)]
        is_narrow = points[:, ROOM] > 0
        sharp = points[is_narrow & (points[:, MASS] > _HEAVY_POINT)]
        if sharp[:, MASS].sum() >= NEARLY_ALL:
            least_distance = float(np.diff(sharp[:, POSITION]).min(initial=1.0))
            scale = min(epsilon, least_distance)
    return groups_of_density(masses, scale, periodic)


def _buckets(epsilon: float) -> int:
    return max(_FEWEST_BUCKETS, boxes_for(epsilon))


def _blocks(states: int, buckets: int) -> list[slice]:
    size = _BUCKETS_AT_ONCE // buckets
    return [slice(start, min(states, start + size)) for start in range(0, states, size)]


def find_groups(
    states: Floats,
    epsilon: float,
    periodic: bool,
    confidences: Floats | None = None,
    networks: Networks | None = None,
) -> Findings:
    """`states` has a row of opinions for each. Without `networks`, everyone can meet.

    `confidences` are each agent's own in each state, and 0 for a zealot.
    """
    count, agents = states.shape
    buckets = _buckets(epsilon)
    resolution = max(1 / buckets, min(SAME_OPINION, epsilon / 2))
    heard = excluding_ties(np.full((count, 1), epsilon) if confidences is None else confidences)
    heard = writable(heard, np.float64)
    disagreeing = agreeing = np.empty(0)
    domains = None
    if networks is not None:
        domains = domains_of(states, networks, heard, periodic, resolution)
        disagreeing = domains.disagreeing
        agreeing = domains.agreeing

    blocks = _blocks(count, buckets)
    search = PeakSearch(buckets, epsilon, periodic, agents)
    spans = np.empty((buckets, 4))
    owner = np.empty(buckets, np.int64)
    shares = np.empty((blocks[0].stop, buckets))
    groups = np.empty((len(shares) * min(agents, buckets), 3))
    unrest = np.empty(count)
    points = []
    peaks = []
    for block in blocks:
        size = block.stop - block.start
        hearing = Hearing(
            float(epsilon), periodic, resolution, heard[block], disagreeing[block], agreeing[block]
        )
        out = Verdicts(np.empty(size, np.int64), unrest[block], np.empty(size, bool), shares[:size])
        found = judge_states(states[block], hearing, spans, owner, groups, out)
        points.append((np.where(out.counts, out.counts, UNCLEAR), groups[:found].copy()))
        # Where nearly everyone rests on a point, the last few who gather are no sampling noise.
        peaks.append(search.run(out.shares, is_exact=out.is_nearly_at_rest))
    return Findings(GroupsOfStates.joined(points), GroupsOfStates.joined(peaks), unrest, domains)


def peaks_of_points(
    points: GroupsOfStates, epsilon: float, periodic: bool, agents: int
) -> GroupsOfStates:
    """Of populations that rest on these points, which lie at least ε apart.

    Where nearly everyone has company, each such point passes all tests of a peak. So only the
    other states are searched, and if there are none, the answer is `points` itself.
    """
    count = len(points.counts)
    owner = points.owner
    sizes = np.rint(points.groups[:, MASS] * agents)
    in_company = np.bincount(owner, np.where(sizes > 1, sizes, 0.0), count)
    is_exact = in_company >= NEARLY_ALL * agents
    are_peaks = is_exact & is_resolved(epsilon)
    if are_peaks.all():
        return points

    buckets = _buckets(epsilon)
    search = PeakSearch(buckets, epsilon, periodic, agents)
    searched = np.flatnonzero(~are_peaks)
    is_searched = ~are_peaks[owner]
    rows = np.searchsorted(searched, owner[is_searched])
    positions, masses, _ = points.groups[is_searched].T
    columns = np.minimum((positions * buckets).astype(np.int64), buckets - 1)
    parts = []
    for block in _blocks(len(searched), buckets):
        own = slice(*np.searchsorted(rows, [block.start, block.stop]))
        shares = np.zeros((block.stop - block.start, buckets))
        np.add.at(shares, (rows[own] - block.start, columns[own]), masses[own])
        parts.append(search.run(shares, is_exact[searched[block]]))
    found = GroupsOfStates.joined(parts)
    known = np.zeros(count, bool)
    counts = np.zeros(count, np.int64)
    known[searched] = found.known
    counts[searched] = found.counts
    unsearched = GroupsOfStates(are_peaks, points.counts * are_peaks, points.groups[~is_searched])
    return unsearched.or_else(GroupsOfStates(known, counts, found.groups))


def groups_of_opinions(
    opinions: Floats,
    epsilon: float,
    periodic: bool,
    confidences: Floats | None = None,
    edges: Indices | None = None,
) -> Grouping:
    """Of a single state: its points if it has collapsed, and otherwise its peaks."""
    found = find_groups(
        writable(opinions, np.float64)[None],
        epsilon,
        periodic,
        None if confidences is None else confidences[None],
        None if edges is None else Networks.of(edges, 1),
    )
    known, _, groups = found.points.or_else(found.peaks)
    has_collapsed = bool(found.points.known[0])
    return Grouping(groups if known[0] else None, has_collapsed, float(found.unrest[0]))
