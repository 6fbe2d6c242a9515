"""Drives the explorer through Textual's Pilot."""

import asyncio
import time
from contextlib import asynccontextmanager
from functools import partial
from unittest.mock import patch

import pytest
from textual import events
from textual.keys import _character_to_key

from engine.inputs.gate import make_parameters
from engine.live.session import Session
from tests.engine.live.test_live import advance
from tests.support.processes import PATIENCE
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.views import VIEWS, panel_class


async def until(condition, pause=0.01):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        await asyncio.sleep(pause)


def screen_text(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


async def shows(app, words):
    try:
        await until(lambda: app.crash or words in screen_text(app), pause=0.04)
    except AssertionError:
        raise AssertionError(f"no {words!r} in\n{screen_text(app)}") from None
    assert not app.crash


async def press(app, *keys):
    """All at once, as over a slow link. Pilot's own would wait for a running model to go idle."""
    for key in keys:
        name = _character_to_key(key) if len(key) == 1 else key
        app.post_message(events.Key(name, key if len(key) == 1 else None))
    await caught_up(app)


async def caught_up(app):
    reached = asyncio.Event()
    app.call_later(reached.set)
    waiting = asyncio.ensure_future(reached.wait())
    await until(lambda: waiting.done() or app.crash)
    waiting = asyncio.ensure_future(app.waiting_input.join())
    await until(lambda: waiting.done() or app.crash)


async def obeyed(app):
    """Until the pacer has done all that it was told, and its frame has arrived."""
    for _ in range(2):  # the frame follows the orders, so it is out before the second's turn
        await asyncio.to_thread(app.pacer.wait_for, lambda _: None)
    await caught_up(app)


async def run_to(app, moment):
    """For a paused model, without waiting for its clock."""
    app.pacer.do(partial(advance, until=moment))
    await obeyed(app)


def fill_one_point(scan, tick, share=1):
    scan._results = scan._results or [scan._run(scan._order[1], tick)]


def model_at(time, **settings):
    """What the panels would draw from, without an app."""
    session = Session(make_parameters({"seed": 1} | settings))
    return ExplorerState(session.parameters, Look(0, plain=True), frame=advance(session, time))


def main_panel(model):
    view = next(view for view in VIEWS if view.name == model.view)
    return panel_class(view.main)(model, None, view.name)


def further(*values):
    """A case of a parametrized test that only the exhaustive run takes."""
    return pytest.param(*values, marks=pytest.mark.exhaustive)


def _a_moment(*_):
    """After each click and resize, Pilot would wait a second for a running model to go idle."""
    return asyncio.sleep(0.01)


@asynccontextmanager
async def explorer(size=(80, 24), look=None, paused=False, **settings):
    app = Explorer(
        ExplorerState(make_parameters({"seed": 1} | settings), look or Look(), paused=paused)
    )
    # Or on a busy machine, keys would give up waiting for a dialog's search or its file.
    with (
        patch("tui_deffuant.explorer.link.sturdy_app._PATIENCE", PATIENCE),
        patch("textual.pilot.wait_for_idle", _a_moment),
        patch("textual.app.wait_for_idle", _a_moment),
        # Remarks stay until a test has seen them and presses a key, however slow the machine.
        patch("tui_deffuant.explorer.window._READING_SECONDS", PATIENCE),
        patch("tui_deffuant.explorer.window._GLANCE_SECONDS", 0),
    ):
        async with app.run_test(size=size) as pilot:
            await until(lambda: app.model.frame)
            pilot.press = partial(press, app)
            yield app, pilot
