import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import Simulation, linear_stability, run
from engine.inputs.gate import make_parameters
from engine.solvers.equation.discretization import make_scheme
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.equation.rates import jacobian, rate_of_change
from tests.support import reference


def equation(**settings):
    return Simulation(method="me", **settings)


def rate(scheme, masses):
    rate_of_change(scheme, masses, out := np.empty_like(masses))
    return out


def random_problem(cells=20, **settings):
    masses, source = np.random.default_rng(0).dirichlet(np.ones(cells), 2)
    return make_scheme(make_parameters(settings), source, np.arange(cells)), masses, source


@given(epsilon=st.floats(0.1, 1), mu=st.floats(0.01, 0.5), periodic=st.booleans())
def test_rate_matches_the_slow_reference(epsilon, mu, periodic):
    boundary = "periodic" if periodic else "bounded"
    scheme, masses, source = random_problem(epsilon=epsilon, mu=mu, noise=0.1, boundary=boundary)
    expected = reference.rate_of_change(masses, source, epsilon, 0.1, mu, periodic)
    # The reference counts pairs of points on a grid, to one part in 400.
    assert rate(scheme, masses) == pytest.approx(expected, abs=2e-4)
    assert rate(scheme, masses).sum() == pytest.approx(0, abs=1e-15)


def test_jacobian_is_the_derivative():
    scheme, masses, _ = random_problem(epsilon=0.33, mu=0.3)
    columns = [rate(scheme, masses + d / 2) - rate(scheme, masses - d / 2) for d in np.eye(20)]
    assert jacobian(scheme, masses) == pytest.approx(np.array(columns).T, abs=1e-13)


def test_mean_relaxes_to_that_of_the_noise():
    seen = equation(initial="tilted:0.6", noise_from="beta:2,6", noise=0.1).advance(until=7)
    assert seen.mean == pytest.approx(0.25 + (0.6 - 0.25) * np.exp(-0.7), abs=1e-6)


def test_variance_at_full_confidence():
    system = equation(epsilon=1, noise=0.2)
    for time in (0.3, 1, 2.5, 10):
        expected = 0.2 / 12 + 0.8 / 12 * np.exp(-time)
        assert system.advance(until=time).variance == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("mu", [0.5, 0.3, 0.1])
def test_steady_variance_at_full_confidence(mu):
    expected = 0.1 / (12 * (4 * mu * (1 - mu) * 0.9 + 0.1))
    seen = equation(epsilon=1, noise=0.1, mu=mu).advance(until=60)
    assert seen.variance == pytest.approx(expected, abs=2e-6)


# From the stationary densities in Jan Lorenz's janlorenz/habil repository, with m = 2mL/(1 + mL).
@pytest.mark.parametrize(
    ("noise", "variances"),
    [(2 / 11, [0.07785, 0.07074, 0.03725]), (1 / 3, [0.08090, 0.07725, 0.05896])],
)
def test_variances_of_lorenz(noise, variances):
    results = run(method="me", epsilon=[0.16, 0.22, 0.35], noise=noise, time=2000)
    assert [each.variance for each in results] == pytest.approx(variances, abs=1.5e-4)


# From a separate finite-volume prototype, to the digits that it gave.
@pytest.mark.parametrize(
    ("epsilon", "noise", "time", "g_m", "variance"),
    [
        (0.2, 0.05, 2000, 0.338, 0.06646),
        (0.28, 0.01, 4000, 0.117, 0.03797),
        (0.28, 0.01, 5, 0.767, 0.05544),
        (0.4, 0.3, 2000, 0.827, 0.04445),
        (0.05, 0.08, 2000, 0.9925, 0.08287),
    ],
)
def test_computed_values(epsilon, noise, time, g_m, variance):
    seen = equation(epsilon=epsilon, noise=noise).advance(until=time)
    assert seen.g_m == pytest.approx(g_m, abs=5e-4)
    assert seen.variance == pytest.approx(variance, abs=1e-5)


@pytest.mark.parametrize(
    ("epsilon", "critical"), [(0.05, 0.049), (0.2, 0.185), (0.4, 0.355), (0.6, 0.539)]
)
@pytest.mark.exhaustive
def test_critical_noise(epsilon, critical):
    noises = [critical - 0.001, critical + 0.001]
    below, above = run(method="me", epsilon=epsilon, noise=noises, time=6000)
    assert below.g_m < 0.9 < above.g_m


@given(
    epsilon=st.floats(0.05, 1),
    mu=st.floats(0.02, 0.5),
    initial=st.sampled_from(["tilted:1", "normal:0.3,0.01", "counts:1,0,0,2", "beta:0.3,0.6"]),
)
def test_noiseless_density_keeps_mass_mean_and_sign(epsilon, mu, initial):
    settings = {"epsilon": epsilon, "mu": mu, "initial": initial, "noise": 0, "grid": 100}
    solver = MasterEquation(make_parameters(settings))
    mean = solver.observe().mean
    for time in (0.7, 13.1, 400):
        assert solver.advance(time).mean == pytest.approx(mean, abs=1e-9)
        assert solver.state()["knots"][2].min() >= 0
        assert solver.masses.sum() == pytest.approx(1, abs=1e-9)


def test_symmetry_holds_until_a_kick():
    system = equation(epsilon=0.28, noise=0.01, grid=400)
    seen = system.advance(until=1e6)
    assert seen.density == pytest.approx(seen.density[::-1], rel=1e-13)
    assert [group.position for group in seen.groups if group.major] == pytest.approx([0.5])
    system.kick()
    peaks = [group.position for group in system.advance(until=1e6 + 4000).groups]
    assert peaks == pytest.approx([0.2515, 0.7485], abs=0.002)


def test_symmetries_of_the_circle_hold():
    assert equation(boundary="periodic").advance(until=5000).g_m == pytest.approx(1, abs=1e-12)
    # Three groups are unstable at this confidence; only symmetry keeps them.
    system = equation(boundary="periodic", initial="wave:3,0.5", epsilon=0.3, bins=99)
    density = system.advance(until=3000).density
    assert density == pytest.approx(np.roll(density, 33), rel=1e-12)


def test_stops_on_the_way_change_nothing():
    whole, cut = equation(grid=200), equation(grid=200)
    for time in np.linspace(0, 50, 173):
        cut.advance(until=time)
    assert np.array_equal(whole.advance(until=50).density, cut.observe().density)


def test_time_error_is_controlled():
    solver = MasterEquation(make_parameters({"epsilon": 0.28, "noise": 0.01, "grid": 200}))
    scheme, masses = make_scheme(solver.parameters, solver.masses, np.arange(200)), solver.masses
    for step in range(1, 3001):
        masses = masses + 0.01 * rate(scheme, masses + 0.005 * rate(scheme, masses))
        if step % 250 == 0:
            solver.advance(step / 100)
            assert np.abs(solver.masses - masses).sum() < 2e-5


def test_second_order_in_the_cell_size():
    grids = (200, 400, 800)
    coarse, middle, fine = (equation(grid=cells).advance(until=3000).variance for cells in grids)
    assert np.log2((coarse - middle) / (middle - fine)) == pytest.approx(2, abs=0.1)


def test_default_grid_resolves_small_epsilon():
    settings = {"epsilon": 0.005, "noise": 0.001, "bins": 1000, "time": 400, "method": "me"}
    (default,) = run(**settings)
    (finer,) = run(**settings, grid=2 * default.grid)
    assert default.g_m == pytest.approx(finer.g_m, abs=1e-4)


def test_changing_epsilon_regrids_and_keeps_the_density():
    system = equation(initial="tilted:0.5")
    before = system.advance(until=5).density
    system.change(epsilon=0.01)
    assert system.observe().density == pytest.approx(before, rel=1e-12)


@pytest.mark.parametrize("mu", [0.5, 0.3, 0.1])
@pytest.mark.parametrize("waves", [1, 2, 5])
def test_small_waves_grow_at_the_predicted_rate(mu, waves):
    point = {"epsilon": 0.2, "noise": 0.01, "mu": mu}
    system = equation(**point, boundary="periodic", initial=f"wave:{waves},1e-6")
    first, last = (abs(np.fft.rfft(system.advance(until=t).density)[waves]) for t in (0, 6))
    predicted = linear_stability(**point).dispersion(q=2 * np.pi * waves)
    assert np.log(last / first) / 6 == pytest.approx(predicted, rel=0.01)
