"""`branches`, the explorer's overlay and `fit` against the release, and the cost of the grid."""

import json
import math
from functools import partial

from engine import find_branches
from tests.benchmarks.figures import Figure, best_times
from tests.benchmarks.release import CHECKOUT, release, run_code, run_command

COMMAND = ("branches", "-m", "0.01", "--epsilon", "0.25:0.35", "--json")
OVERLAY = """
import time
from engine import find_branches
from engine.inputs.gate import make_parameters
from engine.live.{}

find_branches(epsilon=(0.45, 0.5), noise=0.1, grid=60)
scan, started, drawn = BranchScan(make_parameters(dict(noise=0.01))), time.perf_counter(), []
scan.fill(lambda: scan.diagrams and drawn.append(time.perf_counter()), 0.28)
print(drawn[0] - started, time.perf_counter() - started)
"""


def command_figures():
    events = {}

    def run(tree):
        events[tree] = json.loads(run_command(tree, *COMMAND))["events"]

    for tree in (release(), CHECKOUT):
        run_command(tree, "branches", "-m", "0.1", "--epsilon", "0.45:0.5", "--grid", "60")
    old, new = best_times(partial(run, release()), partial(run, CHECKOUT), repeats=2)
    detail = f"{new:.1f} s against {old:.1f}"
    yield Figure("release / branches over 0.25:0.35", old / new, at_least=0.9, detail=detail)
    # Round-off can make the release see a fold on top of a pitchfork, so kinds are not compared.
    first, second = ([event["epsilon"] for event in each] for each in events.values())
    shift = max(
        min(abs(one - other) for other in others)
        for ones, others in ((first, second), (second, first))
        for one in ones
    )
    yield Figure("  largest shift of an event", shift, "", at_most=1e-6)


def overlay_figures():
    (_, old), (first, new) = (
        map(float, run_code(tree, OVERLAY.format(home)).split())
        for tree, home in (
            (release(), "surveys import BranchSurvey as BranchScan"),
            (CHECKOUT, "scans import BranchScan"),
        )
    )
    detail = f"{new:.1f} s against {old:.1f}"
    yield Figure("release / overlay of branches", old / new, at_least=0.9, detail=detail)
    yield Figure("  until its first curves", first, "s", at_most=0.5)


def fit_figures():
    for tree in (release(), CHECKOUT):
        run_command(tree, "fit", "--preset", "anes96", "-e", "0.4", "-m", "0.3")
    works = (
        partial(run_command, tree, "fit", "--preset", "anes96") for tree in (release(), CHECKOUT)
    )
    old, new = best_times(*works, repeats=1)
    yield Figure("release / fit of anes96", old / new, detail=f"{new:.1f} s against {old:.1f}")


def grid_figures():
    works = (
        partial(find_branches, epsilon=(0.25, 0.35), noise=0.01, grid=cells)
        for cells in (400, 1600)
    )
    find_branches(epsilon=(0.45, 0.5), noise=0.1, grid=60)
    few, many = best_times(*works, repeats=1)
    detail = f"{few:.1f} s and {many:.1f}"
    power = math.log(many / few, 4)
    yield Figure("power of the grid, from 400 to 1600 cells", power, "", at_most=2.3, detail=detail)


def measure():
    yield from command_figures()
    yield from overlay_figures()
    yield from fit_figures()
    yield from grid_figures()
