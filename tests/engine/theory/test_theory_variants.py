import dataclasses

import numpy as np
import pytest
from typer.testing import CliRunner

from engine import InputError, Simulation, find_branches, linear_stability
from engine.inputs.gate import make_parameters
from engine.theory.linear import dispersion_plot, theory_of
from engine.theory.support import THEORY
from tests.support.reference_equation import repelling
from tui_deffuant.commands.app import app

LOCAL = {"noise_rule": "local", "jump_range": 0.15}
HK = {"rule": "hk"}
EXHAUSTIVE = pytest.mark.exhaustive


def sinc(z):
    return np.sin(z) / z


def test_closed_forms():
    q, z = np.linspace(1, 60, 50), np.linspace(1, 60, 50) * 0.1
    plain = linear_stability(epsilon=0.1, noise=0.2, mu=0.3).dispersion(q=q)
    local = linear_stability(epsilon=0.1, noise=0.2, mu=0.3, **LOCAL)
    assert local.dispersion(q=q) == pytest.approx(plain + 0.2 * sinc(0.15 * q))
    hk = linear_stability(epsilon=0.1, noise=0.2, **HK)
    assert hk.dispersion(q=q) == pytest.approx(0.8 * (sinc(z) - np.cos(z)) - 0.2)
    assert hk.critical_noise == pytest.approx(0.5153, abs=5e-5)
    assert hk.unstable_epsilon == ((0, 1),)
    assert linear_stability(noise=0.52, **HK).critical_epsilon is None


def test_short_jumps_lose_to_the_longest_waves():
    """Compromise gathers at 4μ(1-μ)ε³q²/3, and jumps spread at G²q²/6."""
    theory = linear_stability(epsilon=0.2, noise=0.9, noise_rule="local", jump_range=0.05)
    gathers, spreads = 0.2**3 / 3, 0.05**2 / 6
    assert theory.critical_noise == pytest.approx(gathers / (gathers + spreads))
    assert (theory.q_max, theory.growth_rate) == (0, 0)
    assert theory.critical_epsilon == pytest.approx((27 * spreads) ** (1 / 3))
    assert dispersion_plot(theory).curves


@pytest.mark.parametrize("boundary", ["bounded", "periodic"])
@pytest.mark.parametrize("variant", [LOCAL, HK, LOCAL | HK, LOCAL | {"jump_range": 0.9}])
@pytest.mark.parametrize(
    "epsilon", [0.13, *(pytest.param(each, marks=EXHAUSTIVE) for each in (0.02, 0.37))]
)
def test_maxima_match_a_plain_search(boundary, variant, epsilon):
    point = variant | {"boundary": boundary, "epsilon": epsilon}
    theory = linear_stability(**point, noise=0.01)
    q = np.linspace(0.01, 26, 50_000) / epsilon
    q = 2 * np.pi * np.arange(1, 257) if boundary == "periodic" else q
    assert theory.growth_rate == pytest.approx(theory.dispersion(q=q).max(), abs=1e-6)
    for factor, grows in ((0.99, True), (1.01, False)):
        near = dataclasses.replace(theory, noise=theory.critical_noise * factor)
        assert (near.dispersion(q=q).max() > 0) == grows
    assert any(low < epsilon < high for low, high in theory.unstable_epsilon)


@pytest.mark.parametrize("variant", [LOCAL, HK, LOCAL | HK])
def test_faint_waves_of_the_equation_grow_at_the_predicted_rate(variant):
    point = variant | {"epsilon": 0.17, "noise": 0.1, "boundary": "periodic"}
    system = Simulation(method="me", initial="wave:3,1e-5", grid=600, **point)
    before, after = (np.ptp(system.advance(until=time).density) for time in (0, 2))
    predicted = linear_stability(**point).dispersion(q=6 * np.pi)
    assert np.log(after / before) / 2 == pytest.approx(predicted, abs=5e-4)


@pytest.mark.parametrize(
    "variant",
    [
        {"epsilon_from": "at:0.1,0.4"},
        {"bias": 1},
        {"rule": "hk-sync"},
        {"rule": repelling},
        {"rule": "relative-agreement"},
    ],
)
def test_neither_theory_nor_branches_stands_in_for_a_variant(variant):
    with pytest.raises(InputError, match="no linear theory"):
        theory_of(make_parameters(variant))
    with pytest.raises(InputError, match="branches does not cover"):
        find_branches(epsilon=(0.2, 0.3), **variant)


def test_other_refusals():
    assert "--media, --zealots" in THEORY.refusal(make_parameters({"media": 0.1, "zealots": 0.1}))
    with pytest.raises(InputError, match="--rule hk"):
        find_branches(epsilon=(0.2, 0.3), **HK)
    with pytest.raises(InputError, match="needs --noise-rule local"):
        linear_stability(jump_range=0.2)


@pytest.mark.parametrize(
    "variant",
    [
        {"media": 0.2, "media_from": "at:0.8"},
        pytest.param({"zealots": 0.1, "zealots_from": "at:0,1"}, marks=EXHAUSTIVE),
        pytest.param({"noise_rule": "local", "jump_range": 0.4}, marks=EXHAUSTIVE),
    ],
)
def test_branches_hold_the_state_that_the_equation_reaches(variant):
    settings = variant | {"noise": 0.2, "grid": 60}
    diagram = find_branches(epsilon=(0.2, 0.22), **settings)
    assert diagram.variants == variant
    reached = Simulation(method="me", epsilon=0.2, **settings).advance(until=2000)
    states = [each for branch in diagram.branches for each in branch.points if each.epsilon == 0.2]
    nearest = min(states, key=lambda state: abs(state.variance - reached.variance))
    assert nearest.density == pytest.approx(reached.density, abs=1e-6)
    assert nearest.stable


@pytest.mark.parametrize(
    "ignored", [{"network": "ring:2", "rewiring": 0.1}, {"noise_from": "tilted:0.3"}]
)
def test_what_the_theory_ignores_draws_one_caution_in_python_and_in_the_command(ignored, caplog):
    assert linear_stability(0.3, **ignored) == linear_stability(0.3, noise_from="initial")
    options = [f"--{name.replace('_', '-')}={value}" for name, value in ignored.items()]
    done = CliRunner().invoke(app, ["theory", "-e", "0.3", *options], catch_exceptions=False)
    assert [done.stderr.strip()] == caplog.messages[:1] and "everyone can meet" in done.stderr


def test_the_command_takes_no_range():
    with pytest.raises(InputError, match="one value"):
        CliRunner().invoke(app, ["theory", "-e", "0.1:0.4:4:log"], catch_exceptions=False)


def test_the_theory_is_a_table_and_a_short_text():
    theory = linear_stability(0.1, rule="hk")
    assert theory.to_dataframe()["critical_noise"].tolist() == [theory.critical_noise]
    assert "unstable at ε = 0.1, m = 0.05, rule hk" in repr(theory)
