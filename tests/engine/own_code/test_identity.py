"""All that a user's code reads belongs to it, and it runs only if the user names it."""

import importlib
import json
import math
import pickle
import sys
import types
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from engine import InputError, load, run
from engine.batch.cluster.remote import packed_workshop
from engine.batch.execution import Execution
from engine.batch.job import Checkpoint, run_slice
from engine.batch.request import make_batch
from engine.own_code.identity.older import rule_in_format
from engine.own_code.loading import as_rule, recorded_rule, rule_record, with_measures
from tests.engine.own_code.files import written
from tests.support import as_dicts

HEAD = "import math, numpy as np\ndef meet(own, other, epsilon, mu, k=0.5):\n"
TELLS = "open('ran', 'w').close()\n" + HEAD + "    return own + k * mu * (other - own)\n"
LOADS = "X = np.loadtxt('table.txt')\n"


def outside(number):
    np.savetxt("table.txt", [*[0.0] * 1500, number, 0.0])
    written(
        f"X = {number}\ndef f(x):\n    return x * {number}\ndef g(x):\n    return X\n", "helper.py"
    )


@pytest.mark.parametrize(
    "source",
    [
        f"{HEAD}    return X[-2]\n{LOADS}",
        f"{HEAD}    def inside():\n        return X[-2]\n    return inside()\n{LOADS}",
        f"{HEAD}    return f(own)\n{LOADS}def f(x, y=X[-2]):\n    return y\n",
        f"{HEAD}    return Y[0]\n{LOADS}Y = np.zeros(1)\nY[0] = X[-2]\n",
        f"{HEAD}    return Y[1][-2]\n{LOADS}Y = (X, X)\n",
        f"{HEAD}    return helper.X\nimport helper\n",
        f"{HEAD}    return helper.g(own)\nimport helper\n",
        f"{HEAD}    return f(own)\nfrom helper import f\n",
        f"{HEAD}    return f(own)\nimport helper\nf = math.sin if helper.X > 0.3 else math.cos\n",
        "import helper\ndef meet(a, b): return a\nif helper.X > 0.3:\n def meet(a, b): return b\n",
        f"{HEAD}    return K.A.value\nimport enum, helper\nclass K(enum.Enum):\n    A = helper.X\n",
        "import helper\nTRAITS = {'u': helper.X}\ndef interact(a, b):\n    pass\n",
        "import helper\ndef interact(a, b):\n    pass\ndef measure_x(all):\n    return helper.X\n",
    ],
)
def test_a_value_from_outside_the_file_is_part_of_the_rule(source):
    def rule_with(number):
        outside(number)
        return as_rule(written(source))

    first, same, other = rule_with(0.25), rule_with(0.25), rule_with(0.75)
    assert first == same != other
    assert first.source.startswith(source) and first.file_source == source
    assert "helper" not in sys.modules and not Path("__pycache__").exists()


HELPER = """
class Scale:
    def __init__(self):
        self.factor = 1
    def _private(self):
        return 2
    @property
    def size(self):
        return 3 * self._private() * self.factor
"""
MEASURE = "import helper\ndef measure_x(agents):\n    return helper.Scale().size\n"


@pytest.mark.parametrize("is_imported", [False, True])
@pytest.mark.parametrize("edited", "123")
def test_all_of_a_helper_file_is_part_of_the_code(edited, is_imported, monkeypatch):
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def rule_with(helper):
        written(helper, "helper.py")
        if is_imported:
            importlib.invalidate_caches()
            importlib.import_module("helper")
        rule = with_measures(as_rule("deffuant"), written(MEASURE))
        sys.modules.pop("helper", None)
        return rule

    first, same, other = map(rule_with, (HELPER, HELPER, HELPER.replace(edited, "7")))
    assert first == same != other
    assert HELPER in first.measures_source
    assert "_private" not in rule_in_format(first, 3).measures_source


def test_a_draw_at_import_makes_another_rule_each_time():
    rule = written(f"{HEAD}    return SHIFT\nSHIFT = np.random.rand()\n")
    assert as_rule(rule) != as_rule(rule)


def test_a_file_that_reads_nothing_else_is_known_by_its_text():
    source = (
        f"{HEAD}    return f(own) + TURN + GRID[1]\nfrom math import tanh as t\n"
        "TURN = 2 * math.pi\n"
        "GRID = np.linspace(0, TURN, 5)\ndef f(x, y: float = -1.5):\n    return t(x) * y\n"
    )
    assert as_rule(written(source)).source == source


def test_each_rule_finds_the_helper_beside_it():
    for folder, number in (("a", 0.25), ("b", 0.75)):
        written(f"X = {number}\n", f"{folder}/helper.py")
        rule = as_rule(written(f"import helper\n{HEAD}    return helper.X\n", f"{folder}/rule.py"))
        assert rule.meet(0, 0, 0, 0) == number
        assert [Path(each).name for each in rule.files] == ["rule.py", "helper.py"]
    written("x = 1\ny = 1 / 0\n", "b/helper.py")
    with pytest.raises(InputError, match=r"^b/helper\.py, line 2: ZeroDivisionError"):
        as_rule("b/rule.py")


def test_a_helper_that_the_session_has_imported_is_taken_as_it_is_now(monkeypatch):
    for folder in ("a", "b"):
        written("X = 0.25\n", f"{folder}/helper.py")
        written(f"import helper\n{HEAD}    return helper.X\n", f"{folder}/rule.py")
    helper = types.ModuleType("helper")
    vars(helper).update(__file__=str(Path("a/helper.py").absolute()), X=0.75)
    monkeypatch.setitem(sys.modules, "helper", helper)
    assert [as_rule(f"{each}/rule.py").meet(0, 0, 0, 0) for each in "ab"] == [0.75, 0.25]
    assert sys.modules["helper"] is helper


def test_functions_that_differ_only_in_what_they_enclose_are_told_apart():
    def shaped(shape, table):
        return lambda own, other: shape(own) + table[0]

    table = np.zeros(1)
    rules = [as_rule(shaped(math.sin, table)), as_rule(shaped(math.cos, table))]
    table[0] = 1.0
    rules += [as_rule(shaped(math.sin, table)), *map(as_rule, (lambda a, b: a, lambda a, b: b))]
    assert len(set(rules)) == 5
    assert rules[0].meet(0.0, 0.0) == 0.0  # the later change to the table does not reach it


def test_functions_that_differ_only_in_a_default_are_two_rules():
    assert len({as_rule(lambda own, other, k=k: k) for k in (0.25, 0.75)}) == 2


def test_a_module_that_was_edited_since_its_import_does_not_pass_for_the_new_one(monkeypatch):
    monkeypatch.syspath_prepend(".")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    written("def meet(own, other):\n    return own + other\n", "edited.py")
    module = importlib.import_module("edited")
    written("def meet(own, other):\n    return (own - other)\n", "edited.py")
    stale = as_rule(module)
    assert stale != as_rule(importlib.reload(module))
    del sys.modules["edited"]
    Path("edited.py").unlink()
    assert pickle.loads(cloudpickle.dumps(stale)).meet(3, 1) == 4


def test_a_record_holds_a_model_file_but_not_its_code():
    rule = as_rule(written(as_rule("relative-agreement").source + "open('ran', 'w').close()\n"))
    Path("ran").unlink()
    again = recorded_rule(json.loads(json.dumps(rule_record(rule))))
    assert again == rule and not again.is_loaded and not Path("ran").exists()
    assert (again.form, again.traits, again.measure_names) == (
        "interact",
        rule.traits,
        ("extremism",),
    )
    posing = rule_record(rule) | {"label": "relative-agreement"}
    assert not recorded_rule(posing).is_loaded
    assert recorded_rule(rule_record(as_rule("relative-agreement"))).is_loaded


def test_no_file_makes_code_run():
    results = run(rule=written(TELLS), set="k=0.2", time=1, agents=50, out="out.npz")
    Path("ran").unlink()
    Path("batch.toml").write_text('rule = "rule.py"\ntime = 1\n')
    assert (load(path="out.npz")[0].rule_source, results[0].set) == (TELLS, {"k": 0.2})
    for file in ("out.npz", "batch.toml"):
        with pytest.raises(InputError, match="give it with `--rule FILE`"):
            run(batch_file=file)
    assert not Path("ran").exists()
    assert as_dicts(run(batch_file="out.npz", rule="rule.py")) == as_dicts(results)


WITH_HELPER = f"{HEAD}    return helper.f(own) + X[-2]\nimport helper\n{LOADS}"


@pytest.mark.parametrize("edit", [lambda: outside(0.3), lambda: written(WITH_HELPER + "\n")])
def test_a_changed_rule_resumes_no_journal(edit):
    outside(0.25)
    settings = {"rule": written(WITH_HELPER), "time": 1, "agents": 50}
    with Execution(settings, Path("out.npz")) as execution:
        next(execution.results())
    edit()
    with pytest.raises(InputError, match="rule was code"):
        run(out="out.npz", **settings)


def test_a_worker_needs_no_copy_of_the_files():
    outside(0.25)
    batch = make_batch({"rule": written(WITH_HELPER), "time": 1, "agents": 50})
    packed = packed_workshop(batch)
    for file in ("rule.py", "helper.py", "table.txt"):
        Path(file).unlink()
    workshop = pickle.loads(packed)
    assert workshop._batch.sweep.models[0].rule.meet(1.0, 0, 0, 0) == 0.5
    arrays, *_ = workshop(0, (0, 0), {}, 9.0)
    assert np.array_equal(
        arrays["density"], run_slice(batch, 0, 0, Checkpoint({}), 9).arrays["density"]
    )
