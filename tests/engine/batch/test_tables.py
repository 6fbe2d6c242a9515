"""Paired differences, and the tables of runs and agents that they must agree with."""

import os
import tracemalloc
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from engine import InputError, Simulation, load, run
from engine.batch import pool, runner
from engine.batch.job import run_slice
from engine.measures.table import MEASURES
from tests.support import as_dicts

SMALL = {"agents": 40, "time": 20, "realizations": 6, "seed": 1, "jobs": 1}
TABLES = {"runs": "runs.csv", "opinions": "people.csv"}
FROZEN = {"noise": 0, "until_frozen": True, "time": 1000}
EVERY_TABLE = {"series": "series.csv", "final_network": "edges.csv"}
REWIRING = EVERY_TABLE | {"network": "random:4", "new_graphs": True, "rewiring": 0.3}
WALK = REWIRING | {"hysteresis": True, "time": 4, "epsilon": 0.2, "rewiring": [0, 0.5]}
CONVERGING = REWIRING | {"noise": 0, "until_converged": True, "time": 300, "sample_every": 40}


def read(name):
    return pd.read_csv(TABLES[name])


def error_of(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


@pytest.mark.parametrize(
    "settings",
    [
        {"network": "ring:4", "boundary": "periodic", "method": "both"},
        {"hysteresis": True},
        {"network": "random:4", "new_graphs": True, "paired": True},
        FROZEN,
        FROZEN | {"time": 12},
    ],
)
def test_tables_change_no_result_and_add_up_to_them(settings):
    settings = SMALL | {"epsilon": [0.15, 0.3]} | settings
    results = run(**settings, **TABLES)
    assert as_dicts(results) == as_dicts(run(**settings))
    results = [each for each in results if each.method == "mc"]
    runs, people = read("runs"), read("opinions")
    assert runs["realization"].tolist() == [*range(6)] * len(results)
    assert people["node"].tolist() == [*range(40)] * len(runs)
    for at, result in enumerate(results):
        rows = runs[6 * at : 6 * at + 6]
        assert set(rows["epsilon"]) == {result.epsilon}
        for key in MEASURES:
            found = (rows[key].mean(), error_of(rows[key].to_numpy()))
            expected = np.array([getattr(result, key), getattr(result, f"{key}_stderr")], float)
            assert found == pytest.approx(expected, abs=1e-12, nan_ok=True), key
        assert rows["major_groups"].value_counts(normalize=True).to_dict() == result.major_groups


@pytest.mark.parametrize("boundary", ["bounded", "periodic"])
def test_agents_of_a_frozen_run_have_the_opinions_and_groups_that_they_will_reach(boundary):
    model = {"agents": 40, "seed": 1, "epsilon": 0.1, "noise": 0, "boundary": boundary}
    run(**model, until_frozen=True, realizations=5, **TABLES)
    people, alone = read("opinions"), Simulation(**model)
    assert people["initial"][:40].tolist() == pytest.approx(alone.opinions, abs=1e-15)
    alone.advance(until=5000)
    assert people["final"][:40].tolist() == pytest.approx(alone.opinions, abs=1e-9)
    sizes = people.groupby(["realization", "group"]).size().groupby("realization")
    assert (sizes.max() / 40).tolist() == pytest.approx(read("runs")["largest_share"].tolist())
    assert sizes.count().tolist() == read("runs")["group_count"].tolist()


def test_agents_keep_their_names_and_degrees_and_no_name_is_a_formula(caplog):
    names = ["=1+1", "@a", "-2", "007", 'say "hi",\nbye', "漢", "'q"]
    graph = nx.star_graph(names)
    settings = {"network": graph, "initial": np.linspace(0, 1, 7), "seed": 1}
    run(**settings, time=5, opinions="people.csv")
    people, alone = pd.read_csv("people.csv", dtype={"node": str}), Simulation(**settings)
    alone.advance(until=5)
    assert people["node"].tolist() == ["'=1+1", "'@a", *names[2:6], "''q"]
    assert people["node"].str.removeprefix("'").tolist() == names
    assert people["degree"].tolist() == [6, 1, 1, 1, 1, 1, 1]
    assert people["final"].tolist() == pytest.approx(alone.opinions, abs=1e-15)
    assert "have a ' in front" in caplog.text


def test_ids_stand_beside_names_where_a_file_has_both():
    graph = nx.Graph([(7, 3)])
    nx.set_node_attributes(graph, {7: "Ann", 3: "Bo"}, "label")
    nx.write_gexf(graph, "a.gexf")
    run(network="a.gexf", time=1, opinions="people.csv")
    assert read("opinions")[["node", "node_id"]].to_numpy().tolist() == [["Bo", 3], ["Ann", 7]]


def test_paired_runs_share_their_start_and_differences_are_taken_run_by_run():
    axes = {"mu": [0.5, 0.45], "boundary": ["bounded", "periodic"]}
    results = run(**SMALL | {"time": 2}, **axes, paired=True, out="a.npz", **TABLES)
    starts = read("opinions")["initial"].to_numpy().reshape(4, 6, 40)
    assert (starts == starts[0]).all() and len(np.unique(starts[0], axis=0)) == 6
    variances = read("runs")["variance"].to_numpy().reshape(4, 6)
    assert results[0].differences is None
    for difference, baseline in zip(results[3].differences, (1, 2), strict=True):
        each = variances[3] - variances[baseline]
        assert difference.baseline == getattr(results[baseline], difference.setting)
        assert difference.variance == pytest.approx(each.mean())
        assert difference.variance_stderr == pytest.approx(error_of(each))
        assert difference.circular_variance is None or baseline == 1
    assert results[2].differences[0].variance_stderr < results[2].variance_stderr / 5
    again = run(batch_file="a.npz", out="a.csv")
    assert as_dicts(results) == as_dicts(again) == as_dicts(load(path="a.npz"))
    assert as_dicts(load(path="a.csv")) == as_dicts(results)


def test_the_way_down_is_paired_with_the_way_up():
    loop = run(**SMALL, epsilon=[0.1, 0.2, 0.4], hysteresis=True, paired=True)
    assert [each.differences for each in loop[:3]] == [None] * 3
    for up, down in zip(loop[:3], loop[:2:-1], strict=True):
        assert down.differences[0].g_m == pytest.approx(down.g_m - up.g_m)


@pytest.mark.parametrize(
    "settings",
    [
        WALK,
        FROZEN | {"realizations": 6},
        CONVERGING,
        {"stays": "variance:0.04,0.05", "series": "series.csv", "time": 9},
    ],
)
def test_work_that_is_cut_off_again_and_again_gives_the_same_tables(settings, monkeypatch):
    def outcome(results):
        series = [{key: each.tobytes() for key, each in (r.series or {}).items()} for r in results]
        return as_dicts(results), series, {name: Path(name).read_bytes() for name in os.listdir()}

    settings = (
        SMALL | {"epsilon": [0.2, 0.3], "paired": True, "realizations": 3} | settings | TABLES
    )
    expected = outcome(run(**settings | {"jobs": 3}))
    monkeypatch.setattr("engine.batch.job._VALUES_PER_CALL", 900)
    slices, cuts, results = iter(range(1, 10**6)), 0, None

    def short_slice(*job):
        if next(slices) % 7 == 0:
            raise KeyboardInterrupt
        return run_slice(*job[:-1], 0)

    monkeypatch.setattr(pool, "run_slice", short_slice)
    monkeypatch.setattr(runner, "_SAVE_SECONDS", -1)
    monkeypatch.setattr(runner, "_SAVING_SHARE", 1e9)
    while results is None:
        try:
            results = run(**settings, force=True)
        except KeyboardInterrupt:
            cuts += 1
            assert cuts < 50, "it makes no headway"
    assert cuts > 0 and outcome(results) == expected


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    def peak(realizations):
        tracemalloc.start()
        run(agents=500, time=0, realizations=realizations, jobs=1, force=True, **TABLES)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    monkeypatch.setattr("engine.batch.recording._FULL_BYTES", 10_000)
    monkeypatch.setattr("engine.batch.saving.records._ROWS", 500)
    peak(1)
    assert peak(40) < 1.5 * peak(4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"runs": "mine.csv"}, "--runs mine.csv: exists already"),
        ({"opinions": "mine.csv", "initial": "mine.csv", "force": True}, "an input"),
        ({"opinions": "a.csv", "out": "./a.csv"}, "--out writes that file"),
        ({"runs": "a.xlsx"}, "--runs a.xlsx: the name must end in .csv"),
        ({"runs": 3}, "name of a .csv file"),
        ({"runs": "a.csv", "method": "me"}, "no agents"),
    ],
)
def test_refusals_touch_no_file(settings, message):
    Path("mine.csv").write_text("0.1\n0.9\n")
    with pytest.raises(InputError, match=message):
        run(time=1, **settings)
    assert os.listdir() == ["mine.csv"] and Path("mine.csv").read_text() == "0.1\n0.9\n"
