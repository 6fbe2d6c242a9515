"""Where the media and the zealots sit on the opinion axis."""

from functools import lru_cache

import numpy as np

from engine.model.distributions import Distribution, Measured, resolved
from engine.model.parameters import Parameters

_OF_THE_PEAK = 0.25


@lru_cache(maxsize=16)
def _occupied(distribution: Distribution, boxes: int) -> list[int]:
    """Every box that holds a point, or those in which a spread is dense."""
    if isinstance(source := resolved(distribution), Measured) and source.is_points:
        places = np.minimum(source.slices[:, 0] * boxes + 1e-9, boxes - 1)
        return [int(box) for box in np.unique(places.astype(int))]
    masses = source.cell_masses(boxes)
    return [int(box) for box in np.flatnonzero(masses >= _OF_THE_PEAK * masses.max())]


def landmarks(point: Parameters, boxes: int) -> dict[str, list[int]]:
    """For each of the two that is in use, its places among so many boxes."""
    sources = {"media": point.media_from, "zealots": point.zealots_from}
    if isinstance(start := point.initial, Measured) and start.zealous is not None:
        sources["zealots"] = Measured(start.label, start.slices[start.zealous])
    return {
        name: _occupied(source, max(1, boxes))
        for name, source in sources.items()
        if point.value(name)
    }
