"""Controls that take something out of the explorer: a file, or a command."""

import asyncio
from concurrent.futures import Future

from engine.base.errors import InputError, RunError
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.dialogs.base import Prompt
from tui_deffuant.explorer.dialogs.menus import Command
from tui_deffuant.explorer.panels.meter import Meter
from tui_deffuant.explorer.window import Window


def copy_command(app: Window) -> None:
    command, note = app.board.main.command()
    app.copy_to_clipboard(command)
    app.push_screen(Command(command, note))


def save_state(app: Window) -> None:
    if app.pacer.session is None:
        raise InputError("There is nothing to save yet.")
    _keep(app, "state", keeping.state_writer(app.pacer, app.model))


def export_data(app: Window) -> None:
    largest = app.board.largest
    panel = largest if isinstance(largest, Meter) else app.board.main
    _keep(app, "data", panel.data_writer())


def save_figure(app: Window, ending: str = ".pdf") -> None:
    from engine.results.figures import can_draw, install_hint

    if not can_draw():
        app.say(f"For a figure, first {install_hint()}", problem=True, lingers=True)
        return
    if not (pictures := app.board.largest.pictures() or app.board.main.pictures()):
        raise InputError("This view has nothing to print.")
    _keep(app, f"figure{ending}", keeping.figure_writer(pictures))


def export_screen(app: Window) -> None:
    _keep(app, "screen", keeping.text_writer(app.export_screenshot()))


def _keep(app: Window, kind: str, write: keeping.Writer) -> None:
    # Not in the worker, which quitting cancels.
    app.unreported_saves.append(saving := app.saver.submit(keeping.keep, kind, write))
    app.run_worker(_report(app, saving, kind, write))


async def _report(app: Window, saving: Future[str], kind: str, write: keeping.Writer) -> None:
    try:
        app.say(await asyncio.shield(asyncio.wrap_future(saving)))
    except RunError as error:
        prompt = Prompt(
            "Not saved",
            f"{error} Try another place.",
            "",
            lambda text: keeping.keep(kind, write, text),
            app.model.drafts,
        )
        app.push_screen(prompt, lambda notice: app.say(notice) if notice else None)
    app.unreported_saves.remove(saving)
