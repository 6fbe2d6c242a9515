"""The variants against the plain step, plain numba loops, NDlib and Seldon, and at two sizes."""

import importlib.util
from functools import partial

import numba
import numpy as np

import engine
from tests.benchmarks import peers
from tests.benchmarks.figures import Figure, best_times, stepper, tenfold
from tests.benchmarks.solvers import plain_loop
from tests.support.processes import COMMAND

AGENTS = 10**4
PAIR_VARIANTS = {
    "media": {"media": 0.2, "media_from": "at:0.8"},
    "zealots": {"zealots": 0.1, "zealots_from": "at:0,1"},
    "own confidence": {"epsilon_from": "at:0.1,0.4"},
    "local jumps": {"noise_rule": "local", "jump_range": 0.4},
    "the example rule": {"rule": "repulsion"},
}


@numba.njit(fastmath=True)
def hk_loop(x, steps):
    for _ in range(steps):
        i = np.random.randint(len(x))
        total = count = 0.0
        for j in range(len(x)):
            heard = abs(x[j] - x[i]) <= 0.2
            total, count = total + heard * x[j], count + heard
        x[i] = np.random.random() if np.random.random() < 0.01 else total / count


@numba.njit
def bias_loop(x, steps):
    for _ in range(steps):
        i = np.random.randint(len(x))
        weights = np.maximum(np.abs(x - x[i]), 1e-4) ** -0.8
        weights[i] = 0.0
        j = np.searchsorted(np.cumsum(weights), np.random.random() * weights.sum())
        if abs(x[i] - x[j]) < 0.2:
            x[i] = x[j] = (x[i] + x[j]) / 2


def ndlib_seconds(agents=2000):
    """For one meeting. Its complete graph of 10⁴ nodes would take gigabytes, and it only slows."""
    import networkx
    from ndlib.models import ModelConfig, opinions

    model, settings = (
        opinions.AlgorithmicBiasModel(networkx.complete_graph(agents)),
        ModelConfig.Configuration(),
    )
    settings.add_model_parameter("epsilon", 0.2)
    settings.add_model_parameter("gamma", 0.8)
    model.set_initial_status(settings)
    model.iteration()
    return best_times(model.iteration, repeats=2)[0] / agents


def per_step(steps, *works):
    return [seconds / steps for seconds in best_times(*works, repeats=9)]


def growth(agents=10**5):
    others = {"bias": {"bias": 0.8}, "hk": {"rule": "hk"}, "hk-sync": {"rule": "hk-sync"}}
    for name, settings in (PAIR_VARIANTS | others).items():
        options = [f"--{key.replace('_', '-')}={value}" for key, value in settings.items()]
        command = [*COMMAND, "run", *options, "--time=20", "--seed=1", "-N"]
        yield tenfold(f"N = {agents:,}, {name}", [*command, str(agents)], [*command, f"{agents}0"])


def measure():
    yield from speed()
    yield from growth()


def speed():
    has_peers = all(map(importlib.util.find_spec, ("ndlib", "pyseldonlib")))
    steps = 5 * 10**6
    works = [stepper(steps, agents=AGENTS, **each) for each in ({}, *PAIR_VARIANTS.values())]
    loop = partial(plain_loop, np.random.rand(AGENTS), 0.2, 0.01, steps)
    plain, *times, looped = per_step(steps, *works, loop)
    for name, seconds in zip(PAIR_VARIANTS, times, strict=True):
        yield Figure(
            f"{name} / plain step", seconds / plain, at_most=3, detail=f"{seconds * 1e9:.1f} ns"
        )
    yield Figure("plain numba loop / the slowest of these", looped / max(times))
    if has_peers:
        few, many = 200 * peers.AGENTS, 5200 * peers.AGENTS
        seldon = (peers.seldon_seconds(many) - peers.seldon_seconds(few)) / (many - few)
        yield Figure("Seldon's plain lattice / the slowest of these", seldon / max(times))
    for name, settings, loop in (
        ("hk", {"rule": "hk"}, hk_loop),
        ("bias", {"bias": 0.8}, bias_loop),
    ):
        works = [stepper(3 * 10**5, agents=10**power, **settings) for power in (3, 4, 5)]
        small, middle, large = per_step(3 * 10**5, *works)
        yield Figure(f"{name}: a step at N = 1e5 / at N = 1e3", large / small, at_most=5)
        (looped,) = per_step(500, partial(loop, np.random.rand(AGENTS), 500))
        yield Figure(
            f"  plain numba loop / {name}",
            looped / middle,
            at_least=30,
            detail=f"{middle * 1e9:.0f} ns",
        )
    if has_peers:
        yield Figure("  NDlib at N = 2000 / bias", ndlib_seconds() / middle, at_least=30)
    frozen = {"rule": "hk-sync", "noise": 0, "until_frozen": True, "agents": 10**6, "seed": 1}
    for epsilon in (0.05, 0.15, 0.25):
        (seconds,) = best_times(partial(engine.run, epsilon=epsilon, **frozen), repeats=2)
        yield Figure(f"hk-sync to rest, N = 1e6, epsilon = {epsilon}", seconds, "s", at_most=10)
