"""At a first start, another process compiles the equation while this one compiles the agents.

numba compiles under one lock, so a thread would not help. The two meet in the kernel cache.
If the other process fails, this one finds nothing there, and compiles it all.
"""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress

from engine.base.machine import usable_cores
from engine.inputs.gate import make_parameters
from engine.kernels.cache_folder import find_folder

_PATIENCE = 60.0  # seconds

_processes: list[subprocess.Popen[bytes]] = []
_PROGRAM = f"""
import gc, json, sys
gc.disable()
sys.path[:] = json.loads(sys.argv[1])
from {__name__} import _compile
_compile()
"""


def _leave_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def _compile() -> None:
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    from engine.solvers.equation.master_equation import MasterEquation

    MasterEquation(make_parameters({})).advance(1.0)
    os._exit(0)


def compile_on_second_core() -> None:
    folder = find_folder()
    if folder is None or any(folder.glob("*/*sample_equation*")) or usable_cores() < 2:
        return
    command, quiet = (
        [sys.executable, "-P", "-c", _PROGRAM, json.dumps(sys.path)],
        subprocess.DEVNULL,
    )
    with suppress(OSError):
        _processes.append(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        )


def wait_for_second_core() -> None:
    while _processes:
        with _processes.pop() as process:
            try:
                process.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()
