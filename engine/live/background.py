"""A process that fills the kernel cache with what the explorer's keys, or a first batch, will need.

numba compiles under one lock, so a thread would hold up the run on screen. The process ends with
its parent. A later start takes up what it has not finished.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from engine.base.machine import usable_cores
from engine.kernels.cache_folder import find_folder

_PACKAGE = Path(__file__).parents[1]
_NICENESS = 5  # it gives way to the explorer, and still gets on where others keep the machine busy
_DONE = "explorer-prepared"  # a file in the cache, with the `_stamp` of the code that it is for

# What the sliders and switches lead to, beyond the presets.
_FURTHER_MODELS: list[dict[str, Any]] = [
    {"boundary": "periodic"},
    {"agents": 1_000_000},
    {"network": "lattice"},
    {"network": "lattice", "noise": 0.0},
    {"network": "scale-free:4"},
    {"network": "random:10", "rewiring": 0.3},
    {"network": "random:10", "media": 0.1},
    {"network": "random:10", "bias": 1.0},
    {"network": "random:10", "rule": "hk"},
    {"network": "random:10", "rule": "hk-sync"},
    {"rule": "hk", "noise": 0.0},
    {"boundary": "periodic", "media": 0.1},
]


def _stamp() -> str:
    """A release has a cache of its own, but a checkout's code may change under one."""
    return str(max(path.stat().st_mtime_ns for path in _PACKAGE.rglob("*.py")))


def _start(task: str) -> subprocess.Popen[bytes] | None:
    """The process ends when its input closes, so keep it until it is no longer wanted."""
    # With -P, a file in the user's folder cannot take the place of a module.
    command = [sys.executable, "-P", "-m", __name__, task]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        return subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
        )
    return None


def start_preparing() -> subprocess.Popen[bytes] | None:
    """For the explorer. None if all is prepared, or if there is no cache."""
    folder = find_folder()
    if folder is None:
        return None
    with suppress(OSError):
        if (folder / _DONE).read_bytes() == _stamp().encode():
            return None
    return _start("explorer")


def start_preparing_groups() -> subprocess.Popen[bytes] | None:
    """For a first batch, which needs them last. None if that would not make it end sooner."""
    return _start("groups") if usable_cores() > 1 and find_folder() else None


def _settings_in_turn() -> Iterator[dict[str, Any]]:
    """Those that a new user meets first come first."""
    from engine.model.presets import PRESETS

    for name in dict.fromkeys(["no-noise", "echo-chambers", *PRESETS]):  # the tour has no noise
        yield {"preset": name}
    yield from _FURTHER_MODELS


def _prepare_groups() -> None:
    """The search for groups takes as long to compile as all else that a first run needs."""
    import numpy as np

    from engine.measures.groups import groups_of_density, groups_of_opinions

    groups_of_density(np.eye(100)[50] / 2 + 0.005, 0.2, False)
    groups_of_opinions(np.linspace(0, 1, 100) ** 2, 0.2, False)


def prepare() -> None:
    from engine.inputs.gate import make_parameters
    from engine.live.rehearsal import rehearse
    from engine.live.scans import Scan
    from engine.live.spans import LINE

    usual = make_parameters({})
    for settings in _settings_in_turn():
        rehearse(make_parameters(settings))
    for method in ("me", "mc"):
        Scan(usual, method, LINE).probe((usual.epsilon,), tick=lambda: None)


def _end_with_input() -> None:
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    gc.set_threshold(100_000)  # the compiler makes many objects, and little garbage
    threading.Thread(target=_end_with_input, daemon=True).start()
    _prepare_groups()
    if sys.argv[1] == "explorer":
        os.nice(_NICENESS)
        prepare_and_note()


def prepare_and_note() -> None:
    stamp = _stamp()
    prepare()
    if folder := find_folder():
        (folder / _DONE).write_text(stamp)


if __name__ == "__main__":
    main()
