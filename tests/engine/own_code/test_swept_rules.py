import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, load, run
from engine.batch.cluster.remote import packed_workshop
from engine.batch.execution import Execution
from engine.batch.job import Checkpoint, run_slice
from engine.batch.request import make_batch
from engine.results.plots.choice import pictures_of
from tests.support import as_dicts

SMALL = {"agents": 30, "time": 4, "realizations": 2, "seed": 1, "jobs": 1}
RULE = """
open("ran", "w").close()

def meet(own, other, epsilon, mu, pull=1.0):
    return own + pull * mu * (other - own) if abs(other - own) < epsilon else own
"""
BOTH = ["rule=deffuant,mine.py", "pull=0,1"]


@pytest.fixture(autouse=True)
def rule_file(own_folder):
    Path("mine.py").write_text(RULE)


def test_a_rule_is_swept_walked_and_sent_to_workers_but_its_result_runs_no_code():
    results = run(vary=BOTH, paired=True, noise=0, out="a.npz", runs="a.csv", **SMALL)
    assert [each.set for each in results] == [None, None, {"pull": 0}, {"pull": 1}]
    assert [each.rule_source for each in results] == [None, None, RULE, RULE]
    assert results[2].variance > results[0].variance == pytest.approx(results[3].variance)
    assert "paired with pull = 0" in [each.title for each in pictures_of(results)]
    assert as_dicts(run(batch_file="a.npz", vary=BOTH[0])) == as_dicts(results)

    loop = run(rule="mine.py", set="pull=0.0,1", hysteresis=True, noise=0, **SMALL)
    assert loop[0].variance > loop[1].variance > loop[2].variance >= loop[3].variance

    batch = make_batch({"vary": BOTH, "runs": "b.csv"} | SMALL)
    workshop = pickle.loads(packed_workshop(batch))
    Path("ran").unlink()
    there, here = (
        workshop(0, (3, 0), {}, 9.0)[2],
        run_slice(batch, 3, 0, Checkpoint({}), 9.0).records,
    )
    assert there["runs.0.0"].tobytes() == here["runs.0.0"].tobytes()

    assert as_dicts(load(path="a.npz")) == as_dicts(results)
    with pytest.raises(InputError, match="code runs only if you name it"):
        run(batch_file="a.npz")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "text",
    [
        'rule = ["deffuant", "mine.py"]',
        'rule = "hk,mine.py"',
        'rule = [["mine.py"]]',
        'vary = "rule=mine.py"',
        'vary = ["rule=hk", "--rule=mine.py", "pull=1,2"]',
        'vary = [["rule", ["hk", "mine.py"]]]',
        'vary = {rule = "mine.py"}',
        '[vary]\nrule = ["hk", "mine.py"]',
    ],
)
def test_a_batch_file_runs_no_code(text):
    Path("a.toml").write_text(text)
    for options in ({}, {"vary": "mu=0.1,0.2"}):
        with pytest.raises(InputError, match="code runs only if you name it"):
            run(batch_file="a.toml", **options)
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    "edit", [{"vary": "rule=mine.py", "runs": "b.csv"}, {"rule": ["hk", "mine.py"]}]
)
def test_nor_does_a_result_that_was_edited(edit):
    expected = as_dicts(run(out="a.npz", **SMALL))
    arrays = dict(np.load("a.npz"))
    meta = json.loads(arrays["meta"].item())
    meta["settings"] |= edit
    np.savez("a.npz", **arrays | {"meta": np.array(json.dumps(meta))})
    if "rule" in edit:
        with pytest.raises(InputError, match=r"a\.npz"):
            run(batch_file="a.npz")
    else:
        assert as_dicts(run(batch_file="a.npz")) == expected
    assert not Path("ran").exists() and not Path("b.csv").exists()


def test_a_journal_resumes_only_under_the_same_code_and_runs_none():
    def begin(**settings):
        with Execution(SMALL | settings, Path("a.npz")) as execution:
            next(execution.results())
        return execution.resumed

    assert [begin(vary=BOTH), begin(vary=BOTH)] == [False, True]
    Path("mine.py").write_text(RULE.replace("< epsilon", "< epsilon / 2"))
    with pytest.raises(InputError, match=r"different settings \(rule was"):
        begin(vary=BOTH)
    Path("ran").unlink()
    with pytest.raises(InputError, match="different settings"):
        begin()
    assert not Path("ran").exists()
