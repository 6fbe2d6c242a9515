"""Controls that change the run: its parameters, its pace and its start."""

from functools import partial
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.inputs.reports import reports_on
from engine.inputs.rule_defaults import model_defaults
from engine.live.changes import changeable, changes_by_reload
from engine.model.parameters import Parameters, draw_seed
from engine.own_code.gallery import GALLERY
from engine.own_code.loading import as_rule
from tui_deffuant.explorer.controls import viewing
from tui_deffuant.explorer.dialogs.base import Prompt
from tui_deffuant.explorer.dialogs.menus import Presets, Variants
from tui_deffuant.explorer.dialogs.pickers import FilePicker, RulePicker
from tui_deffuant.explorer.knobs import changed, check_explorable, knob_named
from tui_deffuant.explorer.openings import (
    Opening,
    gallery_name,
    model_of_rule,
    opening_of,
    preset_model,
)
from tui_deffuant.explorer.pacer import SPEEDS
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import SWITCHES, switched_on
from tui_deffuant.explorer.window import Window


def set_parameters(app: Window, parameters: Parameters | None, afresh: bool = False) -> None:
    model = app.model
    before = app.model.parameters
    if parameters is None or (parameters == before and not afresh):
        return
    if parameters.rule.name != before.rule.name:
        model.file_fault = ""
    model.remarks = [each for each in model.remarks if not each.is_problem]
    sources = ("initial", "noise_from", "noise_rule", "network")
    if any(getattr(parameters, name) != getattr(before, name) for name in sources):
        known = reports_on(before)
        if news := [report for report in reports_on(parameters) if report not in known]:
            app.say(without_flags("\n".join(news)), lingers=True)
    was_browsing = model.rows_back is not None
    model.parameters = parameters
    model.is_stand_in = False
    model.preset = ""
    model.rows_back = None
    if model.map_source == "lattice" and str(parameters.network) != "lattice":
        model.map_source = "agents"
    if model.watched.key not in model.measure_keys:
        model.watch("g_m")
    app.pacer.set_parameters(parameters, afresh, model.watched)
    app.redraw()
    if was_browsing:
        app.board.give_focus()


def start_another(app: Window, parameters: Parameters) -> None:
    """A model that the user has picked whole: a preset, data, or a saved point.

    This ends the tour, whose words would not hold for it.
    """
    if app.model.tour_step is not None:
        app.model.tour_step = app.model.before_tour = None
        app.pacer.drop_aside()
    app.clear_picture()
    set_parameters(app, parameters, afresh=True)


def change(app: Window, changes: dict[str, Any]) -> None:
    set_parameters(app, changed(app.model.parameters, changes))


def take_reloaded(app: Window, reloaded: Parameters) -> None:
    now = app.model.parameters
    if reloaded.rule.name != now.rule.name:  # another model was chosen meanwhile
        return
    try:
        if changes := changes_by_reload(now, reloaded):
            change(app, changes)
    except InputError as error:
        app.model.file_fault = without_flags(str(error))


def type_value(app: Window, name: str) -> None:
    before = app.model.parameters
    before.rule.require_loaded()
    knob = knob_named(before, name)
    effect = "It acts at once." if name in changeable(before) else "It restarts the run."
    start = knob.text(before)

    def accept(text: str) -> Parameters | None:
        # The present parameters, as one's own rule may have been reloaded meanwhile.
        return None if text == start else changed(app.model.parameters, knob.typed(text))

    prompt = Prompt(knob.label, f"{knob.setting.help} {effect}", start, accept, app.model.drafts)
    app.push_screen(prompt, partial(set_parameters, app))


def pause(app: Window) -> None:
    app.set_pace(app.model.speed, not app.model.paused)


def step(app: Window) -> None:
    app.set_pace(app.model.speed, paused=True)
    app.pacer.step()


def change_speed(app: Window, direction: int) -> None:
    index = max(0, min(SPEEDS.index(app.model.speed) + direction, len(SPEEDS) - 1))
    app.set_pace(SPEEDS[index], app.model.paused)


def restart(app: Window) -> None:
    preset = app.model.preset
    set_parameters(app, app.model.parameters, afresh=True)
    app.model.preset = preset


def new_seed(app: Window) -> None:
    app.model.parameters = app.model.parameters.replace(seed=draw_seed())
    restart(app)


def kick(app: Window) -> None:
    app.model.preset = ""
    app.pacer.do(lambda session: session.kick())


def choose_preset(app: Window) -> None:
    app.push_screen(Presets(), partial(start_preset, app))


def open_as(app: Window, parameters: Parameters, opening: Opening) -> None:
    """Start another model in the view, and at the speed, that suit it."""
    app.model.take_opening(opening)
    start_another(app, parameters)
    variants = switched_on(parameters)
    app.board.parameters.choose(variants[0].first_knob if variants else "")
    app.set_pace(opening.speed, paused=False)
    viewing.show(app, opening.view)


def start_preset(app: Window, name: str | None) -> None:
    if name:
        parameters = preset_model(name, app.model.parameters.seed)
        open_as(app, parameters, opening_of(parameters.rule, name))
        app.model.preset = name


def choose_variant(app: Window) -> None:
    def take(name: str | None) -> None:
        if name:
            app.attempt(flip_switch, name)

    app.push_screen(Variants(app.model.parameters), take)


def flip_switch(app: Window, name: str) -> None:
    switch = SWITCHES[name]
    parameters = app.model.parameters
    if name in GALLERY and not switch.is_on(parameters):
        rule = as_rule(name)
        open_as(app, model_of_rule(rule, parameters.seed), opening_of(rule))
        return
    if changes := switch.flipped(parameters):
        change(app, changes)
    else:
        choose_rule_file(app)
    is_on = switch.is_on(app.model.parameters)
    app.board.parameters.choose(switch.first_knob if is_on else "")


def choose_rule_file(app: Window) -> None:
    """A file with settings of its own starts from those, and any other from the present ones."""

    def read(path: Path) -> tuple[Parameters, bool]:
        rule = as_rule(str(path))
        if model_defaults(rule) or gallery_name(rule):
            return check_explorable(model_of_rule(rule, app.model.parameters.seed)), True
        return changed(app.model.parameters, {"rule": rule}), False

    def take(answer: tuple[Parameters, bool] | None) -> None:
        if answer is None:
            return
        parameters, has_own_settings = answer
        if has_own_settings:
            open_as(app, parameters, opening_of(parameters.rule))
        else:
            set_parameters(app, parameters)
        file = parameters.rule.name
        app.say(f"This is the model in {file}. Edit it in another window: saving reloads it.")

    app.push_screen(RulePicker(read), take)


def load_data(app: Window) -> None:
    from tui_deffuant.explorer.data_form import DataForm

    def start_from(parameters: Parameters | None) -> None:
        if parameters:
            app.model.by_answers = True
            start_another(app, parameters)
            viewing.show_the_run(app)

    def ask_how(path: Path | None) -> None:
        if path:
            app.push_screen(DataForm(app.model, path), start_from)

    about = "A table of opinions: text, Excel, SPSS, Stata and others."
    app.push_screen(FilePicker("Your own data", about, Path), ask_how)


def choose_view(app: Window, view: str) -> None:
    """At the user's word. One who came for a saved result gets the model of its point."""
    model = app.model
    if not app.board.mains[view].needs_result:
        if model.is_stand_in and app.board.main.needs_result:
            go_live(app, view)
        elif model.view_before:  # the run before is still on screen
            model.view_before = view
    viewing.show(app, view)


def go_live(app: Window, view: str = "live") -> None:
    """Run the model of the saved point under the cursor."""
    from engine.live.saved_sweep import departures

    model = app.model
    saved = model.saved
    assert saved is not None
    try:
        parameters = check_explorable(saved.model(model.parameters.rule))
    except InputError as error:
        app.say(f"Not started. {without_flags(str(error))}", problem=True, lingers=True)
        return
    model.remarks = []
    model.went_live = (saved.point, parameters)
    start_another(app, parameters)
    app.set_pace(model.speed, paused=False)
    viewing.show(app, view)
    notes = departures(saved.point, parameters)
    app.say(" ".join(["A new run of that point's model, from t = 0.", *notes]), lingers=True)
