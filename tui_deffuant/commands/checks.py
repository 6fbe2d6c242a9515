"""The paper's values beside the measured ones, for `reproduce` and `open`."""

from typing import Any

from rich.text import Text

from tui_deffuant import terminal
from tui_deffuant.commands.printer import Printer

_KINDS = {"simulation": "Tests of a simulation", "formula": "The paper's formulas, evaluated again"}
_KEYS = {  # by a word of a check's quantity
    "ε of type": "As ε falls, minor groups appear at the sides (type 1), the central group splits "
    "(type 2), a minor one returns there (type 3), and that becomes major (type 4).",
    "time of parting": "Agents part from the equation when their mean density differs from it by a "
    "tenth of the population. Times are in MCS, which is one step for each agent.",
    "m_c": "m_c is the noise above which no groups form. A simulation puts it where G_M, which is "
    "1 for evenly spread opinions, reaches 0.9.",
}


def _row(check: dict[str, Any]) -> list[str]:
    low, high, measured = check["low"], check["high"], check["measured"]
    allowed = f"{low:g} or more" if high is None else f"{low:g} to {high:g}"
    # Only the equation's bifurcations and peaks, which must agree closely, support a fourth digit.
    digits = 5 if check["kind"] == "formula" else 4 if high and high - low < 0.011 else 3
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
            headings = ["fig.", "quantity", "paper", "measured", "agrees if", "agrees"]
            printer.table(headings, map(_row, chosen))
    for word, key in _KEYS.items():
        if any(word in check["quantity"] for check in checks):
            printer.show(f"\n{key}")
    for check in checks:
        if check["note"]:
            printer.show("\n" + terminal.printable(f"Figure {check['figure']}: {check['note']}"))
