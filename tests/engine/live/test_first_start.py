import os
import subprocess
import sys

import pytest

from engine.base.machine import usable_cores
from tests.support import ROOT

FIRST_START = """
from engine.inputs.gate import make_parameters
from engine.live import first_start
model = make_parameters({})
first_start.start_compiling(model)
print(first_start.is_compiling())
first_start.finish_compiling()
from engine.live.session import Session
from engine.solvers.warmup import compilations_heard_by
with compilations_heard_by(lambda _: print("compiling")):
    (session := Session(model)).work_toward(0.25)
    print(session.frame().time)
first_start.start_compiling(model)
print(first_start.is_compiling())
"""


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_other_processes_compile_all_that_the_first_picture_needs_and_only_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", FIRST_START], cwd=ROOT, env=environment, text=True
    )
    assert printed.split() == ["True", "0.25", "False"]
