"""A rule with `meet` does what its Python says, or else says at which line it cannot."""

import math
import subprocess
import sys

import numpy as np
import pytest

from engine import InputError, Simulation, run
from engine.model.rules import built_in, deffuant
from engine.own_code.checking import interpreting
from engine.own_code.loading import as_rule, recorded_rule, rule_record
from engine.own_code.reading.recorded import reads_epsilon
from tests.engine.own_code.files import checked, written
from tests.support import ROOT

HEAD = "import math, numpy as np\ndef meet(own, other, epsilon, mu, k=0.5):\n"
SMALL = {"agents": 200, "time": 5, "seed": 1, "jobs": 1}


def further(*case):
    return pytest.param(*case, marks=pytest.mark.exhaustive)


@pytest.mark.parametrize("agents", [2, 50, 5000])
def test_the_deffuant_rule_as_ones_own_takes_the_same_steps(agents):
    settings = SMALL | {"agents": agents, "noise": 0.2, "paired": True, "realizations": 2}
    plain, own = run(rule=["deffuant", deffuant.meet], **settings)
    assert (own.variance, own.density.tolist()) == (plain.variance, plain.density.tolist())


def test_the_recipe_for_a_built_in_rule_serves_both_solvers(monkeypatch):
    def meet(own, other, epsilon, mu):
        return own + mu * (other - own) if abs(other - own) < 2 * epsilon else own

    monkeypatch.setitem(built_in.RULES, "wide", meet)
    settings = {"noise": 0.05, "agents": 2000, "time": 60, "seed": 1, "grid": 100, "jobs": 1}
    wide = run(rule="wide", epsilon=0.2, method="both", **settings)
    (plain,) = run(epsilon=0.4, method="me", **settings)
    assert [each.rule_source for each in wide] == [None, None]
    assert [each.variance for each in wide] == pytest.approx([plain.variance] * 2, rel=0.1)


def test_a_built_in_rule_is_the_same_as_its_function_in_a_file(monkeypatch, caplog):
    def meet(own, other, epsilon, power=2.0):
        return own + 0.5 * (other - own) * (abs(other - own) ** power < epsilon)

    monkeypatch.setitem(built_in.RULES, "powered", meet)
    settings = SMALL | {"set": {"power": [1, 3]}, "mu": [0.1, 0.2]}
    by_name = [each.variance for each in run(rule="powered", **settings)]
    assert "--mu" in caplog.text
    assert by_name == [each.variance for each in run(rule=meet, **settings)]


@pytest.mark.parametrize(
    ("source", "takes"),
    [
        ("def meet(a, b, epsilon, mu):\n    return a * mu  # epsilon, epsilon", False),
        ("def meet(a, b, reach, mu):\n    return min(a, reach)", True),
        ("def meet(a, b, epsilon):\n    return (lambda: epsilon)()", True),
        ("def interact(a, b): pass\ndef measure_x(agents, epsilon): return epsilon", False),
        ("def interact(a, b): pass\ndef start(a, i, epsilon): a.opinion = epsilon", True),
    ],
)
def test_a_rule_knows_whether_it_uses_epsilon_even_as_a_record(source, takes):
    rule = as_rule(written(source))
    assert rule.takes("epsilon") == recorded_rule(rule_record(rule)).takes("epsilon") == takes
    assert reads_epsilon(source) == takes


def test_constants_helpers_and_closures():
    target = 0.25

    def toward(x, scale=1.0, *, share):
        return x + scale * share * (target - x)

    def meet(own, other, *, share=0):
        return toward(own, share=share) * math.cos(0)

    system = Simulation(rule=meet, noise=0, initial=[0.0, 1.0])
    assert system.advance(until=1).variance == 0.25
    system.change(share=1)
    system.advance(until=2)
    assert (system.opinions.tolist(), system.settings["set"]) == ([0.25, 0.25], {"share": 1})
    source = system._solver.parameters.rule.source
    assert all(part in source for part in ("target = 0.25", "def toward", "def meet"))


def test_a_constant_may_have_the_name_of_an_option():
    def meet(own, other, tolerance=0.1, rewiring=0.2, random=0.3, noise=0.0, time=0.0):
        return tolerance + rewiring + random + noise + time

    settings = SMALL | {"rule": meet, "noise": 0, "time": 40}
    means = [each.mean for each in run(set={"noise": 0.1}, vary="rewiring=0.0,0.1", **settings)]
    assert means == pytest.approx([0.5, 0.6])
    system = Simulation(rule=meet, noise=0, agents=2)
    system.change(tolerance=0.0, **{"set.time": 0.2})
    assert system.advance(until=1).mean == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("    return own +\n", "line 3: invalid syntax"),
        ("    gap = other - own\n    return own + gaps\n", "line 4: name 'gaps' is not defined"),
        ("    if own < other:\n        return other\n", "line 3: returns nothing"),
        ("    x = (own - other) / abs(own - other)\n    return own + x\n", "line 3: gives nan"),
        ("    return math.sqrt(own - other)\n", "line 3: raises ValueError"),
        ("    return 'left'\n", "line 3: gives left"),
        ("    x = own\n    return x, other\n", "line 4: returns several.* interact"),
        ("    gap = other - own\n    return gap^2\n", r"line 4: .* gap\*\*2"),
        ("    import random\n    return random.random()\n", "line 3: .*no random.* interact"),
        ("    x = own\n    return random.random()\n", "line 4: .*no random.* interact"),
        (
            "    def draw():\n        return np.random.rand()\n    return draw()\n",
            "line 4: .*random",
        ),
        ("    n = np\n    return n.random.rand()\n", "line 4: .*no random"),
        ("    return R.normal()\nR = np.random.default_rng(1)\n", "line 3: .*no random"),
        ("    return T[int(own * 10)]\nT = np.zeros(10)\n", "line 3: raises IndexError"),
        ("    x = own\n    return math.fsum([x, other])\n", "line 4: numba cannot compile"),
        further("    return np.clip(own, 0, 1)\n", "line 3: .* use min and max"),
        further("    return own * SHARES[0]\nSHARES = [1.0]\n", "line 3: .* use a tuple"),
        further(
            "    if 0.701 < own < 0.702:\n        return own^2\n    return own\n", r"line 4: .*\*\*"
        ),
        (
            "    x = own**2\n    return x * 2 ** -int(3 * own)\n",
            r"line 4: .* in Python, but 0 once",
        ),
        further("    n = int(own * 99)\n    return 3**n % 7 / 7\n", "line 4: .* once compiled"),
        further(
            "    if not 0.7 < own < 0.72:\n        x = own\n    return x\n", "line 5: .*Unbound"
        ),
    ],
)
def test_a_mistake_is_named_with_its_line_before_a_run(body, message):
    with pytest.raises(InputError, match=rf"^rule\.py, {message}"):
        checked(HEAD + body)


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("return T[int(own * 1e9)]", r"line 4: raises IndexError .* for own 0\.4002"),
        further("return", "line 4: returns nothing"),
        further("assert own > 1", "line 4: raises AssertionError"),
        further("own = math.nan", "line 4: gives nan"),
        further("return T[np.array([int(own * 1e9)])].sum()", "line 4: raises IndexError"),
        further("while other < 2: other = math.cos(other)", "line 4: this loop does not end"),
    ],
)
@pytest.mark.exhaustive
def test_a_rare_mistake_stops_the_run_that_meets_it(failure, message):
    source = f"{HEAD}    if own == 0.40015001:\n        {failure}\n    return own\nT = np.ones(3)\n"
    checked(source)
    with pytest.raises(InputError, match=rf"^rule\.py, {message}"):
        run(rule="rule.py", initial="at:0.40015001,0.9", **SMALL)


def test_an_endless_loop_is_found_before_a_run(monkeypatch):
    monkeypatch.setattr(interpreting, "_MOST_LINES", 1000)
    with pytest.raises(InputError, match=r"line [34]: this loop does not end for own 1 "):
        checked(HEAD + "    while own > 0.95:\n        other += 1\n    return own\n")


def test_each_value_of_a_constant_is_compared():
    checked(source := HEAD + "    return own * 2 ** -int(k)\n")
    with pytest.raises(InputError, match="once compiled"):
        checked(source, set="k=1")


@pytest.mark.parametrize(
    "line",
    [
        "own + (other - own) * (math.exp(math.log(1 + own)) > 1.3) * (own**3 < other * own * own)",
        further("round(own + mu * (other - own), 1)"),
        further("np.float32(own) / 3 + np.sin(other * 1e3) * 1e3 % 1"),
        further("1 / (1 + math.exp(9000 * (0.7 < own < 0.72)))"),
        further("np.where(own < other, own, other)"),
    ],
)
def test_round_off_and_overflow_refuse_no_rule(line):
    assert checked(f"{HEAD}    return {line}\n").rule.needs_table


@pytest.mark.exhaustive
def test_a_helper_keeps_what_numba_was_told_of_it():
    helper = "import numba\n@numba.njit('f4(f4)')\ndef third(x):\n    return x / 3\n"
    rule = written(f"{HEAD}    return third(1.0)\n{helper}")
    system = Simulation(rule=rule, agents=2, noise=0)
    system.advance(until=1)
    assert system.opinions.tolist() == [float(np.float32(1 / 3))] * 2


@pytest.mark.exhaustive
def test_a_rule_that_ignores_epsilon_is_told_how_groups_are_counted(caplog):
    for body in ("min(own, epsilon)", "own"):
        caplog.clear()
        run(rule=written(f"{HEAD}    return {body}\n"), time=0, agents=50)
        assert ("on the scale of --epsilon" in caplog.text) == (body == "own")


CACHED = f"""
import sys
sys.path[:0] = [{str(ROOT)!r}, "."]
import engine
from engine.solvers.compilations import OWN_CODE, compilations_heard_by
heard = []
with compilations_heard_by(heard.append):
    (result,) = engine.run(rule="rule.py", agents=20, time=30, noise=0, seed=1, jobs=1)
print(OWN_CODE in heard, round(result.mean, 6))
"""


@pytest.mark.exhaustive
def test_a_rule_is_compiled_once_and_its_file_is_run_once(tmp_path):
    def start(value):
        written(f"VALUE = {value}\n", "helper.py")
        command = [sys.executable, "-c", CACHED]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    written(f"import helper\nprint('ran')\n# {np.random.rand()}\n{HEAD}    return helper.VALUE\n")
    assert [start(0.25), start(0.25)] == [["ran", "True", "0.25"], ["ran", "False", "0.25"]]
    assert start(0.75) == ["ran", "True", "0.75"]
