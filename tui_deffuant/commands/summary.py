"""The tables and pictures that show a batch's results."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from engine.measures.table import MEASURES
from engine.model.settings import MODEL, VARIANTS
from engine.results.axes import Axis, differing, distinct, find_axes
from engine.results.plots.choice import pictures_of
from engine.results.plots.quantities import LABELS
from engine.results.plots.series import method_name
from engine.results.result import Result
from tui_deffuant import words
from tui_deffuant.commands import outcomes
from tui_deffuant.commands.differences import show_differences
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable

_TABLE_ROWS = 60
_CHIEF = ("epsilon", "noise", "mu", "agents")
_OTHERS = ("boundary", "initial", "noise_from", "noise_rule", "bins", "network", "pairing")


def _show_heading(results: Sequence[Result], printer: Printer) -> None:
    first, unsaid = results[0], differing(results) | {"set"}
    if all(each.method == "me" for each in results):
        unsaid |= {"agents", "seed"}  # they have no bearing on the equation
    fixed = words.point(first, [name for name in _CHIEF if name not in unsaid])
    values = {name: getattr(first, name) for name in (*_OTHERS, *VARIANTS) if name not in unsaid}
    unusual = [
        f"{name.replace('_', ' ')} {words.number(value) if isinstance(value, float) else value}"
        for name, value in values.items()
        if value != MODEL[name].default
    ]
    constants = dict.fromkeys(pair for each in results for pair in (each.set or {}).items())
    counts = Counter(name for name, _ in constants)
    unusual += [f"{name} {value:g}" for name, value in constants if counts[name] == 1]
    seed = f"seed {first.seed}" * ("seed" not in unsaid)
    title = ", ".join(filter(None, [fixed, seed, *unusual]))
    printer.show(Text(printable(title), "bold"))
    span = (text := words.averaged(first))[0].upper() + text[1:]
    span += " (groups at the end)" * (not first.until_frozen)
    if first.realizations > 1:
        graphs = " on new graphs" if first.new_graphs else " on one graph"
        graphs *= any(each.network != "complete" for each in results)
        span += f", {first.realizations:,} {'paired ' * first.paired}realizations{graphs}"
        span += "; ± is the standard error"
    elif first.method == "mc":
        span += ", one realization, so no errors"
    printer.show(span)


def _measure_rows(results: Sequence[Result]) -> list[list[str]]:
    on_circle, rows = results[0].boundary == "periodic", []
    for key, measure in MEASURES.items():
        if key == "circular_variance" and any(
            each.circular_variance is not None for each in results
        ):
            rows.append(
                ["circular mean", *(words.measured(r, "circular_mean") or "none" for r in results)]
            )
        if key == "neighbour_gap":
            rows.append(["edges", *(f"{each.edges:,}" if each.edges else "" for each in results)])
        seam = " from the seam" * (on_circle and measure.depends_on_seam)
        rows.append([measure.label + seam, *(words.measured(each, key) for each in results)])
    return [row for row in rows if any(row[1:])]


def _show_point(results: Sequence[Result], printer: Printer) -> None:
    for each in results:
        first, *rest = outcomes.describe(each)
        printer.show(Text.assemble("\n", (method_name(each), "bold"), f": {first}"))
        for line in rest:
            printer.show(line)
    printer.table(["", *map(method_name, results)], _measure_rows(results))


def _show_sweep_table(
    results: Sequence[Result], axes: list[Axis], measure: str | None, printer: Printer
) -> None:
    shown = [
        results[at] for at in np.unique(np.linspace(0, len(results) - 1, _TABLE_ROWS).astype(int))
    ]
    choices = ("domains", "circular_variance", "variance")
    alike = [each for each in shown if each.method == shown[0].method]
    second = next(key for key in choices if all(getattr(each, key) is not None for each in alike))
    second = measure if measure in LABELS and measure != "g_m" else second
    headings = [*(axis.symbol for axis in axes), "", "ended in", "G_M", LABELS[second]]
    rows = (
        [
            *(axis.text(axis.of(each)) for axis in axes),
            f"{method_name(each)} {each.direction or ''}".strip(),
            outcomes.in_brief(each),
            words.measured(each, "g_m"),
            words.measured(each, second),
        ]
        for each in shown
    )
    printer.table(headings, rows)
    if len(shown) < len(results):
        printer.show(f"{len(shown)} of {len(results):,} rows; --json and --out give them all.")
    for axis in axes:
        if axis.label != axis.symbol:
            printer.show(printable(f"The column {axis.symbol} is the {axis.label}."))
    show_differences(results, axes, second, printer)


def show_results(results: Sequence[Result], printer: Printer, measure: str | None = None) -> None:
    results = distinct(results)
    _show_heading(results, printer)
    if axes := find_axes(results):
        _show_sweep_table(results, axes, measure, printer)
    else:
        _show_point(results, printer)
    for picture in pictures_of(results, measure):
        printer.picture(picture)
    for each in () if axes else results:
        if line := outcomes.describe_average(each):
            printer.show(f"{method_name(each).capitalize()}, {line}")
