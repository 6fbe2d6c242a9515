"""Reads measured opinions from a table of any format."""

import operator
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened, suggestion
from engine.inputs.numbers import as_number, is_blank, parse_column
from engine.inputs.surveys.answers import Answers, by_listed_answers, by_numbers, means_no_answer
from engine.inputs.surveys.columns import likely_columns
from engine.inputs.surveys.memory import is_pandas
from engine.inputs.surveys.selection import (
    COLUMN_OPTIONS,
    Selection,
    matcher,
    parse_scale,
    parse_selection,
)
from engine.inputs.surveys.slices import as_slices, is_stepped, scale_of
from engine.inputs.surveys.sources import open_source
from engine.inputs.surveys.traits import read_bounds, read_zealous
from engine.inputs.tables import Table, Variable
from engine.inputs.text import Text, as_label
from engine.model.data_settings import DATA
from engine.model.distributions import AnswerScale, Measured

_LISTED_ANSWERS = 12
_CONTINUOUS = 0.75  # with a larger share of fractions, nobody expects slices
_FEW_ROWS = 10  # more likely variables than people, if there are over twice as many columns


@dataclass
class _Kept:
    cells: dict[str, list[str]]  # by the option that names their column
    variables: dict[str, Variable]
    lines: list[int] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)


def _find(table: Table, flag: str, name: str) -> int:
    if (at := table.find(flag, name)) is not None:
        if name.isdecimal() and 0 < float(name) <= len(table.names) and at + 1 != int(name):
            table.doubts.append(f"{flag} {name} is the column of that name, number {at + 1}.")
        return at
    hint = suggestion(name, table.names)
    hint = f"{hint} " * hint.startswith("Did you") + likely_columns(table, name)
    raise InputError(f"{flag} {shortened(name)}: {table.text.path} has no such column. {hint}")


def _listed_answers(selection: Selection, variable: Variable) -> list[str]:
    """An ordered category of words is a scale in itself."""
    if selection.answers or all(as_number(each) is not None for each in variable.order):
        return selection.answers
    is_code = matcher(selection.missing, {}, ranges=True)
    order = [each for each in variable.order if not is_code(each)]
    return [] if "scale" in selection.options or len(order) < 2 else order


def _select(table: Table, selection: Selection) -> _Kept:
    options = selection.options
    used = {n: _find(table, DATA[n].flag, options[n]) for n in COLUMN_OPTIONS if n in options}
    filters = {_find(table, "--where", n): each for n, each in selection.conditions.items()}
    if "column" not in used:
        free = [at for at in range(len(table.names)) if at not in {*used.values(), *filters}]
        if len(free) != 1:
            raise InputError(
                f"{table.text.path}: has {len(table.names)} columns. "
                f"Choose one with --column. {likely_columns(table)}"
            )
        used["column"] = free[0]
    variable, weighting = table.variable(used["column"]), table.variable(used.get("weight", -1))
    tests = [matcher(values, table.variable(at).labels) for at, values in filters.items()]
    is_code = matcher(selection.missing, variable.labels, ranges=True)
    is_answer = matcher(_listed_answers(selection, variable), {})  # such as None
    kept = _Kept(
        {name: [] for name in used}, {name: table.variable(at) for name, at in used.items()}
    )

    @lru_cache(maxsize=4096)
    def why_no_answer(cell: str) -> str:
        if is_blank(cell) and not is_answer(cell):
            return "blank or NA"
        return (
            "declared missing" if variable.is_missing(cell) else "coded as missing" * is_code(cell)
        )

    @lru_cache(maxsize=4096)
    def lacks_weight(cell: str) -> bool:
        return is_blank(cell) or weighting.is_missing(cell) or as_number(cell) == 0

    places, columns = {name: at for at, name in enumerate(used)}, list(kept.cells.values())
    for line, cells in table.cells([*used.values(), *filters]):
        if tests and not all(map(operator.call, tests, cells[len(used) :])):
            kept.skipped["outside --where"] += 1
        elif reason := why_no_answer(cells[places["column"]]):
            kept.skipped[reason] += 1
        elif "weight" in places and lacks_weight(cells[places["weight"]]):
            kept.skipped["without weight"] += 1
        else:
            kept.lines.append(line)
            for at, column in enumerate(columns):
                column.append(cells[at])
    return kept


def _read_weights(table: Table, kept: _Kept) -> Floats:
    if not (cells := kept.cells.get("weight")):
        return np.ones(len(kept.lines))
    weights = parse_column(table.text, kept.lines, cells, table.delimiter)
    if (negative := np.flatnonzero(weights < 0)).size:
        raise table.text.error(kept.lines[negative[0]], f"negative weight {cells[negative[0]]}.")
    if weights.max() > 1e150:
        raise table.text.error(kept.lines[weights.argmax()], "a weight above 1e150.")
    return weights


def _read_ids(text: Text, kept: _Kept) -> tuple[str, ...]:
    seen: dict[str, None] = {}
    for line, name in zip(kept.lines, map(as_label, kept.cells.get("id_column", [])), strict=False):
        if name in seen or not name:
            raise text.error(line, f"the id '{shortened(name)}' is empty or was used before.")
        seen[name] = None
    return tuple(seen)


def _read_trait(read: Callable[..., Any], table: Table, kept: _Kept, name: str) -> Any:
    if name not in kept.cells:
        return None
    return read(table, kept.variables[name], kept.lines, kept.cells[name])


def _check_direction(table: Table, selection: Selection) -> str:
    """Refuse a table without a header that reads as well on its side, or caution against it."""
    rows, columns = table.height, len(table.names)
    if not rows or rows >= columns or "transpose" in selection.options:
        return ""
    if not all(name.isdecimal() and float(name) <= rows for name in selection.wanted):
        return ""
    shape = f"{table.text.path}: has {rows} row{'s' * (rows > 1)} of {columns:,} numbers."
    if rows > _FEW_ROWS or columns <= 2 * rows:
        return f"{shape} Each row was read as a person; if it is a variable, give --transpose."
    raise InputError(
        f"{shape} If each row is a variable, give --transpose. If each is a person, give "
        "--no-transpose (transpose = false in a batch file or Python)."
    )


def _caution_about_fractions(text: Text, kept: _Kept, values: Floats, scale: str) -> str:
    """One fraction among whole answers changes where all of them go."""
    low, high = parse_scale(scale)
    fractions = np.flatnonzero(values % 1)
    if not scale or low % 1 or high % 1 or not 0 < len(fractions) <= _CONTINUOUS * len(values):
        return ""
    first = fractions[0]
    cell = kept.cells["column"][first]
    others = f" (and {len(fractions) - 1:,} more)" if len(fractions) > 1 else ""
    return (
        f"{text.path.name}, {text.unit} {kept.lines[first]}: {cell}{others} is not a whole "
        f"number, so every value is mapped linearly, {low:g} to 0 and {high:g} to 1, and not to "
        f"one of {high - low + 1:,.0f} equal slices. If it is a slip, correct it or add it to "
        "--missing."
    )


def _cautions(
    text: Text, kept: _Kept, answers: Answers, scale: AnswerScale | None
) -> Iterator[str]:
    yield _caution_about_fractions(text, kept, answers.values, answers.scale)
    if scale and (doubtful := list(filter(means_no_answer, scale.labels))):
        yield (
            f"{text.path.name}: the scale has a place for {listing(map(repr, doubtful))}. What "
            "means no answer belongs in --missing, and outside the scale."
        )


def _describe(answers: Answers, scale: AnswerScale | None) -> str:
    summary = "answers" if is_stepped(answers) else "values"
    if scale and answers.labels:
        summary += f" from '{shortened(scale.labels[0])}' to '{shortened(scale.labels[-1])}'"
    if scale and len(scale.counts) <= _LISTED_ANSWERS:
        summary += f", counts {', '.join(f'{round(count, 3):.10g}' for count in scale.counts)}"
    return summary


def _measure(table: Table, chosen: Selection) -> Measured:
    path = table.text.path
    text, sideways = table.text, _check_direction(table, chosen)
    kept = _select(table, chosen)
    skipped = ", ".join(f"{count:,} {reason}" for reason, count in kept.skipped.items())
    if not kept.lines:
        hint = " For several values, repeat --where." * bool(kept.skipped["outside --where"])
        raise InputError(f"{path}: no row is left to use; skipped {skipped or 'none'}.{hint}")
    cells, variable = kept.cells["column"], kept.variables["column"]
    if listed := _listed_answers(chosen, variable):
        answers = by_listed_answers(text, kept.lines, cells, variable.labels, listed)
    else:
        answers = by_numbers(
            table, kept.lines, cells, variable.labels, chosen.options.get("scale", "")
        )
    weights = _read_weights(table, kept)
    slices, scale = as_slices(answers, weights), scale_of(answers, weights)
    mean = np.average(slices[:, :2].mean(axis=1), weights=weights)
    report = f"{path.name}: {len(cells):,} {_describe(answers, scale)}, mean opinion {mean:.4f}"
    report += f"; skipped {skipped or 'none'}" + "".join(f"; {note}" for note in table.notes)
    return Measured(
        str(path),
        slices,
        one_per_agent="weight" not in kept.cells,
        ids=_read_ids(text, kept),
        selection=chosen.options,
        report=f"{report}.",
        caution=" ".join(
            filter(None, [sideways, *table.doubts, *_cautions(text, kept, answers, scale)])
        ),
        answer_scale=scale,
        bounds=_read_trait(read_bounds, table, kept, "epsilon_column"),
        zealous=_read_trait(read_zealous, table, kept, "zealots_column"),
    )


def read_opinions(path: Path | str, selection: dict[str, Any], columns: Any = None) -> Measured:
    """`selection` holds settings from `settings.DATA`.

    With `columns` (a dict of lists, a pandas object or an array), `path` only labels them.
    """
    path, chosen = Path(path), parse_selection(selection)
    table = open_source(path, chosen, columns)
    try:
        opinions = _measure(table, chosen)
    except InputError as error:
        numeric = [as_number(name) is not None for name in table.names]
        if numeric[0] or sum(numeric) <= len(numeric) / 2 or "transpose" in chosen.options:
            raise
        raise InputError(f"{error} If the variables are rows, give --transpose.") from None
    if is_pandas(columns) and "blank or NA" in opinions.report:  # Python shows cautions alone
        return replace(opinions, caution=f"{opinions.report} {opinions.caution}".strip())
    return opinions
