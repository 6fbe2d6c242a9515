"""What a newcomer meets in the explorer."""

import dataclasses
import os
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

from engine.live.saved_sweep import SavedSweep
from engine.live.session import Session
from tests.support import SAMPLES
from tests.support.pilot import explorer, obeyed, run_to, screen_text, shows, until
from tests.tui_deffuant.test_ticks import lines
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.maps import mark_on_map, shade
from tui_deffuant.explorer import launch, preferences
from tui_deffuant.explorer.actions import keyed_actions
from tui_deffuant.explorer.bars import KeyBar, StatusBar
from tui_deffuant.explorer.panels.saved_point import SavedDetails
from tui_deffuant.explorer.views import VIEWS, key_of

SMALL = {"agents": 200, "grid": 50, "paused": True}


async def test_every_footer_keeps_its_main_keys_and_help_opens_with_all_keys(monkeypatch):
    monkeypatch.setattr("tui_deffuant.explorer.scanner.Scanner.follow", lambda *_: None)
    async with explorer(**SMALL) as (app, pilot):
        app.model.saved = SavedSweep(SAMPLES / "sweep-2.npz")
        for view in VIEWS:
            await pilot.press(key_of(view.name))
            (footer,) = lines(app.query_one(KeyBar).draw(80, 1))
            assert "? help  q quit" in footer
            assert ("v models" in footer) == app.board.main.follows_run
        await pilot.press("1", "?")
        await shows(app, "Quit")
        page = " ".join(screen_text(app).split())
        assert [
            each.title for each in keyed_actions() if f"{each.shown} {each.title}" not in page
        ] == []


async def test_a_long_clock_pushes_no_tab_off_the_bar():
    async with explorer(**SMALL) as (app, _):
        app.model.frame = dataclasses.replace(app.model.frame, time=412_345.0)
        app.model.paused, app.model.speed = False, 20_000
        (bar,) = lines(app.query_one(StatusBar).draw(80, 1))
        assert " ".join(bar.split()).endswith("7 Net t 412k 20k MCS/s")


async def test_a_click_on_a_tab_or_a_hint_does_what_its_key_does():
    async with explorer(**SMALL) as (app, pilot):
        await shows(app, "b blocks")
        top, *_, bottom = screen_text(app).splitlines()
        await pilot.click(offset=(bottom.index("blocks"), 23))
        await pilot.click(offset=(top.index("People"), 0))
        await until(lambda: app.model.look.blocks and app.model.view == "people")


async def test_the_map_and_the_theme_are_remembered():
    async with explorer(**SMALL) as (app, pilot):
        await pilot.press("b", "t")
    look = launch._make_model(app.model.parameters, plain=False).look
    assert (look.blocks, look.dark) == (True, False)


@pytest.mark.parametrize("content", [b"", b"[1]", b'{"dark": "no", "colours": 3}', b"\xff"])
def test_a_damaged_or_unwritable_memory_is_no_error(content, monkeypatch):
    preferences.remember("blocks", True)
    next(Path(os.environ["XDG_STATE_HOME"]).rglob("*.json")).write_bytes(content)
    assert preferences.as_last_chosen(Look()) == Look()
    monkeypatch.setenv("XDG_STATE_HOME", os.devnull)
    preferences.remember("blocks", True)
    assert preferences.as_last_chosen(Look()) == Look()


@pytest.mark.parametrize("keys", [["g"], ["p", "enter"]])
async def test_no_text_about_the_next_run_stands_over_the_last_one(keys, monkeypatch):
    release = threading.Event()
    async with explorer(**SMALL) as (app, pilot):
        await run_to(app, 50)
        await shows(app, "2 groups")
        slowly = lambda parameters, watched: release.wait() and Session(parameters)  # noqa: E731
        monkeypatch.setattr("engine.live.session.Session", slowly)
        await pilot.press(*keys)
        await until(lambda: app.pacer._setting_up)
        await shows(app, "Setting up")
        assert app.model.frame is None
        release.set()
        await obeyed(app)
        assert app.model.frame.parameters == app.model.parameters


@pytest.mark.parametrize("look", [Look(), Look(blocks=True), Look(dark=False, blocks=True)])
@pytest.mark.parametrize("peak", [[[1.0], [0.2]], [[1.0], [1.0]], [[1.0], [0.0]]])
def test_a_mark_keeps_the_colour_of_the_peak_under_it(look, peak):
    canvas, top = shade(np.array(peak), look.levels, look.half_blocks), look.levels[-1][1]
    for _ in range(2):
        mark_on_map(canvas, 0, 0, "•", look)
        assert canvas.colour_at(0, 0) == (top.color if look.blocks else top.bgcolor)


async def test_a_results_labels_are_whole():
    shutil.copy(SAMPLES / "sweep-2.npz", "a.npz")
    async with explorer((160, 48), **SMALL) as (app, pilot):
        app.model.saved = saved = SavedSweep(Path("a.npz"))
        await pilot.press("5")
        await shows(app, saved.measures["effective_groups"])
        assert "…" not in screen_text(app)
        await pilot.resize_terminal(80, 40)
        details = app.query_one(SavedDetails)
        await until(lambda: details.size.width == 27)
        assert "…" not in "".join(lines(details.draw(27, 80)))
