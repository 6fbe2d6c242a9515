"""Deals out what agents keep for life: being a zealot, and a confidence of their own."""

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Words
from engine.kernels.compiler import kernel
from engine.kernels.generator import index_below, next_word
from engine.kernels.sampling import Sampler, draw_population
from engine.model.distributions import Distribution, FromStart, Measured
from engine.model.parameters import Parameters
from engine.solvers.agents.samplers import sampler_of


@kernel
def _shuffle(generator: Words, agents: Counts) -> None:
    for at in range(1, len(agents)):
        other = index_below(generator, next_word(generator) >> np.uint64(32), 32, np.uint64(at + 1))
        agents[at], agents[other] = agents[other], agents[at]


@kernel
def _draw(generator: Words, sampler: Sampler, values: Floats) -> None:
    draw_population(generator, sampler, values, False)


def _shuffled(generator: Words, agents: Counts) -> Counts:
    _shuffle(generator, agents := agents.copy())
    return agents


def _drawn(generator: Words, distribution: Distribution, count: int) -> Floats:
    """Those from data keep its exact shares, and come sorted."""
    _draw(generator, sampler_of(distribution), values := np.empty(count))
    return values


def _rows_behind(start: Measured, count: int) -> Counts:
    """The row that each of `_drawn`'s opinions comes from."""
    by_opinion = np.argsort(start.slices[:, 0], kind="stable")
    reached = start.quantile_table(None)[:, 2]
    return by_opinion[np.searchsorted(reached, (np.arange(count) + 0.5) / count, "right")]


def deal_traits(point: Parameters, cells: Floats, generator: Words) -> Arrays:
    """Finish a start that was dealt as if there were no traits."""
    count, start, traits = point.agents, point.initial, Arrays()
    agents = _shuffled(generator, np.arange(count))
    zealots = 0 if point.has_zealots_column else round(point.zealots * count)
    if isinstance(start, Measured):
        rows = np.arange(count)
        if not start.is_one_each(count):  # the others keep the data's shares among themselves
            cells[agents[zealots:]] = _drawn(generator, start, count - zealots)
            rows[agents[:zealots]] = _rows_behind(start, zealots)
            rows[agents[zealots:]] = _rows_behind(start, count - zealots)
        columns = {"confidence": start.bounds, "zealous": start.zealous}
        traits |= {name: values[rows] for name, values in columns.items() if values is not None}
    if zealots:
        cells[agents[:zealots]] = _drawn(generator, point.zealots_from, zealots)
        traits["zealous"] = np.zeros(count, bool)
        traits["zealous"][agents[:zealots]] = True
    if point.epsilon_from is not None:
        drawn = _drawn(generator, point.epsilon_from, count)
        traits["confidence"] = drawn[_shuffled(generator, np.arange(count))]
    if point.noise_rule == "basal" and isinstance(point.noise_from, FromStart):
        cells[count : 2 * count] = cells[:count]
    return traits


def change_zealots(point: Parameters, cells: Floats, generator: Words, traits: Arrays) -> None:
    """Convert agents at random, or free zealots where they are, until their share is right."""
    zealous = traits.setdefault("zealous", np.zeros(point.agents, bool))
    more = round(point.zealots * point.agents) - int(zealous.sum())
    chosen = _shuffled(generator, np.flatnonzero(zealous != (more > 0)))[: abs(more)]
    zealous[chosen] = more > 0
    if more > 0:
        cells[chosen] = _drawn(generator, point.zealots_from, more)
    if isinstance(point.zealots_from, Measured):  # keep its shares exact, moving as few as may be
        everyone = np.flatnonzero(zealous)
        by_opinion = everyone[np.argsort(cells[everyone], kind="stable")]
        cells[by_opinion] = _drawn(generator, point.zealots_from, len(everyone))
