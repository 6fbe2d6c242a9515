"""The tables of paired differences."""

from collections.abc import Sequence
from typing import Any

from engine.measures.table import MEASURES
from engine.results.axes import Axis
from engine.results.plots.differences import comparisons
from engine.results.plots.quantities import LABELS
from engine.results.result import Result
from tui_deffuant import words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable

_MOST_ROWS = 40


def _cell(difference: Any, key: str) -> str:
    if (value := getattr(difference, key, None)) is None:
        return ""
    digits = MEASURES[key].digits if key in MEASURES else 2
    text = words.with_error(value, getattr(difference, f"{key}_stderr"), digits)
    return f"+{text}" if value > 0 else text


def show_differences(
    results: Sequence[Result], axes: list[Axis], second: str, printer: Printer
) -> None:
    """A table for each baseline, of G_M and the `second` measure."""
    wanted = {"major_groups": "major groups", "g_m": LABELS["g_m"], second: LABELS[second]}
    for comparison in comparisons(results):
        rows = list(comparison.by_result.items())
        labels = {key: label for key, label in wanted.items() if comparison.holds(key)}
        errors = "; ± is their standard error" * (rows[0][0].realizations > 1)
        printer.show("")
        printer.show(printable(f"Paired differences from {comparison.phrase}{errors}"))
        printer.table(
            [*(axis.symbol for axis in axes), "", *labels.values()],
            (
                [
                    *(axis.text(axis.of(result)) for axis in axes),
                    result.direction or "",
                    *(_cell(difference, key) for key in labels),
                ]
                for result, difference in rows[:_MOST_ROWS]
            ),
        )
        if len(rows) > _MOST_ROWS:
            printer.show(f"{_MOST_ROWS} of {len(rows):,} rows; --json and --out give them all.")
