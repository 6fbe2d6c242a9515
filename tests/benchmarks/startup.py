"""How soon the program answers."""

import compileall
import re
import subprocess
import sys
import tempfile
import time
from functools import partial

from tests.benchmarks.figures import Figure, best_times, median_ratio
from tests.benchmarks.release import RELEASE, release, run_command
from tests.support import ROOT
from tests.support.processes import COMMAND, Terminal

EMPTY_APP = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self):
        yield Static("Parameters")
Empty().run()
"""


def first_paint(command):
    started = time.perf_counter()
    with Terminal(command=command) as terminal:
        while b"Parameters" not in terminal.received:
            terminal.read(0.005)
        return time.perf_counter() - started


def first_motion(tree):
    """From an empty kernel cache until the map has a time beyond zero."""
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        variables = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(tree)}
        with Terminal(env=variables, cwd=tree) as terminal:
            while not re.search(r"\bt (= )?(0\.\d*)?[1-9]", "\n".join(terminal.screen.display)):
                terminal.read(0.05)
            return time.perf_counter() - started


def first_run(tree):
    """`deffuant-tui run` from an empty kernel cache."""
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        run_command(tree, "run", NUMBA_CACHE_DIR=cache)
        return time.perf_counter() - started


def first_run_figure():
    ratio = median_ratio(lambda: first_run(ROOT), lambda: first_run(release()), repeats=7)
    return Figure(f"first run, now / {RELEASE}", ratio, at_most=1)


def measure():
    # As pip does for an installed copy.
    for package in ("engine", "tui_deffuant"):
        compileall.compile_dir(ROOT / package, quiet=1)
        compileall.compile_dir(release() / package, quiet=1)
    starts = [(first_motion(release()), first_motion(ROOT)) for _ in range(3)]
    before, now = map(min, zip(*starts, strict=True))
    detail = f"{now:.1f} s against {before:.1f}"
    yield Figure(f"first start, now / {RELEASE}", now / before, at_most=4 / 3, detail=detail)
    yield first_run_figure()
    quietly = partial(subprocess.run, capture_output=True, check=True)
    commands = (
        [sys.executable, "-c", "import numba"],
        [*COMMAND, "run", "-N", "100", "--time", "1"],
        [*COMMAND, "--help"],
    )
    numba, run, help_ = best_times(*(partial(quietly, command) for command in commands))
    yield Figure("tiny warm run / import numba", run / numba, at_most=3, detail=f"{run:.2f} s")
    yield Figure("--help / import numba", help_ / numba, at_most=0.7, detail=f"{help_:.2f} s")
    paints = [
        (first_paint(COMMAND), first_paint([sys.executable, "-c", EMPTY_APP])) for _ in range(5)
    ]
    ours, empty = map(min, zip(*paints, strict=True))
    yield Figure(
        "first paint / an empty Textual app", ours / empty, at_most=2.1, detail=f"{ours:.2f} s"
    )
