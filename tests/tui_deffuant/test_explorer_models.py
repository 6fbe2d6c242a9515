"""Model files, the gallery, rewiring and the plane, on screen."""

import re
from pathlib import Path

import pandas as pd
import pytest

from engine.own_code.gallery import GALLERY, template_text
from tests.support.pilot import explorer, further, obeyed, run_to, screen_text, shows, until
from tests.tui_deffuant.test_ticks import lines, reading
from tui_deffuant.drawing.axes import GUTTER
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.controls import steering

SMALL = {"agents": 100, "grid": 50, "paused": True}
PLAIN = Look(0, plain=True)


async def test_the_explorer_says_when_a_run_has_converged():
    async with explorer(epsilon=1, noise=0, **SMALL) as (app, _):
        await run_to(app, 10)
        assert "Converged" not in screen_text(app)
        await run_to(app, 30)
        await shows(app, f"Converged at t = {app.model.frame.converged_at:g} MCS")


async def test_the_gallery_is_listed_and_its_traits_fill_the_plane():
    async with explorer(**SMALL) as (app, pilot):
        await pilot.press("6")
        await shows(app, "The plane needs two numbers")
        await pilot.press("v", "end")
        await shows(app, "[ ] Two issues (restarts the run)")
        assert set(GALLERY) < {option.id for option in app.screen.query_one("OptionList").options}
        await pilot.press("enter")
        await shows(app, "up ─")
        assert app.model.frame.parameters.rule.name == list(GALLERY)[-1]
        await pilot.press("e")
        await shows(app, "Saved")
        table = pd.read_csv("deffuant-data.csv")
        assert list(table) == ["opinion", *app.model.parameters.rule.trait_names]
        assert len(table) == app.model.parameters.agents


@pytest.mark.exhaustive
async def test_the_prompt_for_a_rule_starts_a_file_that_is_then_reloaded():
    Path("my-model.py").write_text("raise SystemExit('a file that nobody chose was run')")
    async with explorer(**SMALL) as (app, pilot):
        steering.flip_switch(app, "own-rule")
        await shows(app, "New file: a template")
        await pilot.press("enter")
        await shows(app, "This is the model in my-model-2.py")
        file = Path("my-model-2.py")
        assert file.read_text() == template_text()
        await shows(app, "attention")
        await run_to(app, 2)
        file.write_text(template_text().replace("attention=1.0", "attention=0.25"))
        await until(lambda: app.model.parameters.set == (("attention", 0.25),))
        await obeyed(app)
        assert app.model.frame.time == 2


async def test_rewiring_is_switched_on_slid_and_scanned(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", lambda *_: None)
    async with explorer(**SMALL) as (app, pilot):
        steering.flip_switch(app, "rewiring")
        await run_to(app, 2)
        await pilot.press(*["left"] * 35, "right", "6")
        await obeyed(app)
        point = app.model.frame.parameters
        assert (point.rewiring, point.pairing, app.model.frame.time) == (0.001, "node", 2)
        await shows(app, "neighbours' mean")
        await pilot.press("2", "a", *["right"] * 6, "enter")
        await shows(app, "Press m to scan the")
        await pilot.press("m")
        await shows(app, "W 0.001: G_M")
        await pilot.press("c")
        assert re.search("--pairing node .*--rewiring 0:1:101", app.clipboard)


@pytest.mark.parametrize("size", [(80, 24), further((160, 48))])
async def test_agents_are_where_the_planes_axes_say_in_ascii(size):
    settings = {"initial": "at:0.8", "epsilon_from": "at:0.33"}
    async with explorer(size, PLAIN, **settings, **SMALL) as (app, pilot):
        for across, up, keys in ((0.8, 0.33, ["6"]), (0.66, 0.8, ["a", "right", "down", "right"])):
            await pilot.press(*keys, *["enter"] if keys[1:] else [])
            await obeyed(app)
            await until(lambda: app.board.main.size.height)
            rows = lines(app.board.main.draw(*app.board.main.size))
            (at,) = (at for at, row in enumerate(rows) if "@" in row)
            read, step = reading(rows, at)
            assert abs(read - up) <= step / 2
            assert rows[at].index("@") == GUTTER + int(across * (len(rows[at]) - GUTTER))
