"""The recipes in docs/code.md, as far as they concern the explorer."""

import dataclasses
from pathlib import Path
from threading import Event

import pytest

from engine.model.parameters import Parameters
from engine.model.setting import Dial, Setting
from engine.model.settings import MODEL
from tests.support.pilot import explorer, fill_one_point, obeyed, screen_text, shows
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.explorer import views
from tui_deffuant.explorer.panels.main import MainPanel

SMALL = {"agents": 200, "grid": 50}


class MeanOpinion(MainPanel):
    def draw(self, width, height):
        canvas = Canvas(width, height)
        if frame := self.model.frame:
            canvas.text(0, 0, f"The mean opinion is {frame.agents.mean:.2f}")
        return canvas


@pytest.fixture
def new_view():
    views.VIEWS.append(views.View("mean", "The mean opinion", MeanOpinion))
    yield views.key_of("mean")
    views.VIEWS.pop()


async def test_a_view_is_a_panel_and_a_line(new_view):
    async with explorer((100, 24), paused=True, initial="at:0.25", **SMALL) as (app, pilot):
        await pilot.press(new_view)
        await shows(app, "The mean opinion is 0.25")
        assert f"{new_view} Mean" in screen_text(app)
        await pilot.press("?")
        await shows(app, "Mean view")
        await pilot.press("q")
        for key in "wfhmazuceP!":  # all that depend on the view
            await pilot.press(new_view, key, "escape")
        await pilot.press(new_view)
        await shows(app, "The mean opinion is")


@pytest.mark.parametrize("dial", [Dial(8, "patience", (0.0, 1.0, 2.0), bend=1.0), None])
async def test_a_new_setting_is_a_knob_and_an_axis(dial, monkeypatch):
    setting = Setting("patience", "number", 0.0, "A new number.", high=2, dial=dial)
    fields = [("patience", float, 0.0)]
    wider = dataclasses.make_dataclass("Wider", fields, bases=(Parameters,), frozen=True)
    monkeypatch.setitem(MODEL, "patience", setting)
    monkeypatch.setattr("engine.inputs.gate.Parameters", wider)
    monkeypatch.setattr("tui_deffuant.explorer.scanner.Scanner._start", lambda *_: Event())
    async with explorer(paused=True, **SMALL) as (app, pilot):
        assert ("patience" in screen_text(app)) == bool(dial)
        await pilot.press("2", "a", "left")
        await shows(app, "◂ patience ▸")
        await pilot.press("enter")
        assert app.board.main.axes[0].text == "0:2:101"
        await shows(app, "no master equation for")  # until a solver declares it


async def test_a_constant_may_have_the_name_of_a_setting(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", fill_one_point)
    Path("rule.py").write_text(
        "def meet(own, other, rewiring=0.25):\n    return own + rewiring * (other - own)\n"
    )
    async with explorer(paused=True, rule="rule.py", **SMALL) as (app, pilot):
        app.board.parameters.choose("set.rewiring")
        await pilot.press("right", ".")
        await obeyed(app)
        point = app.model.frame.parameters
        assert (point.set, point.rewiring) == ((("rewiring", 0.26),), 0)
        assert app.model.frame.rows[-1].mark == "rewiring 0.26"
        await pilot.press("2", "a", *["right"] * 3, "enter", "c")
        assert "--set rewiring=0:1:101" in app.clipboard
