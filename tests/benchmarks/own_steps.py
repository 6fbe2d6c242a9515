"""A model file's `step` against the same function in a loop of one's own; and its memory."""

import inspect
import sys
import tempfile
from functools import partial
from pathlib import Path

import numba
import numpy as np

from engine.inputs.gate import make_parameters
from engine.own_code.compiling.random_numbers import Random, random_from
from engine.solvers.agents.monte_carlo import MonteCarlo
from tests.benchmarks.figures import Figure, best_times, process_cost, stepper

# The cheapest of their kinds, since the engine's own work shows most in those.
MODELS = {
    "meetings": """
def step(agents, random):
    x = agents.opinion
    for _ in range(len(x)):
        i, j = random.integers(0, len(x)), random.integers(0, len(x))
        if abs(x[i] - x[j]) < 0.2:
            x[i] = x[j] = (x[i] + x[j]) / 2
""",
    "edges, an array and a trait": """
TRAITS = {"heard": 0.0}

def setup(agents, random):
    edges = random.integers(0, len(agents), (5 * len(agents), 2))
    return {"edges": edges, "bound": np.full(len(edges), 0.2)}

def step(agents, edges, bound, random):
    x = agents.opinion
    heard = agents.heard
    for _ in range(len(x)):
        edge = random.integers(0, len(edges))
        i, j = edges[edge]
        if abs(x[i] - x[j]) < bound[edge]:
            x[i] = x[j] = (x[i] + x[j]) / 2
            heard[i] += 1
""",
    "a round in NumPy": """
def step(agents, random):
    x = agents.opinion
    x += 0.001 * np.clip(x.mean() - x, -0.2, 0.2)
""",
}
LOOP = """
def loop(agents, words, calls, {arrays}):
    random = random_from(words)
    for _ in range(calls):
        step(agents, {arrays} random)
"""


def written(folder, text, is_compiled):
    path = Path(folder, "model.py")
    path.write_text(f"import numpy as np\nCOMPILE = {is_compiled}\n{text}")
    return str(path)


def by_hand(text, path, agents, calls, is_compiled):
    """With the same start, bounds checks and generator."""
    names = {"np": np, "random_from": random_from if is_compiled else Random}
    exec(text, names)
    arrays = list(inspect.signature(names["step"]).parameters)[1:-1]
    exec(LOOP.format(arrays="".join(f"{name}, " for name in arrays)), names)
    if is_compiled:
        for name in ("step", "loop"):
            names[name] = numba.njit(boundscheck=True, error_model="numpy")(names[name])
    start = MonteCarlo(make_parameters({"rule": path, "agents": agents, "seed": 1}))
    given = (start.agents, start.state()["own_random"], calls)
    return partial(names["loop"], *given, *(start.arrays[name] for name in arrays))


def time_figure(folder, name, agents, is_compiled):
    steps = 3 * 10**6 if is_compiled or "NumPy" in name else 2 * 10**4
    path = written(folder, MODELS[name], is_compiled)
    ours, theirs = best_times(
        stepper(steps, rule=path, agents=agents, noise=0),
        by_hand(MODELS[name], path, agents, steps // agents, is_compiled),
    )
    way = "compiled" if is_compiled else "plain"
    detail = f"{ours / steps * 1e9:.1f} ns an agent"
    label = f"{name}, {way}, N = {agents:,}"
    return Figure(label, ours / theirs, at_most=1.2, detail=detail)


def memory_figures(folder):
    """The model holds 16 bytes for each agent, and 24 for each of five times as many edges."""
    path = written(folder, MODELS["edges, an array and a trait"], is_compiled=True)

    def peak(agents, time=1):
        code = f"import engine; engine.Simulation(rule={path!r}, agents={agents}).advance({time})"
        return process_cost([sys.executable, "-c", code])[1]

    peak(1000)  # it may have to compile
    least = peak(1000)
    for agents in (3 * 10**5, 3 * 10**6):
        held = agents * (16 + 5 * 24)
        yield Figure(f"memory / agents and arrays, N = {agents:,}", (peak(agents) - least) / held)


def measure():
    with tempfile.TemporaryDirectory() as folder:
        for name in MODELS:
            for is_compiled in (True, False):
                for agents in (1000, 10_000):
                    yield time_figure(folder, name, agents, is_compiled)
        yield from memory_figures(folder)
