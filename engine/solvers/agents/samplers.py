"""Distributions in the form that kernels draw from."""

from functools import cache

import numpy as np

from engine.kernels.compiler import address_of
from engine.kernels.sampling import (
    BETWEEN,
    FAMILY_CODES,
    SLICES,
    UNIFORM,
    Sampler,
    deal_slices,
    draw_shaped,
)
from engine.model.distributions import Distribution, Named, resolved

_NO_SLICES = np.empty((0, 3))
_FLAT = Sampler(UNIFORM, 0.0, 0.0, _NO_SLICES, False)


@cache
def _addresses(family: int) -> tuple[int, int]:
    like = (np.empty(0, np.uint64), _FLAT)
    draw = 0 if family == UNIFORM else address_of(draw_shaped, *like)
    return draw, address_of(deal_slices, *like, np.empty(0), True) if family == SLICES else 0


def sampler_of(distribution: Distribution, agents: int | None = None) -> Sampler:
    source = resolved(distribution)
    if isinstance(source, Named):
        first, second, *_ = (*source.numbers, 0.0, 0.0)
        family = BETWEEN if source.family == "uniform" and second else FAMILY_CODES[source.family]
        return Sampler(family, first, second, _NO_SLICES, False, *_addresses(family))
    slices, in_order = source.quantile_table(agents), source.is_one_each(agents)
    return Sampler(SLICES, 0.0, 0.0, slices, in_order, *_addresses(SLICES))
