import dataclasses

import numpy as np
import pytest

from engine import InputError, Simulation, run
from engine.batch.job import Checkpoint, run_slice
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters
from engine.model.classes import classes_of
from engine.model.distributions import Measured
from engine.model.rules.built_in import RULES as BUILT_IN
from engine.solvers.equation.cautions import equation_cautions
from engine.solvers.equation.master_equation import MasterEquation
from engine.solvers.equation.variant_system import system_for
from tests.support.reference_equation import change_of_mean, repelling

LOCAL = {"noise_rule": "local", "jump_range": 0.4}
MEDIA = {"media": 0.2, "media_from": "at:0.8"}
ZEALOTS = {"zealots": 0.1, "zealots_from": "at:0,1"}
CLASSES = {"epsilon_from": "at:0.1,0.4"}
EVERYTHING = LOCAL | MEDIA | ZEALOTS | CLASSES
RULES = ["deffuant", "hk", repelling]
BOUNDARIES = ["bounded", "periodic"]


def solver(**settings):
    return MasterEquation(make_parameters({"grid": 200} | settings))


def drifting(own, other, epsilon, mu):
    return own + mu * (1 - own) * (abs(other - own) < epsilon)


def tiring(own, other, epsilon, mu, pull=0.1):
    """It drifts to the right, and fails for a negative pull."""
    return own + pull**0.5 * (1 - own) * (abs(other - own) < epsilon)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("noise", [LOCAL | {"jump_range": 0.237}, {"noise_from": "beta:2,3"}])
def test_rate_matches_the_slow_reference(boundary, rule, noise):
    settings = {
        "media": 0.3,
        "media_from": "tilted:0.7",
        "zealots": 0.2,
        "zealots_from": "at:0.3,1",
    }
    settings |= {"epsilon_from": "at:0.1317,0.4171", "noise": 0.2, "mu": 0.37, "rule": rule}
    point = make_parameters(settings | noise | {"boundary": boundary})
    system = system_for(point, 60)
    nodes, rng = system.nodes, np.random.default_rng(1)
    rows = rng.dirichlet(np.full(len(nodes), 3), 2) * system.shares[:, None]
    system.rate(system.scheme(np.arange(len(nodes))), rows.ravel(), rate := np.empty(rows.size))
    rate = rate.reshape(rows.shape)
    assert rate.sum(axis=1) == pytest.approx([0, 0], abs=1e-14)
    sources, messages = [nodes.masses_of(point.noise_from)] * 2, nodes.masses_of(point.media_from)
    for phase in (0, 1.5):

        def measure(x, phase=phase):
            return np.cos((2 * np.pi if point.periodic else 4) * x + phase)

        expected = change_of_mean(
            measure, point, rows, (0.1317, 0.4171), sources, system.zealots(), messages
        )
        # Splitting a point between cells h apart shifts this measure by up to (2πh)²/8.
        assert rate @ measure(nodes.positions) == pytest.approx(expected, abs=5e-4)


@pytest.mark.parametrize("extra", [LOCAL, {}])
def test_jacobian_is_the_derivative(extra):
    system = system_for(make_parameters(MEDIA | ZEALOTS | extra | {"epsilon": 0.33, "mu": 0.3}), 20)
    scheme, masses = system.scheme(np.arange(22)), np.random.default_rng(0).dirichlet(np.ones(22))
    rates = [
        [system.balanced_rate(scheme, masses + s * d) for d in np.eye(22)] for s in (0.5, -0.5)
    ]
    assert system.jacobian(scheme, masses) == pytest.approx(np.subtract(*rates).T, abs=1e-13)


def test_closed_forms():
    m, mu = 0.2, 0.3
    base = {"epsilon": 1, "noise": m, "mu": mu, "grid": 400}
    local = solver(**base, noise_rule="local", jump_range=0.1, initial="uniform:0.45,0.55")
    expected = m * 0.1**2 / (12 * mu * (1 - mu) * (1 - m))
    assert local.advance(40).variance == pytest.approx(expected, abs=4e-6)
    k = (1 - m) * 0.2 * mu
    assert solver(**base, **MEDIA).advance(90).mean == pytest.approx((m / 2 + k * 0.8) / (m + k))
    k = 2 * (1 - m) * mu * 0.1
    mean = solver(**base, zealots=0.1, zealots_from="at:1").advance(90).mean
    assert (mean - 0.1) / 0.9 == pytest.approx((m / 2 + k) / (m + k))
    assert solver(**base, rule="hk").advance(40).variance == pytest.approx(m / 12, abs=2e-6)


# Of a separate, plain simulation of agents: four seeds, and the second half of 300 MCS.
@pytest.mark.parametrize(
    ("settings", "mean", "variance", "error"),
    [
        (LOCAL | {"epsilon": 0.2, "noise": 0.2}, 0.5, 0.10830, 1e-4),
        (MEDIA | {"epsilon": 0.3, "noise": 0.15}, 0.5117, 0.06807, 1e-4),
        (ZEALOTS | {"epsilon": 0.35, "noise": 0.15}, 0.5, 0.06256, 1e-4),
        (CLASSES | {"noise": 0.15}, 0.5, 0.06033, 1e-4),
        ({"rule": repelling, "epsilon": 0.3, "noise": 0.2}, 0.5, 0.1579, 2e-4),
        ({"rule": "hk", "epsilon": 0.35, "noise": 0.3}, 0.5, 0.02969, 1e-4),
    ],
)
def test_known_steady_states(settings, mean, variance, error):
    seen = (equation := solver(**settings)).advance(300)
    assert seen.mean == pytest.approx(mean, abs=1e-3)
    assert seen.variance == pytest.approx(variance, abs=2 * error)
    assert equation.stable() is True


@pytest.mark.parametrize(
    ("rule", "boundary"),
    [
        ("deffuant", "bounded"),
        *(
            pytest.param(*case, marks=pytest.mark.exhaustive)
            for case in [
                ("deffuant", "periodic"),
                ("hk", "bounded"),
                ("hk", "periodic"),
                (repelling, "bounded"),
                (repelling, "periodic"),
            ]
        ),
    ],
)
def test_many_agents_follow_the_equation(rule, boundary):
    settings = EVERYTHING | {"rule": rule, "boundary": boundary, "noise": 0.2, "bins": 7}
    settings |= {"initial": "tilted:0.5", "zealots_from": "at:0,0.63", "agents": 50_000, "seed": 1}
    seen = []
    for method in ("mc", "me"):
        system = Simulation(method=method, grid=210, **settings)
        for time, zealots in ((2, 0.3), (3, 0.05), (5, 0.05)):
            seen.append(system.advance(until=time).density / 7)
            system.change(zealots=zealots, media=0.1, jump_range=0.3)
    # A box's share has a standard deviation of about 0.002.
    assert np.array(seen[:3]) == pytest.approx(np.array(seen[3:]), abs=0.01)


@pytest.mark.parametrize(
    "settings", [LOCAL, MEDIA, ZEALOTS, CLASSES, {"rule": repelling}, {"rule": "hk"}]
)
def test_second_order(settings):
    settings = (
        {"noise": 0.2, "mu": 0.5} | ({} if settings is CLASSES else {"epsilon": 0.3}) | settings
    )
    a, b, c = (solver(**settings, grid=n).advance(2).variance for n in (50, 100, 200))
    assert np.log2((a - b) / (b - c)) == pytest.approx(2, abs=0.25)


def test_a_pair_rule_keeps_the_mean_and_equals_the_built_in_one():
    settings = {"noise": 0, "initial": "tilted:0.6", "epsilon": 0.2137, "mu": 0.3}
    own = solver(**settings, rule=repelling, set={"repel_beyond": 2})
    mean, seen = own.observe().mean, own.advance(5)
    assert seen.mean == pytest.approx(mean, abs=1e-12)
    assert seen.density == pytest.approx(solver(**settings).advance(5).density, abs=0.02)


def test_a_built_in_rule_for_pairs_is_honoured_like_the_same_rule_as_a_file(monkeypatch):
    monkeypatch.setitem(BUILT_IN, "drifting", drifting)
    built_in, own = (solver(rule=rule, grid=60).advance(5) for rule in ("drifting", drifting))
    assert built_in.mean > 0.6
    np.testing.assert_array_equal(built_in.density, own.density)


def test_symmetry_is_held_only_where_the_model_has_it():
    held = solver(**ZEALOTS, epsilon=0.3, media=0.1, media_from="at:0.2,0.8", rule=repelling)
    assert held.is_symmetric
    held.kick()
    assert not held.is_symmetric
    assert held.free_masses.sum() == pytest.approx(0.9)
    assert not solver(**MEDIA).is_symmetric
    assert solver(rule=tiring).advance(3).mean > 0.6


@pytest.mark.parametrize("settings", [{"rule": "hk"}, LOCAL, {"rule": repelling}, CLASSES])
def test_the_flat_circle_is_stable_only_with_enough_noise(settings):
    for noise, stable in ((0.05, False), (0.8, True)):
        flat = solver(**settings, boundary="periodic", noise=noise, grid=100)
        assert flat.advance(50).g_m == pytest.approx(1)
        assert flat.stable() is stable


def test_zealots_at_a_point_fill_one_box():
    seen = solver(zealots=1, zealots_from="at:0.5").advance(3)
    assert (seen.density[50], seen.variance, seen.g_m) == pytest.approx((100, 0, 0.01))


def test_variants_come_and_go_in_a_run():
    equation = solver(noise=0, epsilon=0.01, grid=400)
    equation.change(zealots=0.5, media=0.1)
    equation.advance(1)
    equation.change(zealots=0, media=0)
    assert equation.state()["knots"].shape == (4, 400)
    assert equation.masses.sum() == pytest.approx(1)


def test_freed_zealots_return_to_their_own_first_opinion():
    settings = {"zealots": 0.4, "zealots_from": "at:1", "initial": "uniform:0,0.2", "noise": 1}
    equation = solver(**settings, noise_rule="basal", noise_from="initial")
    equation.change(zealots=0)
    resumed = MasterEquation(equation.parameters, equation.state())
    assert resumed.advance(20).mean == pytest.approx(0.4 + 0.6 * 0.1)


def test_columns_of_a_survey_stay_with_their_rows():
    slices = np.array([[0.1, 0.2, 1], [0.1, 0.2, 1], [0.5, 0.6, 1], [0.9, 0.9, 1.0]])
    bounds, zealous = np.array([0, 0, 1, 1.0]), np.array([False, False, False, True])
    start = Measured("survey", slices, bounds=bounds, zealous=zealous)
    equation = solver(initial=start, noise=0.5, noise_rule="basal", noise_from="initial")
    equation.advance(40)
    stubborn, open_minded = equation.free_masses @ equation.nodes.positions / [0.5, 0.25]
    assert stubborn == pytest.approx(0.15)
    assert open_minded == pytest.approx((0.55 + 0.5 * 0.15 + 0.25 * 0.9) / 1.75)


def test_a_spread_of_confidence_becomes_classes_with_its_mean():
    point = make_parameters({"epsilon_from": "beta:2,6"})
    classes = classes_of(point)
    assert (len(classes.bounds), classes.is_exact) == (16, False)
    assert classes.bounds @ classes.shares == pytest.approx(0.25)
    assert equation_cautions(make_parameters(LOCAL)) == []
    assert "Raise --grid" in equation_cautions(make_parameters(LOCAL | {"jump_range": 0.001}))[0]


@pytest.mark.parametrize("rule", RULES)
def test_slices_of_a_hysteresis_walk_change_no_number(rule):
    settings = {"method": "me", "noise": [0.2, 0.4], "hysteresis": True, "time": 4, "grid": 50}
    batch = make_batch(EVERYTHING | settings | {"rule": rule})
    progress = Checkpoint({})
    while not progress.finished:
        progress = run_slice(batch, 0, 0, progress, 0)
    for name, whole in run_slice(batch, 0, 0, Checkpoint({}), 60).arrays.items():
        np.testing.assert_array_equal(progress.arrays[name], whole)


def test_a_recorded_rule_is_seen_but_not_run():
    equation = solver(rule=repelling)
    seen, point = equation.advance(2), equation.parameters
    recorded = point.having(rule=dataclasses.replace(point.rule, functions={}))
    opened = MasterEquation(recorded, equation.state())
    assert (opened.observe().variance, opened.stable()) == (seen.variance, None)
    for compute in (lambda: opened.advance(9), opened.kick, lambda: opened.change(noise=0.3)):
        with pytest.raises(InputError, match="--rule"):
            compute()


def test_a_failing_rule_leaves_the_solver_as_it_was():
    equation = solver(rule=tiring)
    with pytest.raises(InputError, match="line"):
        equation.change(pull=-1)
    assert equation.advance(1).mean == solver(rule=tiring).advance(1).mean
    equation.change(pull=0.3)
    assert equation.advance(2).mean > solver(rule=tiring).advance(2).mean


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"bias": 1}, "no master equation"),
        ({"rule": "relative-agreement"}, "no master equation for --rule relative-agreement"),
        ({"rule": "hk-sync"}, "no master equation"),
        ({"rule": repelling, "grid": 5000}, "at most 2,828"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(InputError, match=words):
        solver(**settings)


def test_a_network_that_rewires_changes_no_number_of_the_equation():
    rewired = solver(network="ring:2", rewiring=0.3).advance(5)
    np.testing.assert_array_equal(rewired.density, solver().advance(5).density)


def test_only_the_plain_equation_freezes():
    with pytest.raises(InputError, match="--media"):
        solver(**MEDIA, noise=0).freeze()
    settings = {"method": "me", "noise": 0, "until_frozen": True, "epsilon": 0.6, "grid": 100}
    assert run(**settings, **LOCAL, jobs=1)[0].groups == run(**settings, jobs=1)[0].groups
