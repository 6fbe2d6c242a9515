"""The definitions of a group that --groups-by chooses among. None is mixed with another."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Simulation, load, run
from engine.inputs.gate import make_parameters
from engine.measures.definitions import AUTO, PEAKS, GroupsBy
from engine.measures.groups import groups_of_opinions
from engine.measures.states import measure_states, runs_of_frozen
from engine.measures.table import MEASURES
from tests.support import as_dicts

OF_GROUPS = [key for key in MEASURES if MEASURES[key].of_groups]
BOUNDARIES = st.sampled_from(["bounded", "periodic"])
# Some of these runs have collapsed, and some have not.
MIXED = {"epsilon": 0.2, "noise": 0, "agents": 100, "time": 100, "realizations": 30, "seed": 1}


def measured(states, groups_by=AUTO, edges=None, **settings):
    states = np.atleast_2d(states)
    point = make_parameters({"agents": states.shape[1], "seed": 1} | settings)
    rows = np.ones((len(states), 9))
    return measure_states(point, rows, states, groups_by=GroupsBy.parse(groups_by), edges=edges)


def sizes_between_gaps(places, gap, circumference):
    """The slow way, in whole numbers, which have no round-off."""
    places = sorted(places)
    sizes = [1]
    for before, after in itertools.pairwise(places):
        if after - before >= gap:
            sizes.append(0)
        sizes[-1] += 1
    if circumference and len(sizes) > 1 and places[0] + circumference - places[-1] < gap:
        sizes[0] += sizes.pop()
    return sorted(sizes)


@given(st.lists(st.integers(0, 49), min_size=2, max_size=30), st.integers(1, 50), BOUNDARIES)
def test_gaps_cut_at_every_gap_of_d_or_more(places, gap, boundary):
    runs = measured(np.array(places) / 50, f"gaps:{gap / 50}", boundary=boundary)
    expected = sizes_between_gaps(places, gap, 50 * (boundary == "periodic"))
    assert sorted(runs.mass * len(places)) == pytest.approx(expected)


def test_a_group_across_the_seam_lies_at_its_middle():
    runs = measured([0.96, 0.02, 0.5, 0.52], "gaps:0.1", boundary="periodic")
    assert runs.groups[:, 0] == pytest.approx([0.51, 0.99])


@pytest.mark.parametrize("text", ["points", "gaps", "gaps:0", "gaps:2", "gaps:nan", "gaps:x", 3])
def test_a_bad_definition_is_refused(text):
    with pytest.raises(InputError, match=r"--groups-by .*gaps:0\.05"):
        GroupsBy.parse(text)


@given(st.integers(0, 999), st.sampled_from(["auto", "peaks", "gaps:0.03"]), st.booleans())
def test_a_state_is_measured_alike_alone_and_among_others(seed, groups_by, on_network):
    random = np.random.default_rng(seed)
    widths = random.choice([0, 0, 0.02, 1], (6, 1))
    centres = np.take_along_axis(random.random((6, 3)), random.integers(3, size=(6, 40)), axis=1)
    states = (centres + widths * random.normal(size=(6, 40))) % 1
    edges = [random.integers(40, size=(count, 2)) for count in random.integers(80, size=6)]
    together = measured(states, groups_by, edges if on_network else None)
    for at, state in enumerate(states):
        alone = measured(state, groups_by, edges[at] if on_network else None)
        for key in (*OF_GROUPS, "domains", "largest_component"):
            of = MEASURES[key].of
            np.testing.assert_equal(of(alone)[0], of(together)[at])
            np.testing.assert_equal(of(alone.by_peaks)[0], of(together.by_peaks)[at])


@given(st.lists(st.sampled_from([0, 1, 2, 9, 60]), min_size=9, max_size=9), st.integers(0, 99))
def test_the_peaks_of_frozen_runs_are_those_that_a_search_finds(sizes, seed):
    sizes = np.array([*sizes, 2])
    places = np.arange(10) * 0.1 + np.random.default_rng(seed).random(10) * 0.02
    masses = sizes[sizes > 0] / sizes.sum()
    groups = np.column_stack([places[sizes > 0], masses, 3 * masses >= masses.max()])
    point = make_parameters({"agents": int(sizes.sum()), "epsilon": 0.08, "seed": 1})
    frozen = runs_of_frozen(point, np.ones((1, 9)), np.ones(1), [len(groups)], groups, PEAKS)
    searched = measured(places.repeat(sizes), PEAKS, epsilon=0.08)
    assert frozen.known == searched.known
    assert frozen.groups[:, :2] == pytest.approx(searched.groups[:, :2], abs=1 / 3200)


def test_runs_that_have_not_all_collapsed_are_all_counted_by_peaks():
    (auto,) = results = run(**MIXED)
    (peaks,) = by_peaks = run(**MIXED, groups_by="peaks")
    collapsed = [
        groups_of_opinions(opinions, 0.2, False).collapsed for opinions in last_opinions(**MIXED)
    ]
    assert any(collapsed) and not all(collapsed)
    assert auto.groups_found_by == "peaks"
    assert auto.as_dict() == peaks.as_dict() | {"groups_by": "auto"}
    rows = [each.to_dataframe("runs")[OF_GROUPS] for each in (results, by_peaks)]
    assert rows[0].equals(rows[1])
    assert rows[0]["group_count"].mean() == pytest.approx(auto.group_count)


def last_opinions(**settings):
    run(**settings, opinions="agents.csv", force=True)
    table = np.genfromtxt("agents.csv", delimiter=",", names=True, usecols=("final",))
    return table["final"].reshape(settings["realizations"], -1)


def test_one_collapsed_run_adds_no_crowd_of_major_groups():
    (result,) = run(epsilon=0.2, noise=0.05, agents=100, realizations=100, seed=1)
    assert max(result.major_groups) <= 4


def test_a_sweep_that_changes_its_definition_says_so_and_has_no_differences(caplog):
    sweep = {"noise": [0, 0.05], "agents": 60, "realizations": 3, "paired": True, "seed": 1}
    points, peaks = results = run(**sweep, out="out.npz")
    assert (points.groups_found_by, peaks.groups_found_by) == ("points", "peaks")
    assert "two definitions of a group" in caplog.text
    (difference,) = peaks.differences
    assert difference.group_count is difference.major_groups is None
    assert difference.variance == pytest.approx(peaks.variance - points.variance)
    assert as_dicts(load(path="out.npz")) == as_dicts(results)
    caplog.clear()
    first, second = run(**sweep, groups_by="peaks")
    expected = second.group_count - first.group_count
    assert second.differences[0].group_count == pytest.approx(expected)
    assert "two definitions" not in caplog.text


def test_only_gaps_find_a_group_in_a_flat_state_and_they_caution(caplog):
    flat = {"noise": 1, "time": 1, "seed": 1}
    assert run(**flat, groups_by="peaks")[0].group_count == 0
    assert "spans more" not in caplog.text
    (result,) = run(**flat, groups_by="gaps:0.05")
    assert (result.group_count, result.groups_found_by) == (1, "gaps:0.05")
    assert "spans more than epsilon" in caplog.text


@pytest.mark.parametrize("place", [{}, {"network": "lattice"}, {"boundary": "periodic"}])
def test_a_loose_tolerance_leaves_the_count_of_points_alone(place):
    settings = {"noise": 0, "agents": 100, "realizations": 10, "until_converged": True, "seed": 1}
    (tight,), (loose,) = (run(**settings, **place, tolerance=each) for each in (0.001, 0.01))
    assert tight.groups_found_by == loose.groups_found_by == "points"
    assert loose.group_count == pytest.approx(tight.group_count, rel=0.03)


@pytest.mark.parametrize("epsilon", [0.2, 0.5, 1])
def test_ten_agents_close_together_are_one_group(epsilon):
    states = np.random.default_rng(1).normal(size=(200, 10))
    states = states / states.std(axis=1, keepdims=True) * 0.03 + np.linspace(0.2, 0.8, 200)[:, None]
    assert measured(states, epsilon=epsilon).major_counts.tolist() == [1] * 200


@pytest.mark.parametrize("agents", [10, 30, 100])
def test_chance_seldom_makes_a_group_among_few_agents(agents):
    states = np.random.default_rng(1).random((2000, agents))
    assert np.mean(measured(states, PEAKS, epsilon=1).group_counts > 0) < 0.01


def test_circular_order_is_the_length_of_the_mean_vector():
    system = Simulation(boundary="periodic", agents=50, seed=1)
    (result,) = run(boundary="periodic", agents=50, seed=1, time=0)
    assert result.circular_order == pytest.approx(abs(np.exp(2j * np.pi * system.opinions).mean()))
