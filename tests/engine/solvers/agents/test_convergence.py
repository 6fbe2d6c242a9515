"""The time at which a noiseless run has converged."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import sem

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.support import reference_agents

EXHAUSTIVE = pytest.mark.exhaustive


def solver_of(**model):
    model = {name: value for name, value in model.items() if value is not None}
    return MonteCarlo(make_parameters({"noise": 0, "seed": 1} | model))


def time_of(solver, limit=1e5, **options):
    while (has_converged := solver.converge(limit, **options)) is None:
        pass
    return solver.time if has_converged else None


def times_of(runs, **model):
    solver = solver_of(**model)
    return np.array([solver.restart(run) or time_of(solver) for run in range(runs)])


@pytest.mark.parametrize(
    ("model", "runs", "mean", "error", "median"),
    [  # from separately written code
        ({"agents": 100, "epsilon": 1}, 1000, 14.64, 0.03, 14.6),
        ({"agents": 1000, "epsilon": 1}, 300, 16.42, 0.07, 16.3),
        ({"agents": 100, "epsilon": 0.3}, 3000, 46.4, 1.1, 30),
        ({"agents": 100, "epsilon": 0.3, "rule": "hk"}, 400, 12.23, 0.08, 11.9),
        ({"agents": 100, "epsilon": 1, "bias": 1}, 150, 103.4, 1.6, 97),
        ({"agents": 50, "epsilon": 1, "network": "ring:4"}, 500, 246.3, 1.0, 250),
    ],
)
def test_times_of_a_separate_simulation(model, runs, mean, error, median):
    times = times_of(runs, **model)
    assert times.mean() == pytest.approx(mean, abs=3 * np.hypot(error, sem(times)))
    assert np.median(times) == pytest.approx(median, rel=0.05)


def one_of(*choices):
    return st.sampled_from([{}, *choices])


MODELS = st.tuples(
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 999),
            "agents": st.sampled_from([5, 12, 40, 150]),
            "epsilon": st.sampled_from([0.004, 0.05, 0.2, 0.25, 0.6]),
            "boundary": st.sampled_from(["bounded", "periodic"]),
        }
    ),
    one_of({"initial": "at:0,0.25,0.5,1"}, {"initial": "normal:0.5,0.01"}),
    one_of({}, {"network": "ring:2"}, {"network": "random:3", "rewiring": 0.3}),
    one_of({}, {"zealots": 0.2, "zealots_from": "at:0.5"}, {"zealots": 0.3}),
    one_of({}, {"media": 0.2, "media_from": "at:0.02,0.5"}, {"media": 1, "media_from": "at:0.5"}),
    one_of(*({"epsilon_from": each, "epsilon": None} for each in ("at:0,0.3", "uniform:0,0.1"))),
).map(lambda parts: {name: value for part in parts for name, value in part.items()})


def assert_verdicts_follow_the_definition(model, tolerance):
    solver = solver_of(**model)
    for time in (0, 1, 3, 6, 10, 15, 30, 60, 200, 2000):
        solver.advance(time)
        share = reference_agents.converged_share(solver, tolerance)
        assert solver.has_converged(tolerance) == (share == 1)
        if not solver.parameters.rewiring:  # the quorum is met up to that very share
            assert share == 0 or solver.has_converged(tolerance, share)
            assert share == 1 or not solver.has_converged(tolerance, share + 0.001)


TOLERANCES = st.sampled_from([1e-6, 0.001, 0.011, 0.11, 0.45])


@settings(max_examples=100)
@given(MODELS, TOLERANCES)
def test_each_verdict_follows_the_definition(model, tolerance):
    assert_verdicts_follow_the_definition(model, tolerance)


@EXHAUSTIVE
@settings(max_examples=700)
@given(MODELS, TOLERANCES, st.sampled_from(["deffuant", "hk", "hk-sync"]))
def test_each_verdict_follows_the_definition_under_any_rule(model, tolerance, rule):
    rewiring = {"rewiring": 0} if rule == "hk-sync" else {}
    assert_verdicts_follow_the_definition(model | {"rule": rule} | rewiring, tolerance)


@pytest.mark.parametrize(
    "model",
    [
        {"epsilon": 0.3},
        {"epsilon": 1, "network": "ring:4"},
        {"epsilon": 0.3, "network": "ring:4", "rewiring": 0.3},
        {"epsilon": 0.3, "media": 0.2, "media_from": "at:0.8", "boundary": "periodic"},
    ],
)
def test_the_time_is_within_a_hundredth_and_the_trajectory_is_the_ordinary_one(model):
    solver, stepwise = solver_of(agents=16, **model), solver_of(agents=16, **model)
    time, step = time_of(solver), 0
    while not reference_agents.has_converged(stepwise, 0.001):
        step += 1
        stepwise.sample(np.array([step / 16]))
    assert stepwise.time <= time <= 1.01 * stepwise.time
    stepwise.advance(time)
    assert np.array_equal(solver.opinions, stepwise.opinions)


def test_the_time_of_a_quorum_in_a_separate_simulation():
    solver = solver_of(agents=1000, epsilon=0.3)
    times = [solver.restart(run) or time_of(solver, quorum=0.95) for run in range(300)]
    assert np.mean(times) == pytest.approx(24.9, abs=3 * np.hypot(0.1, sem(times)))


def test_progress_tells_a_wait_for_stragglers_from_a_wait_for_everyone():
    solver = solver_of(agents=3000, epsilon=0.3)
    time, (most_time, stragglers, _) = time_of(solver), solver.progress
    assert 30 <= most_time <= 60 and time > 10 * most_time and 0 < stragglers < 0.02
    fresh = solver_of(agents=3000, epsilon=1)
    assert (time_of(fresh), 0) == fresh.progress[:2]
    small = solver_of(agents=400, epsilon=0.3, seed=3)
    time_of(small)
    most_time, stragglers, _ = small.progress
    small.restart(0)
    small.advance(most_time)
    assert 0 < stragglers == pytest.approx(1 - reference_agents.converged_share(small, 0.001))


def test_agents_who_hear_nobody_can_fill_a_quorum_at_the_start():
    solver = solver_of(agents=500, epsilon=0.05, network="ring:2")
    is_heard = abs(np.diff(solver.opinions, append=solver.opinions[0])) < 0.05
    assert time_of(solver, quorum=0.7) == 0
    assert solver.progress.alone == np.mean(~is_heard & ~np.roll(is_heard, 1))


def test_a_synchronous_rule_counts_whole_rounds():
    solver = solver_of(rule="hk-sync", initial=[0.1, 0.25, 0.4], epsilon=0.2)
    assert time_of(solver) == 2  # 0.175, 0.25 and 0.325, and then all at 0.25
    assert time_of(solver_of(rule="hk-sync", initial=[0.1, 0.25, 0.4], epsilon=0.2), 1.6) is None


@pytest.mark.parametrize("model", [{}, {"network": "random:4", "rewiring": 0.3}, {"bias": 1}])
def test_pauses_and_resuming_change_nothing(model):
    whole, cut = (solver_of(agents=60, epsilon=0.3, **model) for _ in range(2))
    pause = 0.0
    while not cut.converge(1e5, pause=(pause := pause * 1.2 + 0.37)):
        cut.observe()
        cut = MonteCarlo(cut.parameters, {name: a.copy() for name, a in cut.state().items()})
    assert cut.time == time_of(whole)
    assert np.array_equal(cut.progress, whole.progress, equal_nan=True)
    assert np.array_equal(cut.opinions, whole.opinions)


def test_a_start_at_rest_takes_no_time_and_two_zealots_keep_a_part_wide():
    assert time_of(solver_of(agents=30, initial="at:0.2,0.4,0.6", epsilon=0.2)) == 0
    solver = solver_of(agents=30, epsilon=0.8, zealots=0.2, zealots_from="at:0.3,0.7")
    assert time_of(solver, 500) is None
    assert solver.time == 500


def test_the_limit_itself_is_checked():
    solver = solver_of(agents=1000, epsilon=1)
    steps = round(time_of(solver) * 1000)
    solver.restart(0)
    solver.advance((steps - 200) / 1000)
    while not solver.has_converged():
        solver.sample(np.array([solver.time + 0.001]))
    first = solver.time
    solver.restart(0)
    assert first < steps / 1000 and time_of(solver, first) == first


def compromise(own, other, epsilon, mu, widest=1.0):
    gap = other - own
    return own + mu * gap if abs(gap) < min(epsilon, widest) else own


@pytest.mark.parametrize("network", ["complete", "random:6"])
def test_ones_own_copy_of_deffuants_rule_converges_when_the_definition_says(network):
    solver = solver_of(rule=compromise, agents=150, epsilon=0.25, network=network)
    for run in range(5):
        solver.restart(run)
        time = time_of(solver)
        assert reference_agents.has_converged(solver, 0.001)
        solver.restart(run)
        solver.advance(time / 1.011)
        assert not reference_agents.has_converged(solver, 0.001)
        share = reference_agents.converged_share(solver, 0.001)
        assert share == 0 or solver.has_converged(0.001, share)
        assert not solver.has_converged(0.001, share + 0.001)


def test_ones_own_rule_says_who_is_linked_and_not_epsilon():
    solver = solver_of(rule=compromise, set={"widest": 0.1}, epsilon=1, initial=[0.2, 0.25, 0.8])
    assert time_of(solver) and solver.opinions == pytest.approx([0.225, 0.225, 0.8])


def test_opinions_that_repel_converge_once_the_walls_hold_them():
    solver = solver_of(rule="repulsion", agents=40, epsilon=0.3, initial="at:0.1,0.9")
    assert time_of(solver) > 0
    assert set(solver.opinions) == {0.0, 1.0}


def interact(a, b):
    a.opinion = b.opinion


def test_a_model_file_says_itself_when_it_has_converged():
    def converged(agents, time):
        return time >= 7.5

    rule = {"interact": interact, "converged": converged}
    assert 7.5 <= time_of(solver_of(rule=rule, agents=100)) <= 7.5 * 1.01
    with pytest.raises(InputError, match="converged"):
        solver_of(rule=interact, agents=100).converge(10)


@pytest.mark.parametrize(
    ("model", "tolerance", "words"),
    [
        ({"noise": 0.1}, 0.001, "--stays"),
        ({"media": 0.1}, 0.001, "spread over a range"),
        ({"media": 0.1, "media_from": "counts:1,2"}, 0.001, "spread over a range"),
        ({"boundary": "periodic"}, 0.6, "smaller --tolerance"),
    ],
)
def test_what_cannot_converge_is_refused(model, tolerance, words):
    with pytest.raises(InputError, match=words):
        solver_of(agents=10, **model).converge(10, tolerance)


def test_rewiring_takes_no_quorum():
    with pytest.raises(InputError, match="--quorum: cannot be combined with --rewiring"):
        solver_of(agents=10, network="ring:2", rewiring=0.1).converge(10, quorum=0.9)
