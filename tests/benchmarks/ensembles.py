"""An ensemble of small runs over its bare steps, and what a second core adds."""

from functools import partial

import engine
from engine.base.machine import usable_cores
from tests.benchmarks.figures import Figure, median_ratio, stepper

STEPS = 2e8  # in each ensemble
SMALL = {"agents": 100, "time": 100}
# The settings besides ε, and the target. The noise is 0.01 unless it is given.
ENSEMBLES = {
    "N = 100, 100 MCS, no noise": (SMALL | {"noise": 0}, 3),
    "N = 100, 100 MCS, noise": (SMALL, 3),
    "N = 200 on random:10, 100 MCS": ({"agents": 200, "time": 100, "network": "random:10"}, 2.5),
    "N = 1000, 100 MCS": ({"agents": 1000, "time": 100}, 1.4),
    "N = 1000, 1,000 MCS": ({"agents": 1000, "time": 1000}, 1.2),
    "N = 100, --until-converged": ({"agents": 100, "noise": 0, "until_converged": True}, None),
    "N = 100, 100 MCS, a model file": (SMALL | {"rule": "stubborn"}, None),
}
EPSILONS = [0.1, 0.2, 0.3, 0.4]


def ensemble_and_steps(settings, steps):
    """Two functions: one runs an ensemble, and one takes as many steps in a single long run."""
    settings = {"noise": 0.01} | settings
    run = partial(engine.run, **settings, epsilon=EPSILONS, seed=1)
    times = [each.convergence_time or each.time for each in run(realizations=50)]
    realizations = round(steps / settings["agents"] / sum(times))
    if "until_converged" in settings:
        times = [each.convergence_time for each in run(realizations=realizations)]
    model = {name: settings[name] for name in settings.keys() - {"time", "until_converged"}}
    steppers = [
        stepper(realizations * time * settings["agents"], **model, epsilon=epsilon)
        for epsilon, time in zip(EPSILONS, times, strict=True)
    ]
    return partial(run, realizations=realizations), lambda: [step() for step in steppers]


def measure(steps=STEPS):
    for name, (settings, target) in ENSEMBLES.items():
        is_slow = "rule" in settings or "until_converged" in settings
        ensemble, bare = ensemble_and_steps(settings, steps / 4 if is_slow else steps)
        on_one_core = partial(ensemble, jobs=1)
        yield Figure(f"{name} / its steps", median_ratio(on_one_core, bare, 3), at_most=target)
        if usable_cores() > 1:
            gain = median_ratio(on_one_core, partial(ensemble, jobs=2), 3)
            yield Figure("  one core / two", gain, at_least=target and 1.8)
