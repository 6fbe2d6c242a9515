"""A step on a graph that rewires against one on a fixed graph, and the memory of an edge."""

import networkx as nx
import numpy as np

from engine.inputs.gate import make_parameters
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.benchmarks.figures import Figure, best_times, process_cost
from tests.support.processes import COMMAND

STEPS = 3 * 10**6
MODEL = {"network": "random:10", "pairing": "node", "epsilon": 0.2, "noise": 0.02, "seed": 1}
REWIRINGS = [(0.3, "random"), (0.3, "similar"), (0.9, "random"), (0.9, "similar")]


def stepper(steps, **settings):
    """Without the search for groups that `Simulation.advance` adds, which would flatter a ratio."""
    solver = MonteCarlo(make_parameters(MODEL | settings))

    def work():
        times = np.array([solver.time + steps / len(solver.opinions)])
        while not len(solver.sample(times)):
            pass

    solver.sample(np.zeros(1))
    return work


def steps_of(**settings):
    work = stepper(STEPS, **settings)
    work()  # past the start, when most edges are cut
    return work


def speed():
    for agents in (10**3, 10**5):
        works = [steps_of(agents=agents, rewiring=w, rewire_to=to) for w, to in REWIRINGS]
        fixed, *times = best_times(steps_of(agents=agents), *works, repeats=7)
        for (rewiring, to), seconds in zip(REWIRINGS, times, strict=True):
            name = f"W = {rewiring}, {to} / fixed graph, N = {agents:.0e}"
            yield Figure(
                name, seconds / fixed, at_most=10, detail=f"{seconds / STEPS * 1e9:.0f} ns"
            )
    for name, settings in {
        "a star of 1e5 nodes": {"network": nx.star_graph(10**5), "pairing": "edge"},
        "99% of all edges among 300 nodes": {"network": "ring:296", "agents": 300},
        "nearly all at the far wall": {"initial": f"at:0{',1' * 99}", "agents": 10**5, "noise": 0},
    }.items():
        work = stepper(10**5, **settings, rewiring=0.9, rewire_to="similar")
        yield Figure(f"a step with {name}", best_times(work, repeats=1)[0] * 1e4, "ns")


def memory():
    command = [*COMMAND, "run", "--network=random:10", "--pairing=node", "--time=20", "--seed=1"]
    process_cost([*command, "-N100", "--rewiring=0.3"])  # it may have to compile
    bare = process_cost([*command, "-N100", "--rewiring=0.3"])[1]
    for edges in (10**5, 10**6):
        seconds, peak = process_cost([*command, f"-N{edges // 5}", "--rewiring=0.3"])
        detail = f"{peak / 1e6:.0f} MB in all, {seconds:.1f} s"
        yield Figure(
            f"memory for each of {edges:.0e} edges", (peak - bare) / edges, "B", detail=detail
        )


def measure():
    yield from speed()
    yield from memory()
