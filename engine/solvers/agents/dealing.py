"""Deals out what agents keep for life: zealotry, their own confidence, a model file's traits."""

import hashlib

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Words
from engine.kernels.compiler import kernel
from engine.kernels.generator import next_below
from engine.kernels.sampling import Sampler, draw_population
from engine.model.distributions import Distribution, FromStart, Measured, resolved
from engine.model.parameters import Parameters
from engine.solvers.agents.model_state import start_model
from engine.solvers.agents.setup import sampler_of


@kernel
def _shuffle(generator: Words, agents: Counts) -> None:
    for at in range(1, len(agents)):
        other = next_below(generator, at + 1)
        agents[at], agents[other] = agents[other], agents[at]


@kernel
def _draw(generator: Words, sampler: Sampler, values: Floats) -> None:
    draw_population(generator, sampler, values, False)


def _shuffled(generator: Words, agents: Counts) -> Counts:
    shuffled = agents.copy()
    _shuffle(generator, shuffled)
    return shuffled


def _drawn(generator: Words, distribution: Distribution, count: int) -> Floats:
    """Those from data keep its exact shares, and come sorted."""
    values = np.empty(count)
    _draw(generator, sampler_of(distribution), values)
    return values


def _zealots_due(source: Measured, count: int) -> Floats:
    """How many zealots are due to each slice and all before it. Round-off makes no remainder."""
    due = source.quantile_table(None)[:, 2] * count
    halves = np.rint(2 * due) / 2
    return np.where(abs(due - halves) < 1e-6, halves, due)


def _between_slices(source: Measured, count: int) -> Counts:
    """The slices at whose upper end an evenly spaced zealot falls, with a gap before the next."""
    low, high, _ = source.quantile_table(None).T
    falls_on_end = _zealots_due(source, count)[:-1] % 1 == 0.5
    has_gap_after = high[:-1] < low[1:]
    return np.flatnonzero(falls_on_end & has_gap_after)


def has_remainder_of_zealots(point: Parameters) -> bool:
    """Whether chance decides where some zealots sit, as their number does not divide evenly."""
    source = resolved(point.zealots_from)
    count = round(point.zealots * point.agents)
    if point.has_zealots_column or not isinstance(source, Measured):
        return False
    if not source.is_points:
        return bool(_between_slices(source, count).size)
    is_last_at_point = np.diff(source.quantile_table(None)[:, 0], append=2.0) > 0
    return bool(np.any(_zealots_due(source, count)[is_last_at_point] % 1))


def _zealots_opinions(generator: Words, distribution: Distribution, count: int) -> Floats:
    """Each point gets its whole number of zealots, and those left over go by chance.

    That chance is read off the generator without drawing from it, so all other draws stay the same.
    """
    opinions = _drawn(generator, distribution, count)
    source = resolved(distribution)
    if not isinstance(source, Measured):
        return opinions
    digest = hashlib.sha256(generator.astype("<u8").tobytes()).digest()
    chance = (int.from_bytes(digest[:2], "little") + 0.5) / 2**16
    low, high, _ = source.quantile_table(None).T
    due = _zealots_due(source, count)
    if source.is_points:
        return np.asarray(low[np.searchsorted(due, np.arange(count) + chance)])
    before = _between_slices(source, count)
    opinions[due[before].astype(np.int64)] = high[before] if chance < 0.5 else low[before + 1]
    return opinions


def _rows_behind(start: Measured, count: int) -> Counts:
    """The row that each of `_drawn`'s opinions comes from."""
    by_opinion = np.argsort(start.slices[:, 0], kind="stable")
    reached = start.quantile_table(None)[:, 2]
    return by_opinion[np.searchsorted(reached, (np.arange(count) + 0.5) / count, "right")]


def _deal_rows(
    start: Measured, opinions: Floats, generator: Words, agents: Counts, zealots: int
) -> Arrays:
    """Give each agent a row of the data, with its columns. Zealots come first in `agents`."""
    count = len(agents)
    rows = np.arange(count)
    if not start.is_one_each(count):  # the others keep the data's shares among themselves
        opinions[agents[zealots:]] = _drawn(generator, start, count - zealots)
        rows[agents[:zealots]] = _rows_behind(start, zealots)
        rows[agents[zealots:]] = _rows_behind(start, count - zealots)
    columns = {"confidence": start.bounds, "zealous": start.zealous}
    return {name: values[rows] for name, values in columns.items() if values is not None}


def deal_traits(point: Parameters, opinions: Floats, generator: Words) -> Arrays:
    """Finish a start that was dealt as if there were no traits."""
    count = point.agents
    traits: Arrays = {}
    zealots = 0 if point.has_zealots_column else round(point.zealots * count)
    if point.zealots or point.has_own_confidence:
        agents = _shuffled(generator, np.arange(count))
        if isinstance(point.initial, Measured):
            traits |= _deal_rows(point.initial, opinions, generator, agents, zealots)
    if point.rule.is_model_file:
        traits |= start_model(point, opinions[:count], generator)
    if zealots:
        opinions[agents[:zealots]] = _zealots_opinions(generator, point.zealots_from, zealots)
        traits["zealous"] = np.zeros(count, bool)
        traits["zealous"][agents[:zealots]] = True
    if point.epsilon_from is not None:
        drawn = _drawn(generator, point.epsilon_from, count)
        traits["confidence"] = drawn[_shuffled(generator, np.arange(count))]
    if point.noise_rule == "basal" and isinstance(point.noise_from, FromStart):
        opinions[count : 2 * count] = opinions[:count]
    return traits


def change_zealots(point: Parameters, opinions: Floats, generator: Words, traits: Arrays) -> None:
    """Convert agents at random, or free zealots where they are, until their share is right."""
    zealous = traits.setdefault("zealous", np.zeros(point.agents, bool))
    more = round(point.zealots * point.agents) - int(zealous.sum())
    converts = more > 0
    candidates = np.flatnonzero(zealous != converts)
    chosen = _shuffled(generator, candidates)[: abs(more)]
    zealous[chosen] = converts
    if converts:
        opinions[chosen] = _drawn(generator, point.zealots_from, more)
    if isinstance(point.zealots_from, Measured):  # keep its shares exact, moving as few as may be
        everyone = np.flatnonzero(zealous)
        by_opinion = everyone[np.argsort(opinions[everyone], kind="stable")]
        opinions[by_opinion] = _zealots_opinions(generator, point.zealots_from, len(everyone))
