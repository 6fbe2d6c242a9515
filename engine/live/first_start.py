"""At a first start, other processes compile the kernels side by side, and leave them in the cache.

numba compiles under one lock, so threads would not help. Whatever those processes fail to
make, this one compiles when it needs it.
"""

import json
import pickle
import select
import subprocess
import sys
from contextlib import suppress
from subprocess import DEVNULL, PIPE

from engine.base.machine import usable_cores
from engine.inputs.gate import make_parameters
from engine.kernels.cache_folder import find_folder
from engine.model.parameters import Parameters

_PATIENCE = 60.0  # seconds
_MOST_BYTES = 10**7  # of a model that is worth building twice

# It prints a line once the agents can run, and takes its forks along when the explorer ends.
_PROGRAM = """
import gc, json, os, pickle, signal, sys, threading
gc.disable()
sys.path[:] = json.loads(sys.argv[1])
packed = sys.stdin.buffer.read(int(sys.argv[2]))
threading.Thread(target=lambda: (os.read(0, 1), os.killpg(0, signal.SIGKILL))).start()
sys.modules["scipy.linalg"] = None  # numba would take a fifth of a second to import it, unused
try:
    from engine.solvers.warmup import compile_side_by_side
    compile_side_by_side(model := pickle.loads(packed), ("mc",))
    os.write(1, b"\\n")
    compile_side_by_side(model, ("me",))
finally:
    os._exit(0)
"""

_helpers: list[subprocess.Popen[bytes]] = []


def _is_first_start(parameters: Parameters) -> bool:
    has_plain_equation = not parameters.variants
    kernels = ["sample_agents", "sample_equation"] if has_plain_equation else ["sample_agents"]
    folder = find_folder()
    return bool(folder and not all(any(folder.glob(f"*/*{name}*")) for name in kernels))


def start_compiling(parameters: Parameters) -> None:
    if usable_cores() < 2 or not _is_first_start(parameters):
        return
    # One's own code does not pickle, and a large model needs much the same kernels as the usual.
    if parameters.rule.is_own or parameters.agent_bytes + parameters.graph_bytes > _MOST_BYTES:
        parameters = make_parameters({})
    model = pickle.dumps(parameters)
    command = [sys.executable, "-P", "-c", _PROGRAM, json.dumps(sys.path), str(len(model))]
    with suppress(OSError):
        helper = subprocess.Popen(
            command, bufsize=0, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, process_group=0
        )
        _helpers.append(helper)
        assert helper.stdin is not None
        helper.stdin.write(model)


def is_compiling() -> bool:
    return any(helper.poll() is None for helper in _helpers)


def wait_for_agents() -> None:
    """Their kernels come first, so that the map can move while the equation's are made."""
    for helper in _helpers:
        assert helper.stdout is not None
        select.select([helper.stdout], [], [], _PATIENCE)


def finish_compiling() -> None:
    while _helpers:
        # Leaving this closes its input, which ends the processes that it has forked.
        with _helpers.pop() as helper:
            try:
                helper.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                helper.kill()
