"""Print figures of the explorer's views."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from engine.live.saved_sweep import SavedSweep
from engine.live.spans import Span
from engine.results.figures import render_figure
from tests.support import SAMPLES
from tests.support.pilot import explorer, fill_one_point, obeyed, run_to, shows, until
from tui_deffuant.explorer.board import PLACES

pytest.importorskip("matplotlib")
SMALL = {"agents": 100, "grid": 50, "paused": True}


async def test_a_key_and_the_palette_save_the_view():
    async with explorer(zealots=0.1, **SMALL) as (app, pilot):
        await pilot.press(".", "right", ".")
        await obeyed(app)
        (picture,) = app.board.main.pictures()
        assert np.array_equal(picture.density, [row.agents for row in app.model.frame.rows])
        assert "zealots = 0.1" in picture.caption
        assert "changed by t = 2" in picture.caption
        await pilot.press("P")
        await shows(app, "Saved deffuant-figure.pdf")
        commands = {each.title: each for each in app.get_system_commands(app.screen)}
        commands["Figure for print, as SVG"].callback()
        await shows(app, "Saved deffuant-figure.svg")
    assert Path("deffuant-figure.pdf").read_bytes().startswith(b"%PDF")


async def test_without_matplotlib_it_says_what_to_install(monkeypatch):
    monkeypatch.setattr("engine.results.figures.can_draw", lambda: False)
    async with explorer(**SMALL) as (app, pilot):
        await pilot.press("P")
        await shows(app, "matplotlib")
    assert not list(Path().glob("deffuant-*"))


@pytest.mark.parametrize("draws", [False, pytest.param(True, marks=pytest.mark.exhaustive)])
async def test_every_panel_of_every_view_has_a_figure_that_names_its_model(draws):
    shutil.copy(SAMPLES / "sweep-2.npz", "sweep.npz")
    async with explorer(network="lattice", **SMALL) as (app, pilot):
        app.model.saved = SavedSweep(Path("sweep.npz"))
        line = Span("epsilon", 0.3, 0.5, 3)
        app.model.axes = {"bifurcation": (line,), "phase": (line, Span("noise", 0.1, 0.3, 3))}
        await run_to(app, 3)
        pictures = {}
        for keys in ("1", "m", "m", "2", "3", "4", "5"):
            await pilot.press(*keys)
            await until(lambda: not app.scanner.scan or app.scanner.scan.fraction == 1)
            for app.model.enlarged in (*PLACES, ""):
                found = app.board.largest.pictures() or app.board.main.pictures()
                pictures[found[0].shows, found[0].caption] = found
        assert len({shows for shows, _ in pictures}) >= 8
        for (_, caption), found in pictures.items():
            assert "N = " in caption or "equation" in caption
            assert not draws or render_figure(Path("a.svg"), found)


async def test_an_unfinished_scan_is_not_printed(monkeypatch):
    monkeypatch.setattr("engine.live.scans.Scan.fill", fill_one_point)
    async with explorer(**SMALL) as (app, pilot):
        await pilot.press("3")
        await until(lambda: app.scanner.scan.results)
        await pilot.press("P")
        await shows(app, "0% done. Wait")
