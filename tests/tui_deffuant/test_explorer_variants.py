import shlex
import threading
from pathlib import Path

import pandas as pd
import pytest

from engine.inputs.gate import make_parameters, revised
from engine.live.changes import goes_on
from engine.model.settings import MODEL
from engine.results.archive import read_archive
from tests.engine.live.test_live import reopened
from tests.engine.live.test_live_variants import RULE, own_session
from tests.support.pilot import explorer, obeyed, press, screen_text, shows, until
from tui_deffuant import words
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer import launch
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.controls import steering, viewing
from tui_deffuant.explorer.knobs import knobs_in_use
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.rule_watcher import RuleWatcher
from tui_deffuant.explorer.switches import SWITCHES

SMALL = {"agents": 300, "grid": 50}


def sliders(**settings):
    return [knob.name for knob in knobs_in_use(make_parameters(settings)) if knob.bend]


def test_sliders_appear_when_in_use():
    Path("rule.py").write_text(RULE)
    assert sliders() == ["epsilon", "noise", "mu"]
    assert sliders(preset="own-confidence", bias=1) == ["noise", "mu", "bias"]
    assert sliders(rule="hk", noise_rule="local") == ["epsilon", "noise", "jump_range"]
    assert sliders(rule="rule.py", zealots=0.1)[3:] == ["zealots", "set.pull", "set.trap"]


async def test_a_variant_is_switched_on_slid_and_marked():
    async with explorer(paused=True, **SMALL) as (app, pilot):
        await pilot.press(".", "v")
        await shows(app, "Own confidence (restarts the run)")
        await pilot.press("enter")
        await shows(app, "▲")
        await pilot.press("right", ".")
        await shows(app, "media 0.11")
        steering.flip_switch(app, "media")
        await until(lambda: "▲" not in screen_text(app))
        assert app.model.frame.time == 2


@pytest.mark.parametrize("switch", [each for each in SWITCHES.values() if each.on])
def test_a_switch_says_truly_whether_it_restarts(switch):
    off = make_parameters({"noise": 0})
    on = revised(off, switch.flipped(off))
    assert switch.restarts(off) != goes_on(off, on)
    assert switch.restarts(on) != goes_on(on, revised(on, switch.flipped(on)))


async def test_what_a_variant_lacks_is_said_everywhere():
    async with explorer((160, 48), **SMALL) as (app, _):
        steering.flip_switch(app, "bias")
        await shows(app, "equation: none")
        await until(lambda: app.model.frame.rows[-1].equation is None)
        assert "distance" not in screen_text(app)
        app.action_press("e")
        await shows(app, "with gaps for the equation")
        assert pd.read_csv("deffuant-data.csv").equation.isna().tolist()[::-1][0]
        viewing.show(app, "phase")
        await shows(app, "Press m to scan the agents")
        await shows(app, "no linear theory for")
        steering.flip_switch(app, "own-confidence")
        await shows(app, "no ε to use as an axis")
        assert app.scanner.scan is None


@pytest.mark.exhaustive
async def test_saving_the_rule_reloads_it_and_mistakes_stay_until_mended():
    (file := Path("rule.py")).write_text(RULE)
    async with explorer(rule="rule.py", initial="at:0.40015,0.9", noise=0, **SMALL) as (app, _):
        session, app.model.whole_run = app.pacer.session, True  # where no mark scrolls away
        file.write_text(RULE.replace("trap > 0", "trap >"))
        await shows(app, "rule.py, line 3")
        time = app.model.frame.time
        await until(lambda: app.model.frame.time > time)
        file.write_text(RULE.replace("trap=0.0", "trap=1.0"))
        await shows(app, "rule.py, line 4")
        await shows(app, "stopped")
        file.write_text(RULE)
        await until(lambda: "rule.py, line" not in screen_text(app))
        await shows(app, "rule▸")
        assert app.pacer.session is session


async def test_a_state_with_a_rule_is_for_viewing():
    viewed = reopened(own_session())
    Path("ran").unlink()
    app = Explorer(ExplorerState(viewed.parameters, Look()), viewed)
    async with app.run_test(size=(80, 24)):
        await shows(app, "For viewing only")
        (watcher := RuleWatcher(app.model, app.tell)).poll()
        Path("rule.py").write_text(RULE + "\n")
        await press(app, "right", "enter", *".rkc", "g", "escape", "2")
        await shows(app, "A scan would run")
        for _ in range(2):
            watcher.poll()
        await until(lambda: "rule" not in [each.name for each in threading.enumerate()])
        await obeyed(app)
        assert app.pacer.session is viewed
        assert (viewed.time, app.model.parameters.epsilon, app.clipboard) == (0, 0.2, "")
    assert not Path("ran").exists()


@pytest.mark.parametrize("edit", ["", "# edited\n"])
def test_open_says_if_the_rule_differs(monkeypatch, edit):
    session, started = own_session(), []
    session.save(path := Path("state.npz"), ExplorerState(session.parameters, Look()).saved_view())
    Path("other.py").write_text(RULE + edit)
    monkeypatch.setattr(launch, "_require_terminal", lambda: None)
    monkeypatch.setattr(launch, "_explore", lambda *arguments: started.extend(arguments))
    launch.explore_state(path, *read_archive(path), "other.py", None, False)
    *_, restored, notes = started
    assert restored.parameters.rule.is_loaded
    assert any("differs" in note for note in notes) == bool(edit)


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("media", {"media": 0}),
        ("zealots", {"zealots": 0}),
        ("local-jumps", {"noise_rule": "random"}),
        ("own-confidence", {}),
        ("bias", {"network": "ring:4"}),
        ("hk-sync", {"network": "ring:4"}),
    ],
)
def test_the_copied_command_is_the_same_model(preset, changes):
    ours = revised(make_parameters({"preset": preset}), changes)
    parts = shlex.split(words.run_command(ours, 5))[2:]
    names = {flag: each.name for each in MODEL.values() for flag in (each.flag, each.short)}
    given = dict(zip(parts[::2], parts[1::2], strict=True))
    theirs = make_parameters({names[flag]: given[flag] for flag in given if flag in names})
    assert (theirs.variants, theirs.pairing) == (ours.variants, ours.pairing)
    assert given["--method"] == ("mc" if preset in ("bias", "hk-sync") else "both")
