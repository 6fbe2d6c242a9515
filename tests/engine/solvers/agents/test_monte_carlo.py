import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine import InputError, Simulation, run
from engine.measures.resampling import distance_between
from tests.support import reference

STAR_AND_LONERS = nx.disjoint_union(nx.star_graph(11), nx.empty_graph(4))


@pytest.mark.parametrize("boundary", ["bounded", "periodic"])
@pytest.mark.parametrize("noise", [0.05, 0.4])
def test_every_step_is_one_jump_or_one_meeting(boundary, noise):
    system = Simulation(agents=4, epsilon=0.3, noise=noise, mu=0.3, boundary=boundary, seed=1)
    jumps, steps = np.zeros(4), 6000
    for step in range(1, steps + 1):
        before = system.opinions
        system.advance(until=step / 4)
        after = system.opinions
        moved = np.flatnonzero(np.abs(before - after) > 0)
        assert len(moved) <= 2
        if len(moved) == 2:
            expected = reference.meet(*before[moved], 0.3, 0.3, boundary == "periodic")
            assert after[moved] == pytest.approx(expected, abs=1e-15)
        elif len(moved) == 1 and abs(after - before).max() > 1e-12:
            jumps[moved] += 1
    assert stats.binomtest(int(jumps.sum()), steps, noise).pvalue > 1e-3
    assert stats.chisquare(jumps).pvalue > 1e-3


def test_agents_exactly_epsilon_apart_ignore_each_other():
    system = Simulation(initial=[0.25, 0.5], epsilon=0.25, noise=0)
    system.advance(until=10)
    assert system.opinions.tolist() == [0.25, 0.5]


def test_two_agents_meet_at_the_first_step():
    for seed in range(20):
        system = Simulation(initial=[0.25, 0.75], epsilon=1, noise=0, seed=seed)
        system.advance(until=0.5)
        assert system.opinions.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    "options",
    [
        pytest.param({"noise": 0.0}, marks=pytest.mark.exhaustive),
        {"noise": 0.1, "mu": 0.2},
        pytest.param({"noise": 0.3, "boundary": "periodic"}, marks=pytest.mark.exhaustive),
        pytest.param({"noise": 0.1, "noise_rule": "basal"}, marks=pytest.mark.exhaustive),
        {"noise": 0.5, "noise_rule": "basal"},
        {"noise": 0.05, "network": STAR_AND_LONERS, "pairing": "edge"},
        {"noise": 0.2, "network": STAR_AND_LONERS, "pairing": "node"},
    ],
)
def test_ensemble_matches_the_slow_reference(options):
    settings = {"agents": 16, "time": 4, "epsilon": 0.45} | options
    slow = [reference.simulate(seed, **settings).var() for seed in range(3000)]
    (fast,) = run(**settings, burn_in=4, realizations=3000, seed=1)
    assert abs(fast.variance - np.mean(slow)) < 4 * np.hypot(fast.variance_stderr, stats.sem(slow))
    assert fast.variance_stderr == pytest.approx(stats.sem(slow), rel=0.1)


@given(
    agents=st.integers(2, 700),
    noise=st.sampled_from([0, 0.01, 0.149, 0.15, 1]),
    rule=st.sampled_from(["random", "basal"]),
    source=st.sampled_from(["uniform", "beta:0.5,2"]),
    stops=st.lists(st.floats(0, 20), max_size=8),
)
def test_stops_on_the_way_change_nothing(agents, noise, rule, source, stops):
    settings = {"agents": agents, "noise": noise, "noise_rule": rule, "noise_from": source}
    whole, cut = Simulation(**settings, seed=5), Simulation(**settings, seed=5)
    whole.advance(until=20)
    for stop in [*sorted(stops), 20]:
        cut.advance(until=stop)
    assert np.array_equal(whole.opinions, cut.opinions)
    assert 0 <= whole.opinions.min() <= whole.opinions.max() <= 1


@given(epsilon=st.floats(1e-3, 1), mu=st.floats(1e-3, 0.5), seed=st.integers(0, 2**64 - 1))
def test_meetings_keep_the_mean_and_never_raise_the_variance(epsilon, mu, seed):
    system = Simulation(agents=100, epsilon=epsilon, mu=mu, noise=0, seed=seed)
    seen = [system.advance(until=time) for time in range(6)]
    assert seen[-1].mean == pytest.approx(seen[0].mean, abs=1e-13)
    assert all(b.variance <= a.variance + 1e-15 for a, b in itertools.pairwise(seen))


DISTRIBUTIONS = {
    "uniform": lambda x: x,
    "tilted:-0.7": lambda x: x - 0.7 * (x * x - x),
    "wave:3,0.9": lambda x: x + 0.9 * np.sin(6 * np.pi * x) / (6 * np.pi),
    "normal:0.1,0.2": stats.truncnorm(-0.5, 4.5, 0.1, 0.2).cdf,
    "normal:0.6,0.001": stats.norm(0.6, 0.001).cdf,
    "beta:0.4,3": stats.beta(0.4, 3).cdf,
    "beta:20,5": stats.beta(20, 5).cdf,
    "counts:1,0,3": lambda x: np.interp(x, [0, 1 / 3, 2 / 3, 1], [0, 0.25, 0.25, 1]),
}


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_distributions_as_start_and_as_noise(name):
    assert (
        stats.kstest(Simulation(initial=name, seed=1).opinions, DISTRIBUTIONS[name]).pvalue > 1e-3
    )
    for noise, rule in itertools.product((0.1, 0.6), ("random", "basal")):
        system = Simulation(noise_from=name, noise=noise, noise_rule=rule, epsilon=1e-12, seed=1)
        system.advance(until=20 / noise)
        assert stats.kstest(system.opinions, DISTRIBUTIONS[name]).pvalue > 1e-3
    boxes = np.diff(DISTRIBUTIONS[name](np.linspace(0, 1, 101))) * 100
    density = Simulation(method="me", initial=name).observe().density
    assert density == pytest.approx(boxes, abs=1e-9)


@pytest.mark.parametrize("noise", [0.1, 0.6])
def test_basal_noise_returns_each_agent_to_the_same_opinion(noise):
    system = Simulation(agents=50, noise=noise, noise_rule="basal", epsilon=1e-12, seed=2)
    system.advance(until=300)
    basal = system.opinions
    system.advance(until=600)
    assert np.array_equal(system.opinions, basal)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": 0},
        {"noise": 0.3, "epsilon": 0.6},
        {"mu": 0.17},
        {"boundary": "periodic", "initial": "wave:2,0.5"},
        {"boundary": "periodic", "initial": "normal:0.1,0.2", "epsilon": 0.7},
        {"initial": "beta:2,5"},
        {"noise_from": "tilted:0.9", "noise": 0.2},
        {"noise_rule": "basal"},
    ],
)
def test_many_agents_follow_the_master_equation(options):
    agents, equation = run(method="both", agents=400_000, time=8, burn_in=8, seed=3, **options)
    assert distance_between(agents.density, equation.density) < 0.015
    assert agents.variance == pytest.approx(equation.variance, abs=6e-4)


def test_steady_group_coefficient_of_the_agents_is_the_equations():
    agents, equation = run(method="both", agents=100_000, time=600, seed=1)
    assert agents.g_m == pytest.approx(equation.g_m, abs=0.001)


def test_a_change_of_noise_acts_from_the_next_step():
    system = Simulation(agents=1000, noise=1, epsilon=1e-12, seed=1)
    system.advance(until=0.1)
    system.change(noise=0)
    before = system.opinions
    system.advance(until=5)
    assert np.array_equal(system.opinions, before)


def test_misuse_is_named():
    system = Simulation(agents=10)
    system.advance(until=2)
    with pytest.raises(InputError, match="before the present"):
        system.advance(until=1)
    with pytest.raises(InputError, match="not agents"):
        system.change(agents=20)
    with pytest.raises(InputError, match="Only the master equation"):
        system.kick()
