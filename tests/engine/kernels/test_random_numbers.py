import numba
import numpy as np
import pytest
from scipy import stats

from engine.kernels.generator import GENERATOR_WORDS, LANE_WORDS, next_word
from engine.kernels.intrinsics import BLOCK, LANE_ORDER, LANES, draw_words
from engine.kernels.planning import Population, _draw_pairs


def fresh_generator():
    return np.random.default_rng(1).integers(0, 2**64, GENERATOR_WORDS, np.uint64)


def numpy_words(state, count):
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": state.copy()}}
    return generator.random_raw(count)


@numba.njit
def draw_both(generator, words):
    draw_words(generator, words)
    return next_word(generator), next_word(generator)


@numba.njit
def draw_pairs(population, bound):
    arrays = population.generator, population.plan, population.scratch
    _draw_pairs(*arrays, np.uint64(bound), np.uint64(bound - 1), True)


def pairs(bound, blocks):
    plan, scratch = np.zeros(3 * BLOCK, np.uint32), np.zeros(BLOCK, np.uint64)
    population = Population(np.zeros(1), fresh_generator(), plan, np.zeros(2, np.int64), scratch)
    drawn = []
    for _ in range(blocks):
        draw_pairs(population, bound)
        drawn.append(plan.reshape(3, BLOCK)[1:].astype(np.int64))
    return np.hstack(drawn)


def test_every_lane_is_numpys_sfc64():
    start, words = fresh_generator(), np.zeros(BLOCK, np.uint64)
    scalars = draw_both(start.copy(), words)
    for lane in range(LANES):
        expected = numpy_words(start[lane:LANE_WORDS:LANES], BLOCK // LANES)
        assert np.array_equal(words[lane::LANES], expected)
    assert list(scalars) == numpy_words(start[LANE_WORDS:], 2).tolist()


def test_vector_indices_are_the_scalar_formula():
    words = np.zeros(BLOCK, np.uint64)
    draw_both(fresh_generator(), words)
    words = words.reshape(-1, LANES)[:, LANE_ORDER].ravel().tolist()
    first = np.array([(word >> 32) * 1000 >> 32 for word in words])
    second = np.array([word % 2**32 * 999 >> 32 for word in words])
    assert np.array_equal(pairs(1000, 1), [first, second + (second >= first)])


@pytest.mark.parametrize("agents", [2, 3, 7])
def test_every_ordered_pair_is_equally_likely(agents):
    first, second = pairs(agents, 100)
    counts = np.bincount(first * agents + second, minlength=agents**2).reshape(agents, agents)
    assert counts.trace() == 0
    assert stats.chisquare(counts[~np.eye(agents, dtype=bool)]).pvalue > 1e-3


def test_indices_are_unbiased_where_multiply_and_shift_is_not():
    # Without rejection, one residue of three would come up a third less often at this bound.
    first, _ = pairs(3 * 2**29, 60)
    assert stats.chisquare(np.bincount(first % 3)).pvalue > 1e-3


def test_only_biased_indices_are_drawn_again_and_in_order():
    bound, generator, words = 3 * 2**24 + 1, fresh_generator(), np.zeros(BLOCK, np.uint64)
    spare = iter(numpy_words(generator[LANE_WORDS:], 100).tolist())
    draw_both(generator, words)

    def index(bits, below):
        while bits * below % 2**32 < 2**32 % below:
            bits = next(spare) >> 32
        return bits * below >> 32

    words = words.reshape(-1, LANES)[:, LANE_ORDER].ravel().tolist()
    drawn = [(index(word >> 32, bound), index(word % 2**32, bound - 1)) for word in words]
    assert pairs(bound, 1).T.tolist() == [[i, j + (j >= i)] for i, j in drawn]
    assert len(list(spare)) < 100
