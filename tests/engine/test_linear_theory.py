import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import linear_stability


def test_constants_of_the_paper():
    theory = linear_stability(epsilon=0.35, noise=0.1)
    assert theory.q_max * 0.35 == pytest.approx(2.7907, abs=5e-5)
    assert theory.expected_groups * 0.35 == pytest.approx(0.444, abs=5e-4)
    assert theory.critical_noise == pytest.approx(0.35 / (0.8676 + 0.35), abs=1e-5)
    assert theory.critical_epsilon == pytest.approx(0.8676 / 9, abs=1e-5)


@given(epsilon=st.floats(0.01, 1), noise=st.floats(0, 0.99), mu=st.floats(0.001, 0.5))
def test_dispersion_relation_and_its_top(epsilon, noise, mu):
    theory = linear_stability(epsilon=epsilon, noise=noise, mu=mu)
    z = np.linspace(0.01, 30, 3000)
    sincs = np.sinc(np.outer([mu, 1 - mu, 1], z) / np.pi)
    expected = 4 * epsilon * (1 - noise) * (sincs[0] + sincs[1] - sincs[2] - 1) - noise
    assert theory.dispersion(q=z / epsilon) == pytest.approx(expected, abs=1e-12)
    assert expected.max() - 1e-12 <= theory.growth_rate <= expected.max() + 1e-4
    at_threshold = linear_stability(epsilon=epsilon, noise=theory.critical_noise, mu=mu)
    assert at_threshold.growth_rate == pytest.approx(0, abs=1e-12)
    assert at_threshold.critical_epsilon == pytest.approx(epsilon)


def test_extremes():
    assert linear_stability(noise=1).critical_epsilon is None
    assert linear_stability(mu=1e-18).q_max == pytest.approx(linear_stability(mu=1e-6).q_max, 1e-5)
