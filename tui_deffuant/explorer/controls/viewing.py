"""Controls that change what is shown, and leave the run alone."""

import dataclasses

from engine.base.errors import InputError
from engine.live.watching import measures_of, with_own_measures
from tui_deffuant.explorer import preferences, themes
from tui_deffuant.explorer.board import PLACES
from tui_deffuant.explorer.dialogs.pickers import FilePicker, Picker
from tui_deffuant.explorer.panels.heat_map import HeatMap
from tui_deffuant.explorer.window import Window


def show(app: Window, view: str) -> None:
    model = app.model
    before = app.board.main
    main = app.board.mains[view]
    if main.needs_result and model.saved is None:
        open_result(app, view)
        return
    model.view = view
    model.rows_back = None
    if model.enlarged != "map":
        model.enlarged = ""
    main.enter()
    app.redraw()
    app.board.give_focus()
    if main is not before and (words := before.parting_words()):
        app.say(words)


def show_the_run(app: Window) -> None:
    """In the present view if that follows the run, and else in the live view."""
    show(app, app.model.view if app.board.main.follows_run else "live")


def open_result(app: Window, view: str = "results") -> None:
    from engine.live.saved_sweep import SavedSweep
    from engine.results.files import ENDINGS

    def take(saved: SavedSweep | None) -> None:
        if saved:
            app.model.saved = saved
            show(app, view)

    about = "A .npz or .csv that run has saved."
    app.push_screen(FilePicker("Open a result", about, SavedSweep, ENDINGS), take)


def choose_measure(app: Window) -> None:
    """For the picture of a saved result, or else for the plot against time."""
    saved = app.model.saved
    if saved is None or not app.board.main.needs_result:
        _choose_watched(app)
        return

    def take(key: str | None) -> None:
        saved.measure = key or saved.measure
        app.redraw()

    app.push_screen(Picker("Measure", "What the picture shows.", saved.measures), take)


def _choose_watched(app: Window) -> None:
    model = app.model

    def take(key: str | None) -> None:
        if key:
            model.watch(key)
            app.pacer.set_parameters(model.parameters, False, model.watched)
            app.redraw()

    labels = measures_of(with_own_measures(model.parameters, model.watched.file))
    lines = {key: f"{label:28} {key}" for key, label in labels.items()}
    about = "What to plot against time, from now on. To see it from the start, then press r."
    app.push_screen(Picker("Measure", about, lines), take)


def enlarge(app: Window, place: str) -> None:
    if place != app.model.enlarged:
        app.model.enlarged = place
        app.redraw()
        app.board.give_focus()


def enlarge_next(app: Window) -> None:
    turns = ("", *PLACES, "")
    enlarge(app, turns[turns.index(app.model.enlarged) + 1])


def toggle_whole_run(app: Window) -> None:
    app.model.whole_run = not (app.model.whole_run and app.board.main.follows_run)
    show_the_run(app)


def toggle_history(app: Window) -> None:
    if app.model.rows_back is not None:
        app.set_pace(app.model.speed, paused=False)
        return
    show(app, "live")
    app.board.query_one(HeatMap).action_move(0, 0)


def toggle_branches(app: Window) -> None:
    """From another view, this always leads to the branches."""
    before = app.board.main
    show(app, "bifurcation")
    app.model.show_branches = app.board.main is not before or not app.model.show_branches


def toggle_answers(app: Window) -> None:
    model = app.model
    if model.answers:
        model.by_answers = not model.by_answers
    elif model.opinions and model.opinions.answer_scale:
        raise InputError("There are too few boxes for so many answers. Raise boxes M.")
    else:
        raise InputError("There is no survey with a scale of answers. Press d to load one.")


def toggle_log_map(app: Window) -> None:
    app.model.log_map = not app.model.log_map


def toggle_log_plot(app: Window) -> None:
    app.model.log_plot = not app.model.log_plot


def toggle_blocks(app: Window) -> None:
    look = app.model.look = dataclasses.replace(app.model.look, blocks=not app.model.look.blocks)
    preferences.remember("blocks", look.blocks)


def toggle_theme(app: Window) -> None:
    look = app.model.look = dataclasses.replace(app.model.look, dark=not app.model.look.dark)
    app.theme = themes.theme_name(look.dark)
    preferences.remember("dark", look.dark)
