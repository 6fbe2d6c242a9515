from pathlib import Path

import numpy as np
import pytest

from engine import run
from engine.batch import estimate as estimating
from engine.batch.estimate import shrunk
from engine.batch.request import make_batch


def test_each_point_is_tried_once_and_counts_by_its_work(monkeypatch):
    tried = []

    def seconds_at(batch, method, point, patience):
        tried.append(point.agents)
        return {1000: 1.0, 3000: 30.0}[point.agents]

    monkeypatch.setattr(estimating, "seconds_at", seconds_at)
    monkeypatch.setattr(estimating, "warm_up", lambda *_: None)
    monkeypatch.setattr(estimating, "_TIME_FOR_ROUNDS", float("inf"))
    seconds = estimating.estimate(make_batch({"agents": [1000, 3000]}), jobs=1).seconds
    assert sorted(tried) == [1000, 3000]
    assert seconds == pytest.approx(31, rel=0.05)  # the work is sampled in fortieths


@pytest.mark.parametrize("traits", [{}, {"zealots": 0.1}, {"epsilon_from": "uniform:0.1,0.3"}])
def test_a_trial_is_smaller_than_a_large_population(traits):
    small = shrunk(make_batch({"agents": 10**7, **traits}).base, 10_000)
    assert small.agents == 10_000


def test_progress_weighs_frozen_runs_by_the_time_that_they_take():
    settings = {"epsilon": [0.05, 0.1, 0.2, 0.4], "noise": 0, "until_frozen": True, "seed": 1}
    settings |= {"agents": 1000, "realizations": 100}
    batch = make_batch(settings)
    work = np.array([batch.work("mc", batch.ensemble(at).stops[0]) for at in range(4)])
    times = np.array([result.frozen_time for result in run(**settings)])
    assert work / work.sum() == pytest.approx(times / times.sum(), rel=0.3)


def test_a_slow_measure_at_every_sample_counts(monkeypatch):
    monkeypatch.setattr(estimating, "_PATIENCE", 0.002)
    monkeypatch.setattr(estimating, "_MOST_ROUNDS", 1)
    Path("own.py").write_text("import time\ndef measure_slow(agents):\n    time.sleep(0.005)")
    batch = make_batch({"time": 1e6, "measures": "own.py", "measure": "slow:time"})
    assert estimating.estimate(batch, jobs=1).seconds > 1e5 * 0.005


@pytest.mark.exhaustive
def test_a_run_until_converged_has_two_estimates(monkeypatch):
    monkeypatch.setattr(estimating, "_PATIENCE", 0.002)
    monkeypatch.setattr(estimating, "_MOST_ROUNDS", 1)
    settings = {"epsilon": 1, "noise": 0, "until_converged": True, "agents": 100, "time": 1e9}
    cost = estimating.estimate(make_batch(settings | {"series": "a.csv"}), jobs=1)
    assert 0 < cost.seconds < cost.longest
