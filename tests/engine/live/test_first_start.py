import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine.base.machine import usable_cores
from engine.inputs.gate import make_parameters
from engine.live import session as sessions
from engine.results.archive import read_archive
from tests.support import ROOT

FIRST_START = """
from engine.inputs.gate import make_parameters
from engine.live import first_start
model = make_parameters({})
first_start.start_compiling(model)
print(first_start.is_compiling())
first_start.wait_for_agents()
from engine.live.session import Session
from engine.solvers.warmup import compilations_heard_by
with compilations_heard_by(lambda _: print("compiling")):
    (session := Session(model)).work_toward(0.25)
    first_start.finish_compiling()
    print(session.frame().equation.time)
first_start.start_compiling(model)
print(first_start.is_compiling())
"""


@pytest.mark.exhaustive
@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_other_processes_compile_all_that_the_first_picture_needs_and_only_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", FIRST_START], cwd=ROOT, env=environment, text=True
    )
    assert printed.split() == ["True", "0.25", "False"]


@pytest.mark.parametrize("event", ["frame", "kick", "change", "save"])
@pytest.mark.parametrize("variant", [{}, {"media": 0.1}])
def test_a_late_equation_leaves_the_same_session_as_an_early_one(monkeypatch, event, variant):
    model = make_parameters({"agents": 100, "seed": 1, **variant})

    def saved_after_event(is_late):
        monkeypatch.setattr(sessions, "is_compiling", lambda: is_late)
        session = sessions.Session(model)
        for time in (1.0, 2.0, 2.5):
            session.record_row()
            while session.time < time:
                session.work_toward(time)
        assert ("catches up" in session.frame().why_no_equation) == is_late
        if event == "frame":
            is_late = False
            assert all(row.equation is not None for row in session.frame().whole_run)
        elif event == "kick":
            session.kick()
        elif event == "change":
            session.become(model.replace(epsilon=0.3))
        session.save(path := Path(f"{id(session)}.npz"), {})
        return read_archive(path)[-1]

    np.testing.assert_equal(saved_after_event(True), saved_after_event(False))
