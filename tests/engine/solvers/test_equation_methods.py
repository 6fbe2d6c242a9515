import numpy as np
import pytest
from scipy.integrate import solve_ivp

from engine.inputs.gate import make_parameters
from engine.solvers.equation import runge_kutta
from engine.solvers.equation.discretization import make_scheme
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.equation.rates import jacobian, rate_of_change

POSITIVE, SHORT, LONG = np.split(
    runge_kutta.STAGES, [runge_kutta.FIRST_SHORT, runge_kutta.FIRST_LONG]
)


def tableau(stages):
    matrix = np.zeros((len(stages), len(stages)))
    for at, (ahead, _, _, is_chained) in enumerate(stages[:-1]):
        matrix[at + 1, :at] = matrix[at, :at] if is_chained else stages[:at, runge_kutta.WEIGHT]
        matrix[at + 1, at] = ahead
    return matrix


def rate(scheme, masses):
    rate_of_change(scheme, masses, out := np.empty_like(masses))
    return out


@pytest.mark.parametrize(
    ("stages", "met", "unseen"), [(POSITIVE, 4, 2), (SHORT, 8, 4), (LONG, 8, 4)]
)
def test_order_conditions(stages, met, unseen):
    a = tableau(stages)
    c = a.sum(axis=1)
    trees = np.array([c**0, c, c**2, a @ c, c**3, c * (a @ c), a @ c**2, a @ a @ c])
    exact = 1 / np.array([1, 2, 3, 6, 4, 8, 12, 24])
    assert (trees @ a[-1])[:met] == pytest.approx(exact[:met], abs=1e-14)
    estimate = trees @ stages[:, runge_kutta.ERROR]
    assert estimate[:unseen] == pytest.approx(0, abs=1e-13)
    assert np.abs(estimate[unseen:met]).max() > 0.01


@pytest.mark.parametrize(
    ("stages", "step", "height"),
    [(SHORT, runge_kutta.SHORT_STEP, 0.8), (LONG, runge_kutta.LONG_STEP, 0.55)],
)
def test_the_longest_steps_damp_their_ellipse(stages, step, height):
    a, angles = tableau(stages), np.linspace(0.05, np.pi, 200)
    for z in step * (1.5 * (np.cos(angles) - 1) + 1j * height * np.sin(angles)):
        assert abs(np.linalg.solve(np.eye(len(a)) - z * a, np.ones(len(a)))[-1]) < 1


@pytest.mark.parametrize("boundary", ["bounded", "periodic"])
@pytest.mark.parametrize("epsilon", [0.2, 0.213, 0.337, 1])
def test_merged_terms_change_nothing(epsilon, boundary):
    masses, source = np.random.default_rng(0).dirichlet(np.ones(60), 2)
    merged, apart = (
        make_scheme(
            make_parameters({"epsilon": epsilon, "mu": mu, "boundary": boundary}),
            source,
            np.arange(60),
        )
        for mu in (0.5, 0.5 - 1e-14)
    )
    assert merged.blurred > apart.blurred == 0
    assert rate(merged, masses) == pytest.approx(rate(apart, masses), abs=1e-13)
    assert jacobian(merged, masses) == pytest.approx(jacobian(apart, masses), abs=1e-12)


@pytest.mark.parametrize("mu", [0.5, 0.3, 0.1])
def test_long_steps_stay_accurate(mu):
    settings = {"epsilon": 0.28, "noise": 0.01, "mu": mu, "grid": 100, "initial": "tilted:0.1"}
    solver, times = MasterEquation(make_parameters(settings)), np.arange(7.0, 600, 23)
    scheme = make_scheme(solver.parameters, np.full(100, 0.01), np.arange(100))
    exact = solve_ivp(
        lambda _, masses: rate(scheme, masses),
        (0, 600),
        solver.masses,
        "DOP853",
        times,
        rtol=1e-9,
        atol=1e-12,
    )
    for time, masses in zip(times, exact.y.T, strict=True):
        solver.advance(time)
        assert np.abs(solver.masses - masses).sum() < 2e-5
