import os
import subprocess
import sys

import pytest

from engine.base.machine import usable_cores
from tests.support import ROOT

FIRST_START = """
from engine.live import second_core
second_core.compile_on_second_core()
second_core.wait_for_second_core()
from engine.inputs.gate import make_parameters
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.warmup import compilations_heard_by
with compilations_heard_by(lambda _: print("compiling")):
    print(MasterEquation(make_parameters({})).advance(1.0).time)
second_core.compile_on_second_core()
print(len(second_core._processes))
"""


@pytest.mark.skipif(usable_cores() < 2, reason="needs two cores")
def test_another_process_compiles_the_equation_once(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", FIRST_START], cwd=ROOT, env=environment, text=True
    )
    assert printed.split() == ["1.0", "0"]
