"""Leads through the tour. The user's own run waits, and comes back after it."""

import dataclasses

from engine.inputs.gate import make_parameters
from tui_deffuant.explorer.controls import steering, viewing
from tui_deffuant.explorer.tour import SEED, STEPS
from tui_deffuant.explorer.window import Window


def go_on(app: Window) -> None:
    model = app.model
    if model.tour_step is None:
        model.before_tour = dataclasses.replace(model)
        app.pacer.set_aside()
        _show_step(app, 0, afresh=True)
    elif model.tour_step + 1 == len(STEPS):
        _leave(app)
    else:
        _show_step(app, model.tour_step + 1, afresh=not STEPS[model.tour_step + 1].goes_on)


def go_back(app: Window) -> None:
    if app.model.tour_step is not None:
        _show_step(app, max(0, app.model.tour_step - 1), afresh=True)


def escape(app: Window) -> None:
    """Leave an enlarged panel, or else the tour."""
    if app.model.enlarged or app.model.tour_step is None:
        viewing.enlarge(app, "")
    else:
        _leave(app)


def _show_step(app: Window, number: int, afresh: bool) -> None:
    model = app.model
    step = STEPS[number]
    model.tour_step = number
    model.remarks = []
    model.enlarged = ""
    model.map_source = "agents"
    model.watch("g_m")
    model.whole_run = step.whole_run
    if afresh:
        app.clear_picture()
    steering.set_parameters(app, make_parameters(step.settings | {"seed": SEED}), afresh)
    app.set_pace(step.speed, paused=False)
    app.board.parameters.choose(step.knob)
    viewing.show(app, step.view)


def _leave(app: Window) -> None:
    model = app.model
    before = app.model.before_tour
    assert before is not None
    model.tour_step = model.before_tour = None
    model.toured = True
    app.set_pace(before.speed, before.paused)  # first, or a paused run could take a stride
    app.clear_picture()
    app.pacer.bring_back(before.parameters, before.watched)
    for name in (
        "parameters",
        "preset",
        "watched",
        "is_stand_in",
        "map_source",
        "whole_run",
        "file_fault",
    ):
        setattr(model, name, getattr(before, name))
    app.board.parameters.choose("")
    viewing.show(app, before.view)
    app.say("That was the tour, and this is your own run again. Press p for more cases.")
