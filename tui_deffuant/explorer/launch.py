"""Starts the explorer on a terminal that can hold it, and sees to how it ends."""

import atexit
import dataclasses
import gc
import os
import signal
import sys
import termios
import threading
import traceback
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from engine.base.arrays import Arrays
from engine.base.errors import InputError
from engine.inputs.gate import make_parameters
from engine.inputs.reports import reports_on
from engine.live.changes import is_as_recorded, with_rule_file
from engine.live.frames import Watched
from engine.live.watching import checked_measure, with_own_measures
from engine.model.parameters import Parameters
from engine.model.rule_settings import origin_note
from engine.model.setting import Setting
from engine.model.settings import MODEL
from engine.results.sampled import own_key
from tui_deffuant import terminal, words
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation, stop_announcing
from tui_deffuant.drawing.look import Look
from tui_deffuant.explorer import rescue
from tui_deffuant.explorer.knobs import check_explorable
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.openings import gallery_name, model_of_rule, opening_of, preset_model
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.preferences import as_last_chosen

if TYPE_CHECKING:
    from engine.live.session import Session
    from tui_deffuant.explorer.app import Explorer

_HEATMAP = Setting("heatmap", "choice", "ascii", "", choices=("ascii", "blocks"))
_PATIENCE = 600.0  # seconds for the solvers to end their stride, at the largest N


def _require_terminal() -> None:
    if not (os.isatty(0) and os.isatty(1)) or os.environ.get("TERM", "dumb") in (
        "dumb",
        "unknown",
        "",
    ):
        raise InputError(
            "The explorer needs an interactive terminal (with ssh, add -t). "
            "Without one, use: deffuant-tui run"
        )


def _make_model(parameters: Parameters, plain: bool) -> ExplorerState:
    console = Console()
    look = Look.of(console.color_system, plain or not terminal.speaks_utf8(), console.no_color)
    return ExplorerState(parameters, as_last_chosen(look))


def _prepare_terminal(look: Look) -> None:
    """Before Textual is imported, which reads the environment once."""
    _require_terminal()
    with suppress(termios.error):
        termios.tcdrain(0)  # started with &, this stops the job until it is in the foreground
    if look.colours == 256:  # all that the explorer uses, and cheaper than true colour
        os.environ["TEXTUAL_COLOR_SYSTEM"] = "256"
    # Textual would turn colours to greys, even for an empty value; the wire drops them instead.
    os.environ.pop("NO_COLOR", None)


def _save_session(app: "Explorer") -> str:
    """Save the user's own run, and return what to tell them."""
    if not app.pacer.stop(_PATIENCE):
        return ""
    session = app.pacer.aside or app.pacer.session
    if session is None:
        return ""
    own = app.model.before_tour or app.model
    try:
        path = rescue.rescue(session, own.saved_view())
    except Exception as error:  # whatever broke may break this too, and must still be told
        return f"The session was not saved: {error}"
    return f"The session was saved. To go on: {words.open_command(path)}"


def _run(app: "Explorer") -> None:
    """If a crash or a signal cuts it short, save the session and leave the program."""
    from tui_deffuant.explorer.link.sturdy_app import HUNG_UP

    signals = []

    def on_signal(number: int, _: object) -> None:
        signals.append(number)
        app.hang_up()

    for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, on_signal)
    save_once = cache(partial(_save_session, app))
    app.before_crash = save_once
    threading.excepthook = lambda failure: app.fail(failure.exc_value or failure.exc_type())
    outcome = None
    try:
        outcome = app.run()
    except Exception as error:
        app.crash = app.crash or error
    app.pacer.stop()
    is_cut_short = outcome == HUNG_UP or app.crash is not None
    about_session = save_once() if is_cut_short else ""
    for saving in app.unreported_saves:
        failure = saving.exception()
        terminal.tell(f"Not saved: {failure}" if failure else saving.result())
    if app.crash:
        cause = getattr(app.crash, "error", app.crash)  # Textual wraps a worker's
        terminal.tell("".join(traceback.format_exception(cause)))
        terminal.tell("The explorer stopped on an unexpected error.")
    if about_session:
        terminal.tell(about_session)
    if app.crash:
        terminal.leave(1)
    if is_cut_short:
        terminal.leave(128 + (signals[0] if signals else signal.SIGHUP))


def _after_first_paint() -> None:
    from engine.live.background import start_preparing

    gc.enable()
    if process := start_preparing():
        atexit.register(process.kill)  # any other end closes its input, which ends it too


def _explore(
    model: ExplorerState, heatmap: str | None, session: "Session | None", notes: list[str]
) -> None:
    if heatmap is not None:
        model.look = dataclasses.replace(model.look, blocks=_HEATMAP.parse(heatmap) == "blocks")
    _prepare_terminal(model.look)
    gc.disable()  # until the first paint, as imports leave no garbage
    from tui_deffuant.explorer.app import Explorer

    sys.setswitchinterval(0.001)  # or the compiler's thread would make the keys lag
    notes = [note for note in (*notes, rescue.rescue_notice()) if note]
    app = Explorer(model, session, "\n".join(notes))
    app.after_first_paint = _after_first_paint
    _run(app)
    for note in notes:
        terminal.tell(note)


def _as_it_opens(settings: dict[str, Any]) -> tuple[Parameters, str]:
    """The model, and its preset if no other option has changed that."""
    parameters = make_parameters(settings)
    preset = settings.get("preset", "")
    if preset and settings.keys() <= {"preset", "seed"}:
        return preset_model(preset, parameters.seed), preset
    if settings.keys() <= {"rule", "seed"} and gallery_name(parameters.rule):
        return model_of_rule(parameters.rule, parameters.seed), ""
    return parameters, ""


def explore_settings(
    settings: dict[str, Any],
    heatmap: str | None,
    plain: bool,
    measures: str | None = None,
    measure: str | None = None,
) -> None:
    with ProgressDisplay(plain):  # a large file takes a while to read
        parameters, pure_preset = _as_it_opens(settings)
    model = _make_model(check_explorable(parameters), plain)
    opening = opening_of(parameters.rule, settings.get("preset", ""))
    model.take_opening(opening)
    model.speed = opening.speed
    model.view = opening.view
    if opening.view == "network" and not parameters.has_network:
        model.view = "live"
    model.preset = pure_preset
    model.watched = Watched(model.watched.key, measures or "")
    measured = with_own_measures(parameters, model.watched.file)
    if measure is not None:
        model.watch(checked_measure(measure, measured))
    elif measures:  # the first that the file adds
        added = [
            name
            for name in measured.rule.measure_names
            if name not in parameters.rule.measure_names
        ]
        model.watch(own_key(added[0]))
    elif model.watched.key not in model.measure_keys:
        model.watch("g_m")
    notes = [*reports_on(parameters), without_flags(origin_note(parameters))]
    _explore(model, heatmap, None, notes)


def explore_result(
    path: Path, measure: str | None, rule: str | None, heatmap: str | None, plain: bool
) -> None:
    from engine.live.saved_sweep import SavedSweep

    _require_terminal()
    with ProgressDisplay(plain):
        saved = SavedSweep(path, measure, rule)
    model = _make_model(make_parameters({}), plain)
    model.saved = saved
    model.is_stand_in = True
    model.view = "results"
    model.paused = True
    _explore(model, heatmap, None, [])


def explore_state(
    path: Path,
    meta: dict[str, Any],
    arrays: Arrays,
    rule: str | None,
    heatmap: str | None,
    plain: bool,
) -> None:
    _require_terminal()
    from engine.live.session import Session
    from engine.results.archive import understood
    from engine.results.cautions import cautions_on

    announce_compilation(("mc", "me"))
    with understood(path):
        recorded = Session.recorded(meta, arrays)
    loaded = None if rule is None else with_rule_file(recorded, rule)
    if loaded and not loaded.rule.can_follow(recorded.rule):
        problem = f"{path} needs a model with the same step and traits as {recorded.rule}."
        raise MODEL["rule"].refuse(rule, problem)
    with understood(path):
        session = Session.restore(meta, arrays, loaded)
        model = _make_model(session.parameters, plain)
        model.restore_view(meta["view"])
    stop_announcing()  # the explorer does that on its own screen
    rescue.mark_opened(path)
    notes = cautions_on(model.parameters, ["mc", "me"])
    if loaded and not is_as_recorded(loaded.rule, recorded.rule):
        notes.append(f"{rule} differs from the rule that {path} recorded. The run goes on with it.")
    _explore(model, heatmap, session, notes)
