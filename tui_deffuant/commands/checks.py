"""The paper's values beside the measured ones, for `reproduce` and `open`."""

from typing import Any

from rich.text import Text

from tui_deffuant import terminal
from tui_deffuant.commands.printer import Printer

_KINDS = {"simulation": "Tests of a simulation", "formula": "The paper's formulas, evaluated again"}


def _row(check: dict[str, Any]) -> list[str]:
    low, high, measured = check["low"], check["high"], check["measured"]
    allowed = f"{low:g} or more" if high is None else f"{low:g} to {high:g}"
    digits = 5 if check["kind"] == "formula" else 4
    return [
        str(check["figure"]),
        check["quantity"],
        check["claim"] or f"{check['paper']:g}",
        "not found" if measured is None else f"{measured:.{digits}g}",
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
