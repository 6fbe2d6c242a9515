"""Measures at every sample, the moments of an order parameter, and the pictures of a first run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from engine import Simulation, load, run
from engine.batch import fluctuations
from engine.batch.job import Checkpoint, run_slice
from engine.batch.plan import PICTURES_OF_AGENTS
from engine.batch.schedule import Schedule
from engine.batch.trackers import moments
from tests.support import as_dicts

OWN = """
def measure_offset(agents, first):
    return 1000 + (agents.opinion - first.opinion).mean()

def measure_late(agents, time):
    return None if time < 10 else agents.opinion.max()
"""
SMALL = {"agents": 30, "epsilon": 0.25, "noise": 0.02, "seed": 1, "time": 60, "sample_every": 2}
slow = pytest.mark.exhaustive


@pytest.fixture(autouse=True)
def own_measures():
    Path("own.py").write_text(OWN)


def slow_values(x, agents):
    return np.array([x.mean(), agents * x.var(), 1 - np.mean(x**4) / (3 * np.mean(x**2) ** 2)])


def assert_pooled(result, by_run):
    """`by_run` has a row of samples for each run."""
    left_out = [slow_values(np.delete(by_run, at, 0), result.agents) for at in range(len(by_run))]
    errors = np.sqrt((len(by_run) - 1) * np.var(left_out, axis=0))
    expected = zip(fluctuations.KEYS, slow_values(by_run, result.agents), errors, strict=True)
    for key, value, error in expected:
        assert getattr(result, key) == pytest.approx(value, rel=1e-9)
        assert getattr(result, f"{key}_stderr") == pytest.approx(error, rel=1e-6, abs=1e-14)


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("circular_order", {"boundary": "periodic"}),
        ("offset", {"measures": "own.py"}),
        ("group_count", {"groups_by": "gaps:0.1"}),
        ("domains", {"network": "ring:4", "rewiring": 0.2}),
    ],
)
def test_moments_and_series_are_those_of_the_table_of_samples(key, settings):
    (result,) = run(**SMALL, **settings, realizations=5, order_parameter=key, series="series.csv")
    by_run = pd.read_csv("series.csv").pivot(index="realization", columns="t", values=key)
    assert result.series[key] == pytest.approx(by_run.mean().to_numpy())
    assert result.series[f"{key}_stderr"] == pytest.approx(by_run.sem().to_numpy(), abs=1e-12)
    assert_pooled(result, by_run.loc[:, 30:].to_numpy())
    if key != "circular_order":  # whose key is an average over time
        last = result.measures[key] if key == "offset" else getattr(result, key)
        assert result.series[key][-1] == pytest.approx(last)


@pytest.mark.parametrize("ending", ["until_frozen", "until_converged"])
def test_runs_that_stop_by_themselves_give_their_last_state(ending):
    settings = {"agents": 30, "epsilon": 0.25, "noise": 0, "seed": 1, ending: True}
    (result,) = run(**settings, realizations=12, order_parameter="largest_share", runs="runs.csv")
    assert_pooled(result, pd.read_csv("runs.csv")[["largest_share"]].to_numpy())
    assert result.order_parameter_mean == pytest.approx(result.largest_share)


def test_one_run_has_no_errors_and_a_null_sample_no_moments():
    settings = SMALL | {"measures": "own.py", "order_parameter": "late"}
    (known,) = run(**settings)
    assert known.susceptibility > 0 and known.susceptibility_stderr is None
    assert np.isnan(known.series["late"]).tolist() == (known.series["t"] < 10).tolist()
    (null,) = run(**settings, burn_in=0, stays="late:0.8,0.9", realizations=2)
    assert (null.order_parameter_mean, null.binder_cumulant, null.stay_low) == (None, None, None)
    assert null.stay_details.unknown_samples == 10


def test_a_measure_is_taken_at_every_sample_only_if_something_asks():
    Path("own.py").write_text("def measure_end(agents, time):\n    assert time == 60\n    return 1")
    (result,) = run(**SMALL, measures="own.py", measure="polarization:time")
    assert "polarization" in result.series and "end" not in result.series


def test_the_equation_has_its_groups_over_time():
    settings = {"method": "me", "epsilon": 0.2, "time": 100, "grid": 100}
    (result,) = run(**settings, measure="major_groups:time")
    assert result.series["major_groups"][[0, -1]].tolist() == [0, 2]


@pytest.mark.parametrize(
    "measure", ["offset:time", *(pytest.param(name, marks=slow) for name in PICTURES_OF_AGENTS)]
)
def test_where_the_slices_fall_changes_no_number(measure, monkeypatch):
    settings = SMALL | {"measures": "own.py", "network": "ring:4", "rewiring": 0.1, "time": 20}
    settings |= {"epsilon": [0.2, 0.3], "hysteresis": True, "realizations": 2, "measure": measure}
    settings |= {"order_parameter": "domains", "stays": "offset:999.99,1000.01"}
    whole = run(**settings, out="whole.npz")
    monkeypatch.setattr("engine.batch.job._VALUES_PER_CALL", 300)
    monkeypatch.setattr("engine.batch.pool.run_slice", short_slice)
    cut = run(**settings, jobs=2)
    assert as_dicts(cut) == as_dicts(whole)
    for ours, theirs in zip(cut, load("whole.npz"), strict=True):
        np.testing.assert_equal(ours.series, theirs.series)
        np.testing.assert_equal(ours.first_run, theirs.first_run)


def short_slice(batch, ensemble, chunk, previous, seconds):
    copies = {name: array.copy() for name, array in previous.arrays.items()}
    return run_slice(batch, ensemble, chunk, Checkpoint(copies), 0)


def test_the_pictures_are_of_the_first_run():
    model = {"agents": 40, "epsilon": 0.5, "noise": 0, "seed": 1, "network": "ring:4"}
    alone = Simulation(**model)
    alone.advance(until=20)
    people, plane, network = (
        run(**model, time=20, realizations=3, measure=name)[0].first_run
        for name in ("people", "plane", "network")
    )
    assert people["t"].tolist() == list(range(21))
    for last in (people["people"][:, -1], plane["plane.opinion"], network["network.opinions"]):
        assert np.array_equal(last, alone.opinions)
    assert len(network["network.edges"]) == 80


@slow
def test_the_paths_of_a_run_until_converged_are_thinned_to_its_length():
    model = {"agents": 40, "epsilon": 0.5, "noise": 0, "seed": 1, "network": "ring:4"}
    (converged,) = run(**model, until_converged=True, sample_every=0.04, measure="people")
    times = converged.first_run["t"]
    assert (times[0], times[-1]) == (0, converged.convergence_time)
    assert len(times) <= 2002 < converged.convergence_time / 0.04


def verdicts(memory, runs, seed, samples=2000, start=0.0):
    """On a signal whose correlation falls as exp(−t / memory), and which relaxes from `start`."""
    schedule, factor = Schedule(2.0 * samples, float(samples), 1.0), np.exp(-1 / memory)
    noise = np.random.default_rng(seed).normal(size=(runs, schedule.count))
    values = lfilter([np.sqrt(1 - factor**2)], [1, -factor], noise)
    values += start * np.linspace(1, 0, schedule.count)
    sums = np.zeros((runs, 3 + moments.period_count(schedule)))
    moments._add_powers(values, 0, (schedule.averaged_from, schedule.count), sums)
    block = np.array(moments._columns(sums, schedule.averaged_count))
    return fluctuations._length_of_runs(lambda: [block], runs, block[0].mean(), schedule, True)


@pytest.mark.parametrize("memory", [3, 30, 300])
def test_the_correlation_time_is_that_of_a_made_up_signal(memory):
    found = verdicts(memory, runs=300, seed=1)
    assert found["correlation_time"] == pytest.approx(memory, rel=0.1)
    assert (found["too_short"], found["still_relaxing"]) == (memory > 100, False)


@pytest.mark.parametrize("runs", [1, 8])
def test_long_runs_are_seldom_doubted_and_short_ones_mostly(runs):
    long, short = ([verdicts(memory, runs, seed) for seed in range(50)] for memory in (20, 500))
    assert sum(each["too_short"] or each["still_relaxing"] for each in long) <= 1
    assert sum(each["too_short"] for each in short) >= 35


def test_a_slow_drift_is_seen_in_many_runs():
    found = verdicts(3, runs=100, seed=1, start=0.5)
    assert (found["too_short"], found["still_relaxing"]) == (False, True)


@slow
@pytest.mark.parametrize(
    ("agents", "noise", "values", "errors"),
    [
        (250, 0.34, (0.275, 2.60, 0.524), (0.001, 0.03, 0.002)),
        (250, 0.37, (0.197, 2.01, 0.444), (0.001, 0.01, 0.002)),
        (1000, 0.34, (0.226, 5.38, 0.559), (0.001, 0.07, 0.002)),
        (1000, 0.37, (0.119, 3.30, 0.406), (0.001, 0.05, 0.005)),
    ],
)
def test_fluctuations_are_those_of_separately_written_code(agents, noise, values, errors):
    settings = {"boundary": "periodic", "epsilon": 0.5, "time": 11_000, "burn_in": 1000, "seed": 1}
    (result,) = run(
        **settings, agents=agents, noise=noise, realizations=16, order_parameter="circular_order"
    )
    for key, value, error in zip(fluctuations.KEYS, values, errors, strict=True):
        allowed = 3 * np.hypot(error, getattr(result, f"{key}_stderr"))
        assert getattr(result, key) == pytest.approx(value, abs=allowed)
    assert not result.doubts
