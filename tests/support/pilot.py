"""Drives the explorer through Textual's Pilot."""

import asyncio
import time
from contextlib import asynccontextmanager

from engine.inputs.gate import make_parameters
from tests.support.processes import PATIENCE
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer.app import Explorer
from tui_deffuant.explorer.model import Model


async def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        await asyncio.sleep(0.02)


def screen_text(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


async def shows(app, words):
    await until(lambda: words in screen_text(app))


@asynccontextmanager
async def explorer(size=(80, 24), look=None, **settings):
    app = Explorer(Model(make_parameters({"seed": 1} | settings), look or Look()))
    async with app.run_test(size=size, notifications=True) as pilot:
        await until(lambda: app.model.frame)
        yield app, pilot
