"""Settings that are symmetric about 1/2 give symmetric statistics."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.inputs.gate import make_parameters
from engine.solvers.agents.dealing import has_remainder_of_zealots
from engine.solvers.agents.monte_carlo import MonteCarlo

SYMMETRIC = st.sampled_from(
    [
        "at:0,1",
        "at:0.1,0.5,0.9",
        "at:0,0,0.4,0.6,1,1",
        "counts:1,0,1",
        "counts:3,1,3",
        "beta:0.5,0.5",
    ]
)
MODELS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 999),
        "agents": st.integers(7, 15),
        "noise": st.sampled_from([0, 0.3]),
        "zealots": st.sampled_from([0.1, 0.25, 0.4]),
        "zealots_from": SYMMETRIC,
        "media": st.sampled_from([0, 0.3]),
    },
    optional={
        "epsilon_from": st.sampled_from(["at:0.1,0.6", "at:0.2,0.5,1"]),
        "media_from": SYMMETRIC,
        "noise_from": SYMMETRIC,
        "noise_rule": st.just("basal"),
        "network": st.just("ring:4"),
        "rule": st.sampled_from(["hk", "hk-sync"]),
    },
)


@settings(max_examples=25)
@given(MODELS)
def test_the_mean_and_the_skew_average_to_nothing(model):
    solver, moments = MonteCarlo(make_parameters(model)), []
    for run in range(250):
        solver.restart(run)
        solver.sample(np.array([3.0]))
        offsets = solver.opinions - 0.5
        moments.append([offsets.sum(), (offsets**3).sum(), offsets[solver.zealous].sum()])
    errors = np.std(moments, axis=0) / np.sqrt(len(moments))
    assert np.all(abs(np.mean(moments, axis=0)) <= 4 * errors + 1e-12)


@pytest.mark.parametrize(
    ("places", "count", "expected", "has_remainder"),
    [
        ("at:0,1", 3, {0: 1.5, 1: 1.5}, True),
        ("at:0,1", 4, {0: 2, 1: 2}, False),
        ("at:0,0.5,1", 4, {0: 4 / 3, 0.5: 4 / 3, 1: 4 / 3}, True),
        ("at:0,1,1", 3, {0: 1, 1: 2}, False),
        ("at:0.5,0.5", 3, {0.5: 3}, False),
        ("counts:1,0,0,1", 1, {0.25: 0.5, 0.75: 0.5}, True),
        ("counts:1,1", 1, {0.5: 1}, False),
    ],
)
@pytest.mark.parametrize("is_changed", [False, True])
def test_each_point_gets_its_due_of_zealots(places, count, expected, has_remainder, is_changed):
    model = {"agents": 10, "zealots_from": places, "seed": 1}
    assert (
        has_remainder_of_zealots(make_parameters(model | {"zealots": count / 10})) == has_remainder
    )
    solver, counts = (
        MonteCarlo(make_parameters(model | {"zealots": 0 if is_changed else count / 10})),
        [],
    )
    for run in range(200):
        solver.restart(run)
        solver.change(zealots=count / 10)
        counts.append([np.sum(solver.opinions[solver.zealous] == place) for place in expected])
    due = np.array([*expected.values()])
    assert np.all(abs(counts - due) < 1)
    assert np.mean(counts, axis=0) == pytest.approx(due, abs=4 * 0.5 / 200**0.5)
