"""Time as a result: convergence, stays, and the measures against time."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, load, run
from engine.batch.job import Checkpoint, run_slice
from engine.batch.request import make_batch
from engine.batch.run_statistics import _median
from engine.results.stays import StayCounter, parse_stays
from tests.support import as_dicts
from tests.support.processes import cli_here

CONVERGED = {"noise": 0, "until_converged": True, "seed": 1}
JUMPS = {"epsilon": 0.31, "noise": 0.01, "stays": "variance:0.035,0.06", "seed": 1}
slow = pytest.mark.exhaustive


def read(name):
    exactly = {"float_precision": "round_trip"} if pd.__version__ < "3.1" else {}
    return pd.read_csv(name, **exactly)


@pytest.mark.parametrize(
    ("settings", "mean", "error", "median"),
    [
        ({"agents": 100, "epsilon": 1}, 14.64, 0.03, 14.6),
        ({"agents": 100, "epsilon": 0.3}, 46.4, 1.1, 30),
        pytest.param({"agents": 1000, "epsilon": 1}, 16.42, 0.07, 16.3, marks=slow),
        pytest.param({"agents": 100, "epsilon": 0.3, "rule": "hk"}, 12.23, 0.08, 11.9, marks=slow),
        pytest.param({"agents": 100, "epsilon": 1, "bias": 1}, 103.4, 1.6, 97, marks=slow),
        pytest.param({"agents": 50, "epsilon": 1, "network": "ring:4"}, 246.3, 1, 250, marks=slow),
    ],
)
def test_convergence_times_are_those_of_separately_written_code(settings, mean, error, median):
    """Each time is found up to 1% late. The reference medians are given to about 2%."""
    (result,) = run(**CONVERGED, **settings, realizations=400)
    assert (result.converged_share, result.settled) == (1, True)
    allowed = 3 * np.hypot(error, result.convergence_time_stderr) + 0.01 * mean
    assert result.convergence_time == pytest.approx(mean, abs=allowed)
    allowed = 3 * result.convergence_time_median_stderr + 0.02 * median
    assert result.convergence_time_median == pytest.approx(median, abs=allowed)


def test_runs_that_reach_the_limit_lower_no_mean(caplog):
    settings = CONVERGED | {"agents": 100, "epsilon": 0.3, "realizations": 40}
    (whole,) = run(**settings, runs="whole.csv")
    times = read("whole.csv")["convergence_time"].to_numpy()
    assert (whole.convergence_time, whole.convergence_time_median) == pytest.approx(
        (times.mean(), np.median(times))
    )
    assert whole.convergence_times.tolist() == sorted(times)
    for converged in (21, 20):
        limit = np.sort(times)[converged - 1]
        (cut,) = run(**settings, time=limit, runs="cut.csv", force=True)
        assert (cut.converged_share, cut.convergence_time, cut.settled) == (
            converged / 40,
            None,
            False,
        )
        assert cut.convergence_time_median == (
            whole.convergence_time_median if converged > 20 else None
        )
        assert f"({40 - converged} of 40 runs)" in caplog.text
        table = read("cut.csv")
        assert table["converged"].tolist() == (times <= limit).tolist()
        assert table["convergence_time"].isna().tolist() == (times > limit).tolist()
    assert "Raise --time" in caplog.text and "Not settled" not in caplog.text


@pytest.mark.parametrize("count", [10, 200])
def test_the_error_of_the_median_is_its_scatter(count):
    samples = np.sort(np.random.default_rng(1).lognormal(0, 0.7, (500, count)))
    medians, errors = np.array([*map(_median, samples)]).T
    assert errors.mean() == pytest.approx(medians.std(), rel=0.25)


def test_paired_convergence_times_are_compared_run_by_run_and_saved():
    settings = CONVERGED | {"agents": 30, "epsilon": 1, "mu": [0.5, 0.3], "realizations": 8}
    results = run(**settings, paired=True, tolerance=0.01, runs="runs.csv", out="a.npz")
    gaps = np.diff(read("runs.csv")["convergence_time"].to_numpy().reshape(2, 8), axis=0)
    (difference,) = results[1].differences
    assert difference.convergence_time == pytest.approx(gaps.mean())
    assert difference.convergence_time_stderr == pytest.approx(gaps.std(ddof=1) / np.sqrt(8))
    assert as_dicts(results) == as_dicts(run("a.npz", out="a.csv")) == as_dicts(load("a.csv"))
    assert np.array_equal(load("a.npz")[1].convergence_times, results[1].convergence_times)
    assert run(**settings, paired=True)[0].convergence_time > results[0].convergence_time


@pytest.mark.parametrize("rule", ["deffuant", "hk-sync"])
def test_a_series_follows_each_run_to_its_convergence_and_changes_no_time(rule):
    model = {"agents": 30, "epsilon": 0.4, "noise": 0, "seed": 1, "rule": rule}
    settings = model | CONVERGED | {"realizations": 3}
    (result,) = run(**settings, series="series.csv", sample_every=0.7)
    assert result.as_dict() == run(**settings)[0].as_dict() | {"sample_every": 0.7}
    table, alone = read("series.csv"), Simulation(**model)
    ends = table.groupby("realization")["t"].last()
    assert sorted(ends) == result.convergence_times.tolist()
    first = table[table["realization"] == 0]
    assert first["t"][:-1].tolist() == pytest.approx(np.arange(0, ends[0] - 1e-9, 0.7))
    assert first["variance"].tolist() == [alone.advance(t).variance for t in first["t"]]


def test_the_series_of_a_result_is_the_mean_of_its_table():
    model = {"agents": 20, "seed": 1, "network": "ring:4", "boundary": "periodic"}
    settings = model | {"epsilon": [0.2, 0.4], "time": 25, "sample_every": 10, "realizations": 250}
    results = run(**settings, series="series.csv", out="a.npz")
    table = read("series.csv")
    keys = ["g_m", "mean", "variance", "circular_variance", "neighbour_gap"]
    assert [*table][5:] == ["realization", "t", *keys, "circular_mean"]
    for result, (_, rows) in zip(load("a.npz"), table.groupby("epsilon"), strict=True):
        assert result.series["t"].tolist() == [0, 10, 20, 25]
        for key in keys:
            assert result.series[key] == pytest.approx(rows.groupby("t")[key].mean().to_numpy())
            errors = rows.groupby("t")[key].sem().to_numpy()
            assert result.series[f"{key}_stderr"] == pytest.approx(errors)
    assert table["g_m"][2] == Simulation(**model, epsilon=0.2).advance(20).g_m
    assert as_dicts(results) == as_dicts(run(**settings))


def test_a_long_series_is_thinned_in_the_result_and_whole_in_the_table():
    (result,) = run(agents=10, time=4500, sample_every=1, seed=1, series="series.csv")
    table = read("series.csv")
    assert (len(table), len(result.series["t"])) == (4501, 1501)
    assert result.series["mean"].tolist() == table["mean"][::3].tolist()


def test_a_large_sweep_has_the_table_alone():
    results = run(epsilon="0.1:0.5:17", agents=10, time=20, series="series.csv")
    assert (results[0].series, len(read("series.csv"))) == (None, 17 * 21)


@pytest.mark.parametrize(
    ("agents", "time", "low", "high", "error"),
    [
        (250, 2e5, 2270, 1550, 0.01),
        pytest.param(250, 2e6, 2270, 1550, 0.01, marks=slow),
        pytest.param(500, 1e6, 4800, 2970, 0.015, marks=slow),
        pytest.param(1000, 1e6, 20_150, 9970, 0.04, marks=slow),
    ],
)
def test_stays_are_those_of_separately_written_code(agents, time, low, high, error, caplog):
    (result,) = run(**JUMPS, agents=agents, time=time, burn_in=1000, realizations=4)
    for key, expected in (("stay_low", low), ("stay_high", high)):
        allowed = 3 * np.hypot(error * expected, getattr(result, f"{key}_stderr"))
        assert getattr(result, key) == pytest.approx(expected, abs=allowed)
    assert "dip" not in caplog.text and "few samples" not in caplog.text


def test_stays_are_those_of_the_series_after_the_burn_in_and_are_saved():
    settings = JUMPS | {"agents": 30, "time": 4000, "burn_in": 995, "realizations": 3}
    settings |= {"method": "both", "grid": 20}
    result, equation = run(**settings, series="series.csv", runs="runs.csv", out="a.npz")
    samples, runs = read("series.csv").query("t >= 995"), read("runs.csv")
    early = read("series.csv").query("t < 995")
    for number, rows in samples.groupby("realization"):
        counter = StayCounter(parse_stays(JUMPS["stays"]))
        counter.skip(early.query(f"realization == {number}")["variance"].to_numpy())
        counter.add(rows["t"].to_numpy(), rows["variance"].to_numpy())
        low = counter.stays().low
        assert (low.time, low.departures) == (
            runs["time_low"][number],
            runs["departures_low"][number],
        )
    assert result.stay_high == runs["time_high"].sum() / runs["departures_high"].sum()
    assert result.switches == runs[["departures_low", "departures_high"]].to_numpy().sum()
    assert (equation.switches, sum(result.stay_details.counts)) == (None, len(samples))
    expected = as_dicts([result, equation])
    assert expected == as_dicts(load("a.npz")) == as_dicts(run("a.npz", out="a.csv"))
    assert expected == as_dicts(load("a.csv"))


@pytest.mark.parametrize(
    ("settings", "cautions"),
    [
        ({"stays": "mean:0.48,0.52", "noise": 1}, ["no dip", "only a few samples"]),
        ({"epsilon": 0.6, "agents": 200}, ["0 from the low state, so likely over 670", "never"]),
        ({"boundary": "periodic"}, ["across the seam"]),
    ],
)
def test_stays_that_mean_little_are_named(settings, cautions, caplog):
    (result,) = run(**JUMPS | {"agents": 30, "time": 4000} | settings, out="a.npz")
    assert all(each in caplog.text for each in cautions), caplog.text
    assert load("a.npz")[0].switches == result.switches


def test_the_summary_leads_with_the_time():
    point = ("run", "-e", 0.3, "-m", 0, "-N", 50, "--realizations", 20, "--seed", 1)
    summary = cli_here(*point, "--until-converged").stdout
    assert summary.index("Convergence time: mean") < summary.index("runs ended in")
    assert "20 of 20 runs converged" in summary
    assert "mean not known" in cli_here(*point, "--until-converged", "--time", 20).stdout
    frozen = " ".join(cli_here(*point, "--until-frozen").stdout.split())
    assert "upper bound from a coarse check" in frozen and "--until-converged" in frozen
    stays = cli_here("run", "-e", 0.6, "-N", 99, "--stays", "variance:0.035,0.06").stdout
    assert "(variance ≤ 0.035): over 170 MCS, from 0 departures" in stays


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"until_converged": True}, "--stays"),
        (CONVERGED | {"noise": [0, 0.1]}, "--stays"),
        (CONVERGED | {"tolerance": 0}, "--tolerance 0"),
        (CONVERGED | {"tolerance": 1e-20}, "round-off"),
        (CONVERGED | {"media": 0.1}, "spread over a range"),
        (CONVERGED | {"method": "both"}, "times agents"),
        (CONVERGED | {"until_frozen": True}, "cannot be combined"),
        (CONVERGED | {"mu": [0.1, 0.2], "hysteresis": True}, "cannot be combined"),
        (CONVERGED | {"burn_in": 1}, "only the final state"),
        (CONVERGED | {"stays": "g_m:0.1,0.2"}, "only the final state"),
        ({"tolerance": 0.1}, "needs --until-converged"),
        ({"noise": 0, "until_frozen": True, "series": "a.csv"}, "only the final state"),
        (JUMPS | {"method": "me"}, "no agents"),
        ({"stays": "neighbour_gap:0.1,0.2"}, "needs a --network"),
        ({"stays": "circular_variance:0.1,0.2"}, "needs --boundary periodic"),
        ({"stays": ""}, "MEASURE:LOW,HIGH"),
        ({"final_network": "a.csv"}, "needs a --network"),
    ],
)
def test_refusals_come_before_any_work(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings, out="a.npz")
    assert not list(Path().iterdir())


def test_a_slice_takes_steps_even_if_one_check_uses_up_its_budget(monkeypatch):
    """So it is on a network of a million nodes."""
    monkeypatch.setattr("engine.solvers.agents.monte_carlo._FIRST_PLAIN_STEPS", 20)
    settings = {"network": "ring:4", "agents": 30, "epsilon": 1, "noise": 0, "seed": 1}
    batch, latest, steps = make_batch(settings | {"until_converged": True}), Checkpoint({}), 0
    while not (latest := run_slice(batch, 0, 0, latest, 0)).finished:
        assert latest.arrays["solver.clock"][0] > steps
        steps = latest.arrays["solver.clock"][0]
    assert (alone := Simulation(**settings)).converge()
    assert steps / 30 == pytest.approx(alone.time, abs=1)
