"""What measures at every sample add to a run, in time and in memory."""

import runpy
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

import engine
from tests.benchmarks.figures import Figure, best_times, median_ratio

CIRCLE = {"boundary": "periodic", "epsilon": 0.5, "noise": 0.35, "seed": 1, "jobs": 1}
OWN = """
import numpy as np

def measure_spread(agents):
    return agents.opinion.std()

def measure_two_camps(agents):
    return abs(np.exp(4j * np.pi * agents.opinion).mean())
"""


def peak_bytes(run):
    tracemalloc.start()
    run()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def own_measure(path, name, agents, steps):
    """The time that it adds to a run, over that of calling it as often in a plain loop."""
    run = partial(engine.run, **CIRCLE, agents=agents, time=steps / agents, measures=path)
    function = runpy.run_path(path)[f"measure_{name}"]
    population = np.rec.fromarrays([np.random.default_rng(1).random(agents)], names="opinion")
    calls = range(round(steps / agents / 10) + 1)
    followed, plain, alone = best_times(
        partial(run, order_parameter=name), run, lambda: [function(population) for _ in calls]
    )
    label = f"added by measure_{name} / its Python, N = {agents:,}"
    detail = f"{alone / len(calls) * 1e6:.0f} µs a call"
    return Figure(label, (followed - plain) / alone, at_most=2, detail=detail)


def measure(steps=2e7):
    for agents in (250, 1000, 10_000):
        run = partial(engine.run, **CIRCLE, agents=agents, time=steps / agents, realizations=2)
        ratio = median_ratio(partial(run, order_parameter="circular_order"), run, repeats=9)
        yield Figure(f"--order-parameter / a plain run, N = {agents:,}", ratio, at_most=1.1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "own.py")
        path.write_text(OWN)
        for name in ("spread", "two_camps"):
            for agents in (250, 1000):
                yield own_measure(path, name, agents, steps)
        run = partial(engine.run, **CIRCLE, agents=250, measures=path, order_parameter="spread")
        usual, tenfold = (peak_bytes(partial(run, time=time)) for time in (4e4, 4e5))
    name = "memory of --order-parameter, ten times as long / usual"
    yield Figure(name, tenfold / usual, at_most=1.2, detail=f"{tenfold / 1e6:.1f} MB")
