"""`deffuant-tui fit`."""

import json
from pathlib import Path
from typing import Any

from rich.text import Text

from engine.results.figures import check_figure
from engine.theory.fitting.estimate import fit_survey
from engine.theory.fitting.record import Fit
from engine.theory.fitting.request import prepare_fit
from tui_deffuant import terminal, words
from tui_deffuant.commands.figure import write_figure
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation

_MAP_ROWS = 17


def _estimate_row(fit: Fit, name: str, symbol: str) -> list[str]:
    value, (low, high) = getattr(fit, name), getattr(fit, f"{name}_interval")
    first, last = getattr(fit, f"{name}_range")
    if first == last:
        return [symbol, f"{value:g}", "held", ""]
    digits = next((n for n in range(3, 8) if high - low > 10 ** (1 - n)), 8)
    interval = f"{low:.{digits}f} to {high:.{digits}f}"
    if fit.fits is False:
        interval = "none: no fit"
    elif name in fit.unidentified:
        interval += ", not identified"
    return [symbol, f"{value:.{digits}f}", interval, f"{first:g} to {last:g}"]


def _region_row(fit: Fit, number: int) -> list[str]:
    region = fit.regions[number]
    state = words.group_counts(region.groups) + ", lopsided" * region.lopsided
    return [f"{region.epsilon:.4f}", f"{region.noise:.4f}", f"{region.deviance:.1f}", state]


def _show(fit: Fit, printer: Printer) -> None:
    """The verdict comes last, where a small screen still shows it."""
    for picture in reversed(fit.pictures(rows=_MAP_ROWS)):
        printer.picture(picture)
    shares = zip(fit.answers, fit.observed, fit.expected, strict=True)
    printer.table(
        ["answer", "observed", "expected"],
        ([answer, f"{seen:.1%}", f"{expected:.1%}"] for answer, seen, expected in shares),
    )
    printer.table(
        ["ε", "m", "deviance", "stable state"],
        (_region_row(fit, number) for number in range(len(fit.regions))),
    )
    printer.table(
        ["", "closest" if fit.fits is False else "estimate", "95% interval", "searched"],
        [_estimate_row(fit, "epsilon", "ε"), _estimate_row(fit, "noise", "m")],
    )
    basis = (
        f"Effective sample {fit.respondents:,.0f} of a far larger population; "
        f"μ {fit.mu:g}, noise from {fit.noise_from}."
    )
    printer.show(Text.assemble("\n", terminal.printable(basis), "\n", (fit.verdict, "bold")))


def show_fit(
    settings: dict[str, Any], figure: Path | None, *, force: bool, as_json: bool, plain: bool
) -> None:
    if figure:
        check_figure(figure, force)
    with ProgressDisplay(plain) as display:
        request = prepare_fit(settings)
        if request.survey.report:
            terminal.tell(request.survey.report)
        announce_compilation(("me",))
        fit = fit_survey(request, lambda fraction: display.update("Fitting", fraction))
    if as_json:
        terminal.emit(json.dumps(fit.as_dict(), allow_nan=False))
    else:
        _show(fit, Printer(plain))
    for warning in (*[fit.verdict] * (as_json and not fit.fits), *fit.warnings):
        terminal.tell(warning)
    write_figure(figure, fit.pictures, plain)
