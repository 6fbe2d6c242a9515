"""Files with `step`, `setup` and `SETTINGS`, in the explorer."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from engine.inputs.gate import make_parameters
from engine.live.changes import changes_by_reload, goes_on, with_rule_file
from engine.live.frames import Watched, Wishes
from engine.live.session import Session
from engine.own_code.faults import RuleError
from engine.results.archive import read_archive
from tests.engine.live.test_live import advance
from tests.support.pilot import explorer, further, shows, until
from tests.support.processes import json_lines
from tui_deffuant import words
from tui_deffuant.explorer.controls import steering
from tui_deffuant.explorer.knobs import changed, knobs_in_use
from tui_deffuant.explorer.switches import switched_on

MODEL = """
import numpy as np
COMPILE = False
SETTINGS = {"agents": 12, "mu": 0.25, "boundary": "periodic"}

def setup(agents, size, stride=1):
    ring = [(i, (i + int(stride)) % size) for i in range(size)]
    return {"edges": np.array(ring), "calls": np.zeros(1)}

def step(agents, edges, calls, mu, random, time, stop=1000):
    calls += 1
    edges[0, 1] = random.integers(2, 10)
    agents.opinion[edges[:, 0]] += mu * random.random()
    assert time < stop

def measure_calls(agents, calls):
    return calls[0]
"""


@pytest.fixture
def model():
    Path("ring.py").write_text(MODEL)
    return make_parameters({"rule": "ring.py", "seed": 1})


def test_only_what_setup_reads_restarts_the_run(model):
    assert goes_on(model, changed(model, {"mu": 0.1, "stop": 5, "noise": 0.1}))
    assert not goes_on(model, changed(model, {"stride": 2}))
    assert [switch.title for switch in switched_on(model)] == ["Your own rule"]
    assert "pairing" not in [knob.name for knob in knobs_in_use(model)]


def test_a_reload_takes_only_the_settings_that_the_file_has_changed(model):
    slid = changed(model, {"mu": 0.4, "agents": 20})
    assert not changes_by_reload(slid, with_rule_file(slid, "ring.py"))
    Path("ring.py").write_text(MODEL.replace('"mu": 0.25', '"mu": 0.125'))
    reloaded = changed(slid, changes_by_reload(slid, with_rule_file(slid, "ring.py")))
    assert (reloaded.mu, reloaded.agents, goes_on(slid, reloaded)) == (0.125, 20, True)
    Path("ring.py").write_text(MODEL.replace("np.zeros(1)", "np.zeros(2)"))
    assert not goes_on(slid, with_rule_file(slid, "ring.py"))


def test_a_saved_session_has_its_arrays_and_edges_and_goes_on_exactly(model):
    wishes, session = (
        Wishes(numbers=True, network_nodes=50),
        Session(model, watched=Watched("calls")),
    )
    advance(session, 3.4)
    session.save(Path("a.npz"), {})
    *_, meta, arrays = read_archive(Path("a.npz"))
    viewed = Session.restore(meta, arrays)
    assert not viewed.parameters.rule.is_loaded
    assert np.array_equal(viewed.frame(wishes).network.edges, session.frame(wishes).network.edges)
    resumed = Session.restore(meta, arrays, with_rule_file(viewed.parameters, "ring.py"))
    resumed.watch(Watched("calls"))
    assert advance(resumed, 9).rows[-1].reading.agents == 9
    advance(session, 9)
    np.testing.assert_equal(resumed.frame(wishes).numbers, session.frame(wishes).numbers)


def test_a_failed_step_leaves_no_trace_in_the_arrays(model):
    session = Session(changed(model, {"stop": 3}), watched=Watched("calls"))
    with pytest.raises(RuleError, match="line 14"):
        advance(session, 6)
    session.become(model)
    assert advance(session, 6).rows[-1].reading.agents == 6


def test_the_copied_command_overrules_the_files_settings(model):
    slid = changed(model, {"mu": 0.5, "boundary": "bounded", "network": "ring:4"})
    (result,) = json_lines(*shlex.split(words.run_command(slid, 2))[1:])
    assert (result["mu"], result["boundary"], result["agents"]) == (0.5, "bounded", 12)


async def test_a_chosen_file_opens_with_its_settings_on_its_own_network(model):
    async with explorer(agents=100, grid=50, media=0.1) as (app, pilot):
        steering.flip_switch(app, "own-rule")
        await shows(app, "ring.py")
        await pilot.press(*"ring", "enter")
        await shows(app, "The network: 12 agents, 12 edges")
        assert (app.model.parameters.noise, app.model.parameters.media) == (0, 0)
        app.attempt(steering.flip_switch, "zealots")
        await shows(app, "ealots")
        assert not app.model.parameters.zealots
        Path("ring.py").write_text(MODEL.replace('"agents": 12', '"agents": 15'))
        await shows(app, "The network: 15 agents")


@pytest.mark.parametrize("loop", ["while time == 7: pass", further("while True: pass")])
async def test_an_endless_step_is_named_and_ends_when_it_is_mended(model, loop, monkeypatch):
    monkeypatch.setattr("tui_deffuant.explorer.slow_calls._SLOW_SECONDS", 0.3)
    async with explorer(paused=True, rule="ring.py") as (app, _):
        Path("ring.py").write_text(MODEL.replace("assert time < stop", loop))
        await until(lambda: app.model.parameters.rule != model.rule)
        app.set_pace(20, paused=False)
        await shows(app, "ring.py, line 14: one call has run for")
        Path("ring.py").write_text(MODEL)
        await until(lambda: app.model.frame.time > 9)
        assert (app.model.fault, app.model.slow_call) == ("", "")
