"""The fast loops against the general one, and what each way of solving declares."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.kernels.compiler import inner
from engine.model.rules.kinds import KINDS, MEET
from engine.model.settings import MODEL
from engine.model.support import EQUATION, FREEZING, Feature
from engine.solvers.agents import convergence, loops, monte_carlo, seeds
from engine.solvers.agents.general_loop import as_planned, general_loop
from engine.solvers.agents.influences import deffuant_meet
from tests.support import ROOT


def one_of(name, *values):
    return st.sampled_from([{}, *({name: value} for value in values)])


def merged(*parts):
    return st.tuples(*parts).map(lambda some: {k: v for part in some for k, v in part.items()})


PAPER = merged(
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 999),
            "agents": st.integers(6, 400),
            "epsilon": st.sampled_from([0.1, 0.25, 1]),
            "mu": st.floats(0.01, 0.5),
            "noise": st.sampled_from([0, 0.05, 0.4]),
        }
    ),
    one_of("initial", "at:0,0.25,0.5,1", "beta:2,3"),
    one_of("noise_rule", "basal"),
    one_of("network", "ring:4"),
    one_of("pairing", "node"),
)
INFLUENCES = merged(
    st.sampled_from([{}, {"media": 0.3}, {"media": 0.3, "media_from": "at:0.75"}]),
    st.sampled_from([{}, {"zealots": 0.2, "zealots_from": "at:0,1"}]),
    st.sampled_from([{}, {"epsilon_from": "uniform:0,0.5", "epsilon": None}]),
    st.sampled_from([{}, {"noise_rule": "local", "jump_range": 0.3}]),
)


def opinions_by(loop, model):
    point = make_parameters({name: value for name, value in model.items() if value is not None})
    assert loop not in loops.FAST_LOOPS or not loops.FAST_LOOPS[loop].unsupported(point)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(monte_carlo, "loop_for", lambda *_, **__: loop)
        solver = monte_carlo.MonteCarlo(point)
        for time in (0.5, 12):
            solver.advance(time)
    return solver.opinions.tobytes()


@given(PAPER)
def test_the_plain_loop_is_the_general_loop(model):
    assert opinions_by(loops.PLAIN, model) == opinions_by(loops.GENERAL, model)


@inner
def wrapped(opinions, index, agent, opinion):
    opinions[agent] = opinion - np.floor(opinion)


@inner
def meeting_with_the_plain_loops_rounding(population, setup, variant, index, stage, a, b):
    first, second = population.opinions[a], population.opinions[b]
    gap = second - first - np.rint(second - first)
    shift = deffuant_meet(0.0, gap, setup.epsilon, setup.mu, variant.constants)
    wrapped(population.opinions, index, a, first + shift)
    wrapped(population.opinions, index, b, second - shift)


ON_CIRCLE = general_loop(as_planned, meeting_with_the_plain_loops_rounding, wrapped)


@given(PAPER)
def test_on_the_circle_it_differs_only_in_how_it_rounds_a_gap(model):
    general = loops.Loop(lambda run: (ON_CIRCLE, loops.GENERAL.make(run)[1]))
    model |= {"boundary": "periodic"}
    assert opinions_by(loops.PLAIN, model) == opinions_by(general, model)


def test_the_plain_loop_for_large_populations_is_the_general_loop(monkeypatch):
    monkeypatch.setattr("engine.solvers.agents.plain_loop._PREFETCH_FROM", 0)
    model = {"agents": 300, "seed": 1}
    assert opinions_by(loops.PLAIN, model) == opinions_by(loops.GENERAL, model)


@given(merged(PAPER, INFLUENCES))
def test_the_loop_for_deffuants_rule_is_the_general_loop(model):
    assert opinions_by(loops.DEFFUANT, model) == opinions_by(loops.GENERAL, model)


@pytest.mark.parametrize(
    "model",
    [
        {"boundary": "periodic"},
        {"rule": "repulsion"},
        pytest.param({"rule": "repulsion", "boundary": "periodic"}, marks=pytest.mark.exhaustive),
    ],
)
@settings(max_examples=30)
@given(more=merged(PAPER, INFLUENCES))
def test_the_loop_for_pairs_is_the_general_loop(model, more):
    assert opinions_by(loops.PAIRS, model | more) == opinions_by(loops.GENERAL, model | more)


@pytest.mark.parametrize(
    ("model", "loop"),
    [
        ({"network": "ring:4", "boundary": "periodic", "noise_rule": "basal"}, loops.PLAIN),
        ({"media": 0.0, "media_from": "at:1"}, loops.PLAIN),
        ({"zealots": 0.1}, loops.DEFFUANT),
        ({"zealots": 0.1, "boundary": "periodic"}, loops.PAIRS),
        ({"rule": "repulsion"}, loops.PAIRS),
        ({"bias": 1}, loops.GENERAL),
        ({"rule": "hk"}, loops.GENERAL),
        ({"network": "ring:4", "rewiring": 0.1}, loops.GENERAL),
        ({"rule": "hk-sync", "media": 0.1}, loops.ROUNDS),
    ],
)
def test_a_model_gets_the_fastest_loop_that_honours_it(model, loop):
    assert loops.loop_for(make_parameters(model)) is loop


def test_declarations_name_only_what_there_is():
    known = {*MODEL, "epsilon_column", "zealots_column", "edge_weight"}
    of_agents = (*loops.FAST_LOOPS.values(), *(kind.support for kind in KINDS.values()))
    for support in (EQUATION, FREEZING, convergence.SUPPORT, *of_agents):
        entries = (*support.honours, *support.ignores, *support.reasons)
        assert {entry.partition("=")[0] for entry in entries} <= known


@pytest.mark.parametrize(
    ("model", "verdict", "words"),
    [
        ({"media": 0.1, "media_from": "at:1", "pairing": "node"}, "yes", ""),
        ({"network": "ring:4", "rewiring": 0.2}, "ignored", ""),
        ({"bias": 1, "bias_floor": 0.01}, "no", "for --bias here."),
        ({"rule": "hk-sync"}, "no", "for --rule hk-sync here. Its time is discrete."),
    ],
)
def test_a_declaration_honours_ignores_or_refuses(model, verdict, words):
    point = make_parameters(model)
    assert EQUATION.verdict(point) == verdict
    assert EQUATION.refusal(point) == (words and f"There is no master equation {words}")
    assert len(EQUATION.cautions(point)) == (verdict == "ignored")


@pytest.mark.parametrize(
    "rule", ["hk", "hk-sync", "two-issues", "smooth-listening", "groups-of-three"]
)
def test_a_setting_that_meetings_have_learnt_is_refused_under_other_rules(rule, monkeypatch):
    monkeypatch.setitem(vars(MEET.support), "honours", (*MEET.support.honours, "apathy"))
    plain, other = make_parameters({}), make_parameters({"rule": rule})
    for point in (plain, other):
        point.features.append(Feature("apathy", "--apathy"))
    assert loops.loop_for(plain) is loops.GENERAL
    with pytest.raises(InputError, match="does not support --apathy"):
        loops.loop_for(other)


def test_each_setting_feeds_the_seeds_or_is_known_not_to():
    from_the_start = {"seed", "epsilon", "noise", "mu", "agents", "set"}
    from_the_start |= {"jump_range", "media", "zealots", "bias"}
    never = {"boundary", "initial", "noise_from", "noise_rule", "bins", "grid", "network", "rule"}
    never |= {"pairing", "media_from", "zealots_from", "epsilon_from", "bias_floor"}
    assert seeds.LATER_SETTINGS[:3] == ("group_size", "rewiring", "rewire_to")
    assert set(MODEL) - from_the_start - never == set(seeds.LATER_SETTINGS)


# The recipe of docs/code.md: declare the setting, use it, and say which kind of rule honours it.
RECIPE = {
    "model/settings.py": {
        "\n    @property\n    def periodic(": """    apathy: float = _declare(
        "number", 0.0, "The chance that a meeting is called off.",
        symbol="apathy", live=True, dial=Dial(9, "apathy", (0.0, 0.5, 1.0), bend=1.0))

    @property
    def periodic("""
    },
    "solvers/agents/general_loop.py": {
        "from engine.kernels.planning": "from engine.kernels.generator import next_uniform\n"
        "from engine.kernels.planning",
        "        if a == b:": """\
        apathy = variant.settings.apathy
        if apathy and next_uniform(population.generator) < apathy:
            return
        if a == b:""",
    },
    "model/rules/kinds.py": {'"rule=meet",': '"rule=meet", "apathy",'},
    "solvers/agents/seeds.py": {'"rewire_to")': '"rewire_to", "apathy")'},
}
TRIAL = """
import json, engine
def outcome(call, **settings):
    try:
        return call(**settings)
    except engine.InputError as error:
        return str(error)
small = {"agents": 50, "epsilon": 1, "noise": 0, "time": 60, "seed": 1, "jobs": 1}
engine.run(**small, apathy="0.5:1:2", out="out.npz")
print(json.dumps([
    [(each.as_dict()["apathy"], each.variance) for each in engine.load("out.npz")],
    outcome(engine.run, **small, apathy=0.5, rule="hk"),
    outcome(engine.run, **small, apathy=0.5, rule="hk-sync"),
    outcome(engine.run, **small, apathy=0.5, rule="two-issues"),
    outcome(engine.run, **small, apathy=0.5, method="me"),
    outcome(engine.run, **small, apathy=0.5, until_frozen=True),
    outcome(engine.run, **small, apathy=0.5, until_converged=True),
    outcome(engine.find_branches, epsilon="0.25:0.35", apathy=0.5),
    outcome(engine.fit, target="counts:1,2,1", apathy=0.5),
]))
"""


@pytest.mark.exhaustive
def test_a_new_setting_needs_only_its_declaration_and_the_code_that_uses_it():
    shutil.copytree(ROOT / "engine", "engine")
    for name, edits in RECIPE.items():
        text = Path("engine", name).read_text()
        for old, new in edits.items():
            assert text.count(old) == 1
            text = text.replace(old, new)
        Path("engine", name).write_text(text)
    swept, *refusals = json.loads(subprocess.check_output([sys.executable, "-c", TRIAL]))
    assert swept == [[0.5, pytest.approx(0, abs=1e-6)], [1.0, pytest.approx(1 / 12, rel=0.4)]]
    assert all("apathy" in refusal for refusal in refusals)
