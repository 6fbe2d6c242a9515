import os
import time
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import event

from engine import InputError, Simulation, run
from engine.batch.job import Checkpoint, run_slice
from engine.batch.pool import local_workers
from engine.batch.request import make_batch
from engine.batch.saving.journal import Journal
from engine.measures.observations import count_major
from tests.support import as_dicts

FROZEN = {"noise": 0, "until_frozen": True}


def test_a_point_is_the_same_alone_in_a_sweep_and_on_any_number_of_cores():
    settings = {"time": 50, "realizations": 1500, "seed": 4, "method": "both", "grid": 100}
    sweep = run(epsilon="0.1:0.3:3", agents=[50, 200], jobs=3, **settings)
    assert [(each.epsilon, each.agents, each.method) for each in sweep[:3]] == [
        (0.1, 50, "mc"),
        (0.1, 50, "me"),
        (0.1, 200, "mc"),
    ]
    assert as_dicts(run(epsilon=0.2, agents=200, jobs=1, **settings)) == as_dicts(sweep[6:8])


def test_realizations_and_points_are_independent():
    results = run(epsilon="0.1:0.9:150", agents=12, time=0, realizations=50, seed=1)
    expected = np.sqrt(1 / 12 / 12 / 50)
    assert np.std([each.mean for each in results]) == pytest.approx(expected, rel=0.2)
    assert np.mean([each.mean_stderr for each in results]) == pytest.approx(expected, rel=0.03)


def test_standard_errors_hold_across_chunks():
    (result,) = run(agents=1000, time=0, realizations=3000, seed=1)
    assert make_batch({"agents": 1000, "time": 0, "realizations": 3000}).ensemble(0).chunks > 3
    assert result.mean_stderr == pytest.approx(np.sqrt(1 / 12 / 1000 / 3000), rel=0.05)


@pytest.mark.parametrize(
    "settings",
    [
        {"agents": 50_000, "time": 100, "noise_rule": "basal"},
        {
            "agents": 3000,
            "epsilon": [0.2, 0.3],
            "noise": 0.2,
            "hysteresis": True,
            "realizations": 2,
        },
        {"agents": 150_000, **FROZEN},
        {"method": "me", "epsilon": [0.03, 0.3], "hysteresis": True, "time": 60},
        {"method": "me", "epsilon": 0.3, **FROZEN},
    ],
)
def test_slices_through_a_journal_change_no_bit(settings):
    batch, journal = make_batch(settings | {"seed": 1}), Journal(Path("out.npz"))
    latest, slices = run_slice(batch, 0, 0, Checkpoint({}), 0), 1
    while not latest.finished:
        journal.save(0, 0, latest.arrays)
        latest, slices = run_slice(batch, 0, 0, Checkpoint(journal.load(0, 0)), 0), slices + 1
    journal.close()
    assert slices > 2
    for name, array in run_slice(batch, 0, 0, Checkpoint({}), 1e9).arrays.items():
        assert array.tobytes() == latest.arrays[name].tobytes(), name


def test_share_of_noiseless_runs_that_split():
    (result,) = run(epsilon=0.28, agents=1000, realizations=20_000, seed=1, **FROZEN)
    assert result.major_groups[2] == pytest.approx(0.284, abs=0.012)
    assert result.frozen_share == 1


@given(
    seed=st.integers(0, 1000),
    epsilon=st.floats(0.02, 1),
    mu=st.floats(0.2, 0.5),
    boundary=st.sampled_from(["bounded", "periodic"]),
)
def test_the_early_stop_foretells_the_end(seed, epsilon, mu, boundary):
    settings = {"seed": seed, "epsilon": epsilon, "mu": mu, "boundary": boundary, "agents": 40}
    (early,) = run(**settings, **FROZEN)
    end = Simulation(**settings, noise=0).advance(until=20_000)
    assert early.density == pytest.approx(end.density)
    assert (early.mean, early.variance) == pytest.approx((end.mean, end.variance), abs=1e-10)


def test_runs_that_reach_the_time_limit_are_counted_as_unfrozen():
    (result,) = run(agents=100, time=12, realizations=200, seed=1, **FROZEN)
    assert 0 < result.frozen_share < 1
    assert sum(result.major_groups.values()) == pytest.approx(1)


@pytest.mark.parametrize("method", ["mc", "me"])
def test_hysteresis(method):
    settings = {"noise": 0.01, "agents": 20_000, "grid": 400, "seed": 1, "method": method}
    loop = run(epsilon=[0.25, 0.311, 0.36], hysteresis=True, time=1500, **settings)
    assert [each.direction for each in loop] == ["up"] * 3 + ["down"] * 3
    assert [each.epsilon for each in loop] == [0.25, 0.311, 0.36, 0.36, 0.311, 0.25]
    assert [count_major(each.groups) for each in loop[:5]] == [2, 2, 1, 1, 1]


@pytest.mark.exhaustive
def test_memory_does_not_grow_with_time_or_realizations():
    def peak(**settings):
        tracemalloc.start()
        run(agents=20, jobs=1, **settings)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak()
    assert peak(time=1e6) < 1.5 * peak(time=1e5)
    assert peak(realizations=200_000, **FROZEN) < 2 * peak(realizations=20_000, **FROZEN)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no affinity on this system")
def test_affinity_limits_the_workers(monkeypatch):
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    monkeypatch.setattr("engine.base.machine.core_limits", list)
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, [min(allowed)])
        assert local_workers(make_batch({}), None) == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert local_workers(make_batch({}), None) == len(allowed)


@pytest.mark.exhaustive
@pytest.mark.parametrize("compiles", [False, True])
def test_slow_code_is_named_but_not_the_compiler(compiles, monkeypatch, caplog):
    def slow_slice(*job):
        for _ in range(20):
            kind = "numba:compile" if compiles else "numba:run_pass"
            with event.trigger_event(kind, {"dispatcher": SimpleNamespace(py_func=run)}):
                time.sleep(0.05)
        return run_slice(*job)

    monkeypatch.setattr("engine.batch.runner._SILENT_SECONDS", 0.45)
    monkeypatch.setattr("engine.batch.runner._SUSPENDED_SECONDS", np.inf)
    monkeypatch.setattr("engine.batch.pool.run_slice", slow_slice)
    Path("own.py").write_text("def measure_one(agents):\n    return 1")
    run(agents=10, time=1, measures="own.py")
    assert ("may be slow" in caplog.text) != compiles and "Dask" not in caplog.text


def test_output_is_replaced_only_by_force():
    Path("out.csv").write_text("precious")
    with pytest.raises(InputError, match="--force"):
        run(time=1, out="out.csv")
    assert Path("out.csv").read_text() == "precious"
    run(time=1, out="out.csv", force=True)
    assert os.listdir() == ["out.csv"]


def test_a_foreign_journal_is_left_alone():
    Path("out.npz.journal").write_text("someone's notes " * 20)
    with pytest.raises(InputError, match="not a journal"):
        run(time=1, out="out.npz")
    assert Path("out.npz.journal").read_text().startswith("someone's notes")


def test_not_even_force_replaces_an_input():
    Path("mine.csv").write_text("0.1\n0.9\n")
    with pytest.raises(InputError, match="an input of this batch"):
        run(initial="./mine.csv", out="mine.csv", force=True)


@pytest.mark.parametrize(
    "settings",
    [
        {"boundary": "periodic", "order_parameter": "circular_order", "series": "series.csv"},
        {"network": "ring:4", "noise": 0, "until_converged": True, "quorum": 0.9},
        {"rule": "stubborn", "measures": "own.py"},
    ],
)
def test_runs_in_blocks_are_the_runs_one_by_one(settings):
    """A table of opinions needs each run alone."""
    Path("own.py").write_text(
        "def measure_top(agents, time):\n    return time * agents.opinion.max()"
    )
    settings = {"agents": 20, "time": 40, "realizations": 30, "seed": 1, "force": True} | settings
    together, alone = run(**settings), run(**settings, opinions="opinions.csv")
    assert as_dicts(together) == as_dicts(alone)
    assert together.to_dataframe("runs").equals(alone.to_dataframe("runs"))
    np.testing.assert_equal(together[0].series, alone[0].series)
    np.testing.assert_equal(together[0].history, alone[0].history)


@pytest.mark.parametrize("boundary", ["bounded", "periodic"])
def test_an_agents_group_is_the_one_between_its_gaps(boundary):
    settings = {"agents": 25, "time": 0, "realizations": 40, "seed": 1, "boundary": boundary}
    run(**settings, groups_by="gaps:0.06", opinions="opinions.csv")
    for _, people in pd.read_csv("opinions.csv").groupby("realization"):
        people = people.sort_values("final")
        gaps = np.diff(people["final"], append=people["final"].iloc[0] + 1)
        is_cut = people["group"].to_numpy() != np.roll(people["group"], -1)
        assert is_cut[:-1].tolist() == (gaps[:-1] >= 0.06).tolist()
        assert is_cut[-1] == (gaps[-1] >= 0.06 or boundary == "bounded")
        turns = np.exp(2j * np.pi * people["final"]).groupby(people["group"]).sum()
        assert (np.diff(np.angle(turns)[1:-1] % (2 * np.pi)) > 0).all()  # from left to right
