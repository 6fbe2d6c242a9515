from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from engine import InputError, Simulation, load, run
from engine.batch.job import Checkpoint, run_slice
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.model.rules.hegselmann_krause import listen
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.support import as_dicts
from tests.support.reference_variants import simulate

BOUNDARIES = st.sampled_from(["bounded", "periodic"])
MEDIA = {"media": 0.3, "media_from": [0.8]}
ZEALOTS = {"zealots": 0.25, "zealots_from": [0.0, 0.9]}
ALL = MEDIA | ZEALOTS | {"epsilon_from": [0.1, 0.5], "jump_range": 0.3}
STAR = nx.wheel_graph(8)
# Nearly all the weight is on two edges, so that a run which ignores it ends far more alike.
nx.set_edge_attributes(STAR, dict.fromkeys(STAR.edges, 1) | {(0, 1): 900, (4, 5): 300}, "w")
WEIGHTED = {"network": STAR, "edge_weight": "w"}
MILD = {"media": 0.1, "media_from": [0.8], "zealots": 0.125, "zealots_from": [0.5]}
MILD |= {"epsilon_from": [0.5, 1.0], "jump_range": 0.1}
REWIRING = {"network": nx.cycle_graph(8), "rewiring": 0.4}


def further(*cases):
    return [pytest.param(case, marks=pytest.mark.exhaustive) for case in cases]


def overshoot(own, other, epsilon, mu):
    return own + 1.2 * mu * (other - own) if abs(other - own) < epsilon else own


def as_settings(variant):
    points = {k: f"at:{','.join(map(str, v))}" for k, v in variant.items() if isinstance(v, list)}
    return variant | points | ({"noise_rule": "local"} if "jump_range" in variant else {})


@pytest.mark.parametrize(
    "variant",
    [
        ALL | {"boundary": "periodic"},
        ALL | {"bias": 1.0, "boundary": "periodic"},
        ALL | {"rule": "hk", "boundary": "periodic"},
        ALL | {"network": STAR, "rule": "hk-sync"},
        MILD | WEIGHTED | {"pairing": "edge"},
        MILD | REWIRING | {"pairing": "edge", "rewire_to": "similar", "epsilon_from": [0.1, 0.5]},
        *further(
            MEDIA | {"epsilon": 0.5},
            ZEALOTS | {"epsilon": 0.5},
            {"epsilon_from": [0.05, 0.9]},
            {"jump_range": 0.9},
            {"bias": 1.5, "epsilon": 0.6},
            {"rule": "hk", "epsilon": 0.4},
            {"rule": "hk-sync", "epsilon": 0.4},
            ALL | {"rule": "hk-sync", "boundary": "periodic"},
            ALL | {"network": STAR, "pairing": "node"},
            ALL | {"network": STAR, "bias": 1.0},
            ALL | {"network": STAR, "rule": "hk"},
            MILD | WEIGHTED | {"pairing": "node"},
            MILD | WEIGHTED | {"pairing": "edge", "bias": 0.5},
            WEIGHTED | {"pairing": "edge", "rule": overshoot, "epsilon": 1},
            WEIGHTED | {"pairing": "node", "rule": overshoot, "epsilon": 1},
            REWIRING | {"rule": "hk", "epsilon": 0.4},
            REWIRING | {"bias": 1.0, "epsilon": 0.5, "pairing": "edge"},
        ),
    ],
    ids=lambda variant: "-".join([*variant, *(v for v in variant.values() if isinstance(v, str))]),
)
def test_agents_follow_the_definition(variant):
    shared = {"agents": 8, "time": 3, "noise": 0.2}
    slow = np.array([simulate(seed, **shared, **variant) for seed in range(600)])
    (fast,) = run(**shared, **as_settings(variant), burn_in=3, realizations=3000, seed=1, jobs=1)
    for key, values in (("mean", slow.mean(axis=1)), ("variance", slow.var(axis=1))):
        error = np.hypot(values.std() / np.sqrt(len(values)), getattr(fast, f"{key}_stderr"))
        assert getattr(fast, key) == pytest.approx(values.mean(), abs=4 * error)


@pytest.mark.parametrize(
    ("settings", "mean", "variance"),
    [
        ({"epsilon": 0.2, "noise": 0.2, "noise_rule": "local", "jump_range": 0.4}, 0.5, 0.10830),
        ({"epsilon": 0.3, "media": 0.2, "media_from": "at:0.8"}, 0.5117, 0.06807),
        ({"epsilon": 0.35, "zealots": 0.1, "zealots_from": "at:0,1"}, 0.5, 0.06256),
        ({"epsilon_from": "at:0.1,0.4"}, 0.5, 0.06033),
        ({"epsilon": 0.3, "noise": 0.2, "rule": "repulsion"}, 0.5, 0.1579),
    ],
)
def test_values_of_a_separate_simulation(settings, mean, variance):
    (result,) = run(**{"noise": 0.15} | settings, agents=20_000, time=300, realizations=4, seed=1)
    assert result.mean == pytest.approx(mean, abs=0.002)
    assert result.variance == pytest.approx(variance, abs=6e-4 if "rule" in settings else 4e-4)


def test_values_of_a_separate_simulation_where_everyone_counts():
    shared = {"realizations": 4, "seed": 1}
    (hk,) = run(epsilon=0.35, noise=0.3, rule="hk", agents=2000, time=300, **shared)
    (bias,) = run(epsilon=0.4, noise=0.1, bias=0.8, agents=300, time=600, **shared)
    assert hk.variance == pytest.approx(0.02969, abs=4e-4)
    assert bias.variance == pytest.approx(0.0377, abs=0.002)


def test_closed_forms():
    def steady(**settings):
        return run(epsilon=1, noise=0.2, mu=0.3, time=200, seed=1, **settings)[0]

    def pulled(k):
        return pytest.approx((0.1 + k * 0.9) / (0.2 + k), abs=0.002)

    local = steady(noise_rule="local", jump_range=0.1)
    assert local.variance == pytest.approx(0.2 * 0.01 / (12 * 0.3 * 0.7 * 0.8), rel=0.02)
    assert steady(media=0.4, media_from="at:0.9").mean == pulled(0.8 * 0.4 * 0.3)
    assert (steady(zealots=0.2, zealots_from="at:0.9").mean - 0.18) / 0.8 == pulled(1.6 * 0.3 * 0.2)
    assert steady(rule="hk").variance == pytest.approx(0.2 / 12, rel=0.02)


@pytest.mark.parametrize(
    ("epsilon", "sweeps"), [("0.05", 19), ("0.15", 7), ("0.2", 7), ("0.25", 9)]
)
def test_all_at_once_against_exact_fractions(epsilon, sweeps):
    exact = [Fraction(i, 99) for i in range(100)]
    system = Simulation(rule="hk-sync", epsilon=epsilon, noise=0, initial=np.array(exact, float))
    for sweep in range(1, sweeps + 2):
        before = system.opinions
        means = {own: listen(own, exact, Fraction(epsilon)) for own in set(exact)}
        exact = [means[own] for own in exact]
        system.advance(until=sweep)
        assert system.opinions == pytest.approx(np.array(exact, float), abs=1e-13)
        assert np.array_equal(before, system.opinions) == (sweep > sweeps)


@given(st.integers(0, 999), st.floats(0.001, 1), BOUNDARIES)
def test_each_step_of_hk_takes_the_exact_mean(seed, epsilon, boundary):
    system = Simulation(
        rule="hk", agents=50, epsilon=epsilon, noise=0, boundary=boundary, seed=seed
    )
    for step in range(1, 60):
        before = system.opinions
        system.advance(until=step / 50)
        for agent in np.flatnonzero(system.opinions != before):
            seen = before - np.rint(before - before[agent]) * (boundary == "periodic")
            expected = listen(before[agent], seen, epsilon) % 1
            assert system.opinions[agent] == pytest.approx(expected, abs=1e-13)


def test_hk_hears_a_gap_of_exactly_epsilon():
    system = Simulation(rule="hk-sync", initial=[0.1, 0.3, 0.6, 0.8], epsilon=0.2, noise=0)
    assert system.advance(until=1).mean == pytest.approx(0.45)
    assert system.opinions == pytest.approx([0.2, 0.2, 0.7, 0.7])


@pytest.mark.parametrize(
    ("bias", "boundary"), [(0.5, "bounded"), (1.2, "periodic"), (10, "bounded")]
)
def test_partners_are_drawn_by_their_exact_weights(bias, boundary):
    x = np.array([0.001, 0.0013, 0.00135, 0.02, 0.3, 0.62, 0.93, 0.9995])
    gaps = np.abs(x[:, None] - x)
    gaps = np.minimum(gaps, 1 - gaps) if boundary == "periodic" else gaps
    weights = np.maximum(gaps, 1e-4) ** -bias * (1 - np.eye(8))
    chances = weights / weights.sum(axis=1, keepdims=True) / 8
    settings = {"initial": x, "epsilon": 1, "noise": 0, "bias": bias, "boundary": boundary}
    assert_first_meetings(settings, chances)


@pytest.mark.parametrize("pairing", ["edge", "node"])
def test_bias_and_edge_weights_multiply(pairing):
    x, random = np.linspace(0.1, 0.9, 8) ** 2, np.random.default_rng(1)
    strengths = np.triu(random.integers(0, 6, (8, 8)) ** 2, 1)
    strengths += strengths.T
    weights = strengths / (np.abs(x[:, None] - x) + np.eye(8))
    firsts = strengths.sum(axis=1) / strengths.sum() if pairing == "edge" else np.full(8, 1 / 8)
    network = {"network": nx.from_numpy_array(strengths), "edge_weight": "weight"}
    settings = network | {"initial": x, "epsilon": 1, "noise": 0, "bias": 1, "pairing": pairing}
    assert_first_meetings(settings, firsts[:, None] * weights / weights.sum(axis=1, keepdims=True))


def assert_first_meetings(settings, chances):
    x = settings["initial"]
    solver, counts = MonteCarlo(make_parameters(settings | {"seed": 1})), np.zeros((8, 8))
    for realization in range(2500):
        solver.restart(realization)
        solver.sample(np.array([1 / 8]))
        counts[tuple(np.flatnonzero(np.abs(solver.opinions - x) > 1e-12))] += 1
    expected = 2500 * np.triu(chances + chances.T)
    often = expected > 5
    assert counts[~often].sum() <= 5 + 2 * expected[~often].sum()
    assert chisquare(counts[often], expected[often], sum_check=False).pvalue > 0.001


@pytest.mark.parametrize("variant", [{}, {"bias": 1}, {"rule": "hk"}, {"rule": "hk-sync"}])
def test_stops_and_checkpoints_change_no_bit(variant, monkeypatch):
    monkeypatch.setattr("engine.batch.job._VALUES_PER_CALL", 200)
    walk = {"noise": [0.0, 0.2], "hysteresis": True, "agents": 150, "time": 9, "realizations": 2}
    batch = make_batch(as_settings(ALL) | variant | walk | {"seed": 1})
    latest = run_slice(batch, 0, 0, Checkpoint({}), 0)
    while not latest.finished:
        latest = run_slice(
            batch, 0, 0, Checkpoint({k: a.copy() for k, a in latest.arrays.items()}), 0
        )
    for name, array in run_slice(batch, 0, 0, Checkpoint({}), 1e9).arrays.items():
        assert array.tobytes() == latest.arrays[name].tobytes(), name


@pytest.mark.parametrize("variant", [{"bias": 1}, {"rule": "hk-sync"}])
def test_the_early_stop_foretells_the_end(variant):
    settings = {"agents": 30, "epsilon": 0.15, "noise": 0, "realizations": 20, "seed": 1} | variant
    (early,), (late,) = run(**settings, until_frozen=True), run(**settings, time=3000)
    assert early.major_groups == late.major_groups
    assert early.polarization == pytest.approx(late.polarization)


def test_zealots_have_their_exact_number_and_never_move_even_as_it_changes():
    system = Simulation(agents=1000, noise=0.3, zealots=0.1, zealots_from="at:0,1", seed=1)
    for share, until in ((0.1, 50), (0.3, 100), (0.02, 200)):
        system.change(zealots=share)
        system.advance(until=until)
        assert [np.sum(system.opinions == end) for end in (0, 1)] == [500 * share] * 2


def test_the_others_keep_the_shares_of_their_start():
    system = Simulation(agents=100, initial="at:0.2,0.4", zealots=0.2, zealots_from="at:1")
    assert np.unique(system.opinions, return_counts=True)[1].tolist() == [40, 40, 20]


def test_uniform_between_two_ends():
    for method in ("mc", "me"):
        seen = Simulation(method=method, initial="uniform:0.2,0.5", agents=10**5, seed=1).observe()
        assert (seen.mean, seen.variance) == pytest.approx((0.35, 0.09 / 12), rel=0.01)


@pytest.mark.parametrize("name", ["out.npz", "out.csv"])
def test_results_record_the_variants(name):
    results = run(**as_settings(ALL), agents=100, time=5, out=name)
    assert as_dicts(load(path=name)) == as_dicts(results)
    assert (results[0].epsilon, results[0].media_from) == (0.3, "at:0.8")
    if name == "out.npz":
        assert as_dicts(run(batch_file=name)) == as_dicts(results)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"rule": "hk", "bias": 1}, "there is none"),
        ({"rule": "hk", "network": "ring:2", "pairing": "edge"}, "all its neighbours"),
        (WEIGHTED | {"rule": "hk"}, "--edge-weight: it decides how often"),
        (WEIGHTED | {"rule": "hk-sync"}, "--edge-weight: it decides how often"),
        ({"noise_rule": "local", "noise_from": "tilted:1"}, "near the agent"),
        ({"epsilon": 0.3, "epsilon_from": "at:0.1"}, "--epsilon-from decides"),
        ({"media_from": "at:1"}, "needs --media"),
        ({"jump_range": 0.3}, "needs --noise-rule local"),
        ({"set": "a=1"}, "no constant"),
        ({"rule": "kh"}, "not a rule"),
        ({"initial": "at:2"}, r"in \[0, 1\]"),
        ({"bias": 1, "method": "me"}, "no master equation"),
        ({"rule": "hk-sync", "method": "both"}, "no master equation"),
        ({"noise": 0, "until_frozen": True, "media": 0.1}, "foretold with --media"),
        ({"noise": 0, "until_frozen": True, "rule": "hk"}, "foretold with --rule hk"),
    ],
)
def test_what_has_no_meaning_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        run(**settings)
