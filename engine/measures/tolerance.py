"""A run that has converged to a loose tolerance has points that are as wide as that."""

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.measures.neighbours import Networks, domain_of_each


def _chain(opinions: Floats) -> Indices:
    """Edges from each opinion to the next higher one, and from the highest to the lowest."""
    order = np.argsort(opinions).astype(np.uint32)
    return np.column_stack([order, np.roll(order, -1)])


def _gathered(opinions: Floats, domain: Indices, tolerance: float, periodic: bool) -> Floats:
    offsets = opinions - opinions[domain]
    if periodic:
        offsets -= np.round(offsets)
    lowest = np.zeros(len(opinions))
    highest = np.zeros(len(opinions))
    np.minimum.at(lowest, domain, offsets)
    np.maximum.at(highest, domain, offsets)
    mean_offsets = np.bincount(domain, offsets)[domain] / np.bincount(domain)[domain]
    means = opinions[domain] + mean_offsets
    means = means % 1.0 if periodic else means.clip(0.0, 1.0)
    return np.where((highest - lowest)[domain] < tolerance, means, opinions)


def onto_points(
    states: Floats, networks: Networks | None, confidences: Floats, tolerance: float, periodic: bool
) -> Floats:
    """Put each linked part that spans less than the tolerance at its mean, where it would end.

    `confidences` has a row for each state, or a single value for all.
    """
    gathered = np.empty_like(states)
    for state, opinions in enumerate(states):
        heard = np.array(confidences[state % len(confidences)])
        if networks is None:
            domain = domain_of_each(
                opinions, _chain(opinions), np.minimum(heard, tolerance), periodic
            )
        else:
            domain = domain_of_each(opinions, networks.edges_of(state), heard, periodic)
        gathered[state] = _gathered(opinions, domain, tolerance, periodic)
    return gathered
