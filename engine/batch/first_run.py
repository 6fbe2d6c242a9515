"""In a first run, a second process compiles the measures while this one compiles the steps.

numba compiles under one lock, so a thread would not help. The two meet only in the kernel cache:
whatever the helper has not left there in time, the batch compiles for itself.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from subprocess import DEVNULL

from engine.base.machine import usable_cores
from engine.kernels.cache_folder import find_folder


def _is_first_run() -> bool:
    folder = find_folder()
    return bool(folder and not any(folder.glob("*/mean_distances*")))


@contextmanager
def compiling_beside() -> Iterator[None]:
    """Enter this before anything imports numba, so that the two imports overlap too."""
    with ExitStack() as stack:
        if usable_cores() > 1 and _is_first_run():
            command = [sys.executable, "-P", "-m", __name__]
            variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            with suppress(OSError):
                helper = subprocess.Popen(
                    command, env=variables, stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL
                )
                stack.enter_context(helper)
                stack.callback(helper.kill)
        yield


def _compile_measures() -> None:
    """The slowest first. The batch needs none of them before its first run has ended."""
    import gc

    gc.disable()
    import numpy as np

    from engine.batch.sums import add_realizations, mean_distances
    from engine.measures.groups import groups_of_density, groups_of_opinions
    from engine.measures.outcomes import OutcomeSums
    from engine.measures.runs import Runs

    spread = np.random.default_rng(0).beta(5, 5, 10_000)
    groups_of_density(np.histogram(spread, 100, (0, 1))[0] / len(spread), 0.2, False, len(spread))
    groups = groups_of_opinions(spread, 0.2, periodic=False).groups
    assert groups is not None
    one, row, counts = np.ones(1), np.ones((1, 4)), np.array([len(groups)])
    OutcomeSums().add(0, Runs(row, one, one, row, row, counts, groups, groups[:, 0]))
    add_realizations(row, np.ones((1, 1)), 0, one, np.ones((2, 1)))
    mean_distances(groups, counts, False)


if __name__ == "__main__":
    _compile_measures()
