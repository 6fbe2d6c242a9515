"""Controls that change the run: its parameters, its pace and its start."""

from functools import partial
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.inputs.gate import make_parameters
from engine.inputs.reports import reports_on
from engine.live.changes import changeable
from engine.live.saved_sweep import departures
from engine.model.parameters import Parameters, draw_seed
from engine.model.presets import PRESETS
from tui_deffuant.explorer.controls import viewing
from tui_deffuant.explorer.data_form import DataForm
from tui_deffuant.explorer.dialogs.base import Prompt
from tui_deffuant.explorer.dialogs.menus import Presets, Variants
from tui_deffuant.explorer.dialogs.pickers import FilePicker, RulePicker
from tui_deffuant.explorer.knobs import changed, check_explorable, knob_named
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
    model.preset = ""
    model.rows_back = None
    if model.map_source == "lattice" and str(parameters.network) != "lattice":
        model.map_source = "agents"
    app.pacer.set_parameters(parameters, afresh)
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


def start_preset(app: Window, name: str | None) -> None:
    if name:
        start_another(app, make_parameters({"preset": name, "seed": app.model.parameters.seed}))
        variants = switched_on(app.model.parameters)
        app.board.parameters.choose(variants[0].first_knob if variants else "")
        app.model.preset = name
        app.set_pace(PRESETS[name].speed, paused=False)
        if view := PRESETS[name].view:
            viewing.show(app, view)
        else:
            viewing.show_the_run(app)


def choose_variant(app: Window) -> None:
    def take(name: str | None) -> None:
        if name:
            app.attempt(flip_switch, name)

    app.push_screen(Variants(app.model.parameters), take)


def flip_switch(app: Window, name: str) -> None:
    switch = SWITCHES[name]
    if changes := switch.flipped(app.model.parameters):
        change(app, changes)
    else:
        choose_rule_file(app)
    is_on = switch.is_on(app.model.parameters)
    app.board.parameters.choose(switch.first_knob if is_on else "")


def choose_rule_file(app: Window) -> None:
    def take(parameters: Parameters | None) -> None:
        if parameters:
            set_parameters(app, parameters)
            file = parameters.rule.name
            app.say(f"This is the model in {file}. Edit it in another window: saving reloads it.")

    picker = RulePicker(lambda path: changed(app.model.parameters, {"rule": str(path)}))
    app.push_screen(picker, take)


def load_data(app: Window) -> None:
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


def go_live(app: Window) -> None:
    """Run the model of the saved point under the cursor."""
    model = app.model
    saved = app.model.saved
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
    viewing.show(app, "live")
    notes = departures(saved.point, parameters)
    app.say(" ".join(["A new run of that point's model, from t = 0.", *notes]), lingers=True)
