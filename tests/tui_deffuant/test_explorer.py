import math
import random
import re
import shlex
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import InputError, load
from engine.live.spans import Span
from engine.model.presets import PRESETS
from tests.support.pilot import (
    caught_up,
    explorer,
    fill_one_point,
    obeyed,
    run_to,
    screen_text,
    shows,
    until,
)
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.actions import keyed_actions
from tui_deffuant.explorer.controls import steering, viewing
from tui_deffuant.explorer.dialogs.base import Prompt
from tui_deffuant.explorer.knobs import knobs_in_use
from tui_deffuant.explorer.panels.parameters import ParameterPanel
from tui_deffuant.explorer.switches import SWITCHES


async def type_value(app, pilot, name, text):
    steering.type_value(app, name)
    await pilot.pause()
    app.screen.query_one("Input").value = text
    await pilot.press("enter")


@pytest.mark.parametrize("size", [(80, 24), (120, 40), (160, 48)])
async def test_all_four_panels_are_on_the_first_screen(size):
    async with explorer(size, paused=True) as (app, _):
        await run_to(app, 20)
        await shows(app, "ordered, 2 groups")
        text = screen_text(app)
        wanted = (
            "confidence ε",
            "agents N",
            "P(x,t)",
            "Master equation",
            "distance",
            "disorder from 0.90",
            "few people",
        )
        assert [part for part in (*wanted, "q quit") if part not in text] == []
        assert "…" not in text
        assert "Press g for a guided tour" in text


async def test_sliders_act_on_the_running_system_and_mark_the_map():
    async with explorer() as (app, pilot):
        await until(lambda: app.model.frame.time >= 2)
        await pilot.press("space", "right", "down", "left", "shift+left", ".")
        await shows(app, "m.039▸")
        await shows(app, "m 0.039")
        frame = app.model.frame
        assert (frame.parameters.epsilon, frame.parameters.noise) == (0.21, 0.039)
        assert frame.time > 2
        await pilot.click(ParameterPanel, offset=(22, 1))
        await obeyed(app)
        assert app.model.frame.parameters.epsilon == 1


async def test_typed_values_errors_and_escape():
    async with explorer() as (app, pilot):
        await type_value(app, pilot, "epsilon", "0,28")
        await shows(app, "use a decimal point")
        await pilot.press("escape")
        assert (len(app.screen_stack), app.model.parameters.epsilon) == (1, 0.2)
        await pilot.press("enter")
        assert app.screen.query_one("Input").value == "0.2"
        await pilot.press("up")
        assert app.screen.query_one("Input").value == "0,28"
        await pilot.press("left", "ctrl+u", *"0.2815", "enter")
        await obeyed(app)
        assert app.model.frame.parameters.epsilon == 0.2815
        Path("my data.csv").write_text("a,b\n1,7\n2,7\n")
        await type_value(app, pilot, "initial", "'my data.csv' --column b --scale=1:7")
        await until(lambda: app.model.frame.rows[0].agents[:85].sum() == 0)


async def test_pause_step_restart_and_new_seed():
    async with explorer() as (app, pilot):
        first = app.model.frame.rows[0].agents
        await pilot.press("space", "r")
        await until(
            lambda: app.model.frame.time == 0 and app.model.frame.rows[0].agents is not first
        )
        assert np.array_equal(app.model.frame.agents.density, first)
        await pilot.press(".", ".")
        await until(lambda: app.model.frame.time == 2)
        await pilot.press("n")
        await obeyed(app)
        assert app.model.frame.parameters.seed != 1
        assert not np.array_equal(app.model.frame.agents.density, first)


@pytest.mark.exhaustive
async def test_flat_out_the_two_part_and_a_kick_joins_them():
    async with explorer(preset="agents-vs-equation") as (app, pilot):
        await pilot.press(*"+" * 13)
        assert app.model.speed == math.inf
        await shows(app, "have left the equation")
        await pilot.press("k")
        await shows(app, "equation: 2 groups")
        await until(lambda: "have left the equation" not in screen_text(app))


async def test_history_reads_off_values():
    async with explorer() as (app, pilot):
        await until(lambda: len(app.model.frame.rows) > 1)
        await run_to(app, 50)
        await pilot.press("h")
        await obeyed(app)  # or a last row could come, and move the cursor with it
        await pilot.press("home", "left")
        await shows(app, f"t 0, x 0.495: P {app.model.frame.rows[0].agents[49]:.3g} for the agents")
        assert app.model.paused
        assert len(re.findall(r"(agents|equation) +■+│■ (0.99|1.00)", screen_text(app))) == 2
        assert "groups" not in screen_text(app)  # of the present, beside a plot of the past
        await pilot.press("h")
        assert (app.model.row, app.model.paused) == (None, False)


async def test_presets_and_palette():
    async with explorer() as (app, pilot):
        await pilot.press("p", "enter")
        await obeyed(app)
        assert app.model.frame.parameters.epsilon == 0.45
        assert app.model.story == PRESETS["consensus"].watch
        commands = list(app.get_system_commands(app.screen))
        knobs = knobs_in_use(app.model.parameters)
        assert len(commands) == len(keyed_actions()) - 1 + 2 + len(knobs) + len(SWITCHES) + len(
            PRESETS
        )
        await pilot.press("ctrl+p", "pagedown", *"light or", "enter")
        await until(lambda: not app.model.look.dark)


async def test_scans_steer_the_live_view():
    async with explorer(agents=200) as (app, pilot):
        await pilot.press("2", "m")
        await until(lambda: app.scanner.scan.fraction)
        await pilot.press("e")
        await until(Path("deffuant-data.csv").exists)
        first = load(path="deffuant-data.csv")[0]
        assert (first.method, first.epsilon) == ("mc", 0.04)
        await pilot.press("right", "right", "enter")
        await obeyed(app)
        assert app.model.frame.parameters.epsilon == 0.208
        await pilot.press("3", "up", "left")
        await shows(app, "linear theory")
        await shows(app, "Tab to change")  # the arrows are the cursor's now
        await pilot.press("enter")
        assert (app.model.parameters.epsilon, app.model.parameters.noise) == (0.2, 0.06)


async def test_work_for_a_view_left_behind_stops_and_is_kept():
    async with explorer() as (app, _):
        viewing.show(app, "phase")
        await until(lambda: app.scanner.scan.fraction)
        scan = app.scanner.scan
        viewing.show(app, "live")
        await until(lambda: "scan" not in [each.name for each in threading.enumerate()])
        assert scan.fraction < 1
        steering.change(app, {"epsilon": 0.3})
        viewing.show(app, "phase")
        assert app.scanner.scan is scan


async def test_branches_are_drawn_over_the_bifurcation_view():
    async with explorer(epsilon=0.45, noise=0.2) as (app, pilot):
        app.model.axes["bifurcation"] = (Span("epsilon", 0.4, 0.5, 2),)
        await pilot.press("o")
        await shows(app, "••••")
        assert [*app.scanner.branches.diagrams] == [(0.35, 0.552)]


async def test_without_noise_the_overlay_says_why_it_is_empty():
    async with explorer(noise=0) as (app, _):
        app.action_press("o")
        await shows(app, "branches need noise")


async def test_the_old_session_can_be_rescued_while_the_next_is_set_up(monkeypatch):
    async with explorer() as (app, _):
        old, release = app.pacer.session, threading.Event()
        monkeypatch.setattr("engine.live.session.Session", lambda *_, **__: release.wait() and old)
        steering.restart(app)
        await until(lambda: app.pacer._setting_up)
        assert app.pacer.stop()
        assert app.pacer.session is old
        release.set()


async def test_a_lattice_can_be_seen_in_space():
    async with explorer(agents=1700) as (app, pilot):
        await pilot.press("up", "up", "right", "m")
        await shows(app, "opinions on part of the lattice")
        assert app.model.frame.lattice.shape == (41, 41)


async def test_keeping_overwrites_nothing_and_survives_failure(monkeypatch):
    Path("deffuant-state.npz").write_text("precious")
    async with explorer() as (app, pilot):
        await pilot.press("s", "e", "x", "c")
        names = ("deffuant-state-2.npz", "deffuant-data.csv", "deffuant-screen.svg")
        await until(lambda: all(Path(name).exists() for name in names))
        assert Path("deffuant-state.npz").read_text() == "precious"
        assert list(pd.read_csv(names[1])) == ["t", "x", "agents", "equation", "change"]
        assert shlex.split(app.clipboard)[:4] == ["deffuant-tui", "run", "-e", "0.2"]
        monkeypatch.setattr(
            "tui_deffuant.explorer.keeping.unused_path", lambda *_: Path("gone/x.npz")
        )
        await pilot.press("q", "s")
        await shows(app, "Not saved")
        await pilot.press(*"b.npz", "enter")
        await until(Path("b.npz").exists)


EXTREMES = [
    {"agents": 2},
    {"agents": 500},
    {"noise": 0},
    {"noise": 1},
    {"epsilon": 0.001, "grid": 2000},
    {"epsilon": 1},
    {"mu": 0.001},
    {"bins": 2},
    {"initial": "normal:0.505,1e-9"},
    {"network": "lattice"},
    {"boundary": "periodic"},
    {"media": 1},
    {"zealots": 1},
    {"bias": 10},
    {"epsilon_from": "at:0,1"},
    {"network": "random:1", "rewiring": 1},
    {"rule": "relative-agreement"},
    {"network": "ring:2", "boundary": "periodic", "noise": 0},
]


@pytest.mark.exhaustive
@pytest.mark.parametrize("key", ["p", "colon"])
async def test_lists_survive_the_narrowest_terminals(key):
    async with explorer(agents=200) as (app, pilot):
        await pilot.press("space", key)
        for width in range(8, 0, -1):
            await pilot.resize_terminal(width, 18)
        assert app.is_running
        assert len(app.screen_stack) == 2


@pytest.mark.exhaustive
@pytest.mark.parametrize(("seed", "look"), [(0, Look()), (1, Look(16)), (2, Look(0, True))])
async def test_every_view_draws_extreme_models_at_any_size(seed, look, monkeypatch):
    """Random keys, clicks and dialogs are left to the bursts in test_terminals."""
    monkeypatch.setattr("engine.live.scans.Scan.fill", fill_one_point)
    chance = random.Random(seed)
    async with explorer(look=look, agents=200, grid=100) as (app, pilot):
        start = app.model.parameters
        for changes in EXTREMES[seed::3] + chance.sample(EXTREMES, 2):
            steering.set_parameters(app, start)
            steering.change(app, changes)
            await obeyed(app)
            assert app.model.frame.parameters == app.model.parameters
            await pilot.resize_terminal(
                chance.choice([1, 20, 57, 80, 130]), chance.choice([1, 5, 18, 35])
            )
            for view in "42631":
                await pilot.press(view, *chance.choices([*".wfmblLh", "up", "left"], k=2))
                screen_text(app)
        await caught_up(app)
        assert app.is_running
        assert app.pacer._thread.is_alive()


async def test_a_prompt_may_close_before_its_text_is_refused():
    async with explorer(agents=200) as (app, _):
        release = threading.Event()

        def refuse(_):
            release.wait()
            raise InputError("too late")

        await app.push_screen(prompt := Prompt("slow", "", "x", refuse, {}))
        work = prompt._try("x")
        await until(lambda: work.is_running)
        prompt.action_close()
        release.set()
        await until(lambda: work.is_finished)
        await caught_up(app)
        assert (app.crash, len(app.screen_stack)) == (None, 1)


async def test_an_unstable_equation_and_blocked_domains_are_named():
    async with explorer(boundary="periodic", grid=100) as (app, _):
        await shows(app, "state is unstable")
    async with explorer(network="ring:2", noise=0, agents=500, grid=100) as (app, _):
        await shows(app, "domains, the largest of")
