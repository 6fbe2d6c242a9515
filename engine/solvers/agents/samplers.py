"""Distributions in the form that kernels draw from."""

import numpy as np

from engine.kernels.sampling import BETWEEN, FAMILY_CODES, SLICES, Sampler
from engine.model.distributions import Distribution, Named, resolved

_NO_SLICES = np.empty((0, 3))


def sampler_of(distribution: Distribution, agents: int | None = None) -> Sampler:
    source = resolved(distribution)
    if isinstance(source, Named):
        first, second, *_ = (*source.numbers, 0.0, 0.0)
        family = BETWEEN if source.family == "uniform" and second else FAMILY_CODES[source.family]
        return Sampler(family, first, second, _NO_SLICES, False)
    return Sampler(SLICES, 0.0, 0.0, source.quantile_table(agents), source.is_one_each(agents))
