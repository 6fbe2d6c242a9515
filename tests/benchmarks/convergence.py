"""--until-converged against a run of the same length, and at ten times the size."""

from functools import partial

import engine
from tests.benchmarks.figures import Figure, median_ratio, tenfold
from tests.support.processes import COMMAND

# Each takes 100 MCS or a little more, which is where the checks weigh most.
MODELS = {
    "consensus": {"epsilon": 1, "mu": 0.04},
    "three groups, cut off": {"epsilon": 0.15, "time": 100},
    "random:10": {"epsilon": 1, "mu": 0.15, "network": "random:10"},
    "ring:10, cut off": {"epsilon": 0.3, "network": "ring:10", "time": 100},
    "random:4": {"epsilon": 0.2, "network": "random:4"},
    "own confidence, cut off": {"epsilon_from": "uniform:0,0.5", "time": 100},
    "rewiring": {"epsilon": 0.25, "network": "ring:10", "rewiring": 0.5},
}


def cost(name, agents):
    shared = {"noise": 0, "agents": agents, "realizations": min(100, 10**5 // agents)}
    converging = partial(engine.run, **shared, **MODELS[name], seed=1, jobs=1)
    (result,) = converging(until_converged=True)
    time = result.convergence_time or result.time
    works = partial(converging, until_converged=True), partial(converging, time=time)
    detail = f"{time:.0f} MCS"
    return Figure(f"N = {agents:,}, {name}", median_ratio(*works), at_most=1.3, detail=detail)


def ratios(sizes=(100, 1000, 10_000)):
    return (cost(name, agents) for agents in sizes for name in MODELS)


def measure():
    yield from ratios()
    command = [*COMMAND, "run", "-m0", "-e1", "--until-converged", "--seed=1"]
    for network in ("complete", "random:10"):
        sized = ([*command, f"--network={network}", f"-N{agents}"] for agents in ("1e5", "1e6"))
        yield tenfold(f"N = 100,000, {network}", *sized)
    quorum = [*COMMAND, "run", "-m0", "-e0.3", "--until-converged", "--quorum=0.95", "--seed=1"]
    yield tenfold("N = 100,000, with a quorum", [*quorum, "-N1e5"], [*quorum, "-N1e6"])
