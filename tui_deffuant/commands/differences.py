"""The tables of paired differences."""

from collections.abc import Sequence

from engine.results.axes import Axis
from engine.results.digits import with_error
from engine.results.plots.differences import comparisons
from engine.results.plots.quantities import measured
from engine.results.result import Difference, Result
from tui_deffuant import words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable


def _entry(difference: Difference, key: str) -> str:
    if (value := measured(difference, key)) is None:
        return ""
    text = with_error(value, measured(difference, f"{key}_stderr"), words.decimals_of(key))
    return f"+{text}" if value > 0 else text


def show_differences(
    results: Sequence[Result], axes: list[Axis], columns: dict[str, str], printer: Printer
) -> None:
    """A table for each baseline. `columns` has the keys of measures, with their headings."""
    wanted = columns | {"major_groups": "major groups"}
    for comparison in comparisons(results):
        rows = list(comparison.by_result.items())
        labels = {key: label for key, label in wanted.items() if comparison.holds(key)}
        errors = "; ± is their standard error" if rows[0][0].realizations > 1 else ""
        printer.show("")
        printer.show(printable(f"Paired differences from {comparison.phrase}{errors}"))
        printer.table(
            [*(axis.symbol for axis in axes), "", *labels.values()],
            (
                [
                    *(axis.text(axis.of(result)) for axis in axes),
                    result.direction or "",
                    *(_entry(difference, key) for key in labels),
                ]
                for result, difference in rows
            ),
        )
