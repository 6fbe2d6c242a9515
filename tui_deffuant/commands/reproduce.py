"""`deffuant-tui reproduce`."""

import importlib.util
import json
from typing import Any

from rich.text import Text

from engine.batch.runner import Progress
from engine.paper.figure import Figure, Outcome
from engine.paper.reproduction import Reproduction, describe_check
from tui_deffuant import terminal, words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation


_KINDS = {"simulation": "Tests of a simulation", "formula": "The paper's formulas, evaluated again"}


def _row(check: dict[str, Any]) -> list[str]:
    low, high, measured = check["low"], check["high"], check["measured"]
    allowed = f"{low:g} or more" if high is None else f"{low:g} to {high:g}"
    return [
        str(check["figure"]),
        check["quantity"],
        check["claim"] or f"{check['paper']:g}",
        "not found"
        if measured is None
        else f"{measured:.{5 if check['kind'] == 'formula' else 4}g}",
        f"{low:g}" if low == high else allowed,
        "yes" if check["agrees"] else "NO",
    ]


def show_checks(checks: list[dict[str, Any]], printer: Printer) -> None:
    """`checks` are the rows of `--json`, which a figure's file holds too."""
    for kind, title in _KINDS.items():
        if chosen := [check for check in checks if check["kind"] == kind]:
            agreeing = sum(check["agrees"] for check in chosen)
            printer.show(Text(f"\n{title}: {agreeing} of {len(chosen)} agree", "bold"))
            headings = ["", "quantity", "paper", "measured", "agrees if", "agrees"]
            printer.table(headings, map(_row, chosen))
    for check in checks:
        if check["note"]:
            printer.show("\n" + terminal.printable(f"Figure {check['figure']}: {check['note']}"))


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
        rows += [describe_check(figure, check) for check in checks]
    show_checks(rows, printer)
