from pathlib import Path

import numpy as np
import pytest

from engine import InputError
from engine.inputs.gate import make_parameters
from engine.live.changes import goes_on, with_rule_file
from engine.live.landmarks import landmarks
from engine.live.scans import Scan
from engine.live.session import Session
from engine.live.spans import LINE
from engine.model.presets import PRESETS
from engine.own_code.faults import RuleError
from engine.results.archive import read_archive
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.compilations import OWN_CODE, compilations_heard_by
from tests.engine.live.test_live import advance, reopened
from tui_deffuant.explorer.openings import OF_PRESETS, Opening

RULE = """open("ran", "w").close()
def meet(own, other, epsilon, mu, pull=1.0, trap=0.0):
    if trap > 0 and 0.4001 < own < 0.4002:
        return float("nan")
    return own + pull * mu * (other - own) if abs(other - own) < epsilon else own
"""


def own_session(**settings):
    Path("rule.py").write_text(RULE)
    return Session(
        make_parameters({"rule": "rule.py", "agents": 300, "seed": 1, "grid": 50} | settings)
    )


def assert_same_future(ours, theirs):
    for one, other in zip(advance(ours, 20).rows, advance(theirs, 20).rows, strict=True):
        assert (one.time, one.mark) == (other.time, other.mark)
        assert np.array_equal(one.agents, other.agents)
        assert np.array_equal(one.equation, other.equation)


@pytest.mark.parametrize(
    ("settings", "changes"),
    [
        ({"media": 0.2, "media_from": "at:0.8", "epsilon_from": "at:0.1,0.4"}, {"zealots": 0.1}),
        ({"noise_rule": "local"}, {"jump_range": 0.3}),
        ({}, {"bias": 1.0}),
        ({"rule": "hk-sync"}, {"epsilon": 0.1}),
    ],
)
def test_a_saved_variant_goes_on_exactly(settings, changes):
    session = Session(make_parameters(settings | {"agents": 333, "grid": 50}))
    advance(session, 2.2)
    changed = session.parameters.replace(**changes)
    assert goes_on(session.parameters, changed)
    session.become(changed)
    advance(session, 4.77)
    assert_same_future(session, reopened(session))


@pytest.mark.parametrize("name", ["media", "zealots"])
@pytest.mark.parametrize("more", [{}, {"epsilon_from": "at:0.1,0.4"}])
def test_a_place_chosen_while_nobody_sat_there_is_as_if_chosen_at_the_start(name, more):
    small = {"agents": 333, "grid": 50, "seed": 1} | more
    placed = make_parameters(small | {name: 0, f"{name}_from": "at:0.83"})
    wanted, sessions = placed.replace(**{name: 0.1}), []
    for start in (make_parameters(small), placed):
        advance(session := Session(start), 3)
        assert goes_on(start, wanted)
        session.become(wanted)
        sessions.append(session)
    assert sessions[0].parameters == wanted
    assert_same_future(*sessions)
    assert not goes_on(wanted, make_parameters(small | {name: 0.1, f"{name}_from": "at:0.2"}))


def test_the_equation_does_not_return_after_a_bias():
    session = Session(make_parameters({"agents": 100, "grid": 50}))
    session.become(session.parameters.replace(bias=1))
    assert "no master equation for --bias" in advance(session, 2).why_no_equation
    session.become(session.parameters.replace(bias=0))
    frame = advance(reopened(session), 4)
    assert [row.equation is None for row in frame.rows] == [False, True, True]
    assert "needs a restart" in frame.why_no_equation


def test_a_state_runs_no_code_until_the_rule_is_named():
    session = own_session(set={"pull": 0.7})
    advance(session, 3.3)
    Path("ran").unlink()
    viewed = reopened(session)
    assert np.array_equal(viewed.frame().equation.density, session.frame().equation.density)
    for computing in (viewed.kick, lambda: viewed.work_toward(9)):
        with pytest.raises(InputError, match="--rule"):
            computing()
    assert "--rule" in Scan.unsupported(viewed.parameters, "mc", LINE)
    assert not Path("ran").exists()
    loaded = with_rule_file(viewed.parameters, "rule.py")
    assert_same_future(session, Session.restore(*read_archive(Path("state.npz")), loaded))


def test_a_reloaded_constant_keeps_its_value_unless_its_default_changed():
    Path("rule.py").write_text(RULE)
    before = make_parameters({"rule": "rule.py", "set": {"pull": 0.7, "trap": -1}})
    Path("rule.py").write_text(RULE.replace("trap=0.0", "trap=-2, new=3"))
    assert dict(with_rule_file(before, "rule.py").set) == {"pull": 0.7, "trap": -2, "new": 3}


def test_a_stride_that_meets_a_nan_is_taken_back():
    session = own_session(initial="at:0.40015,0.5", set={"trap": 1})
    start = session._agents.opinions.copy()
    with pytest.raises(RuleError, match=r"rule\.py, line 4"):
        session.work_toward(1)
    assert session.time == session._agents.time == 0
    assert np.array_equal(session._agents.opinions, start)


def test_a_rule_that_cannot_be_compiled_is_heard_of_and_changes_nothing():
    session, heard = own_session(), []
    before = session.parameters
    Path("rule.py").write_text("def meet(own, other):\n    return own + 0 * len(dir())\n")
    with compilations_heard_by(heard.append), pytest.raises(RuleError, match="line 2"):
        session.become(with_rule_file(before, "rule.py"))
    assert (heard, session.parameters) == ([OWN_CODE], before)


def test_a_scan_by_the_equation_keeps_local_jumps():
    assert Scan.essentials(make_parameters({"noise_rule": "local"}), "me", LINE).variants


def test_landmarks():
    places = {"media_from": "uniform:0.2,0.4", "zealots_from": "at:0,0.55,1"}
    point = make_parameters(places | {"media": 0.1, "zealots": 0.1})
    assert landmarks(point, 10) == {"media": [2, 3], "zealots": [0, 5, 9]}
    assert landmarks(point.replace(media=0, zealots=0), 10) == {}


def camps(preset, seconds=10, **changes):
    """The major groups after watching for so long."""
    settings = PRESETS[preset].settings | {"seed": 1} | changes
    speed = OF_PRESETS.get(preset, Opening()).speed
    seen = MonteCarlo(make_parameters(settings)).advance(seconds * speed)
    return [group.position for group in seen.groups if group.major]


def test_the_presets_of_the_variants_show_what_they_say():
    centre = pytest.approx([0.5], abs=0.07)
    assert camps("media") == pytest.approx([0.3, 0.9], abs=0.07)
    assert camps("media", media=0) == centre
    assert camps("zealots") == pytest.approx([0.9], abs=0.07)
    assert camps("own-confidence") == centre
    assert all(len(camps("own-confidence", epsilon_from=f"at:{e}")) > 1 for e in (0.11, 0.22))
    assert len(camps("bias")) == 2
    assert camps("bias", bias=0) == centre
    assert min(len(camps("local-jumps")), len(camps("hk")), len(camps("hk-sync", 5))) > 1
    assert camps("local-jumps", noise_rule="random") == camps("hk", rule="deffuant") == []
