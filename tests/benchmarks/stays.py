"""What --stays adds to a run, in time and in memory."""

import tracemalloc
from functools import partial

import engine
from tests.benchmarks.figures import Figure, median_ratio

JUMPS = {"epsilon": 0.31, "noise": 0.01, "burn_in": 0, "seed": 1, "jobs": 1}
STAYS = {"stays": "variance:0.035,0.06"}


def peak_bytes(**settings):
    tracemalloc.start()
    engine.run(**JUMPS, **STAYS, **settings)
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size


def measure(steps=1e8):
    for agents in (250, 1000, 10_000):
        run = partial(engine.run, **JUMPS, agents=agents, time=steps / agents)
        name = f"--stays / a plain run, N = {agents:,}"
        yield Figure(name, median_ratio(partial(run, **STAYS), run), at_most=1.2)
    usual, tenfold = (peak_bytes(agents=1000, time=each * steps / 1000) for each in (1, 10))
    name = "memory of --stays, ten times as long / usual"
    yield Figure(name, tenfold / usual, at_most=1.2, detail=f"{tenfold / 1e6:.1f} MB")
