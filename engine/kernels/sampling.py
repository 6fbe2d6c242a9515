"""Draws from the distributions of opinions."""

import math
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Words
from engine.kernels.compiler import exchangeable, inner, pasted
from engine.kernels.generator import fill_uniformly, index_below, next_uniform, next_word
from engine.kernels.intrinsics import call_at, number_from

UNIFORM, TILTED, WAVE, NORMAL, BETA, SLICES, BETWEEN = range(7)
FAMILY_CODES = {"uniform": UNIFORM, "tilted": TILTED, "wave": WAVE, "normal": NORMAL, "beta": BETA}

# The mass beyond this many standard deviations is below the resolution of a double.
_NORMAL_WIDTH = 9.0
_LOW, _HIGH, _REACHED = range(3)  # the columns of `Sampler.slices`


class Sampler(NamedTuple):
    """A distribution, as kernels read it."""

    family: int
    first: float  # the numbers after its name, as in normal:FIRST,SECOND
    second: float
    slices: Floats  # a row for each slice: low, high, cumulative share
    in_order: bool  # each slice is one agent's, so their order says who sits where
    draw: int = 0  # the address of `draw_shaped`, which a uniform distribution does not compile
    deal: int = 0  # of `deal_slices`


@inner
def _log_gamma_variate(generator: Words, shape: float) -> float:
    """Marsaglia and Tsang's method, in logarithms because small shapes underflow.

    With d = shape - 1/3, a normal z, a uniform u and v = (1 + z / sqrt(9 d))³, the variate is d v,
    and it is accepted if

        log u < z² / 2 + d (1 - v + log v).

    A shape below 1 is raised by 1, and the variate is then multiplied by u^(1 / shape).
    """
    boost = 0.0
    if shape < 1.0:
        boost = math.log(1.0 - next_uniform(generator)) / shape
        shape += 1.0
    scale = shape - 1.0 / 3.0
    while True:
        radius = math.sqrt(-2.0 * math.log(1.0 - next_uniform(generator)))
        normal = radius * math.cos(2.0 * math.pi * next_uniform(generator))
        root = 1.0 + normal / math.sqrt(9.0 * scale)
        if root > 0.0:
            cube = root * root * root
            bound = 0.5 * normal * normal + scale * (1.0 - cube + math.log(cube))
            if math.log(1.0 - next_uniform(generator)) < bound:
                return math.log(scale * cube) + boost


@inner
def _quantile(slices: Floats, share: float) -> float:
    """The opinion below which this share lies. Each slice is filled evenly."""
    left = 0
    right = len(slices) - 1
    while left < right:
        middle = (left + right) // 2
        if slices[middle, _REACHED] > share:
            right = middle
        else:
            left = middle + 1
    before = slices[left - 1, _REACHED] if left else 0.0
    inside = (share - before) / (slices[left, _REACHED] - before)
    return float(slices[left, _LOW] + inside * (slices[left, _HIGH] - slices[left, _LOW]))


@exchangeable
def draw_shaped(generator: Words, sampler: Sampler) -> float:
    """One opinion from any distribution but the uniform one.

    beta:A,B is X / (X + Y), of gamma variates with the shapes A and B. For the other shapes, a
    uniform x is accepted with a chance in proportion to the density:

        tilted:A        1 + A (2x - 1)
        wave:K,A        1 + A cos(2π K x)
        normal:MEAN,SD  exp(-(x - MEAN)² / (2 SD²))
    """
    family = sampler.family
    first = sampler.first
    second = sampler.second
    if family == BETWEEN:
        return first + (second - first) * next_uniform(generator)
    if family == SLICES:
        return _quantile(sampler.slices, next_uniform(generator))
    if family == BETA:
        log_x = _log_gamma_variate(generator, first)
        log_y = _log_gamma_variate(generator, second)
        return 1.0 / (1.0 + math.exp(log_y - log_x))

    low = 0.0
    high = 1.0
    if family == NORMAL:
        low = max(low, first - _NORMAL_WIDTH * second)
        high = min(high, first + _NORMAL_WIDTH * second)
    while True:
        x = low + (high - low) * next_uniform(generator)
        if family == TILTED:
            chance = (1.0 + first * (2.0 * x - 1.0)) / (1.0 + abs(first))
        elif family == WAVE:
            chance = (1.0 + second * math.cos(2.0 * math.pi * first * x)) / (1.0 + abs(second))
        else:
            distance = (x - first) / second
            chance = math.exp(-0.5 * distance * distance)
        if next_uniform(generator) < chance:
            return x


@inner
def draw_opinion(generator: Words, sampler: Sampler) -> float:
    if sampler.family == UNIFORM:
        return next_uniform(generator)
    return number_from(sampler.draw, (generator, sampler))  # type: ignore[no-any-return]


@exchangeable
def deal_slices(generator: Words, sampler: Sampler, opinions: Floats, shuffle: bool) -> None:
    """Measured opinions are spread evenly, so that they keep their exact shares."""
    count = len(opinions)
    for agent in range(count):
        opinions[agent] = _quantile(sampler.slices, (agent + 0.5) / count)
        if shuffle:
            bits = next_word(generator) >> np.uint64(32)
            other = index_below(generator, bits, 32, np.uint64(agent + 1))
            opinions[agent], opinions[other] = opinions[other], opinions[agent]


@pasted
def draw_population(generator: Words, sampler: Sampler, opinions: Floats, shuffle: bool) -> None:
    if sampler.family == SLICES:
        call_at(sampler.deal, (generator, sampler, opinions, shuffle))
    elif sampler.family == UNIFORM:
        fill_uniformly(generator, opinions)
    else:
        for agent in range(len(opinions)):
            opinions[agent] = number_from(sampler.draw, (generator, sampler))
