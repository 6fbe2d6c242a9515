"""The two solvers against their floors, and batches against the bare kernel."""

from functools import partial

import numba
import numpy as np

import engine
from engine.inputs.gate import make_parameters
from engine.solvers.equation.discretization import make_scheme, symmetry_twins
from engine.solvers.equation.integration import rate_of_change
from engine.solvers.equation.master_equation import MasterEquation
from tests.benchmarks.figures import Figure, best_times, stepper

u64 = np.uint64


@numba.njit
def swap_floor(opinions, state, steps):
    """Draw two indices from one SFC64 word and swap the opinions: less than any model must do."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    count = u64(len(opinions))
    for _ in range(steps):
        word = a + b + counter
        counter += u64(1)
        a, b, c = b ^ (b >> u64(11)), c + (c << u64(3)), ((c << u64(24)) | (c >> u64(40))) + word
        i = ((word >> u64(32)) * count) >> u64(32)
        j = ((word & u64(0xFFFFFFFF)) * count) >> u64(32)
        opinions[i], opinions[j] = opinions[j], opinions[i]
    state[0], state[1], state[2], state[3] = a, b, c, counter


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


def kernel_figures():
    for agents, steps in ((10**3, 2 * 10**7), (10**5, 2 * 10**7), (10**7, 2 * 10**7)):
        floor = partial(swap_floor, np.random.rand(agents), np.arange(1, 5, dtype=u64), steps)
        noises = (0.01, 0, 0.14, 0.3, 1)
        works = [stepper(steps, agents=agents, noise=noise) for noise in noises]
        base, usual, *others = best_times(floor, *works)
        detail = f"{usual / steps * 1e9:.2f} ns against {base / steps * 1e9:.2f}"
        yield Figure(
            f"step / swap floor, N = {agents:.0e}, m = 0.01",
            usual / base,
            at_most=1.5,
            detail=detail,
        )
        yield Figure("  worst of m = 0, 0.14, 0.3, 1", max(others) / base, at_most=2.3)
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


def runge_kutta(scheme, masses, time, step=0.1):
    def rate(state):
        rate_of_change(scheme, state, out := np.empty_like(state))
        return out

    for _ in range(round(time / step)):
        k1 = rate(masses)
        k2 = rate(masses + step / 2 * k1)
        k3 = rate(masses + step / 2 * k2)
        masses = masses + step / 6 * (k1 + 2 * k2 + 2 * k3 + rate(masses + step * k3))
    return masses


def equation_figures():
    parameters = make_parameters({"epsilon": 0.28, "noise": 0.01, "grid": 2000})
    flat, ends = np.full(2000, 1 / 2000), {}
    # The paper's method gets the very same right-hand side, mirror symmetry included.
    scheme = make_scheme(parameters, flat, symmetry_twins(flat, flat, False))
    MasterEquation(parameters).advance(1)

    def ours():
        solver = MasterEquation(parameters)
        solver.advance(1000)
        ends["ours"] = solver.masses

    slow, fast = best_times(
        lambda: ends.update(paper=runge_kutta(scheme, flat, 1000)), ours, repeats=2
    )
    yield Figure("RK4 at 0.1 / master equation", slow / fast, at_least=10, detail=f"{fast:.2f} s")
    yield Figure(
        "  their distance in L1", np.abs(ends["ours"] - ends["paper"]).sum(), "", at_most=1e-4
    )


def measure():
    yield from kernel_figures()
    yield from batch_figures()
    yield from equation_figures()
