import itertools
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from engine.kernels.generator import GENERATOR_WORDS
from engine.own_code.compiling.random_numbers import Random
from tests.engine.own_code.files import checked


@pytest.fixture
def random():
    return Random(np.arange(GENERATOR_WORDS, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15))


@pytest.mark.parametrize(
    ("name", "arguments", "law"),
    [
        ("random", (), stats.uniform()),
        ("uniform", (-1, 3), stats.uniform(-1, 4)),
        ("normal", (2, 0.5), stats.norm(2, 0.5)),
        ("exponential", (3,), stats.expon(scale=3)),
    ],
)
def test_each_follows_its_law(random, name, arguments, law):
    assert stats.kstest(getattr(random, name)(*arguments, size=50_000), law.cdf).pvalue > 0.001


@pytest.mark.exhaustive
def test_the_normal_law_holds_far_into_its_tails(random):
    edges = np.array([-np.inf, *np.linspace(-4.2, 4.2, 85), np.inf])
    counts = np.histogram(random.normal(size=3_000_000), edges)[0]
    assert stats.chisquare(counts, np.diff(stats.norm.cdf(edges)) * counts.sum()).pvalue > 0.001


def test_integers_have_the_bounds_of_numpy(random):
    assert set(random.integers(3, size=200)) == {0, 1, 2}
    assert set(random.integers(-2, 1, (20, 10), endpoint=True).flat) == {-2, -1, 0, 1}
    assert stats.chisquare(np.bincount(random.integers(7, size=7000))).pvalue > 0.001
    for wrong in (lambda: random.integers(0), lambda: random.normal(0, -1)):
        with pytest.raises(ValueError):
            wrong()


@pytest.mark.parametrize("count", [3, 5])  # few among many are drawn in another way
def test_a_choice_without_replacing_makes_each_order_as_likely(random, count):
    drawn = Counter(tuple(random.choice(count, 2, replace=False)) for _ in range(4000))
    assert drawn.keys() == set(itertools.permutations(range(count), 2))
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_a_choice_follows_its_chances(random):
    counts = np.bincount(random.choice(4, 10_000, p=[0.1, 0, 0.6, 0.3]))
    assert counts[1] == 0 and stats.chisquare(counts[[0, 2, 3]], [1000, 6000, 3000]).pvalue > 0.001
    seconds = [random.choice(3, 2, False, [0.5, 0.4, 0.1])[1] for _ in range(3000)]
    assert np.mean(np.equal(seconds, 2)) == pytest.approx(0.5 / 5 + 0.4 / 6, abs=0.025)


def test_choice_and_permutation_take_what_numpy_does(random):
    rows = np.arange(12).reshape(6, 2)
    assert sorted(random.permutation(rows).tolist()) == rows.tolist()
    assert sorted(random.permutation(5)) == [*range(5)] and not random.permutation(0).size
    assert {random.choice([7, 9]) for _ in range(40)} == {7, 9}
    assert random.choice(rows[:, 0], (2, 3)).shape == (2, 3)
    for wrong in ([0], [[]], [2, 3, False], [2, None, True, [0.5, 0.6]], [2, None, True, [1.0]]):
        with pytest.raises(ValueError, match=r"random\.choice"):
            random.choice(*wrong)


def test_the_draws_of_a_seed_never_change(random):
    drawn = [random.random(), random.normal(), random.exponential(), random.integers(1000)]
    pinned = [0.8033988749894848, -1.0716075910143126, 1.2285920722076071, 347]
    assert drawn == pytest.approx(pinned, rel=1e-14)


@pytest.mark.exhaustive
def test_compiled_code_draws_what_python_does():
    checked(
        "TRAITS = dict.fromkeys('uvwxyz', 0)\n"
        "def interact(a, b, random):\n"
        "    a.u, a.v = random.integers(3), random.integers(1, 4, endpoint=True)\n"
        "    a.w, a.x = random.exponential(scale=2), random.normal(loc=1, size=3).sum()\n"
        "    a.y, a.z = random.integers(2, size=(2, 2)).sum(), random.uniform(high=3)\n"
        "    b.u, b.v = random.choice(9), random.choice((0.5, 2.0), p=(0.1, 0.9))\n"
        "    b.w, b.x = random.permutation(4)[0], random.choice([3, 5, 8], 2, replace=False)[1]\n"
    )
