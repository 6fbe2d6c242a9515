import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Simulation, linear_stability
from engine.theory.linear import dispersion_plot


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


def on_circle(**settings):
    return linear_stability(boundary="periodic", **settings)


def test_only_whole_waves_fit_the_circle():
    found = [on_circle(epsilon=each) for each in (0.1, 0.2, 0.3, 0.35, 0.5, 0.9)]
    expected = [0.1006, 0.1829, 0.2030, 0.2614, 0.3534, 0.3534]
    assert [each.critical_noise for each in found] == pytest.approx(expected, abs=5e-5)
    assert [each.expected_groups for each in found] == [4, 2, 1, 1, 1, 1]
    assert all(each.dispersion(q=each.q_max) == pytest.approx(each.growth_rate) for each in found)


@given(epsilon=st.floats(0.01, 1), noise=st.floats(0, 0.5), mu=st.floats(0.0005, 0.5))
def test_the_circle_against_every_wave(epsilon, noise, mu):
    theory = on_circle(epsilon=epsilon, noise=noise, mu=mu)
    fastest = theory.dispersion(q=2 * np.pi * np.arange(1, 3000)).max()
    assert theory.growth_rate == pytest.approx(fastest, abs=1e-12)
    assert any(low <= epsilon <= high for low, high in theory.unstable_epsilon) == (fastest > 0)


def test_more_confidence_can_make_the_circle_stable_again():
    theory = on_circle(noise=0.21)
    (first, second), (third, last) = theory.unstable_epsilon
    assert (theory.critical_epsilon, last) == (first, 1)
    for edge in (first, second, third):
        assert on_circle(epsilon=edge, noise=0.21).growth_rate == pytest.approx(0, abs=1e-12)
    assert on_circle(noise=0.36).critical_epsilon is None
    assert on_circle(noise=0).unstable_epsilon == ((0, 1),)


@pytest.mark.parametrize(("epsilon", "noise"), [(0.3, 0.19), (0.3, 0.22), (0.8, 0.37)])
def test_the_equation_on_the_circle_follows_the_theory(epsilon, noise):
    theory = on_circle(epsilon=epsilon, noise=noise)
    start = {"initial": f"wave:{theory.expected_groups:g},0.0001", "grid": 200}
    system = Simulation(method="me", boundary="periodic", epsilon=epsilon, noise=noise, **start)
    before, after = (np.ptp(system.advance(until=time).density) for time in (0, 20))
    assert np.log(after / before) / 20 == pytest.approx(theory.growth_rate, abs=2e-4)


def test_the_plot_marks_the_waves_that_fit():
    curves = {each.label: each for each in dispersion_plot(on_circle(epsilon=0.8)).curves}
    assert curves["waves that fit"].x == pytest.approx(np.pi * np.arange(1, 4))
    with pytest.raises(InputError, match="boundary"):
        linear_stability(boundary="round")
