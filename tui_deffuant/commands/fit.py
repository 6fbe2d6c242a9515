"""`deffuant-tui fit`."""

import json
from pathlib import Path
from typing import Any

from rich.text import Text

from engine.theory.fitting.estimate import checked_measure, fit_survey
from engine.theory.fitting.record import Fit, Region, estimate_texts
from engine.theory.fitting.request import prepare_fit
from engine.theory.fitting.verdicts import Misfit
from tui_deffuant import terminal, words
from tui_deffuant.commands.figure import checked_figure, write_figure
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay, announce_compilation

_MAP_ROWS = 17
_KEY = (
    "The deviance measures the misfit. Chance alone makes it about as large as its degrees of "
    "freedom, and p is the chance of one this large if the model were true. Misplaced answers are "
    "those that would have to change for an exact match."
)


def _estimate_row(fit: Fit, name: str, label: str) -> list[str]:
    first, last = getattr(fit, f"{name}_range")
    return [label, *estimate_texts(fit, name), f"{first:g} to {last:g}" if first < last else ""]


def _state(region: Region) -> str:
    return words.group_counts(region.groups) + (", lopsided" if region.lopsided else "")


def _test_row(label: str, test: Misfit | Fit) -> list[str]:
    p_value = "no test" if test.p_value is None else f"{test.p_value:.2g}"
    return [
        label,
        f"{test.deviance:,.1f}",
        str(test.degrees_of_freedom),
        "< 1e-300" if test.p_value is not None and test.p_value < 1e-300 else p_value,
        f"{test.misplaced_share:.1%}",
    ]


def _shape_row(shape: Misfit) -> list[str]:
    """Without a test, a small deviance would pass for a good match."""
    label = "shape (both sides averaged)"
    if shape.p_value is None:
        return [label, "", "", "no test", ""]
    return _test_row(label, shape)


def _show(fit: Fit, printer: Printer) -> None:
    """The verdict comes last, where a small screen still shows it."""
    shares = zip(fit.answers, fit.observed, fit.expected, strict=True)
    printer.table(
        ["answer", "in the survey", "in the best state"],
        ([answer, f"{seen:.1%}", f"{expected:.1%}"] for answer, seen, expected in shares),
    )
    if len(fit.regions) > 1:
        printer.table(
            ["ε", "m", "deviance", "states that match about equally"],
            (
                [f"{each.epsilon:.3g}", f"{each.noise:.3g}", f"{each.deviance:.1f}", _state(each)]
                for each in fit.regions
            ),
        )
    printer.table(
        ["", "closest" if fit.fits is False else "estimate", "95% interval", "searched"],
        [_estimate_row(fit, "epsilon", "confidence ε"), _estimate_row(fit, "noise", "noise m")],
    )
    basis = (
        f"The best state has {_state(fit.regions[0])}, with μ = {fit.mu:g} and noise from "
        f"{fit.noise_from}. The survey counts as {fit.respondents:,.0f} people drawn from a far "
        "larger population."
    )
    printer.show("\n" + terminal.printable(basis))
    rows = []
    if fit.lean and fit.shape:
        rows = [_test_row("lean (left against right)", fit.lean), _shape_row(fit.shape)]
    headings = ["misfit", "deviance", "degrees of freedom", "p", "misplaced"]
    printer.table(headings, [*rows, _test_row("in all", fit)])
    headline, _, details = fit.verdict.partition(". ")
    printer.show(Text.assemble("\n", _KEY, "\n\n", details, "\n", (f"{headline}.", "bold")))


def show_fit(
    settings: dict[str, Any],
    figure: Path | None,
    *,
    force: bool,
    as_json: bool,
    plain: bool,
    measure: str | None = None,
) -> None:
    options = checked_figure(figure, force, settings)
    with ProgressDisplay(plain) as display:
        request = prepare_fit(settings)
        measure = checked_measure(measure, request)
        if request.survey.report:
            terminal.tell(request.survey.report)
        announce_compilation(("me",))
        fit = fit_survey(request, lambda fraction: display.update("Fitting", fraction))
    if as_json:
        terminal.emit(json.dumps(fit.as_dict(), allow_nan=False))
        if not fit.fits:
            terminal.tell(fit.verdict)
    else:
        printer = Printer(plain)
        for picture in reversed(options.scaled(fit.pictures(measure, rows=_MAP_ROWS))):
            printer.picture(picture)
        _show(fit, printer)
    for warning in fit.warnings:
        terminal.tell(warning)
    write_figure(figure, lambda: fit.pictures(measure), plain, options=options, force=force)
