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
    )
