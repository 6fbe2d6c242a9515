"""The Monte Carlo step against its floor, and batches against the bare kernel."""

from functools import partial
from unittest.mock import patch

import numba
import numpy as np

import engine
from engine.solvers.agents import loops, monte_carlo
from tests.benchmarks.figures import Figure, best_times, stepper

MIXED_TARGETS = {10**3: 1.8, 10**5: 1.4, 10**7: 1.25}
EDGE_TARGETS = {10**3: 2.3, 10**5: 1.8}


@numba.njit
def replay_floor(opinions, pairs, rounds):
    """Swap opinions whose indices were drawn beforehand: a step's memory traffic and no more."""
    for _ in range(rounds):
        for step in range(len(pairs)):
            i, j = pairs[step, 0], pairs[step, 1]
            opinions[i], opinions[j] = opinions[j], opinions[i]


def floor_of(agents):
    """The work, and its number of steps: few, so that some timings escape the machine's load."""
    count = 2048 if agents < 10**4 else 8 * agents
    pairs, rounds = np.random.randint(agents, size=(count, 2), dtype=np.uint32), 1 + 10**7 // count
    return partial(replay_floor, np.random.rand(agents), pairs, rounds), count * rounds


@numba.njit
def plain_loop(x, epsilon, noise, steps):
    for _ in range(steps):
        i = np.random.randint(len(x))
        if np.random.random() < noise:
            x[i] = np.random.random()
            continue
        j = np.random.randint(len(x) - 1)
        j += j >= i
        if abs(x[i] - x[j]) < epsilon:
            x[i] = x[j] = (x[i] + x[j]) / 2


def step_figures(agents):
    floor, steps = floor_of(agents)
    noises = (0.01, 0, 0.14, 0.3, 1) if agents in EDGE_TARGETS else (0.01, 0.3)
    works = [stepper(steps, agents=agents, noise=noise) for noise in noises]
    base, usual, *others = best_times(floor, *works, repeats=40 if agents in EDGE_TARGETS else 3)
    detail = f"{usual / steps * 1e9:.2f} ns against {base / steps * 1e9:.2f}"
    name = f"step / replay floor, N = {agents:.0e}, m = 0.01"
    yield Figure(name, usual / base, at_most=MIXED_TARGETS[agents], detail=detail)
    yield Figure(f"  worst of m = {', '.join(map(str, noises[1:]))}", max(others) / base)
    if agents not in EDGE_TARGETS:
        return
    for network in ("random:4", "random:10"):
        works = [
            stepper(steps, agents=agents, network=network, pairing=p) for p in ("edge", "node")
        ]
        base, edge, node = best_times(floor, *works, repeats=30)
        detail = f"{edge / steps * 1e9:.2f} ns"
        yield Figure(f"  by edge, {network}", edge / base, "x", EDGE_TARGETS[agents], detail=detail)
        yield Figure(f"  by node / by edge, {network}", node / edge, at_most=2)


def kernel_figures():
    for agents in MIXED_TARGETS:
        yield from step_figures(agents)
    plain = partial(plain_loop, np.random.rand(1000), 0.2, 0.01, 10**7)
    slow, fast = best_times(plain, stepper(10**7, agents=1000))
    yield Figure("plain numba loop / step", slow / fast, at_least=10)


def batch_figures():
    for agents, time in ((1000, 100_000), (10_000, 1000), (100_000, 1000)):
        whole = partial(engine.run, agents=agents, time=time, noise=0.01, seed=1)
        run, bare = best_times(whole, stepper(agents * time, agents=agents), repeats=10)
        yield Figure(f"rate of a whole run / kernel, N = {agents:.0e}", bare / run, at_least=0.75)
    frozen = {"epsilon": 0.28, "noise": 0, "until_frozen": True, "realizations": 20_000}
    for name, settings in (("frozen", frozen), ("noisy", {"realizations": 600})):
        works = (partial(engine.run, agents=1000, seed=1, jobs=jobs, **settings) for jobs in (1, 2))
        one, two = best_times(*works, repeats=3)
        yield Figure(f"two cores / one, {name} ensemble", one / two, at_least=1.8)
    ensemble = partial(engine.run, agents=1000, seed=1, jobs=1, **frozen)
    steps = round(ensemble()[0].frozen_time * 1000 * frozen["realizations"])
    whole, bare = best_times(ensemble, stepper(steps, agents=1000, noise=0), repeats=3)
    yield Figure("overhead / steps of a frozen realization", whole / bare - 1, at_most=1)


def loop_figures(steps=3 * 10**6):
    """Each fast loop against the next one that could take its steps."""
    for name, loop, slower, settings in (
        ("plain / Deffuant's", loops.PLAIN, loops.DEFFUANT, {}),
        ("plain / pairs, on the circle", loops.PLAIN, loops.PAIRS, {"boundary": "periodic"}),
        ("Deffuant's / pairs, zealots", loops.DEFFUANT, loops.PAIRS, {"zealots": 0.1}),
        ("Deffuant's / pairs, media", loops.DEFFUANT, loops.PAIRS, {"media": 0.2}),
        ("pairs / general, repulsion", loops.PAIRS, loops.GENERAL, {"rule": "repulsion"}),
        ("pairs / general, stubborn", loops.PAIRS, loops.GENERAL, {"rule": "stubborn"}),
    ):
        works = []
        for each in (loop, slower):
            with patch.object(monte_carlo, "loop_for", return_value=each):
                works.append(stepper(steps, agents=10**4, **settings))
        fast, slow = best_times(*works, repeats=15)
        detail = f"{fast / steps * 1e9:.2f} ns against {slow / steps * 1e9:.2f}"
        yield Figure(f"speed of the loops: {name}", slow / fast, at_least=1.5, detail=detail)
    works = []
    for threshold in (0, 10**12):
        with patch("engine.solvers.agents.plain_loop._PREFETCH_FROM", threshold):
            works.append(stepper(10**8, agents=10**7))
    fast, slow = best_times(*works, repeats=3)
    yield Figure("speed of the loops: fetching ahead / not, N = 1e7", slow / fast, at_least=1.5)


def measure():
    yield from loop_figures()
    yield from kernel_figures()
    yield from batch_figures()
