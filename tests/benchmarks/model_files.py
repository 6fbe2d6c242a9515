"""A model file against a numba loop written for it and against Mesa; its start-up and memory."""

import importlib.util
import inspect
import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import numba
import numpy as np

from engine.own_code.gallery import GALLERY
from tests.benchmarks.figures import Figure, best_times, process_cost, stepper
from tests.support.processes import COMMAND

AGENTS, NOISE, EPSILON, MU = 10**4, 0.05, 0.3, 0.25
# Each model's traits, and how its `interact` is called beyond the two agents.
MODELS = {
    "two-issues": ({"second": None}, lambda random: (EPSILON, MU)),
    "relative-agreement": ({"uncertainty": 0.7}, lambda random: (MU,)),
    "attraction-repulsion": ({}, lambda random: (EPSILON, MU, random, 0.1)),
    "ambiguous-messages": ({}, lambda random: (EPSILON, MU, random, 0.08)),
}


def interact_of(name, compile_with=lambda function: function):
    exec(GALLERY[name].text, names := {})
    names |= {key: compile_with(each) for key, each in names.items() if inspect.isfunction(each)}
    return names["interact"]


def hand_written(name, steps):
    """The loop that a user of numba would write around the same function."""
    traits, arguments = MODELS[name]
    interact = interact_of(name, numba.njit(error_model="numpy", forceinline=True))
    further = numba.njit(arguments, inline="always")

    @numba.njit
    def loop(agents, random, steps):
        count = len(agents)
        for _ in range(steps):
            i = int(random.random() * count)
            if random.random() < NOISE:
                agents[i].opinion = random.random()
                continue
            j = int(random.random() * (count - 1))
            a, b = agents[i], agents[j + (j >= i)]
            interact(a, b, *further(random))
            a.opinion, b.opinion = min(1.0, max(0.0, a.opinion)), min(1.0, max(0.0, b.opinion))

    random = np.random.Generator(np.random.SFC64(1))
    agents = np.zeros(AGENTS, [(field, float) for field in ("opinion", *traits)])
    for field, start in ({"opinion": None} | traits).items():
        agents[field] = random.random(AGENTS) if start is None else start
    loop(agents, random, AGENTS)
    return partial(loop, agents, random, steps)


def in_mesa(name, steps):
    import mesa

    (traits, arguments), interact = MODELS[name], interact_of(name)

    class Person(mesa.Agent):
        def __init__(self, model):
            super().__init__(model)
            for field, start in ({"opinion": None} | traits).items():
                setattr(self, field, self.random.random() if start is None else start)

    class Society(mesa.Model):
        def __init__(self):
            super().__init__(seed=1)
            self.people = [Person(self) for _ in range(AGENTS)]

        def step(self):
            further = arguments(
                SimpleNamespace(random=self.random.random, normal=self.random.gauss)
            )
            for _ in range(AGENTS):
                if self.random.random() < NOISE:
                    self.random.choice(self.people).opinion = self.random.random()
                    continue
                a, b = self.random.sample(self.people, 2)
                interact(a, b, *further)
                a.opinion, b.opinion = min(1, max(0, a.opinion)), min(1, max(0, b.opinion))

    society = Society()
    return lambda: [society.step() for _ in range(steps // AGENTS)]


def step_figures(steps=10**7):
    few = max(AGENTS, steps // 100)
    for name in MODELS:
        settings = {"agents": AGENTS, "noise": NOISE, "epsilon": EPSILON, "mu": MU}
        if name == "relative-agreement":
            settings["set"] = "extremists=0"
        ours, by_hand = best_times(stepper(steps, rule=name, **settings), hand_written(name, steps))
        detail = f"{ours / steps * 1e9:.1f} ns a step"
        yield Figure(f"{name} / a hand-written loop", ours / by_hand, at_most=1, detail=detail)
        if importlib.util.find_spec("mesa"):
            (mesa,) = best_times(in_mesa(name, few), repeats=3)
            yield Figure(f"Mesa / {name}", (mesa / few) / (ours / steps), at_least=40)


def start_figures():
    tiny = [*COMMAND, "run", "-N", "100", "--time", "1", "--rule"]
    rules = ("deffuant", str(GALLERY["repulsion"].path), str(GALLERY["relative-agreement"].path))
    quietly = partial(subprocess.run, capture_output=True, check=True)
    plain, *own = best_times(*(partial(quietly, [*tiny, rule]) for rule in rules))
    for kind, seconds in zip(("meet", "a model file"), own, strict=True):
        detail = f"{seconds:.2f} s"
        yield Figure(f"tiny run with {kind} / plain", seconds / plain, at_most=1.3, detail=detail)


def memory_figure(few=10**5, many=10**7):
    def peak(agents):
        code = f"import engine; engine.Simulation(rule='two-issues', agents={agents}).advance(0.1)"
        return process_cost([sys.executable, "-c", code])[1]

    peak(few)  # it may have to compile
    each = (peak(many) - peak(few)) / (many - few) / 2
    return Figure("peak memory for each agent and number", each, "bytes", at_most=10)


def measure():
    yield from step_figures()
    yield from start_figures()
    yield memory_figure()
