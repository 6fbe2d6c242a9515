"""The tables and pictures that show a batch's results."""

import itertools
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from engine.pictures import Curve, DensityMap, Plot
from engine.resampling import box_centres
from engine.results import Result
from engine.settings import MODEL, SWEEPABLE, SYMBOLS
from tui_deffuant import words
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable

_TABLE_ROWS = 60
_LISTED_GROUPS = 24
_CURVES = 6
_POINTS_FOR_A_MAP = 8


def _method(result: Result) -> str:
    if result.method == "mc":
        return "agents"
    return "equation" if result.network == "complete" else "equation (well mixed)"


def _with_error(value: float, error: float | None, digits: int = 4) -> str:
    return f"{value:.{digits}f}" + ("" if error is None else f" ± {error:.{digits}f}")


def _outcomes(result: Result) -> str:
    """Counts of major groups over an ensemble, or else the groups of the one density."""
    if result.realizations == 1 or not result.major_groups:
        return words.group_counts(result.groups)
    common = sorted(sorted(result.major_groups.items(), key=lambda item: -item[1])[:3])
    return ", ".join(f"{count} major: {share:.1%}" for count, share in common)


def _show_heading(results: Sequence[Result], swept: list[str], printer: Printer) -> None:
    first = results[0]
    fixed = words.point(first, [name for name in SWEEPABLE if name not in swept])
    names = ("boundary", "initial", "noise_from", "noise_rule", "bins", "network", "pairing")
    values = {name: getattr(first, name) for name in names}
    unusual = [f"{n.replace('_', ' ')} {v}" for n, v in values.items() if v != MODEL[n].default]
    title = ", ".join(filter(None, [fixed, f"seed {first.seed}", *unusual]))
    printer.show(Text(printable(title), "bold"))
    span = "Run until frozen"
    if first.burn_in is not None:
        span = f"Averaged from t = {words.number(first.burn_in)} to {words.number(first.time)} MCS"
    printer.show(
        span + (f", {first.realizations:,} realizations" if first.realizations > 1 else "")
    )


def _show_point(results: Sequence[Result], printer: Printer) -> None:
    printer.table(
        ["", "G_M", "mean", "variance"],
        (
            [
                _method(each),
                _with_error(each.g_m, each.g_m_stderr),
                _with_error(each.mean, each.mean_stderr),
                _with_error(each.variance, each.variance_stderr, 5),
            ]
            for each in results
        ),
    )
    for each in results:
        printer.show(Text.assemble("\n", (_method(each), "bold"), f": {_outcomes(each)}"))
        if each.realizations > 1 and each.groups:
            printer.show("  in the averaged density:")
        for group in each.groups[:_LISTED_GROUPS]:
            rank = "major" if group.major else "minor"
            printer.show(f"  {rank} at {group.position:.3f}, mass {group.mass:.3g}")
        if len(each.groups) > _LISTED_GROUPS:
            printer.show(f"  and {len(each.groups) - _LISTED_GROUPS} more")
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
    printer.picture(Plot("Density", "opinion x", "P(x)", curves, (0, 1), limits, log_y=top > 10))


def _show_sweep_table(results: Sequence[Result], swept: list[str], printer: Printer) -> None:
    shown = [
        results[at] for at in np.unique(np.linspace(0, len(results) - 1, _TABLE_ROWS).astype(int))
    ]
    headings = [*(SYMBOLS[name] for name in swept), "", "G_M", "variance", "groups"]
    rows = (
        [
            *(words.number(getattr(each, name)) for name in swept),
            f"{_method(each)} {each.direction or ''}".strip(),
            _with_error(each.g_m, each.g_m_stderr),
            f"{each.variance:.5f}",
            _outcomes(each),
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
