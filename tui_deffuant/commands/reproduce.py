"""`deffuant-tui reproduce`."""

import importlib.util
import json

from rich.text import Text

from engine.batch.runner import Progress
from engine.paper.figure import Check, Figure, Outcome
from engine.paper.reproduction import Reproduction, describe_check
from tui_deffuant import terminal, words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation


def _row(figure: Figure, check: Check) -> list[str]:
    allowed = f"{check.low:g} or more" if check.high is None else f"{check.low:g} to {check.high:g}"
    return [
        str(figure.number),
        check.quantity,
        f"{check.paper:g}",
        "not found" if check.measured is None else f"{check.measured:.5g}",
        f"{check.low:g}" if check.low == check.high else allowed,
        "yes" if check.agrees else "NO",
    ]


def _make(reproduction: Reproduction, figure: Figure, display: ProgressDisplay) -> Outcome:
    def report(name: str, progress: Progress) -> None:
        display.update(f"Figure {figure.number}, {name}", progress.fraction, progress.seconds_left)

    with display:
        return reproduction.make(figure, report)


def reproduce_paper(reproduction: Reproduction, as_json: bool, plain: bool) -> None:
    terminal.set_farewell("Run the same command again to resume.")
    announce_compilation(("mc", "me"))
    terminal.tell(f"This will take about {words.duration(reproduction.seconds_left())} here.")
    can_print = importlib.util.find_spec("matplotlib") is not None
    if not can_print:
        terminal.tell("For PNG files too, install the figures extra: pip install '.[figures]'")
    printer, rows = Printer(plain), []
    for figure in reproduction.figures:
        display = ProgressDisplay(plain, streams_json=as_json)
        pictures, checks = _make(reproduction, figure, display)
        if can_print:
            from tui_deffuant.drawing.paper import save_png

            save_png(reproduction.path(figure, ".png"), list(pictures.values()))
        if as_json:
            for check in checks:
                terminal.emit(json.dumps(describe_check(figure, check), allow_nan=False))
            continue
        printer.show(Text(f"\nFigure {figure.number}. {figure.title}", "bold underline"))
        for picture in pictures.values():
            printer.picture(picture)
        rows += [_row(figure, check) for check in checks]
    if rows:
        printer.table(["", "quantity", "paper", "measured", "tolerance", "agrees"], rows)
