"""The tables and pictures that show a batch's results."""

import itertools
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from engine.doors.results import MEASURES, Curve, DensityMap, Plot, Result, box_centres
from engine.doors.settings import MODEL, SWEEPABLE, SYMBOLS, VARIANTS
from tui_deffuant import words
from tui_deffuant.commands import outcomes
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable

_TABLE_ROWS = 60
_CURVES = 6
_POINTS_FOR_A_MAP = 8


def _method(result: Result) -> str:
    if result.method == "mc":
        return "agents"
    return "equation" if result.network == "complete" else "equation (well mixed)"


def _measured(result: Result, key: str) -> str:
    value, digits = getattr(result, key), MEASURES[key].digits if key in MEASURES else 4
    if key in ("group_count", "domains") and result.realizations == 1 and value is not None:
        return f"{value:,.0f}"
    return (
        "" if value is None else words.with_error(value, getattr(result, f"{key}_stderr"), digits)
    )


def _show_heading(results: Sequence[Result], swept: list[str], printer: Printer) -> None:
    first = results[0]
    fixed = words.point(first, [name for name in SWEEPABLE if name not in swept])
    names: tuple[str, ...] = (
        "boundary",
        "initial",
        "noise_from",
        "noise_rule",
        "bins",
        "network",
        "pairing",
    )
    names = (*names, *(name for name in VARIANTS if name != "set"))
    values = {name: getattr(first, name) for name in names}
    unusual = [f"{n.replace('_', ' ')} {v}" for n, v in values.items() if v != MODEL[n].default]
    unusual += [f"{name} {value:g}" for name, value in (first.set or {}).items()]
    title = ", ".join(filter(None, [fixed, f"seed {first.seed}", *unusual]))
    printer.show(Text(printable(title), "bold"))
    span = "Run until frozen"
    if first.burn_in is not None:
        span = f"Averaged from t = {words.number(first.burn_in)} to {words.number(first.time)} MCS"
    if first.realizations > 1:
        on_graph = " on one graph" * (first.network != "complete")
        span += f", {first.realizations:,} realizations{on_graph}; ± is the standard error"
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
                ["circular mean", *(_measured(r, "circular_mean") or "none" for r in results)]
            )
        if key == "neighbour_gap":
            rows.append(["edges", *(f"{each.edges:,}" if each.edges else "" for each in results)])
        seam = " from the seam" * (on_circle and measure.depends_on_seam)
        rows.append([measure.label + seam, *(_measured(each, key) for each in results)])
    return [row for row in rows if any(row[1:])]


def _show_point(results: Sequence[Result], printer: Printer) -> None:
    for each in results:
        first, *rest = outcomes.describe(each)
        printer.show(Text.assemble("\n", (_method(each), "bold"), f": {first}"))
        for line in rest:
            printer.show(line)
    printer.table(["", *map(_method, results)], _measure_rows(results))
    x = box_centres(results[0].bins)
    curves = tuple(
        Curve(
            _method(each),
            x,
            each.density,
            "bars" if each.method == "mc" else "line",
            each.method == "me",
        )
        for each in results
    )
    top = 1.1 * max(float(each.density.max()) for each in results)
    limits = (0.03, top) if top > 10 else (0.0, top)
    printer.picture(
        Plot("Average density", "opinion x", "P(x)", curves, (0, 1), limits, log_y=top > 10)
    )
    for each in results:
        if line := outcomes.describe_average(each):
            printer.show(f"{_method(each).capitalize()}, {line}")


def _show_sweep_table(results: Sequence[Result], swept: list[str], printer: Printer) -> None:
    shown = [
        results[at] for at in np.unique(np.linspace(0, len(results) - 1, _TABLE_ROWS).astype(int))
    ]
    choices = ("domains", "circular_variance", "variance")
    second = next(key for key in choices if getattr(results[0], key) is not None)
    headings = [*(SYMBOLS[name] for name in swept), "", "ended in", "G_M", MEASURES[second].label]
    rows = (
        [
            *(words.number(getattr(each, name)) for name in swept),
            f"{_method(each)} {each.direction or ''}".strip(),
            outcomes.in_brief(each),
            _measured(each, "g_m"),
            _measured(each, second),
        ]
        for each in shown
    )
    printer.table(headings, rows)
    if len(shown) < len(results):
        printer.show(f"{len(shown)} of {len(results):,} rows; --json and --out give them all.")


def _show_sweep_pictures(results: Sequence[Result], swept: list[str], printer: Printer) -> None:
    axis = max(swept, key=lambda name: len({getattr(each, name) for each in results}))
    others = [name for name in swept if name != axis]
    families: dict[str, list[Result]] = {}
    for each in results:
        parts = (_method(each), each.direction, words.point(each, others))
        families.setdefault(" ".join(filter(None, parts)), []).append(each)
    curves: list[Curve] = []
    for colour, (label, family) in enumerate(itertools.islice(families.items(), _CURVES)):
        family.sort(key=lambda each: getattr(each, axis))
        at, g_m = np.array([(getattr(each, axis), each.g_m) for each in family], float).T
        curves += [Curve("", at, g_m, "line", colour), Curve(label, at, g_m, "points", colour)]
        if len(families) <= 2 and len(family) >= _POINTS_FOR_A_MAP:
            densities = np.array([each.density for each in family])
            limits = (0.001, 30.0) if family[0].until_frozen else (0.1, 30.0)
            printer.picture(DensityMap(label.capitalize(), SYMBOLS[axis], at, densities, limits))
    title = (
        "Order" if len(families) <= _CURVES else f"The first {_CURVES} of {len(families)} curves"
    )
    printer.picture(Plot(title, SYMBOLS[axis], "G_M", tuple(curves), log_x=axis == "agents"))


def show_results(results: Sequence[Result], printer: Printer, with_history: bool = False) -> None:
    swept = [name for name in SWEEPABLE if len({getattr(each, name) for each in results}) > 1]
    _show_heading(results, swept, printer)
    if swept:
        _show_sweep_table(results, swept, printer)
        _show_sweep_pictures(results, swept, printer)
        return
    _show_point(results, printer)
    for each in results:
        if with_history and each.times is not None and each.history is not None:
            printer.picture(DensityMap(_method(each).capitalize(), "t", each.times, each.history))
