import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import Simulation, run
from engine.measures.flatness import flat_ceiling
from engine.measures.observations import count_major
from engine.measures.resampling import resample


def groups_of(**settings):
    return Simulation(method="me", **settings).advance(until=3000).groups


@given(st.lists(st.floats(0, 1), min_size=2, max_size=60), st.integers(2, 64))
def test_observables_are_their_definitions(opinions, bins):
    seen = Simulation(initial=opinions, bins=bins).observe()
    boxes = np.minimum((np.array(opinions) * bins).astype(int), bins - 1)
    shares = np.bincount(boxes, minlength=bins) / len(opinions)
    entropy = -sum(share * np.log(share) for share in shares if share)
    assert seen.density == pytest.approx(shares * bins)
    assert seen.g_m == pytest.approx(np.exp(entropy) / bins)
    assert (seen.mean, seen.variance) == pytest.approx((np.mean(opinions), np.var(opinions)))
    assert sum(group.mass for group in seen.groups or ()) <= 1 + 1e-12


def test_entropy_is_averaged_over_time_before_it_is_exponentiated():
    (result,) = run(agents=500, time=30, burn_in=10, sample_every=5, seed=1)
    system = Simulation(agents=500, seed=1)
    seen = [system.advance(until=time) for time in (10, 15, 20, 25, 30)]
    assert result.g_m == pytest.approx(np.exp(np.mean([np.log(each.g_m) for each in seen])))
    assert result.density == pytest.approx(np.mean([each.density for each in seen], axis=0))
    assert np.array_equal(result.history[-1], seen[-1].density)


def test_one_major_and_two_minor_groups_among_twenty_maxima():
    groups = groups_of(epsilon=0.28, noise=0.01)
    assert [group.major for group in groups] == [False, True, False]
    assert [group.position for group in groups] == pytest.approx([0.127, 0.5, 0.873], abs=0.001)


def test_two_major_groups():
    groups = groups_of(epsilon=0.2, noise=0.05)
    assert count_major(groups) == 2
    assert sum(group.mass for group in groups) == pytest.approx(1)


def test_groups_at_the_walls_do_not_claim_a_flat_middle():
    groups = Simulation(method="me", epsilon=0.02, noise=0).advance(until=300).groups
    assert 0 < max(group.mass for group in groups) < 0.07


def test_a_broad_group_sits_in_the_middle():
    assert [group.position for group in groups_of(epsilon=0.4, noise=0.3)] == pytest.approx([0.5])


@pytest.mark.parametrize(("epsilon", "noise"), [(0.05, 0.08), (0.2, 0.3), (0.6, 0.7), (0.2, 1)])
def test_ripples_at_the_walls_are_no_groups(epsilon, noise):
    assert groups_of(epsilon=epsilon, noise=noise) == ()


@pytest.mark.parametrize("agents", [30, 100, 470, 1000, 10_000])
def test_sampling_noise_is_no_group(agents):
    results = run(agents=agents, epsilon=[0.02, 0.2, 1], time=0, realizations=300, seed=1)
    assert [result.major_groups for result in results] == [{0: 1}] * 3


def test_a_group_across_the_seam_of_the_circle_is_one():
    opinions = np.random.default_rng(1).normal(0.995, 0.02, 2000) % 1
    (group,) = Simulation(initial=opinions, boundary="periodic").observe().groups
    assert group.position == pytest.approx(0.995, abs=0.005)


def test_an_ensemble_of_mixed_outcomes_shows_all_its_peaks():
    (result,) = run(
        epsilon=0.27, noise=0, agents=1000, until_frozen=True, realizations=4000, seed=1
    )
    positions = [group.position for group in result.groups if group.major]
    assert positions == pytest.approx([0.28, 0.5, 0.72], abs=0.015)


@pytest.mark.parametrize("agents", [20, 470, 1000, 5000])
def test_ceiling_is_what_a_flat_population_reads(agents):
    (flat,) = run(agents=agents, noise=1, time=4000, seed=1)
    assert flat_ceiling(100, agents) == pytest.approx(flat.g_m, abs=0.004)


@given(st.integers(1, 300))
def test_resampling_makes_no_stripes_and_keeps_the_mass(columns):
    assert resample(np.ones(100), columns) == pytest.approx(np.ones(columns))
    assert resample(np.eye(100) * 100, columns).mean(axis=1) == pytest.approx(np.ones(100))


@pytest.mark.parametrize("agents", [2, 7, 8, 9, 100, 3001])
def test_a_sample_is_its_definition(agents):
    start = np.random.default_rng(agents).random(agents) ** 2
    start[:2] = 1, 0
    seen = Simulation(initial=start, seed=1).observe()
    shares = np.histogram(start, 100, (0, 1))[0] / agents
    filled = shares[shares > 0]
    assert seen.density == pytest.approx(100 * shares)
    assert seen.g_m == pytest.approx(np.exp(-filled @ np.log(filled)) / 100, rel=1e-12)
    assert (seen.mean, seen.variance) == pytest.approx((start.mean(), start.var()), rel=1e-12)
