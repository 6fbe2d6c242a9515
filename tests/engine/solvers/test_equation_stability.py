import random

import numpy as np
import pytest

from engine import run
from engine.inputs.gate import make_parameters
from engine.solvers.equation import linearization
from engine.solvers.equation.cautions import Stability, equation_cautions
from engine.solvers.equation.master_equation import MasterEquation
from tests.support.reference_equation import fading, repelling

EXHAUSTIVE = pytest.mark.exhaustive


def quarters(own, other, epsilon, mu, steps=4.0):
    if abs(other - own) < epsilon:
        return round((own + mu * (other - own)) * steps) / steps
    return own


def verdict(time, **settings):
    equation = MasterEquation(make_parameters(settings))
    equation.advance(time)
    return equation.stability()


@pytest.mark.parametrize("grid", [999, 1000, 1001])
@pytest.mark.parametrize("noise", [0.05, 0])
def test_the_consensus_of_hk_is_stable_wherever_the_cells_fall(grid, noise):
    assert verdict(150, rule="hk", epsilon=0.3, noise=noise, grid=grid) is Stability.STABLE


@pytest.mark.parametrize("grid", [200, 201])
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"epsilon": 0.4, "noise": 0}, Stability.STABLE),  # with two faint groups
        # 1000 cells find the first stable, and the second oscillates.
        pytest.param({"epsilon": 0.15, "rule": "hk"}, Stability.NARROW, marks=EXHAUSTIVE),
        pytest.param(
            {"epsilon": 0.22, "noise": 0.02, "rule": "hk"}, Stability.MOVING, marks=EXHAUSTIVE
        ),
        ({"epsilon_from": "at:0.15,0.4", "noise": 0, "rule": "hk"}, Stability.NOISELESS),
        ({"epsilon": 0.1, "noise_from": "uniform:0,0.3", "rule": "hk"}, Stability.UNHEARD),
        ({"epsilon": 0.3, "noise": 1}, Stability.STABLE),
    ],
)
def test_known_verdicts(settings, expected, grid):
    assert verdict(1000, **settings, grid=grid) is expected


def test_a_peak_that_only_the_cells_hold_in_place_is_not_called_stable():
    """Its symmetry alone keeps the single group, as it does at m = 0.01."""
    found = [verdict(20_000, epsilon=0.28, noise=0.0005, grid=grid) for grid in (200, 201)]
    assert found == [Stability.NARROW, Stability.UNSTABLE]


@pytest.mark.parametrize("grid", [60, 61])
def test_a_smooth_rule_keeps_the_flat_circle_on_even_grids_too(grid):
    found = verdict(600, rule=fading, epsilon=0.353, boundary="periodic", grid=grid)
    assert found is Stability.UNSTABLE


def random_model(seed):
    draw = random.Random(seed)
    variants = [
        {},
        {"media": 0.1, "media_from": "at:0.8"},
        {"zealots": 0.1, "zealots_from": draw.choice(["at:0,1", "at:0.5"])},
        {"noise_rule": "local", "jump_range": 0.3},
    ]
    confidences = [{"epsilon": draw.uniform(0.12, 0.55)}] * 4 + [{"epsilon_from": "at:0.15,0.4"}]
    return (
        draw.choice(variants)
        | draw.choice(confidences)
        | {
            "rule": draw.choice(["deffuant", "hk", "hk", repelling, fading]),
            "noise": draw.choice([0, 0.02, 0.05, 0.2, 0.5]),
            "boundary": draw.choice(["bounded", "bounded", "periodic"]),
            "initial": draw.choice(["uniform", "tilted:0.4"]),
        }
    )


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 200), marks=EXHAUSTIVE)])
def test_the_verdict_never_flips_with_the_parity_of_the_grid(seeds):
    decided = 0
    for model in map(random_model, seeds):
        cells = 150 if isinstance(model["rule"], str) else 60
        time = 15 / (model["noise"] or 0.05)
        even, odd = (verdict(time, **model, grid=cells + more).stable for more in (0, 1))
        assert {even, odd} != {True, False}, model
        decided += even is not None and odd is not None
    assert decided > len(seeds) / 2


def test_every_unknown_has_a_reason():
    assert [each.stable for each in Stability][:3] == [False, True, None]
    assert all(bool(each.reason) == (each.stable is None) for each in Stability)


def test_growth_rates_that_cannot_be_found_are_not_guessed(monkeypatch):
    monkeypatch.setattr(linearization, "_PLAIN_SIZES", range(2, 3))
    monkeypatch.setattr(linearization, "_MOST_FACTORED", 10)
    assert verdict(300, boundary="periodic", grid=100) is Stability.UNSOLVED


def test_the_equation_cannot_stand_for_a_rule_that_rounds():
    """Agents at 0.25 and 0.5 meet at exactly 0.375, which Python rounds up and the grid splits."""
    model = {"rule": quarters, "epsilon": 0.3, "noise": 0.1, "grid": 100}
    agents, equation = run(**model, method="both", time=100, agents=2000, seed=1, jobs=1)
    assert agents.variance > 1.5 * equation.variance and equation.stable is None
    for steps in (2.0, 4.0, 10.0, 100.0):
        point = make_parameters(model | {"set": {"steps": steps}, "grid": 300, "epsilon": 0.6})
        assert "cannot stand for the rule" in equation_cautions(point)[0]


def test_a_start_on_a_jump_of_the_rule_is_noticed_too():
    point = make_parameters({"rule": repelling, "initial": "at:0.25,0.5", "epsilon": 0.25})
    assert "cannot stand" in equation_cautions(point)[0]


@pytest.mark.parametrize("boundary", ["bounded", "periodic"])
@pytest.mark.parametrize("rule", [repelling, fading])
def test_rules_that_jump_only_between_agents_draw_no_caution(rule, boundary):
    for epsilon, noise in np.random.default_rng(1).uniform([0.05, 0], [0.6, 0.2], (2, 2)):
        model = {"rule": rule, "boundary": boundary, "epsilon": epsilon, "noise": noise}
        assert equation_cautions(make_parameters(model)) == []


def test_a_grid_that_breaks_the_symmetry_of_a_wave_is_named():
    model = {"boundary": "periodic", "initial": "wave:2,0.5"}
    assert equation_cautions(make_parameters(model)) == []
    assert "no multiple" in equation_cautions(make_parameters(model | {"grid": 201}))[0]
