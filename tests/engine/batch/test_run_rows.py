"""`to_dataframe("runs")` is the table of --runs, and the tables' headings are safe."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, load, run
from engine.batch.execution import Execution
from tests.support import SAMPLES, as_dicts

SMALL = {"agents": 40, "time": 20, "realizations": 3, "seed": 1, "jobs": 1}


def highest(agents):
    return agents.opinion.max()


def headings(name):
    with Path(name).open(newline="", encoding="utf-8") as file:
        first, *rows = csv.reader(file)
    assert {len(row) for row in rows} == {len(first)}
    return first


@pytest.mark.parametrize(
    "settings",
    [
        {"epsilon": [0.15, 0.3], "hysteresis": True, "boundary": "periodic"},
        {"network": ["complete", "ring:4"], "measures": highest, "seed": 2**64 - 1},
        {"epsilon_from": ["none", "at:0.2"], "noise": 0, "until_converged": True, "time": 60},
        pytest.param({"mu": [0.2, 0.5], "method": "both"}, marks=pytest.mark.exhaustive),
    ],
)
def test_the_runs_are_those_of_the_table_also_from_a_file(settings):
    run(**SMALL | settings, runs="runs.csv")
    expected = pd.read_csv("runs.csv")
    results = run(**SMALL | settings, out="a.npz")
    for each in (results, load("a.npz"), run(**SMALL | settings)):
        pd.testing.assert_frame_equal(each.to_dataframe("runs"), expected, rtol=1e-12, atol=1e-15)


def test_slices_and_sums_have_their_runs():
    first = run(**SMALL, epsilon=[0.1, 0.2, 0.3])
    second = run(**SMALL, epsilon=0.4, measures=highest)
    table = (first[1:] + second).to_dataframe("runs")
    assert table["epsilon"].tolist() == np.repeat([0.2, 0.3, 0.4], 3).tolist()
    assert table["highest"].notna().tolist() == [False] * 6 + [True] * 3
    assert first[0].to_dataframe("runs")["g_m"].mean() == pytest.approx(first[0].g_m)


def test_results_without_runs_say_why(monkeypatch):
    run(**SMALL, out="a.csv")
    monkeypatch.setattr("engine.batch.execution.MOST_KEPT_RUNS", 2)
    for results in (load("a.csv"), load(SAMPLES / "stays-3.npz"), run(**SMALL)):
        with pytest.raises(InputError, match="do not hold the values of single runs"):
            results.to_dataframe("runs")
    with pytest.raises(InputError, match="only the results of a batch"):
        Simulation(agents=10).to_dataframe("runs")
    with pytest.raises(InputError, match='give "runs"'):
        results.to_dataframe("agents")


def test_a_batch_that_began_without_its_runs_goes_on_without_them():
    settings = SMALL | {"epsilon": [0.1, 0.2]}
    with Execution(settings, Path("a.csv")) as execution:
        next(execution.results())
    resumed = run(**settings, out="a.csv")
    assert as_dicts(resumed) == as_dicts(run(**settings))
    assert resumed[0].runs is None


def test_damaged_runs_are_refused():
    run(**SMALL, out="a.npz")
    arrays = dict(np.load("a.npz"))
    np.savez("b.npz", **arrays | {"run_values": arrays["run_values"][1:]})
    with pytest.raises(InputError, match="damaged"):
        load("b.npz")


def test_headings_are_written_as_cells_are():
    names = ["spread (sd, final)", "=1+1", 'a "b"; c', "trait.x"]
    results = run(**SMALL, measures=dict.fromkeys(names, highest), runs="a.csv", series="b.csv")
    marked = ["spread (sd, final)", "'=1+1", 'a "b"; c', "trait.x"]
    assert headings("a.csv")[-6:-2] == marked
    assert headings("b.csv")[-4:] == marked
    assert [*results.to_dataframe("runs")][-6:-2] == names
    with pytest.raises(InputError, match="on one line"):
        run(**SMALL, measures={"a\nb": highest})


def test_newer_columns_give_way_to_a_users_names():
    own = dict.fromkeys(["circular_order", "groups_found_by", "mean"], highest)
    table = run(**SMALL, measures=own, boundary="periodic").to_dataframe("runs")
    assert table["circular_order"].equals(table["measure_mean"])
    assert table["groups_found_by"].equals(table["measure_mean"])
    assert table["built_in.circular_order"].tolist() == pytest.approx(
        1 - table["circular_variance"]
    )
    assert set(table["built_in.groups_found_by"]) == {"peaks"}
