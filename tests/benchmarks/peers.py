"""Monte Carlo against Seldon and Mesa. Needs the `benchmark` extra."""

import importlib.util
import subprocess
import sys
import tempfile

from tests.benchmarks.figures import Figure, best_times, stepper

AGENTS = 1024

# In a process of its own, because Seldon prints from C++.
SELDON = """
import sys, time, pyseldonlib as seldon
quiet = seldon.Other_Settings(n_output_agents=None, n_output_network=None, print_progress=False,
                              output_initial=False, number_of_agents=int(sys.argv[1]))
for attempt in range(3):
    model = seldon.Deffuant_Model(max_iterations=int(sys.argv[2]), homophily_threshold=0.2, mu=0.5,
                                  use_network=True, rng_seed=1, other_settings=quiet)
    started = time.perf_counter()
    model.run(f"out{attempt}")
    print(time.perf_counter() - started, file=sys.stderr)
"""


def seldon_seconds(meetings):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", SELDON, str(AGENTS), str(meetings // AGENTS)]  # in sweeps
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return min(
        float(line) for line in done.stderr.splitlines() if line[:1].isdigit() and " " not in line
    )


def mesa_stepper(steps):
    import mesa

    class Person(mesa.Agent):
        def __init__(self, model):
            super().__init__(model)
            self.opinion = self.random.random()

    class Society(mesa.Model):
        def __init__(self):
            super().__init__(seed=1)
            self.people = [Person(self) for _ in range(AGENTS)]

        def step(self):
            for _ in range(AGENTS):
                if self.random.random() < 0.01:
                    self.random.choice(self.people).opinion = self.random.random()
                    continue
                first, second = self.random.sample(self.people, 2)
                if abs(first.opinion - second.opinion) < 0.2:
                    first.opinion = second.opinion = (first.opinion + second.opinion) / 2

    society = Society()
    return lambda: [society.step() for _ in range(steps // AGENTS)]


def measure():
    if not all(map(importlib.util.find_spec, ("mesa", "pyseldonlib"))):
        yield "  skipped: pip install '.[benchmark]'"
        return
    steps, few = 10_000 * AGENTS, 200 * AGENTS
    mixed, lattice, mesa = best_times(
        stepper(steps, agents=AGENTS, noise=0),
        stepper(steps, agents=AGENTS, noise=0, network="lattice"),
        mesa_stepper(few),
    )
    # The difference of two lengths leaves out Seldon's set-up and output.
    seldon = seldon_seconds(steps + few) - seldon_seconds(few)
    detail = f"Seldon: {steps / seldon / 1e6:.1f} million meetings a second"
    yield Figure("Seldon's lattice / well mixed", seldon / mixed, at_least=25, detail=detail)
    yield Figure("Seldon's lattice / lattice", seldon / lattice, at_least=15)
    (noisy,) = best_times(stepper(steps, agents=AGENTS))
    yield Figure("Mesa / well mixed", (mesa / few) / (noisy / steps), at_least=500)
