import math
import pickle
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, Simulation, load, run
from engine.batch.cluster.remote import packed_workshop
from engine.batch.execution import Execution
from engine.batch.job import Slice, run_slice
from engine.batch.request import make_batch
from engine.model.rules import deffuant
from tests.support import ROOT, as_dicts
from tests.support.reference_variants import simulate

HEAD = "import math\ndef meet(own, other, epsilon, mu, k=0.5):\n"
TELLS = "open('ran', 'w').close()\n" + HEAD + "    return own + k * mu * (other - own)\n"


def written(source):
    Path("rule.py").write_text(source)
    return "rule.py"


@pytest.mark.parametrize("path", sorted((ROOT / "docs/rules").glob("*.py")), ids=lambda p: p.stem)
def test_the_examples_do_what_their_lines_say(path):
    names, shared = {}, {"agents": 8, "time": 4, "noise": 0.1, "epsilon": 0.4}
    exec(path.read_text("utf-8"), names)
    slow = [simulate(seed, **shared, rule=names["meet"]).var() for seed in range(600)]
    (fast,) = run(**shared, rule=path, burn_in=4, realizations=3000, seed=1)
    assert fast.variance == pytest.approx(np.mean(slow), abs=4.5 * np.std(slow) / np.sqrt(600))


@pytest.mark.parametrize("agents", [2, 50, 5000])
def test_the_deffuant_rule_as_ones_own_takes_the_same_steps(agents):
    settings = {"agents": agents, "seed": 1, "noise": 0.2}
    own, plain = Simulation(rule=deffuant.meet, **settings), Simulation(**settings)
    own._solver._population.generator[:] = plain._solver._population.generator
    own._solver.opinions[:] = plain.opinions
    assert own.advance(until=20).variance == plain.advance(until=20).variance
    assert np.array_equal(own.opinions, plain.opinions)


def test_constants_helpers_and_closures():
    target = 0.25

    def toward(x, share):
        return x + share * (target - x)

    def meet(own, other, *, share=0):
        return toward(own, share) * math.cos(0)

    system = Simulation(rule=meet, noise=0, initial=[0.0, 1.0])
    assert system.advance(until=1).variance == 0.25
    system.change(share=1)
    system.advance(until=2)
    assert (system.opinions.tolist(), system.settings["set"]) == ([0.25, 0.25], {"share": 1})
    source = system._solver.parameters.rule.source
    assert all(part in source for part in ("target = 0.25", "def toward", "def meet"))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("    return own +\n", "line 3: invalid syntax"),
        ("    gap = other - own\n    return own + gaps\n", "line 4: name 'gaps' is not defined"),
        ("    if own < other:\n        return other\n", "line 3: returns nothing"),
        ("    x = (own - other) / abs(own - other)\n    return own + x\n", "line 3: gives nan"),
        ("    return math.sqrt(own - other)\n", "line 3: raises ValueError"),
        ("    return 'left'\n", "line 3: gives left"),
        ("    import random\n    return random.random()\n", "no random numbers"),
        ("    x = own\n    return math.fsum([x, other])\n", "line 4: numba cannot compile"),
        ("    if 0.61 < own < 0.62:\n        return\n    return own\n", "line 4: returns nothing"),
        ("    assert not 0.61 < own < 0.62\n    return own\n", "line 3: raises AssertionError"),
        ("    return np.clip(own, 0, 1)\nimport numpy as np\n", "line 3: .* use min and max"),
        ("    return own * SHARES[0]\nSHARES = [1.0]\n", "line 3: .* use a tuple"),
        (
            "    x = own\n    if 0.61 < x < 0.62:\n        x = math.nan\n    return x\n",
            "line 5: gives",
        ),
    ],
)
def test_a_mistake_is_named_with_its_line(body, message):
    with pytest.raises(InputError, match=message) as caught:
        run(rule=written(HEAD + body), time=1)
    assert str(caught.value).startswith("rule.py, line ")
    assert len(str(caught.value)) < 120


def test_a_rule_that_ignores_epsilon_is_told_how_groups_are_counted(caplog):
    for body in ("min(own, epsilon)", "own"):
        caplog.clear()
        run(rule=written(f"{HEAD}    return {body}\n"), time=0, agents=50)
        assert ("on the scale of --epsilon" in caplog.text) == (body == "own")


def test_no_file_makes_code_run():
    results = run(rule=written(TELLS), set="k=0.2", time=1, agents=50, out="out.npz")
    Path("ran").unlink()
    Path("batch.toml").write_text('rule = "rule.py"\ntime = 1\n')
    assert (load(path="out.npz")[0].rule_source, results[0].set) == (TELLS, {"k": 0.2})
    for file in ("out.npz", "batch.toml"):
        with pytest.raises(InputError, match="give it with --rule"):
            run(batch_file=file)
    assert not Path("ran").exists()
    assert as_dicts(run(batch_file="out.npz", rule="rule.py")) == as_dicts(results)


def test_a_changed_rule_resumes_no_journal():
    with Execution({"rule": written(TELLS), "time": 1}, Path("out.npz")) as execution:
        next(execution.results())
    with pytest.raises(InputError, match="rule was code"):
        run(rule=written(TELLS.replace("+", "-")), time=1, out="out.npz")


def test_a_worker_needs_no_copy_of_the_file():
    batch = make_batch({"rule": written(TELLS), "time": 1, "agents": 50})
    packed = packed_workshop(batch)
    Path("rule.py").unlink()
    arrays, *_ = pickle.loads(packed)(0, (0, 0), {}, 9.0)
    assert np.array_equal(arrays["density"], run_slice(batch, 0, 0, Slice({}), 9).arrays["density"])
