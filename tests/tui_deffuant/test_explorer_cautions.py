"""The explorer owns up to what the command line owns up to."""

import dataclasses

import numpy as np
import pytest

from engine.inputs.gate import make_parameters
from engine.live.session import Session
from engine.results.cautions import cautions_on
from engine.results.doubts import stay_cautions
from tests.engine.live.test_live import advance, reopened
from tests.support.pilot import explorer, main_panel, model_at, obeyed, screen_text, shows, until
from tests.tui_deffuant.test_ticks import lines
from tui_deffuant.explorer.controls import steering
from tui_deffuant.explorer.panels.meter import Meter
from tui_deffuant.explorer.plain_words import without_flags


@pytest.mark.parametrize(
    ("settings", "methods"),
    [
        ({"network": "ring:4", "epsilon": 0.03, "grid": 100}, ("mc", "me")),
        ({"initial": "at:0.2,0.4", "bias": 1}, ("mc",)),
        ({"noise_rule": "local", "jump_range": 0.002}, ("mc", "me")),
    ],
)
def test_a_session_has_the_cautions_of_the_command_line(settings, methods):
    model = model_at(0, **{"agents": 500, "grid": 50} | settings)
    assert list(model.frame.cautions) == cautions_on(model.parameters, methods) != []
    assert without_flags(model.frame.cautions[0])[:40] in main_panel(model).caption(78)


def test_the_live_view_says_how_far_its_groups_can_be_trusted():
    camps = {"epsilon": 0.1, "noise": 0.2, "zealots": 0.1, "zealots_from": "at:0,1", "grid": 50}
    assert "hold only part of the population (" in main_panel(model_at(100, **camps)).caption(200)
    points = {"initial": "at:0.4,0.5", "noise": 0, "agents": 100, "grid": 50}
    assert "may yet merge" in model_at(0, **points).frame.cautions[0]
    assert not model_at(100, **points).frame.cautions


async def test_cautions_follow_the_knobs_and_a_key_shows_them_all():
    async with explorer(paused=True, grid=50) as (app, pilot):
        assert "! cautions" not in screen_text(app)
        steering.change(app, {"agents": 200, "network": "ring:4"})
        await obeyed(app)
        await shows(app, "! cautions")
        await pilot.press("!")
        await shows(app, "ignores the network")


def test_groups_that_cannot_be_told_are_not_called_none():
    model = model_at(0, agents=200, grid=50)
    unclear = {
        side: dataclasses.replace(getattr(model.frame, side), groups=None)
        for side in ("agents", "equation")
    }
    model.frame = dataclasses.replace(model.frame, **unclear)
    ours, theirs = lines(Meter(model).draw(27, 4))[2:]
    assert (ours.strip(), theirs.strip()) == ("groups unclear", "equation: groups unclear")
    assert "Stripes" not in main_panel(model).caption(78)


async def test_nor_are_those_of_a_scan(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", lambda *_: None)
    async with explorer(paused=True, agents=200, grid=50) as (app, pilot):
        await pilot.press("3", "m")
        scan, place = app.scanner.scan, app.board.main.place
        await until(lambda: scan.at(place))
        unclear = dataclasses.replace(scan.at(place), outcomes=None, unclear_share=1.0)
        scan._probed = [(place, unclear)]
        assert "groups unclear" in app.board.main.caption(78)
        assert any("no clear groups" in each for each in app.board.main.cautions())


def test_the_jumps_are_those_of_the_seeds_trajectory_at_any_speed():
    point = make_parameters({"preset": "jumps", "agents": 250, "seed": 1, "grid": 50})
    session, slow, variances = Session(point), Session(point), []
    for time in range(200, 20_001, 10):
        variances.append(slow._agents.advance(time).variance)
    sides = [each >= 0.06 for each in variances if not 0.035 < each < 0.06]
    advance(session, 7777.7)
    stays = advance(reopened(session), 20_000).stays
    assert stays.switches == np.count_nonzero(np.diff(sides)) > 3
    assert stays == advance(session, 20_000).stays
    session.become(point.replace(epsilon=0.3))
    assert session.frame().stays is None


def test_the_caption_gives_the_stays_or_their_lower_bounds():
    model = model_at(100, preset="jumps", agents=250, grid=50)
    assert "No jumps" in main_panel(model).caption(78)
    model = model_at(8000, preset="jumps", agents=250, grid=50)
    assert main_panel(model).caption(78).count("over ") == 2
    model = model_at(60_000, preset="jumps", agents=250, grid=50)
    first = main_panel(model).caption(78).splitlines()[0]
    assert first.count("±") == 2
    assert first.startswith(f"{model.frame.stays.switches} jumps")
    assert first.endswith("as two.")
    model = model_at(20_000, preset="jumps", agents=20, grid=50)
    assert model.frame.cautions[0] == stay_cautions(model.frame.stays, 10)[0]
