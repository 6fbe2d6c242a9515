"""Any measure against time, in a running session."""

import os
from pathlib import Path

import numpy as np
import pytest

from engine import run
from engine.base.errors import InputError
from engine.inputs.gate import make_parameters
from engine.live.frames import Watched
from engine.live.history import WholeRun, measure_curves
from engine.live.session import Session
from engine.live.watching import checked_measure, measures_of
from tests.engine.live.test_live import advance, reopened

SMALL = {"agents": 200, "seed": 1, "grid": 50}
SHIFT = """
def measure_shift(agents, first, factor=2):
    return factor * abs(agents.opinion - first.opinion).mean()
"""


def watching(key, file="", **given):
    return Session(make_parameters(SMALL | given), watched=Watched(key, file))


@pytest.mark.parametrize("key", ["variance", "polarization", "major_groups", "domains", "shift"])
def test_a_reading_is_what_a_batch_gives_at_that_time(key):
    Path("mine.py").write_text(SHIFT)
    network = {"network": "ring:4"} if key == "domains" else {}
    session = watching(key, "mine.py", **network)
    reading = advance(session, 40).rows[-1].reading
    over_time = {"time": 40, "measure": f"{key}:time", "measures": "mine.py", "jobs": 1}
    (result,) = run(**SMALL, **network, **over_time)
    assert reading.agents == pytest.approx(result.series[key][-1]) != 0
    assert np.isnan(reading.equation) == (key in ("domains", "shift"))


def test_a_measure_starts_when_it_is_chosen_and_is_saved():
    session = watching("g_m")
    advance(session, 3)
    session.watch(Watched("variance"))
    advance(session, 4)
    agents, equation = measure_curves(reopened(session).frame().rows, "variance")
    frame = session.frame()
    assert agents.x.tolist() == [3, 4]
    assert (agents.y[-1], equation.y[-1]) == (frame.agents.variance, frame.equation.variance)


def test_the_whole_run_keeps_the_mean_of_a_measure():
    session = watching("variance")
    for time in range(1, 33):
        advance(session, time)
    rows = session.frame().rows
    (thinned, _), (full, _) = (
        measure_curves(each, "variance") for each in (WholeRun(8, rows).rows, rows)
    )
    assert len(thinned.y) <= 8
    assert np.diff(thinned.x) @ thinned.y[1:] == pytest.approx(full.y[1:].sum())


def test_a_faulty_measure_is_reported_and_mended_while_the_run_goes_on():
    (file := Path("mine.py")).write_text("def measure_x(agents):\n    return 1 / 0\n")
    session = watching("x", "mine.py")
    assert "mine.py, line 2" in advance(session, 1).measure_fault
    file.write_text("def measure_x(agents):\n    return 7\n")
    os.utime(file, (1, 1))
    frame = advance(session, 2)
    assert (frame.measure_fault, frame.rows[-1].reading.agents) == ("", 7)


def test_only_the_measures_that_a_model_has_are_offered():
    model = make_parameters({})
    assert {"polarization", "domains", "circular_order"} & set(measures_of(model)) == {
        "polarization"
    }
    with pytest.raises(InputError, match="needs a --network"):
        checked_measure("domains", model)
    with pytest.raises(InputError, match="Did you mean variance"):
        checked_measure("varience", model)
