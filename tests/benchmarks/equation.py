"""The master equation against the paper's method."""

import numpy as np

from engine.inputs.gate import make_parameters
from engine.solvers.equation.discretization import find_symmetry, make_scheme
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.equation.rates import rate_of_change
from tests.benchmarks.figures import Figure, best_times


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


def measure():
    parameters = make_parameters({"epsilon": 0.28, "noise": 0.01, "grid": 2000})
    flat, ends = np.full(2000, 1 / 2000), {}
    # The paper's method gets the very same right-hand side, mirror symmetry included.
    scheme = make_scheme(parameters, flat, find_symmetry(flat, flat, False))
    MasterEquation(parameters).advance(1)

    def ours():
        solver = MasterEquation(parameters)
        solver.advance(1000)
        ends["ours"] = solver.masses

    slow, fast = best_times(
        lambda: ends.update(paper=runge_kutta(scheme, flat, 1000)), ours, repeats=2
    )
    yield Figure("RK4 at 0.1 / master equation", slow / fast, at_least=20, detail=f"{fast:.2f} s")
    yield Figure(
        "  their distance in L1", np.abs(ends["ours"] - ends["paper"]).sum(), "", at_most=1e-4
    )
