"""A rule's SETTINGS take the place of the program's defaults, and of nothing else."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError, Simulation, run
from engine.batch.execution import Execution
from engine.batch.request import make_batch
from engine.inputs.gate import make_parameters, recorded_parameters, revised
from engine.model.rule_settings import ALLOWED, checked_settings, origin_note
from engine.results.provenance import pack_parameters, unpack_settings
from tests.engine.own_code.files import written
from tests.support import as_dicts
from tests.support.processes import cli_here

MEET = "def meet(own, other, epsilon):\n    return own if abs(own - other) > epsilon else other\n"
STEP = "def step(agents):\n    agents.opinion[:] = agents.opinion.mean()\n"
STUDY = {"network": "ring:4", "agents": 20, "epsilon": 0.15, "noise": 0, "time": 8}


def rule(settings, step=MEET, name="rule.py"):
    return written(f"EDITION = 2\nSETTINGS = {settings!r}\n{step}", name)


def batch(settings, **options):
    return make_batch({"rule": rule(settings), "seed": 1} | options)


def test_settings_give_what_the_same_options_give():
    found = run(rule=rule(STUDY), seed=1)
    assert (found[0].agents, found[0].time, found[0].network) == (20, 8, "ring:4")
    assert as_dicts(found) == as_dicts(run(rule="rule.py", seed=1, **STUDY))
    assert Simulation(rule="rule.py").settings["epsilon"] == 0.15


def test_whatever_the_user_gives_wins_and_the_summary_names_the_rest():
    rule(STUDY)
    Path("batch.toml").write_text("agents = 30\n")
    options = ("--rule", "rule.py", "--vary", "epsilon=0.2,0.3", "-m", 0.05)
    summary = cli_here("run", "batch.toml", *options).stdout
    assert "From SETTINGS in rule.py: --network ring:4 --time 8\n" in summary
    assert batch({"epsilon": 0.4}, preset="hk", rule="rule.py").base.epsilon == 0.12


def test_data_decides_the_number_of_agents():
    assert batch(STUDY, network=nx.path_graph(7)).base.agents == 7
    assert batch(STUDY, initial=np.linspace(0, 1, 9)).base.agents == 9
    Path("shares.csv").write_text("view,w\n0.1,2\n0.7,3\n")
    weighted = batch(STUDY, initial="shares.csv", column="view", weight="w").base
    assert weighted.agents == 20 and "agents" in weighted.from_rule


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"epsilon": 0.3}, {"epsilon_from": "at:0.1"}),
        ({"epsilon_from": "at:0.1"}, {"epsilon": 0.3}),
        ({"burn_in": 500}, {"time": 50}),
        ({"burn_in": 5, "stays": "mean:0.4,0.6"}, {"until_converged": True, "noise": 0}),
        ({"until_converged": True, "tolerance": 0.01}, {"until_converged": False}),
        ({"until_converged": True}, {"hysteresis": True, "epsilon": [0.1, 0.2]}),
        ({"media_from": "at:0.8"}, {}),
    ],
)
def test_a_default_gives_way_to_an_option_that_contradicts_it(settings, options):
    found = batch(settings, **options)
    assert found.base.from_rule == ()
    assert found.identity() | {"rule": ""} == batch({}, **options).identity() | {"rule": ""}


def test_a_flag_can_be_turned_off():
    rule({"until_converged": True, "noise": 0, "agents": 10})
    lines = cli_here("run", "--rule", "rule.py", "--no-until-converged", "--time", 2, "--json")
    assert '"until_converged": false' in lines.stdout and "--agents 10" in lines.stderr


def test_a_refusal_says_where_its_option_came_from():
    with pytest.raises(InputError, match=r"SETTINGS in rule.py gives --rewiring 0.3,"):
        batch({"network": "ring:4", "rewiring": 0.3}, network="complete")


def test_a_step_has_no_noise_and_no_pairing():
    assert make_parameters({"rule": written(STEP)}).noise == 0
    assert make_parameters({"rule": written(STEP), "noise": 0.1}).noise == 0.1
    with pytest.raises(InputError, match=r"--pairing: .* the file decides"):
        make_parameters({"rule": written(STEP), "network": "ring:2", "pairing": "node"})


def test_rules_must_agree_on_what_the_user_leaves_open():
    rules = [rule({"epsilon": 0.3, "mu": 0.5}), "deffuant"]
    with pytest.raises(InputError, match=r"--epsilon \(rule.py has 0.3, deffuant has 0.2\)\. "):
        make_batch({"rule": rules})
    assert make_batch({"rule": rules, "epsilon": 0.1}).points == 2
    with pytest.raises(InputError, match=r"--noise \(step.py has 0, hk has 0.05\)"):
        make_batch({"rule": [written(STEP, "step.py"), "hk"]})


def test_a_file_of_data_lies_beside_the_rule():
    written("a b\nb c\n", "study/edges.txt")
    point = make_parameters({"rule": rule({"network": "edges.txt"}, name="study/rule.py")})
    assert point.agents == 3


def test_options_for_reading_go_with_their_data():
    written("from,to,hours,year\na,b,2,1\nb,c,3,2\nc,d,1,2\n", "own.csv")
    written("x y\n", "other.txt")
    reading = {"edge_weight": "hours", "edges_where": ["year=2"]}
    own = batch({"network": "own.csv"} | reading).base
    assert own.network.weights.tolist() == [3, 1]
    assert make_parameters({"rule": "rule.py", "seed": 1}) == own
    assert origin_note(own).endswith("--network own.csv --edge-weight hours --edges-where year=2")
    assert not batch({"network": "own.csv"} | reading, network="other.txt").base.has_weights
    assert batch(reading, network="own.csv").base.has_weights
    assert not batch(reading, network="ring:2").base.has_weights


def test_what_was_saved_keeps_its_recorded_settings():
    """Neither file says anything of a flag that is off, or of a setting that is none."""
    rule(STUDY | {"until_converged": True, "epsilon_from": "at:0.1"})
    plain = {"rule": "rule.py", "epsilon_from": "none"}
    first = run(**plain, until_converged=False, out="a.npz")
    assert as_dicts(run("a.npz", rule="rule.py")) == as_dicts(first)
    point = make_parameters(plain)
    saved = unpack_settings(*pack_parameters(point)) | {"rule": "rule.py"}
    assert recorded_parameters(saved) == point


def test_a_results_pairing_gives_way_to_a_rule_that_has_no_pairs():
    run(network="ring:2", agents=10, time=1, out="a.npz")
    for name in ("hk", written(STEP)):
        assert Execution({"rule": name}, batch_file=Path("a.npz")).batch.base.pairing == "node"


def test_a_model_knows_what_nobody_gave():
    point = make_parameters({"rule": rule({"noise": 0, "mu": 0.1}), "agents": 10})
    assert "epsilon" in point.defaulted and not point.defaulted & {"noise", "agents"}
    changed = revised(point, {"epsilon": 0.2, "mu": 0.3})
    assert "epsilon" not in changed.defaulted and changed.from_rule == ("noise",)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ([("noise", 0)], "must be a dict"),
        ({"epsilom": 0.1}, "Did you mean epsilon"),
        ({"burn-in": 1}, "Did you mean burn_in"),
        ({"jobs": 2}, "no setting of the model or of each run"),
        ({"runs": "a.csv"}, "no setting of the model or of each run"),
        ({"rule": "other.py"}, "no setting of the model or of each run"),
        ({"epsilon": [0.1, 0.2]}, "single"),
        ({"epsilon": "0.1:0.2:3"}, "single"),
        ({"network": "ring:2,ring:4"}, "single"),
        ({"epsilon": 7}, r"must be a number in \(0, 1\]"),
        ({"network": 4}, "must be text"),
        ({"network": "rong:4"}, "SETTINGS in rule.py gives --network rong:4"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        batch(settings)


@given(
    st.dictionaries(
        st.sampled_from([*ALLOWED]) | st.text(max_size=3) | st.integers(),
        st.none()
        | st.booleans()
        | st.floats()
        | st.text("01.,:e", max_size=5)
        | st.lists(st.none()),
        max_size=2,
    )
)
def test_any_settings_are_refused_or_stay_as_they_were_checked(settings):
    try:
        checked = checked_settings(settings)
    except InputError:
        return
    assert checked_settings(checked) == checked
