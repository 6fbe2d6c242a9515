import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import engine
from engine import InputError, run
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters, revised
from engine.model.batch_settings import RUN
from engine.model.presets import PRESETS
from engine.model.settings import MODEL


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"epsilon": 0}, r"--epsilon 0: must be a number in \(0, 1\]"),
        ({"epsilon": "1.5"}, "--epsilon 1.5"),
        ({"epsilon": float("nan")}, "--epsilon nan"),
        ({"epsilon": "0,28"}, "--epsilon 0,28: use a decimal point, as in 0.28"),
        ({"noise": "0,1"}, "--noise 0,1: use a decimal point"),
        ({"noise": True}, "--noise True"),
        ({"mu": 0.7}, "--mu 0.7"),
        ({"agents": 1}, "--agents 1: must be a whole number from 2"),
        ({"agents": "10,000"}, "without separators"),
        ({"agents": 2.5}, "--agents 2.5"),
        ({"agents": "1e13"}, "--agents 1e13"),
        ({"seed": -1}, "--seed -1"),
        ({"time": "inf"}, "--time inf"),
        ({"burn_in": 2000}, "must not exceed --time"),
        ({"epsilon": "0.1:0.3:1"}, "COUNT must be at least 2"),
        ({"epsilon": "0.1:0.3:600000", "hysteresis": True}, "1,200,000 points"),
        ({"epsilon": "0.1:0.3"}, "FROM:TO:COUNT"),
        ({"epsilon": "0.1:0.3:1e12"}, "1,000,000,000,000 of --epsilon"),
        (
            {"epsilon": "0.1:1:10000", "noise": "0:1:10000", "mu": "0.1:0.5:10000"},
            "1,000,000,000,000 points",
        ),
        ({"agents": 1e8, "time": 1e9, "realizations": 100}, "decades"),
        ({"epsilom": 0.2}, "Did you mean epsilon"),
        ({"boundary": "periodc"}, "Did you mean periodic"),
        ({"initial": "normal:0.5"}, "normal:MEAN,SD"),
        ({"initial": "tilted:2"}, r"\[-1, 1\]"),
        ({"initial": "unifrom"}, "Did you mean uniform"),
        ({"initial": [0.5, 1.5]}, r"at index 1, not in \[0, 1\]"),
        ({"initial": [1, 7], "scale": "1:7"}, "--scale: only for a file"),
        ({"agents": "2,500"}, "without separators"),
        ({"m": 0.1}, "Did you mean noise"),
        ({"initial": "gone.csv"}, "gone.csv: No such file"),
        ({"column": "x"}, "only for a file"),
        ({"preset": "jump"}, "Did you mean jumps"),
        ({"until_frozen": True}, "needs --noise 0"),
        ({"until_frozen": True, "noise": 0, "network": "ring:4"}, "everyone can meet"),
        ({"hysteresis": True}, "needs a list or range"),
        ({"method": "me", "grid": 10, "epsilon": 0.1}, "too coarse"),
        ({"method": "me", "epsilon": 1e-6}, "needs at least"),
        ({"jobs": 0}, "--jobs 0"),
        ({"out": "nowhere/a.npz"}, "the folder nowhere does not exist"),
        ({"out": "a.txt"}, "must end in .npz or .csv"),
    ],
)
def test_bad_input_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        run(**settings)


def test_more_agents_than_memory(monkeypatch):
    monkeypatch.setattr("engine.base.machine.usable_memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"--agents 1000000000: needs 8\.0 GB"):
        run(agents=1e9)


def test_lists_and_ranges():
    assert MODEL["epsilon"].parse_sweep("0.1:0.3:3") == (0.1, 0.2, 0.3)
    assert MODEL["noise"].parse_sweep("0,0.01,0.1:0.2:2") == (0, 0.01, 0.1, 0.2)
    assert MODEL["agents"].parse_sweep("100,1e3") == (100, 1000)
    assert MODEL["mu"].parse_sweep(np.array([0.1, 0.5])) == (0.1, 0.5)


@given(st.sampled_from([*MODEL, *RUN]), st.text("0123456789.,:e-+ nainf", max_size=7))
def test_any_text_is_accepted_or_refused(name, text):
    try:
        assert make_batch({name: text}).points >= 1
    except InputError as error:
        assert "--" in str(error) or text in str(error)


def test_options_override_a_preset():
    base = make_batch({"preset": "jumps", "agents": 50}).base
    assert (base.epsilon, base.noise, base.agents) == (0.31, 0.01, 50)
    assert all(make_batch({"preset": name}).points == 1 for name in PRESETS)


def test_public_names_take_keywords_after_their_first_argument():
    assert len(engine.__all__) == 8
    for name in set(engine.__all__) - {"InputError", "RunError"}:
        for parameter in [*inspect.signature(getattr(engine, name)).parameters.values()][1:]:
            assert parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD)


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("agents", "1e2:1e5:7:log", (100, 316, 1000, 3162, 10_000, 31_623, 100_000)),
        ("agents", "2:4:9:log", (2, 3, 4)),
        ("noise", "1:1e-3:4:LOG", (1.0, 0.1, 0.01, 0.001)),
        ("noise", "0.0,0.02:0.08:3:log", (0.0, 0.02, 0.04, 0.08)),
    ],
)
def test_a_range_in_equal_factors(name, text, values):
    assert MODEL[name].parse_sweep(text) == values


@pytest.mark.parametrize(("text", "cause"), [("0:1:3:log", "cross 0"), ("0.1:1:3:lin", ":log")])
def test_a_bad_range_in_equal_factors_is_explained(text, cause):
    with pytest.raises(InputError, match=cause):
        MODEL["noise"].parse_sweep(text)


def drift(own, other, rewiring=0.25, pull=1.0):
    return own + rewiring * pull * (other - own)


def test_a_constant_may_have_the_name_of_a_setting():
    point = make_parameters({"rule": drift, "network": "ring:4", "set": {"rewiring": 0.5}})
    assert (point.value("rewiring"), point.value("set.rewiring")) == (0, 0.5)
    assert [*map(point.qualified, ("rewiring", "noise"))] == ["set.rewiring", "noise"]
    assert {"rewiring", "set.rewiring", "set.pull"} <= set(point.live_names)
    changes = {"rewiring": 0.1, "set.rewiring": 2, "set.pull": 3}
    for changed in (point.replace(**changes), revised(point, changes)):
        assert (changed.rewiring, dict(changed.set)) == (0.1, {"rewiring": 2, "pull": 3})
    with pytest.raises(InputError, match="--set pull x"):
        point.replace(**{"set.pull": "x"})
