import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import Simulation, load, run
from tests.support import as_dicts

BOUNDARIES = st.sampled_from(["bounded", "periodic"])
OF_GROUPS = ("group_count", "largest_share", "effective_groups", "polarization")


def distance(a, b, boundary):
    return min(abs(a - b), 1 - abs(a - b)) if boundary == "periodic" else abs(a - b)


def mean_majors(result):
    return sum(each.major_groups * each.share for each in result.outcomes)


@pytest.mark.parametrize(
    ("agents", "epsilon", "bins"), [(20, 0.1, 100), (50, 0.05, 7), (400, 0.1, 2)]
)
def test_a_timed_run_that_froze_agrees_with_until_frozen(agents, epsilon, bins):
    settings = {"agents": agents, "epsilon": epsilon, "noise": 0, "realizations": 100, "seed": 1}
    (timed,), (frozen,) = run(**settings, time=3000, bins=bins), run(**settings, until_frozen=True)
    assert timed.major_groups == frozen.major_groups
    for key in OF_GROUPS:
        assert getattr(timed, key) == pytest.approx(getattr(frozen, key), abs=1e-9)


def test_the_timed_equation_agrees_with_until_frozen():
    settings = {"method": "me", "epsilon": 0.3, "noise": 0, "grid": 200}
    (timed,), (frozen,) = run(**settings, time=2000, bins=3), run(**settings, until_frozen=True)
    assert timed.group_count == frozen.group_count == 3
    assert timed.largest_share == pytest.approx(frozen.largest_share)


def test_a_little_noise_leaves_small_groups_countable():
    found, expected = [], []
    for seed in range(100):
        system = Simulation(agents=20, epsilon=0.1, noise=0.002, seed=seed)
        found.append(sum(group.major for group in system.advance(until=1000).groups))
        x = np.sort(system.opinions)
        sizes = [len(part) for part in np.split(x, np.flatnonzero(np.diff(x) >= 0.1) + 1)]
        expected.append(sum(3 * size >= max(sizes) for size in sizes))
    assert np.mean(np.equal(found, expected)) >= 0.9


@pytest.mark.parametrize("settings", [{"noise": 0, "rule": "hk"}, {"noise": 1e-6}])
def test_two_pairs_are_two_groups(settings):
    (result,) = run(initial=[0, 0.1, 0.9, 1], time=50, seed=1, **settings)
    assert (result.group_count, result.largest_share) == (2, 0.5)


def test_runs_without_groups_are_said_to_lower_the_means(caplog):
    (result,) = run(agents=10, noise=0.1, time=20, realizations=50, seed=1)
    assert 0 < result.major_groups[0] < 1
    assert "count as 0" in caplog.text


@pytest.mark.parametrize("method", ["mc", "me"])
def test_groups_are_placed_more_finely_than_the_boxes(method):
    system = Simulation(method=method, initial="at:0,0.4321,0.8", noise=0.001, seed=1)
    places = [group.position for group in system.observe().groups]
    assert places == pytest.approx([0, 0.4321, 0.8], abs=6e-4)


def test_the_last_trace_of_a_density_is_no_group():
    (result,) = run(method="me", noise=0, media=0.1, media_from="at:0.8", grid=200)
    assert min(group.mass for group in result.groups) > 1e-4
    assert result.group_count == len(result.groups) == 4


def test_counts_do_not_jump_where_boxes_take_over():
    few, many = run(agents=[250, 251], epsilon=0.1, noise=0.02, time=300, realizations=150, seed=1)
    assert few.group_count == pytest.approx(many.group_count, abs=0.3)
    assert few.effective_groups == pytest.approx(many.effective_groups, abs=0.3)


def test_a_blend_is_told_apart():
    (result,) = run(
        epsilon=0.27, noise=0, agents=1000, until_frozen=True, realizations=1000, seed=1
    )
    one, two = result.outcomes
    assert (one.share + two.share, two.share) == (1, pytest.approx(0.6, abs=0.05))
    assert [group.position for group in two.groups] == pytest.approx([0.287, 0.713], abs=0.005)
    assert one.groups[0].mass > 0.99


@pytest.mark.parametrize("settings", [{"until_frozen": True, "noise": 0}, {"noise": 0.001}])
def test_groups_narrower_than_the_boxes_are_counted(settings):
    (result,) = run(epsilon=0.01, seed=1, **settings)
    assert 38 <= mean_majors(result) <= 50


def test_wandering_groups_are_found_and_given_no_false_place():
    settings = {"epsilon": 0.2, "agents": 200, "boundary": "periodic", "seed": 1}
    (one,), (many,) = run(**settings, time=20_000), run(**settings, realizations=60)
    left, right = one.outcomes[0].groups
    assert right.position - left.position == pytest.approx(0.5, abs=0.15)
    two = next(each for each in many.outcomes if each.major_groups == 2)
    assert [group.position for group in two.groups] == [None, None]
    assert (one.circular_mean, many.circular_mean) == (None, None)


@given(st.dictionaries(st.integers(0, 19), st.integers(2, 9), min_size=1), BOUNDARIES)
def test_measures_of_groups_are_their_definitions(sizes, boundary):
    start = [place / 20 for place, size in sizes.items() for _ in range(size)]
    (result,) = run(initial=start, epsilon=0.01, noise=0, time=1, boundary=boundary)
    groups = [(place / 20, size / len(start)) for place, size in sizes.items()]
    pairs = itertools.product(groups, groups)
    assert [getattr(result, key) for key in OF_GROUPS] == pytest.approx(
        [
            len(groups),
            max(mass for _, mass in groups),
            1 / sum(mass**2 for _, mass in groups),
            4 * sum(m * m * n * distance(x, y, boundary) for (x, m), (y, n) in pairs),
        ]
    )


def test_agents_who_hear_nobody_are_a_group_each():
    assert run(initial=[0.1, 0.3, 0.5, 0.9], epsilon=0.02, time=0)[0].group_count == 4


def test_two_halves_at_the_ends_are_fully_polarized():
    assert run(initial=[0, 0, 1, 1], noise=0, time=1)[0].polarization == 1


@given(st.integers(0, 99), BOUNDARIES, st.sampled_from(["edge", "node"]))
def test_measures_of_networks_are_their_definitions(seed, boundary, pairing):
    graph = nx.gnm_random_graph(30, 40, seed)
    settings = {"network": graph, "seed": seed, "boundary": boundary, "pairing": pairing}
    (result,) = run(**settings, time=5, burn_in=5)
    system = Simulation(**settings)
    seen, x = system.advance(until=5), system.opinions
    gaps = {(a, b): distance(x[a], x[b], boundary) for a, b in graph.edges}
    graph.remove_edges_from([edge for edge, gap in gaps.items() if gap >= 0.2])
    parts = [len(part) for part in nx.connected_components(graph)]
    assert (result.edges, result.domains, result.largest_domain) == (
        40,
        len(parts),
        max(parts) / 30,
    )
    assert result.neighbour_gap == seen.neighbour_gap == pytest.approx(np.mean([*gaps.values()]))


@given(st.floats(0, 1), st.sampled_from(["mc", "me"]))
def test_circular_moments_ignore_the_seam(turn, method):
    start = (np.random.default_rng(1).normal(0, 0.05, 200) + turn) % 1
    vector = np.exp(2j * np.pi * start).mean()
    (result,) = run(initial=start, boundary="periodic", time=0, method=method)
    accuracy = 1e-12 if method == "mc" else 1e-4
    assert result.circular_variance == pytest.approx(1 - abs(vector), abs=accuracy)
    assert distance(result.circular_mean, np.angle(vector) / (2 * np.pi) % 1, "periodic") < accuracy


def test_the_error_of_the_circular_mean_is_that_of_the_mean_away_from_the_seam():
    start = {"initial": "normal:0.4,0.03", "boundary": "periodic", "agents": 100}
    (result,) = run(**start, time=0, realizations=200, seed=1)
    assert result.circular_mean_stderr == pytest.approx(result.mean_stderr, rel=0.02)


@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
def test_every_measure_survives_a_file(name):
    settings = {"network": "ring:4", "boundary": "periodic", "method": "both", "grid": 50}
    results = run(**settings, epsilon=[0.2, 0.4], agents=200, realizations=9, seed=1, out=name)
    assert as_dicts(load(path=name)) == as_dicts(results)
    assert (results[1].stable, results[1].domains) == (False, None)


def test_the_equation_freezes_with_groups_exactly_epsilon_apart():
    points = run(method="me", epsilon="0.15:0.35:9", noise=0, until_frozen=True, time=2e4, grid=200)
    assert [each.frozen_share for each in points] == [1] * 9


def test_a_pair_that_still_gathers_hides_no_minor_group():
    start = [0.02, *[0.27] * 500, *[0.73] * 500, 0.98, 0.988]
    places = [group.position for group in Simulation(initial=start).observe().groups]
    assert places == pytest.approx([0.02, 0.27, 0.73, 0.984], abs=0.001)
