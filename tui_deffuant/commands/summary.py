"""The tables and pictures that show a batch's results, on about one screen."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from rich.text import Text

from engine.measures.definitions import POINTS, in_words
from engine.measures.table import FLUCTUATIONS, MEASURES
from engine.model.settings import MODEL
from engine.own_code.reading.recorded import takes_own_steps
from engine.results.axes import Axis, differing, distinct, find_axes
from engine.results.crossings import find_crossings
from engine.results.doubts.doubt import is_picture_of_run, measures_of_groups, notes_of
from engine.results.figures import USUAL, FigureOptions
from engine.results.pictures import Picture
from engine.results.plots.captions import method_name
from engine.results.plots.choice import pictures_of
from engine.results.plots.quantities import (
    LABELS,
    label_of,
    measures_in,
    table_key,
)
from engine.results.result import Result
from tui_deffuant import words
from tui_deffuant.commands import outcomes
from tui_deffuant.commands.differences import show_differences
from tui_deffuant.commands.printer import Printer
from tui_deffuant.terminal import printable

_SCREEN = 42  # lines, or more if the terminal has them
_WHOLE_TABLE = 16  # rows
_PART_OF_TABLE = 12
_MOST_OWN_MEASURES = 3  # in the table of a sweep
_CHIEF = ("epsilon", "noise", "mu", "agents")
# These are said in another place of the heading, or not at all.
_APART = (*_CHIEF, "seed", "grid", "set")


def _title(results: Sequence[Result]) -> str:
    """The settings that all results share: the chief ones, and any that are not the usual."""
    first = results[0]
    unsaid = differing(results)
    has_own_steps = first.rule_source and takes_own_steps(first.rule_source)
    if has_own_steps or all(each.network == "complete" for each in results):
        unsaid.add("pairing")  # which has no say there
    if all(each.method == "me" for each in results):
        unsaid |= {"agents", "seed"}  # they have no bearing on the equation
    parts = [words.point(first, [name for name in _CHIEF if name not in unsaid])]
    if "seed" not in unsaid:
        parts.append(f"seed {first.seed}")
    for name, setting in MODEL.items():
        if name not in (*unsaid, *_APART) and (value := getattr(first, name)) != setting.default:
            text = words.number(value) if isinstance(value, float) else value
            parts.append(f"{name.replace('_', ' ')} {text}")
    constants = dict.fromkeys(pair for each in results for pair in (each.set or {}).items())
    counts = Counter(name for name, _ in constants)
    parts += [f"{name} {value:g}" for name, value in constants if counts[name] == 1]
    return ", ".join(filter(None, parts))


def _how_measured(results: Sequence[Result], with_averages: bool = True) -> str:
    first = results[0]
    text = words.averaged(first)
    if not with_averages:
        text = f"at t = {words.number(first.time)} MCS"
    elif first.burn_in is not None:
        text += " (groups at the end)"
    if first.realizations > 1:
        text += f", {first.realizations:,} {'paired runs' if first.paired else 'runs'}"
        if any(each.network != "complete" for each in results):
            text += " on new graphs" if first.new_graphs else " on one graph"
        text += "; ± is the standard error"
    elif first.method == "mc":
        text += ", one run" if first.stays else ", one run, so no errors"
    return text[0].upper() + text[1:]


def _definitions(results: Sequence[Result], method: str) -> set[str]:
    """Of groups. An older file names none."""
    return {each.groups_found_by or "" for each in results if each.method == method} - {""}


def _show_definition(results: Sequence[Result], printer: Printer) -> None:
    definitions = _definitions(results, "mc") or _definitions(results, "me")
    if not definitions:
        return
    if len(definitions) > 1:
        text = "Groups are points or peaks, as each row says"
    else:
        text = f"Groups are {in_words(*definitions)}"
    if _definitions(results, "me") - definitions:
        text += "; the equation's are peaks"
    if POINTS in definitions and any(map(measures_of_groups, _sampled_keys(results[0]))):
        text += "; over time they are peaks"
    printer.show(text)
    # Without such a look at them, a caution says this and how to get one.
    if "has_traits" in notes_of(results[0]) and (results[0].measures or results[0].first_run):
        printer.show("The built-in measures see only the opinion, and none of the model's traits")


def _sampled_keys(result: Result) -> list[str]:
    """Of the measures that were taken at every sample."""
    keys = [*(result.series or ())]
    if result.order_parameter and result.burn_in is not None:
        keys.append(result.order_parameter)
    if result.stay_details:
        keys.append(result.stay_details.bounds.measure)
    return keys


def show_heading(results: Sequence[Result], printer: Printer) -> None:
    printer.show(Text(printable(_title(results)), "bold"))
    printer.show(_how_measured(results))


def _time_lines(result: Result) -> list[str]:
    """What a run was timed for, if anything."""
    if result.until_converged:
        count = round(result.converged_share * result.realizations)
        mean = words.measured(result, "convergence_time")
        if result.realizations == 1:
            limit = words.number(result.time)
            return [f"Converged after {mean} MCS" if count else f"Not converged after {limit} MCS"]
        median = words.measured(result, "convergence_time_median")
        times = f"mean {mean} MCS" if mean else "mean not known"
        times += f", median {median} MCS" if median else ", median not known"
        return [
            f"Convergence time: {times}",
            f"{count:,} of {result.realizations:,} runs converged",
        ]
    if not (stays := result.stay_details):
        return []
    label = label_of(stays.bounds.measure, [result])
    if stays.unknown_samples:
        return [f"The stays are not known, since {label} was null at some samples"]
    lines = []
    for side, sign in (("low", "≤"), ("high", "≥")):
        bound = getattr(stays.bounds, side)
        stay = getattr(stays, side)
        mean = words.measured(result, f"stay_{side}")
        left = words.plural(stay.departures, "departure")
        found = f"{mean} MCS, from {left}" if stay.time else "never seen"
        lines.append(f"Mean {side} stay ({label} {sign} {bound:g}): {found}")
    return lines


def _own_keys(results: Sequence[Result]) -> list[str]:
    """Those of one's own measures that have a value somewhere."""
    return [key for key in measures_in(results) if key not in LABELS]


def _row_label(key: str, results: Sequence[Result]) -> str:
    label = label_of(key, results)
    return f"order parameter: {label}" if key == "order_parameter_mean" else label


def _measure_rows(results: Sequence[Result], with_averages: bool) -> list[list[str]]:
    """One's own measures come first. What `_time_lines` says is left out."""
    keys = []
    for key in MEASURES:
        keys += ["circular_mean", key] if key == "circular_variance" else [key]
    if all(each.grouped_share is None or each.grouped_share > 0.9995 for each in results):
        keys.remove("grouped_share")
    if results[0].order_parameter:
        keys = [*FLUCTUATIONS, *keys]
    keys.remove("circular_order")  # it is 1 less the circular variance
    if not with_averages:
        keys = [key for key in keys if key in MEASURES and MEASURES[key].reads != "rows"]
    keys = [*_own_keys(results), *keys]
    rows = [
        [_row_label(key, results), *(words.measured(each, key) for each in results)]
        for key in (*keys, "frozen_time")
    ]
    rows.append(["edges", *(f"{each.edges:,}" if each.edges else "" for each in results)])
    return [row for row in rows if any(row[1:])]


def _show_point(results: Sequence[Result], printer: Printer, with_averages: bool = True) -> None:
    if lines := _time_lines(results[0]):
        printer.show(Text("\n".join(["", *lines]), "bold"))
    for each in results:
        first, *rest = outcomes.describe(each)
        printer.show(Text.assemble("\n", (method_name(each), "bold"), f": {first}"))
        for line in rest:
            printer.show(line)
    printer.table(["", *map(method_name, results)], _measure_rows(results, with_averages))


def _show_last_state(results: Sequence[Result], printer: Printer) -> None:
    printer.show(Text(printable(_title(results)), "bold"))
    printer.show(_how_measured(results, with_averages=False))
    _show_definition(results, printer)
    _show_point(results, printer, with_averages=False)


def _table_columns(results: Sequence[Result], measure: str | None) -> dict[str, str]:
    """Keys with their headings: what the batch was made for, then what `--measure` names."""
    first = results[0]
    alike = [each for each in results if each.method == first.method]
    spreads = ("domains", "circular_variance", "variance")
    usual = next(key for key in spreads if all(getattr(each, key) is not None for each in alike))
    # Those of --measures come last among one's own.
    chosen = table_key(measure)
    further = [chosen] if chosen else _own_keys(results)[-_MOST_OWN_MEASURES:]
    if first.order_parameter:
        columns = {key: label_of(key, results) for key in FLUCTUATIONS}
        further = [chosen] if chosen else []
    elif first.until_converged:
        columns = {"convergence_time": "time (MCS)", "convergence_time_median": "median"}
        if first.realizations == 1:
            del columns["convergence_time_median"]
        if any(each.converged_share < 1 for each in results):
            columns["converged_share"] = "converged"
    elif first.stays:
        columns = {"stay_low": "low stay (MCS)", "stay_high": "high stay (MCS)"}
        columns["switches"] = "switches"
    else:
        columns = {"g_m": "G_M"}
        further = [key for key in further if key != "g_m"] or [usual]
    for key in further:
        columns.setdefault(key, label_of(key, results))
    return columns


def _some_rows(results: Sequence[Result], axes: list[Axis]) -> tuple[Sequence[Result], list[str]]:
    """Thin the longest axis, so that every value of the others is seen. Also says what was cut.

    Only a map that would still fill the screen loses values of its next axis too.
    """
    shown = results
    cuts = []
    most_rows = _WHOLE_TABLE
    for axis in sorted(axes, key=lambda axis: -len(axis.values)):
        if len(shown) <= most_rows:
            break
        values = axis.values
        count = max(2, _PART_OF_TABLE * len(values) // len(shown))
        if count < len(values):
            kept = {values[round(at)] for at in np.linspace(0, len(values) - 1, count).tolist()}
            shown = [each for each in shown if axis.of(each) in kept]
            cuts.append(f"{count} of {len(values):,} values of {axis.symbol}")
        most_rows = _SCREEN
    return shown, cuts


def _shows_endings(result: Result) -> bool:
    """They say little of runs that were made for their changes."""
    return not (result.stays or result.order_parameter)


def _show_sweep_table(
    shown: Sequence[Result],
    axes: list[Axis],
    columns: dict[str, str],
    with_definitions: bool,
    printer: Printer,
) -> None:
    table = [(axis.symbol, [axis.text(axis.of(each)) for each in shown]) for axis in axes]
    methods = [f"{method_name(each)} {each.direction or ''}".strip() for each in shown]
    if set(methods) != {"agents"}:
        table.append(("", methods))
    for key, heading in columns.items():
        table.append((heading, [words.measured(each, key) for each in shown]))
    if with_definitions:
        table.append(("groups", [each.groups_found_by or "" for each in shown]))
    if _shows_endings(shown[0]):
        table.append(("ended in", [*map(outcomes.in_brief, shown)]))
    rows = zip(*(cells for _, cells in table), strict=True)
    printer.table([heading for heading, _ in table], map(list, rows))
    for axis in axes:
        if axis.label != axis.symbol:
            printer.show(printable(f"The column {axis.symbol} is the {axis.label}."))


def _show_sweep(
    results: Sequence[Result],
    shown: Sequence[Result],
    axes: list[Axis],
    measure: str | None,
    printer: Printer,
) -> list[str]:
    """Returns the keys of the measures that it has shown."""
    first = results[0]
    columns = _table_columns(results, measure)
    keys = [*columns, measure] if measure else [*columns]
    if _shows_endings(first) or first.paired:
        keys.append("major_groups")
    of_last_groups = any(map(measures_of_groups, keys))
    if of_last_groups or any(map(measures_of_groups, _sampled_keys(first))):
        _show_definition(results, printer)
    elif measures_of_groups(first.order_parameter or ""):  # of runs that stop by themselves
        of_last_groups = True
        _show_definition(results, printer)
    with_definitions = of_last_groups and len(_definitions(results, "mc")) > 1
    _show_sweep_table(shown, axes, columns, with_definitions, printer)
    show_differences(shown, axes, columns, printer)
    if crossings := find_crossings(results):
        printer.show(Text("\n".join(["", *map(str, crossings)]), "bold"))
    return keys


def _show_pictures(
    pictures: Sequence[Picture], chief: Sequence[Picture], fill_screen: bool, printer: Printer
) -> int:
    """The `chief` ones, and with `fill_screen` any others that fit. Returns how many it showed."""
    count = 0
    for picture in pictures:
        is_chief = any(picture is each for each in chief)
        if not (is_chief or fill_screen):
            continue
        text = printer.drawn(picture, compact=True)
        fits = printer.lines + text.count("\n") < max(_SCREEN, printer.height - 4)
        if is_chief or fits:
            printer.show_drawn(text, may_lead=True)
            count += 1
    return count


def _is_made_for_picture(result: Result, measure: str | None) -> bool:
    """A run that was made to be watched is often a transient, whose averages would mislead."""
    has_other_aim = result.burn_in is None or result.stays or result.order_parameter
    return is_picture_of_run(measure or "") and not has_other_aim


def show_results(
    results: Sequence[Result],
    printer: Printer,
    measure: str | None = None,
    options: FigureOptions = USUAL,
    in_full: bool = False,
) -> list[str] | None:
    """Returns the keys of the measures that it has shown, or None if that is all of them."""
    results = distinct(results)
    first = results[0]
    axes = find_axes(results)
    pictures = options.scaled(pictures_of(results, measure))
    if measure and not (axes or in_full) and _is_made_for_picture(first, measure):
        _show_last_state(results, printer)
        _show_pictures(pictures, pictures, False, printer)
        printer.show("Add --all to run or open for the averages over time.")
        return [measure, "major_groups:time", "domains:time"]  # these are of one stated time

    shown, cuts = (results, []) if in_full else _some_rows(results, axes)
    show_heading(results, printer)
    keys = None
    if axes:
        keys = _show_sweep(results, shown, axes, measure, printer)
    else:
        _show_definition(results, printer)
        _show_point(results, printer)
    if first.until_frozen and (keys is None or "frozen_time" in keys):
        printer.show(
            "The freezing time is an upper bound from a coarse check, not the time to converge. "
            "--until-converged gives that."
        )

    count = len(pictures)
    if in_full:
        for picture in pictures:
            printer.picture(picture)
    else:
        keeps_density = not (axes or measure or _time_lines(first))  # it comes last
        chief = [*pictures[:1], *pictures[-1:]] if keeps_density else pictures[:1]
        count = _show_pictures(pictures, chief, bool(axes), printer)
    for each in () if axes else results:
        if line := outcomes.describe_average(each):
            printer.show(f"{method_name(each).capitalize()}, {line}")

    if cuts:
        cuts = [f"{len(shown)} of {len(results):,} rows ({', '.join(cuts)})"]
    if count < len(pictures):
        cuts.append(f"{count} of {len(pictures):,} pictures")
    if cuts:
        printer.show(
            printable(f"This shows {' and '.join(cuts)}. Add --all to run or open for the rest.")
        )
    return None if in_full else keys
