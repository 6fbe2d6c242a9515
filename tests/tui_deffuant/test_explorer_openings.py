"""How a model opens, and what the screen does while it is compiled."""

import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

from engine.live.watching import measures_of
from engine.model.presets import PRESETS
from engine.own_code.gallery import GALLERY
from engine.own_code.loading import as_rule
from tests.support import ROOT
from tests.support.pilot import explorer, model_at, obeyed, run_to, screen_text, shows, until
from tests.support.processes import Terminal, cli_here
from tui_deffuant.drawing.axes import GUTTER, close_range
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.controls import steering
from tui_deffuant.explorer.openings import OF_GALLERY, OF_PRESETS, model_of_rule, preset_model
from tui_deffuant.explorer.pacer import SPEEDS
from tui_deffuant.explorer.panels.plots import DensityPlot

SMALL = {"agents": 100, "grid": 50}


@pytest.mark.parametrize(
    ("values", "ends"),
    [([0.15, 0.24], (0.15, 0.25)), ([0.01, 0.3], (0, 0.5)), ([7, 7], (0, 10)), ([np.nan], (0, 1))],
)
def test_a_measures_axis_shows_how_it_changes(values, ends):
    scale = close_range(np.array(values, float))
    assert (scale.low, scale.high) == pytest.approx(ends, abs=0.051)


def test_a_flat_density_has_no_battlements():
    model = model_at(3, noise=0.9, grid=50)
    model.look = Look()
    canvas = DensityPlot(model).draw(29, 5)
    filled = [[bool(canvas.colour_at(x, y)) for y in range(4)] for x in range(GUTTER, 29)]
    assert filled == [[False, True, True, True]] * len(filled)


def test_each_opening_suits_its_model():
    assert set(OF_PRESETS) <= set(PRESETS)
    assert set(OF_GALLERY) <= set(GALLERY)
    for name, opening in (OF_PRESETS | OF_GALLERY).items():
        model = preset_model(name, 1) if name in PRESETS else model_of_rule(as_rule(name), 1)
        assert opening.speed in SPEEDS
        assert opening.measure in measures_of(model)
        assert model.has_network or opening.view != "network"


@pytest.mark.exhaustive
async def test_a_model_keeps_nothing_of_the_one_before():
    async with explorer(**SMALL) as (app, _):
        steering.start_preset(app, "echo-chambers")
        await shows(app, "The network: ")
        app.model.plane = ("opinion", "neighbours' mean")
        steering.flip_switch(app, "two-issues")
        await shows(app, "opinion across, second up")
        point = app.model.frame.parameters
        assert (point.has_network, point.rewiring, point.epsilon) == (False, 0, 0.2)
        assert (app.model.plane, app.model.watched.key) == (None, "g_m")


async def test_the_old_picture_runs_on_while_the_next_model_is_compiled(monkeypatch):
    compiled = threading.Event()
    async with explorer(**SMALL) as (app, pilot):

        def slowly(*_):
            app.pacer._rehearsals._hear("the test of convergence")
            compiled.wait()

        monkeypatch.setattr("tui_deffuant.explorer.rehearsals.rehearse", slowly)
        await pilot.press("g")
        await shows(app, "Compiling the test of convergence")
        await until(lambda: app.model.frame)
        time = app.model.frame.time
        await until(lambda: app.model.frame.time > time)
        await shows(app, "P(x,t)")
        assert "1/6" not in screen_text(app)
        await pilot.press("space")
        await until(lambda: app.pacer._paused)
        compiled.set()
        await shows(app, "of 10,000 people")
        assert "1/6" in screen_text(app)
        assert (app.model.frame.time, app.model.frame.parameters.noise) == (0, 0)


async def test_any_measure_takes_the_place_of_g_m_and_is_exported():
    async with explorer(paused=True, **SMALL) as (app, pilot):
        await pilot.press("j", *"vari", "enter")
        await run_to(app, 2)
        variance = app.model.frame.agents.variance
        await shows(app, f"variance: {variance:.3g}")
        await pilot.press("f", "f", "f", "e")
        await shows(app, "Saved")
        table = pd.read_csv("deffuant-data.csv")
        assert table.agents.iloc[-1] == pytest.approx(variance)
        assert app.board.largest.pictures()[0].y_label == "variance"


async def test_no_frame_is_painted_under_a_dialog(monkeypatch):
    async with explorer(**SMALL) as (app, pilot):
        await pilot.press("enter")
        await shows(app, "Enter applies")
        await obeyed(app)
        redrawn, time = [], app.model.frame.time
        monkeypatch.setattr(app.board, "redraw", lambda: redrawn.append(1))
        await until(lambda: app.model.frame.time > time + 1)
        assert not redrawn


@pytest.mark.exhaustive
def test_a_saved_result_leads_to_its_own_model_and_puttys_keypad_sets_the_speed():
    cli_here("run", "-e", "0.37", "-N", "50", "--time", "2", "--out", "a.npz")
    with Terminal("open", "a.npz", "--explore") as terminal:
        terminal.wait_for("saved result")
        terminal.press("1")
        terminal.wait_for("A new run of that point's model")
        terminal.wait_for("0.37")
        terminal.press("\x1bOl")
        terminal.wait_for(" 10 MCS/s")
        terminal.press("\x1bOS\x1bOS")
        terminal.wait_for(" 2 MCS/s")


def test_the_first_paint_waits_for_no_result_figure_reader_or_compiler():
    program = """
import sys
import tui_deffuant.commands.app
from tui_deffuant.explorer import app, launch
app.Explorer(launch._make_model(launch.make_parameters({}), plain=False))
print(*sys.modules)
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    heavy = (
        "numba",
        "scipy",
        "engine.results.result",
        "engine.results.plots",
        "engine.inputs.surveys.",
    )
    assert [name for name in loaded if name.startswith(heavy)] == []
