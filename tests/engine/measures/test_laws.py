"""The laws that every result obeys, over random models."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import Simulation, load, run
from engine.measures.groups import groups_of_opinions
from engine.measures.runs import Runs
from engine.measures.table import GroupMeasure
from tests.support import as_dicts
from tui_deffuant.commands.app import app

OF_GROUPS = ("group_count", "largest_share", "effective_groups", "polarization", "grouped_share")
SEEDS = st.integers(0, 10**6)
BOUNDARIES = st.sampled_from(["bounded", "periodic"])
NETWORKS = st.sampled_from(["complete", "complete", "ring:2", "random:6", "small-world:4,0.2"])
VARIANTS = [
    {},
    {"rule": "hk"},
    {"rule": "hk-sync"},
    {"bias": 1},
    {"media": 0.2, "media_from": "at:0.2,0.8"},
    {"zealots": 0.1, "zealots_from": "at:0,1"},
    {"epsilon_from": "uniform:0.05,0.4"},
]


def same(own, other, epsilon, mu):
    gap = other - own
    return own + mu * gap if abs(gap) < epsilon else own


def shy(own, other, epsilon, mu):
    gap = other - own
    return own + mu * gap if abs(gap) < epsilon / 3 else own


@st.composite
def models(draw, noise=(0, 0, 0.002, 0.05, 0.5), variants=(*VARIANTS, {"rule": shy})):
    model = {
        "seed": draw(SEEDS),
        "agents": draw(st.sampled_from([12, 40, 150, 600])),
        "epsilon": draw(st.sampled_from([0.03, 0.1, 0.2, 0.35, 1])),
        "noise": draw(st.sampled_from(noise)),
        "boundary": draw(BOUNDARIES),
        "network": draw(NETWORKS),
    } | draw(st.sampled_from(variants))
    if "epsilon_from" in model:
        del model["epsilon"]
    return model


def clusters(opinions, boundary):
    """The sizes of the chains of opinions within 0.001 of the next."""
    x = np.sort(opinions)
    sizes = [len(part) for part in np.split(x, np.flatnonzero(np.diff(x) > 0.001) + 1)]
    if boundary == "periodic" and len(sizes) > 1 and x[0] + 1 - x[-1] <= 0.001:
        sizes[0] += sizes.pop()
    return sorted(sizes)


def cell(text):
    return float(text) if text else np.nan


def table_of_runs(**options):
    (result,) = run(**options, runs="runs.csv", force=True)
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    return result, {key: np.array([cell(row[key]) for row in rows]) for key in OF_GROUPS}


@given(models(variants=[{}, {"rule": "hk"}, {"bias": 1}, {"rule": shy}]), st.sampled_from([2, 60]))
def test_a_state_has_the_same_measures_whatever_led_to_it(model, time):
    system = Simulation(**model)
    seen = system.advance(until=time)
    place = {key: model[key] for key in ("epsilon", "boundary", "network", "seed")}
    for other in ({"noise": 0}, {"noise": 0.7, "rule": "hk"}):
        again = Simulation(**place, **other, initial=system.opinions).observe()
        assert (again.groups, again.g_m) == (seen.groups, seen.g_m)


def test_a_copy_of_the_rule_differs_in_nothing():
    _, copy = run(
        rule=["deffuant", same], epsilon=0.35, noise=0, agents=200, time=300,
        realizations=100, paired=True, seed=1,
    )  # fmt: skip
    assert [getattr(copy.differences[0], key) for key in OF_GROUPS] == [0] * len(OF_GROUPS)


@given(models(noise=[0], variants=[each for each in VARIANTS if "bias" not in each]))
def test_the_groups_of_a_state_at_rest_are_its_points(model):
    system = Simulation(**model | {"agents": min(model["agents"], 150)})
    system.advance(until=1500)
    before = system.opinions
    groups = system.advance(until=3000).groups
    is_pulled_apart = "zealots" in model or "media" in model
    if np.abs(system.opinions - before).max() < 1e-9 and not (is_pulled_apart and "rule" in model):
        sizes = sorted(round(group.mass * len(before)) for group in groups)
        assert sizes == clusters(system.opinions, model["boundary"])


@pytest.mark.parametrize(
    "model",
    [
        {"epsilon": 1, "bias": 3, "agents": 250},
        {"epsilon": 0.3, "network": "ring:2", "agents": 200},
        {"epsilon": 0.3, "rule": shy, "agents": 200},
        {"epsilon": 0.6, "rule": shy, "agents": 200, "boundary": "periodic"},
        {"epsilon": 0.004, "agents": 30},
    ],
)
def test_points_are_groups_also_where_epsilon_would_join_them(model):
    system = Simulation(**model, noise=0, seed=1)
    system.advance(until=1000)
    sizes = clusters(system.opinions, model.get("boundary"))
    (result,) = run(**model, noise=0, seed=1)
    assert result.group_count == len(result.groups) == len(sizes) > 1
    assert result.largest_share == sizes[-1] / model["agents"]


def test_points_too_dense_to_tell_apart_are_not_one_group():
    opinions = np.random.default_rng(1).random(5000)
    groups, collapsed, _ = groups_of_opinions(opinions, 0.2, False, confidences=np.zeros(5000))
    assert collapsed
    assert groups[:, 1].max() < 0.02


def test_the_equation_tells_points_apart_that_epsilon_would_join():
    places = Simulation(method="me", initial="at:0.3,0.4,0.5", epsilon=0.5).observe().groups
    assert [group.position for group in places] == pytest.approx([0.3, 0.4, 0.5], abs=0.002)


@given(models(), st.sampled_from([0, 5, 80]))
def test_effective_groups_lie_between_one_and_the_count(model, time):
    result, runs = table_of_runs(**model, time=time, realizations=4)
    grouped = runs["group_count"] > 0
    assert (runs["effective_groups"][grouped] >= 1 - 1e-12).all()
    assert (runs["effective_groups"] <= runs["group_count"])[grouped].all()
    assert (runs["largest_share"] <= runs["grouped_share"] + 1e-12)[grouped].all()
    unclear = np.isnan(runs["group_count"])
    assert result.unclear_share == unclear.mean()
    assert [getattr(result, key) is None for key in OF_GROUPS] == [unclear.any()] * len(OF_GROUPS)


def test_any_measure_of_groups_is_null_where_they_are_unknown():
    known_then_not = np.array([[1.0, 0, 0], [0, 0, 0]])
    pair, none = np.ones(2), np.empty((0, 3))
    runs = Runs(np.ones((2, 9)), pair, pair, pair, known_then_not, np.zeros(2, int), none, none)
    undivided = GroupMeasure("undivided", "undivided", lambda runs: runs.group_counts < 2)
    np.testing.assert_equal(undivided.of(runs), [1, np.nan])


def test_groups_that_hold_a_part_say_how_much(caplog):
    (result,) = run(epsilon=0.1, noise=0.2, zealots=0.1, zealots_from="at:0,1", time=200, seed=1)
    assert (result.group_count, result.effective_groups) == pytest.approx((2, 2), abs=0.01)
    assert result.grouped_share == pytest.approx(0.39, abs=0.01)
    assert "only part of the population (39%)" in caplog.text


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 20]), min_size=2, max_size=12).filter(any),
    st.sampled_from([100, 2000]),
    st.sampled_from([0.005, 0.02, 0.1, 0.3, 1]),
    st.booleans(),
    SEEDS,
)
def test_a_state_far_from_flat_never_has_no_groups(counts, agents, epsilon, periodic, seed):
    random, shares = np.random.default_rng(seed), np.array(counts) / sum(counts)
    opinions = (random.choice(len(counts), agents, p=shares) + random.random(agents)) / len(counts)
    groups = groups_of_opinions(opinions, epsilon, periodic).groups
    coefficient = np.exp(-sum(share * np.log(share) for share in shares if share)) / len(counts)
    if coefficient < 0.55:
        assert groups is None or len(groups)
    if len(set(counts)) == 1:
        assert len(groups) == 0


def test_broad_camps_are_the_same_two_at_any_confidence():
    start = {"initial": "counts:45,5,0,5,45", "noise_from": "initial", "noise_rule": "basal"}
    results = run(**start, noise=0.5, agents=2000, time=100, epsilon=[0.01, 0.05, 0.1, 0.2], seed=1)
    assert [each.group_count for each in results] == [2] * 4
    # Two halves with their centres at 0.12 and 0.88.
    assert [each.polarization for each in results] == pytest.approx([0.76] * 4, abs=0.04)


@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
def test_unclear_groups_are_null_with_a_reason(name, caplog):
    (result,) = run(initial="uniform:0,0.8", time=0, realizations=3, seed=1, out=name)
    assert result.group_count is result.outcomes is result.major_groups is result.groups is None
    assert "no clear groups either (3 of 3 runs)" in caplog.text
    assert as_dicts(load(path=name)) == as_dicts([result])


@given(models(noise=[0, 0.002]))
def test_no_outcome_averages_runs_that_disagree(model):
    model |= {"agents": min(model["agents"], 150), "epsilon": 0.35, "realizations": 8}
    model.pop("epsilon_from", None)
    (result,) = run(**model, time=150, opinions="agents.csv", force=True)
    rows = list(csv.DictReader(Path("agents.csv").read_text().splitlines()))
    opinions = np.array([float(row["final"]) for row in rows]).reshape(8, -1)
    for outcome in result.outcomes or ():
        for position in (group.position for group in outcome.groups if group.position is not None):
            gaps = np.abs(opinions - position)
            gaps = np.minimum(gaps, 1 - gaps) if model["boundary"] == "periodic" else gaps
            assert (gaps.min(axis=1) <= 0.2).mean() >= outcome.share


@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
def test_runs_that_fall_to_both_sides_are_two_outcomes(name):
    pulled = {"epsilon": 0.55, "noise": 0, "zealots": 0.04, "zealots_from": "at:0,1"}
    (result,) = run(**pulled, agents=200, realizations=20, seed=1)
    assert [(each.share, round(each.groups[0].position, 6)) for each in result.outcomes] == [
        (0.6, 0),
        (0.4, 1),
    ]
    assert result.major_groups == {1: 1}
    (few,) = run(epsilon=1, noise=0, agents=4, realizations=200, seed=1, out=name)
    (group,) = few.outcomes[0].groups
    assert (group.position, group.mass) == (None, 1)
    assert group.position_range == pytest.approx((0.15, 0.85), abs=0.08)
    assert as_dicts(load(path=name)) == as_dicts([few])


@given(models(noise=[0, 0.02], variants=[{}]), st.sampled_from([3, 60]))
def test_a_mirrored_state_has_mirrored_groups(model, time):
    system = Simulation(**model | {"network": "complete"})
    system.advance(until=time)
    ours, mirrored = (
        groups_of_opinions(opinions, model["epsilon"], model["boundary"] == "periodic").groups
        for opinions in (system.opinions, 1 - system.opinions)
    )
    assert (ours is None) == (mirrored is None)
    if ours is not None:
        assert sorted(ours[:, 1]) == pytest.approx(sorted(mirrored[:, 1]), abs=0.02)


@given(models(noise=[1e-5, 1e-4, 1e-3]))
def test_a_run_too_short_for_its_noise_is_never_settled(model):
    (result,) = run(**model, time=100)
    assert result.settled is False or (result.settled, "slow_influence" in result.doubts) == (
        None,
        True,
    )


@pytest.mark.parametrize(
    ("model", "doubt", "words"),
    [
        ({"epsilon": 0.3, "noise": 1e-4}, "slow_influence", "about 30,000 MCS"),
        ({"epsilon": 0.6, "noise": 0, "media": 1e-6, "agents": 50}, "slow_influence", "3,000,000"),
        (
            {"epsilon": 1, "noise": 0, "bias": 5, "agents": 250, "time": 3000, "burn_in": 2900},
            "not_at_rest",
            "still hear",
        ),
        ({"time": 20, "burn_in": 19}, "few_samples", "too few samples"),
    ],
)
def test_settled_is_null_without_evidence(model, doubt, words, caplog):
    (result,) = run(**model, seed=1)
    assert result.settled is None
    assert doubt in result.doubts.split()
    assert words in caplog.text


@settings(max_examples=15)
@given(models(variants=VARIANTS[:2] + VARIANTS[4:]), st.sampled_from(["mc", "both"]))
def test_python_and_the_command_give_the_same_cautions(caplog, capsys, model, method):
    model |= {"method": method, "time": 3, "grid": 100, "boundary": "bounded"}
    caplog.clear()
    results = run(**model)
    in_python = list(caplog.messages)
    capsys.readouterr()
    options = [f"--{name.replace('_', '-')}={value}" for name, value in model.items()]
    app(["run", *options, "--json"], standalone_mode=False)
    printed = capsys.readouterr()
    said = [line for line in printed.err.splitlines() if not line.startswith(("Seed", "Compil"))]
    assert said == in_python
    assert [json.loads(line) for line in printed.out.splitlines()] == as_dicts(results)


def test_python_is_told_that_the_equation_ignores_a_network(caplog):
    run(method="me", network="lattice", time=1)
    Simulation(method="me", network="lattice")
    assert sum("equation ignores" in message for message in caplog.messages) == 2


def test_agents_that_part_from_the_equation_are_named(caplog):
    run(method="both", epsilon=[0.2, 0.28], noise=[0.01, 0.05], grid=200, time=1000, seed=1)
    (said,) = [message for message in caplog.messages if "disagree" in message]
    assert "ε 0.28 m 0.01: variance" in said
    assert "ε 0.2 " not in said


def test_a_rule_that_the_equation_cannot_stand_for_is_named(caplog):
    def quarters(own, other, epsilon, mu):
        gap = other - own
        return round((own + mu * gap) * 4) / 4 if abs(gap) < epsilon else own

    _, equation = run(
        rule=quarters, epsilon=0.3, noise=0.1, method="both", grid=100, time=200, seed=1
    )
    assert equation.stable is None
    assert "cannot stand for the rule" in caplog.text
    assert "disagree by more than chance" in caplog.text
