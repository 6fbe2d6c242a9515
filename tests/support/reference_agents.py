"""Convergence as its definition reads, with no thought of speed."""

import numpy as np
from scipy.sparse.csgraph import connected_components

TIE = 1e-12


def gaps_between(first, second, periodic):
    gaps = abs(first[:, None] - second)
    return np.minimum(gaps, 1 - gaps) if periodic else gaps


def span_of(opinions, periodic):
    if not periodic:
        return np.ptp(opinions)
    ordered = np.sort(opinions % 1)
    return 1 - np.diff(ordered, append=ordered[0] + 1).max()


def has_converged(solver, tolerance, quorum=1):
    return converged_share(solver, tolerance) >= quorum


def converged_share(solver, tolerance):
    """For the built-in rules. The media speak from the points of an `at:`."""
    point, x, count = solver.parameters, solver.opinions, len(solver.opinions)
    own = np.full(count, point.epsilon) if solver.confidences is None else solver.confidences
    within = own + (TIE if point.rule.averages else -TIE)
    zealous = np.zeros(count, bool) if solver.zealous is None else solver.zealous
    can_meet, gaps = ~np.eye(count, dtype=bool), gaps_between(x, x, point.periodic)
    if solver.edges is not None:
        can_meet[:] = False
        can_meet[tuple(solver.edges.T)] = can_meet[tuple(solver.edges.T[::-1])] = True
        has_room = can_meet.sum(axis=1) < count - 1
        if point.rewiring and np.any(can_meet[has_room] & (gaps >= own[:, None] - TIE)[has_room]):
            return 0
    can_meet &= point.media < 1
    among = can_meet & (gaps < np.maximum.outer(within, within)) & ~np.outer(zealous, zealous)
    points = point.media_from.slices[:, 0] if point.media else np.empty(0)
    hears = (gaps_between(x, points, point.periodic) < within[:, None]) & ~zealous[:, None]
    links = np.block([[among, hears], [hears.T, np.zeros((len(points),) * 2, bool)]])
    parts, everyone = connected_components(links)[1], np.append(x, points)
    spans = {part: span_of(everyone[parts == part], point.periodic) for part in set(parts)}
    return sum(spans[part] < tolerance for part in parts[:count]) / count
