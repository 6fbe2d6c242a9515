"""One's own code must not go wrong in silence."""

from pathlib import Path

import pytest

from engine import run
from engine.inputs.gate import make_parameters
from engine.results.cautions import cautions_on

INTERACT = "def interact(a, b, epsilon):\n    a.opinion = min(b.opinion, epsilon)\n"
STEP = "def step(agents, mu):\n    agents.opinion[0] *= mu\n"
COUNTING = "COMPILE = False\nCALLS = []\ndef step(agents):\n    CALLS.append(1)\n"
START = "def start(a, index, random):\n    a.opinion = {}\n"
MEET = "def meet(own, other, epsilon=0.5, mu=0.5):\n    return own + mu * epsilon * (other - own)\n"


def cautions(source, **settings):
    Path("mine.py").write_text(source)
    model = make_parameters({"rule": "mine.py", "agents": 100, "seed": 1} | settings)
    return " ".join(cautions_on(model, ["mc"]))


@pytest.mark.parametrize(
    ("source", "settings", "words"),
    [
        (INTERACT + START.format("2 * a.opinion - 1"), {}, "% of the agents outside [0, 1]"),
        (INTERACT + START.format("random.random()"), {"initial": "at:0.3"}, "--initial has no"),
        (INTERACT, {"boundary": "periodic"}, "lie on a line"),
        (INTERACT + "SETTINGS = {'noise': 0}\n", {}, "EDITION = 2"),
        (MEET, {}, 'runs at epsilon = 0.2. Set --epsilon, or give the file `SETTINGS = {"eps'),
        (COUNTING, {}, "changes CALLS, outside its functions"),
        (STEP, {"network": "ring:2"}, "--network has no effect"),
    ],
)
def test_it_is_cautioned(source, settings, words):
    assert words in cautions(source, **settings)


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (INTERACT + START.format("a.opinion / 2"), {"initial": "at:0.3"}),
        (INTERACT + START.format("random.random()"), {}),
        (MEET, {"epsilon": 0.2}),
        (STEP, {}),
    ],
)
def test_it_is_not_cautioned_without_cause(source, settings):
    assert not cautions(source, **settings)


def test_the_share_at_the_walls_follows_the_constants_of_the_start():
    source = INTERACT + "def start(agent, index, shift=0.0):\n    agent.opinion -= shift\n"
    assert not cautions(source)
    percent = cautions(source, set={"shift": 0.5}).partition("about ")[2].partition("%")[0]
    assert int(percent) == pytest.approx(50, abs=10)


def test_a_walk_over_a_value_that_only_setup_reads_is_doubted(caplog):
    setup = "def setup(agents, epsilon):\n    agents.opinion[:] *= epsilon\n"
    Path("mine.py").write_text(f"COMPILE = False\n{setup}{STEP}")
    walk = run(rule="mine.py", epsilon=[0.1, 0.2], hysteresis=True, agents=20, time=2, seed=1)
    is_doubted = ["start_of_other_value" in (each.doubts or "") for each in walk]
    assert is_doubted == [False, True, True, False]
    assert "reads the swept value only once" in caplog.text
