"""`deffuant-tui reproduce`."""

import json

from rich.text import Text

from engine.batch.runner import Progress
from engine.paper.figure import Figure, Findings
from engine.paper.reproduction import Reproduction, describe_check
from engine.results.figures import can_draw, install_hint
from tui_deffuant import terminal, words
from tui_deffuant.commands.checks import show_checks
from tui_deffuant.commands.figure import write_figure
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation


def _make(reproduction: Reproduction, figure: Figure, display: ProgressDisplay) -> Findings:
    def report(name: str, progress: Progress) -> None:
        display.update(f"Figure {figure.number}, {name}", progress.fraction, progress.seconds_left)

    with display:
        return reproduction.make(figure, report)


def reproduce_paper(reproduction: Reproduction, as_json: bool, plain: bool) -> None:
    terminal.set_farewell("Run the same command again to resume.")
    with ProgressDisplay(plain):
        announce_compilation(("mc", "me"))
        seconds = reproduction.seconds_left()
    terminal.tell(f"This will take about {words.duration(seconds)} here.")
    if not can_draw():
        terminal.tell(f"For PNG files too, {install_hint()}")
    printer, rows = Printer(plain), []
    for figure in reproduction.figures:
        display = ProgressDisplay(plain, streams_json=as_json)
        pictures, checks = _make(reproduction, figure, display)
        if can_draw():
            write_figure(reproduction.path(figure, ".png"), pictures.values, plain, wide=True)
        if as_json:
            for check in checks:
                terminal.emit(json.dumps(describe_check(figure, check), allow_nan=False))
            continue
        printer.show(Text(f"\nFigure {figure.number}. {figure.title}", "bold underline"))
        for picture in pictures.values():
            printer.picture(picture)
        rows += [describe_check(figure, check) for check in checks]
    show_checks(rows, printer)
