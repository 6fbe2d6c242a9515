"""The groups of a state. They depend on nothing else: no rule, no noise, and not on `--bins`.

If the opinions have collapsed onto points, the groups are those points. If they are flat, there are
none. Otherwise they are the peaks of the density, and without clear peaks they are not known.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Counts, Floats, Indices
from engine.measures import points
from engine.measures.flatness import unevenness
from engine.measures.layout import MASS, POSITION
from engine.measures.neighbours import domain_of_each
from engine.measures.observations import Group
from engine.measures.peaks import locate_peaks, weigh_groups
from engine.measures.resampling import box_centres
from engine.measures.rows import coefficient_and_density
from engine.measures.thresholds import EMPTY_CELL, SAME_OPINION
from engine.model.ties import excluding_ties

_BOXES_PER_SCALE = 5
_FEWEST_BOXES, _MOST_BOXES = 100, 51_200
_FEWEST_BUCKETS = 1600  # narrower than SAME_OPINION, and a whole number of them to a box
_LARGEST_SCALE = 0.5
_FAR_FROM_FLAT = 2  # times the unevenness that still counts as flat
_LONGEST_CHAIN = 10  # resolutions; a longer chain of opinions is more than one point
_HEAVY_CELL, _HEAVY_POINT = 1e-4, 0.01
_POINT_CELLS = 2.5  # a point of the equation spreads over up to three cells
_NEARLY_ALL = 0.9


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


@lru_cache(maxsize=64)
def _boxes(scale: float) -> int:
    """100, doubled until the scale spans five of them."""
    doublings = max(0, math.ceil(math.log2(_BOXES_PER_SCALE / scale / _FEWEST_BOXES)))
    return min(_MOST_BOXES, _FEWEST_BOXES << doublings)


def groups_of_density(
    fine: Floats, epsilon: float, periodic: bool, agents: float = math.inf
) -> Floats | None:
    """`fine` holds the masses of equal boxes, from a sample of so many `agents`."""
    first_scale = min(epsilon, _LARGEST_SCALE)
    coefficient, density = coefficient_and_density(fine, min(len(fine), _boxes(first_scale)))
    uneven = unevenness(coefficient, len(density), agents, sigmas=4)
    if uneven <= _FAR_FROM_FLAT:
        # A sparse population hides broad camps on fine boxes. Ten are a second, cautious test.
        coefficient, coarse = coefficient_and_density(density / len(density), min(len(fine), 10))
        uneven = max(uneven, unevenness(coefficient, len(coarse), agents, sigmas=7))
    if uneven <= 1:
        return np.empty((0, 3))
    scale = first_scale
    while True:
        is_broad = scale > first_scale
        groups = locate_peaks(density, fine, scale, is_broad, float(agents), periodic)
        if len(groups):
            return groups[groups[:, MASS] > EMPTY_CELL]
        if scale == _LARGEST_SCALE:
            return None if uneven > _FAR_FROM_FLAT else groups
        scale = min(2 * scale, _LARGEST_SCALE)
        _, density = coefficient_and_density(fine, min(len(fine), _boxes(scale)))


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
        found, _ = _points(spans, cells, resolution, periodic)
        is_narrow = found[:, points.ROOM] > 0
        sharp = found[is_narrow & (found[:, MASS] > _HEAVY_POINT)]
        if sharp[:, MASS].sum() >= _NEARLY_ALL:
            least_distance = float(np.diff(sharp[:, POSITION]).min(initial=1.0))
            scale = min(epsilon, least_distance)
    return groups_of_density(masses, scale, periodic)


def _points(
    spans: Floats, buckets: int, resolution: float, periodic: bool, longest: float = math.inf
) -> tuple[Floats, Counts]:
    """The points that the spans form, and the point that each bucket belongs to."""
    found = np.empty((len(spans), 3))
    owner = np.empty(buckets, np.int64)
    count = points.chain_spans(spans, resolution, longest, periodic, found, owner)
    return found[:count], owner


def groups_of_opinions(
    opinions: Floats,
    epsilon: float,
    periodic: bool,
    confidences: Floats | None = None,
    edges: Indices | None = None,
) -> Grouping:
    """`confidences` are each agent's own, 0 for a zealot. Without `edges`, everyone can meet."""
    agents = len(opinions)
    buckets = max(_FEWEST_BUCKETS, _boxes(epsilon))
    resolution = max(1 / buckets, min(SAME_OPINION, epsilon / 2))
    spans = np.empty((buckets, 4))
    shares = np.zeros(buckets)
    spans = spans[: points.gather_spans(opinions, spans, shares)]
    found, owner = _points(spans, buckets, resolution, periodic)

    if edges is not None:
        heard = excluding_ties(np.array([epsilon]) if confidences is None else confidences)
        domain = domain_of_each(opinions, edges, heard, periodic)
        restless, in_company = points.count_by_domain(opinions, found, domain, resolution, periodic)
    elif confidences is not None:
        heard = excluding_ties(confidences)
        restless, in_company = points.count_by_agent(opinions, found, owner, heard)
    else:
        restless, in_company = points.count_by_point(found, excluding_ties(epsilon))
    unrest = restless / agents

    has_collapsed = not restless or points.stay_apart(found, in_company / agents, epsilon, periodic)
    if not has_collapsed:
        # Where nearly everyone rests on a point, the last few who gather are no sampling noise.
        is_nearly_at_rest = min(in_company, agents - restless) >= _NEARLY_ALL * agents
        sample_size = math.inf if is_nearly_at_rest else agents
        return Grouping(groups_of_density(shares, epsilon, periodic, sample_size), False, unrest)
    groups, _ = _points(spans, buckets, resolution, periodic, _LONGEST_CHAIN * resolution)
    if periodic:
        groups[:, POSITION] %= 1
    weigh_groups(groups, float(agents))
    return Grouping(groups, True, unrest)
