"""Turns states into `Runs`, from which every built-in measure can be computed.

A state is the end of a run, or one of its samples. Many are measured at once, since one at a time
would take longer than a small run does.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Counts, Floats, Indices, writable
from engine.measures.definitions import AUTO, GroupsBy
from engine.measures.distances import mean_distances
from engine.measures.gaps import groups_between_gaps
from engine.measures.groups import (
    GroupsOfStates,
    find_groups,
    groups_of_masses,
    peaks_of_points,
)
from engine.measures.layout import (
    CAN_REWIRE,
    COLLAPSED,
    FACTS,
    KNOWN,
    MASS,
    POSITION,
    TOO_WIDE,
    UNREST,
)
from engine.measures.neighbours import Networks, can_rewire, domains_of, parts_of
from engine.measures.runs import Runs
from engine.measures.thresholds import SAME_OPINION
from engine.measures.tolerance import onto_points
from engine.model.parameters import Parameters
from engine.model.ties import excluding_ties, including_ties


def _without_groups(rows: Floats, time: Floats | None, frozen: bool = False) -> Runs:
    count = len(rows)
    return Runs(
        rows=rows,
        time=np.zeros(count) if time is None else time,
        frozen=np.full(count, float(frozen)),
        parts=np.full((count, 4), np.nan),
        states=np.zeros((count, FACTS)),
        group_counts=np.zeros(count, np.int64),
        groups=np.empty((0, 3)),
        distance=np.empty(0),
    )


def _with_groups(runs: Runs, found: GroupsOfStates, periodic: bool) -> Runs:
    # State by state, and left to right. They are nearly sorted, which a stable sort is quick at.
    order = np.argsort(2 * found.owner + found.groups[:, POSITION], kind="stable")
    groups = found.groups[order]
    states = runs.states.copy()
    states[:, KNOWN] = found.known
    distance = mean_distances(groups, found.counts, periodic)
    return replace(runs, states=states, group_counts=found.counts, groups=groups, distance=distance)


def _by_gaps(runs: Runs, point: Parameters, opinions: Floats, gap: float) -> Runs:
    found, widths = groups_between_gaps(opinions, gap, point.periodic)
    runs.states[:, TOO_WIDE] = widths > including_ties(point.epsilon)
    return _with_groups(runs, found, point.periodic)


def _by_points_or_peaks(
    runs: Runs, points: GroupsOfStates, peaks: GroupsOfStates, groups_by: GroupsBy, periodic: bool
) -> Runs:
    """`points` are known where a state has collapsed."""
    by_peaks = _with_groups(runs, peaks, periodic)
    if groups_by != AUTO or peaks is points or not points.known.any():
        return by_peaks
    by_own_choice = _with_groups(runs, points.or_else(peaks), periodic)
    return replace(by_own_choice, peaks=by_peaks)


def measure_states(
    point: Parameters,
    rows: Floats,
    opinions: Floats,
    *,
    groups_by: GroupsBy = AUTO,
    tolerance: float | None = None,
    confidences: Floats | None = None,
    zealous: NDArray[np.bool_] | None = None,
    edges: Indices | Sequence[Indices] | None = None,
    time: Floats | None = None,
    wanted: Collection[str] = ("groups", "network"),
) -> Runs:
    """`rows`, `opinions`, `confidences` and `zealous` have a row for each state.

    `edges` is one E × 2 array for all states, or has one for each. `tolerance` is that of runs
    which stopped when they had converged. Only the measures that read what is `wanted` are right.
    """
    runs = _without_groups(rows, time)
    opinions = writable(opinions, np.float64)
    networks = None if edges is None else Networks.of(edges, len(opinions))
    own = np.array([[point.epsilon]]) if confidences is None else confidences
    found = None
    domains = None
    if "groups" in wanted:
        if zealous is not None:
            confidences = np.where(zealous, 0.0, own)
        searched = opinions
        if groups_by == AUTO and tolerance is not None and tolerance > SAME_OPINION:
            heard = point.effective(own)
            searched = onto_points(opinions, networks, heard, tolerance, point.periodic)
        found = find_groups(searched, point.epsilon, point.periodic, confidences, networks)
        # The search's domains differ where zealots hear nobody, or a gap of exactly ε counts.
        if searched is opinions and zealous is None and not point.rule.averages:
            domains = found.domains
    if networks is not None and "network" in wanted:
        if domains is None:
            domains = domains_of(opinions, networks, point.effective(own), point.periodic)
        runs.parts[:] = parts_of(opinions, networks, domains, point.periodic)
    if found is None:
        return runs

    if networks is not None and point.rewiring:
        cut_from = excluding_ties(own)
        runs.states[:, CAN_REWIRE] = can_rewire(opinions, networks, cut_from, point.periodic)
    runs.states[:, COLLAPSED] = found.points.known
    runs.states[:, UNREST] = found.unrest
    if groups_by.gap is not None:
        return _by_gaps(runs, point, opinions, groups_by.gap)
    return _by_points_or_peaks(runs, found.points, found.peaks, groups_by, point.periodic)


def runs_of_frozen(
    point: Parameters,
    rows: Floats,
    times: Floats,
    group_counts: Counts,
    groups: Floats,
    groups_by: GroupsBy = AUTO,
) -> Runs:
    """Runs that stopped early, each as the points that it is certain to end on."""
    runs = _without_groups(rows, times, frozen=True)
    runs.states[:, COLLAPSED] = 1.0
    if groups_by.gap is not None:
        sizes = np.rint(groups[:, MASS] * point.agents).astype(np.int64)
        opinions = groups[:, POSITION].repeat(sizes).reshape(len(rows), point.agents)
        return _by_gaps(runs, point, opinions, groups_by.gap)
    points = GroupsOfStates(np.ones(len(rows), bool), writable(group_counts, np.int64), groups)
    peaks = peaks_of_points(points, point.epsilon, point.periodic, point.agents)
    return _by_points_or_peaks(runs, points, peaks, groups_by, point.periodic)


def runs_of_density(
    point: Parameters, row: Floats, masses: Floats, time: float = 0.0, frozen: bool = False
) -> Runs:
    """One state of the equation, whose groups are always peaks."""
    groups = groups_of_masses(masses, point.epsilon, point.periodic)
    known = np.array([groups is not None])
    groups = np.empty((0, 3)) if groups is None else groups
    found = GroupsOfStates(known, np.array([len(groups)]), groups)
    runs = _without_groups(row[None], np.array([time]), frozen)
    return _with_groups(runs, found, point.periodic)
