"""Reads measured opinions from a table of any format."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError, listing, plural, shortened, suggestion
from engine.files.text import as_label
from engine.files.unpacking import blamed_for_memory
from engine.inputs.columns import UNREADABLE, Column, Mask
from engine.inputs.conditions import Condition, matcher, parse_conditions
from engine.inputs.numbers import as_number, is_blank
from engine.inputs.objects import is_pandas
from engine.inputs.surveys import answers as meanings
from engine.inputs.surveys.answers import Answers
from engine.inputs.surveys.columns import likely_columns
from engine.inputs.surveys.formats import open_source
from engine.inputs.surveys.selection import (
    COLUMN_OPTIONS,
    Selection,
    parse_scale,
    parse_selection,
)
from engine.inputs.surveys.slices import as_slices, is_stepped, scale_of
from engine.inputs.surveys.tables import Cells, SurveyTable, Variable
from engine.model.data_settings import DATA
from engine.model.distributions import AnswerScale, Measured

_LISTED_ANSWERS = 12
_CONTINUOUS = 0.75  # with a larger share of fractions, nobody expects slices
_FEW_ROWS = 10  # more likely variables than people, if there are over twice as many columns
_REASONS = (
    "",
    "outside --where",
    "blank or NA",
    "declared missing",
    "coded as missing",
    "without weight",
)


def _find(table: SurveyTable, flag: str, name: str, request: str = "") -> int:
    if (at := table.find(flag, name)) is not None:
        if name.isdecimal() and 0 < float(name) <= len(table.names) and at + 1 != int(name):
            table.doubts.append(f"{flag} {name} is the column of that name, number {at + 1}.")
        return at
    hint = suggestion(name, table.names)
    hint = f" {hint}" if hint.startswith("Did you") else ""
    raise InputError(
        f"{flag} {shortened(name)}: {table.text.path} has no such column.{hint}{request} "
        + likely_columns(table, name)
    )


def _listed_answers(selection: Selection, variable: Variable) -> list[str]:
    """An ordered category of words is a scale in itself."""
    if selection.answers or all(as_number(each) is not None for each in variable.order):
        return selection.answers
    is_code = matcher(selection.missing, {}, ranges=True)
    order = [each for each in variable.order if not is_code(each)]
    return [] if "scale" in selection.options or len(order) < 2 else order


def _find_columns(
    table: SurveyTable, selection: Selection
) -> tuple[dict[str, int], dict[str, int]]:
    """The index of the column for each option, and for each name in --where."""
    options, request = selection.options, selection.request_for_scale
    used = {
        name: _find(table, DATA[name].flag, options[name], request if name == "column" else "")
        for name in COLUMN_OPTIONS
        if name in options
    }
    filters = {name: _find(table, "--where", name) for name in selection.conditions}
    if "column" not in used:
        free = set(range(len(table.names))) - {*used.values(), *filters.values()}
        if len(free) != 1:
            raise InputError(
                f"{table.text.path}: has {len(table.names)} columns. "
                f"Choose one with --column.{request} {likely_columns(table)}"
            )
        used["column"] = free.pop()
    return used, filters


def _readable(cells: Cells) -> Cells:
    if not cells.table.text.content:  # a text holds all its values
        for at, word in enumerate(cells.column.words):
            if word.startswith(UNREADABLE):
                raise cells.error(at, word[1:])
    return cells


def _reasons_to_skip(selection: Selection, variable: Variable, column: Column) -> Any:
    """For each row, the index in `_REASONS` of why it holds no answer."""
    is_code = matcher(selection.missing, variable.labels, ranges=True)
    is_answer = matcher(_listed_answers(selection, variable), {})  # such as None

    def reason(word: str) -> int:
        if is_blank(word) and not is_answer(word):
            return _REASONS.index("blank or NA")
        if variable.is_missing(word):
            return _REASONS.index("declared missing")
        return _REASONS.index("coded as missing") if is_code(word) else 0

    return column.map(reason, np.uint8)


def _rows_that_meet(condition: Condition, table: SurveyTable, at: int, column: Column) -> Mask:
    variable = table.variable(at)
    _readable(Cells(table, variable, column, np.ones(len(column.cells), bool)))
    is_met = condition.met_in(column, variable.labels, table.delimiter)
    if condition.bounds:  # an age of 999 that the file declares missing is not above 65
        is_met &= ~column.map(variable.is_missing)
    if words := [word for word in condition.words_in(column) if not variable.is_missing(word)]:
        problem = f"rows that hold no number there were left out, such as {listing(words, 5)}."
        table.doubts.append(f"--where {shortened(condition)}: {problem}")
    for value in condition.values:
        if not any(map(matcher([value], variable.labels), column.words)):
            doubt = f"--where {shortened(f'{condition.name}={value}')} matches no row."
            if value.startswith(("<", ">")):
                doubt += f" A comparison is written {condition.name}{value[0]}=NUMBER."
            table.doubts.append(doubt)
    return is_met


def _select(table: SurveyTable, selection: Selection) -> tuple[dict[str, Cells], str]:
    """The cells in use, by the option that names their column, and what was skipped."""
    used, filters = _find_columns(table, selection)
    indices = list(dict.fromkeys([*used.values(), *filters.values()]))
    columns = dict(zip(indices, table.read(indices, None), strict=True))
    reasons = _reasons_to_skip(selection, table.variable(used["column"]), columns[used["column"]])
    if "weight" in used:
        is_missing = table.variable(used["weight"]).is_missing
        lacks = columns[used["weight"]].map(
            lambda word: is_blank(word) or is_missing(word) or as_number(word) == 0
        )
        reasons[lacks & (reasons == 0)] = _REASONS.index("without weight")
    for name, at in filters.items():
        is_met = _rows_that_meet(selection.conditions[name], table, at, columns[at])
        reasons[~is_met] = _REASONS.index("outside --where")
    codes, first_rows, counts = np.unique(
        reasons[reasons > 0], return_index=True, return_counts=True
    )
    in_order = np.argsort(first_rows)
    skipped = ", ".join(f"{counts[at]:,} {_REASONS[codes[at]]}" for at in in_order) or "none"
    if not (kept := reasons == 0).any():
        hint = ""
        if "--where" in skipped and any(each.values for each in selection.conditions.values()):
            hint = " For several values, give --where a condition for each, such as a=1 and a=2."
        problem = " ".join([f"no row is left to use; skipped {skipped}.{hint}", *table.doubts])
        raise InputError(f"{table.text.path}: {problem}")
    return {
        name: _readable(Cells(table, table.variable(at), columns[at].only(kept), kept))
        for name, at in used.items()
    }, skipped


def _read_ids(cells: Cells) -> tuple[str, ...]:
    seen: dict[str, None] = {}
    for row, at in enumerate(cells.column.cells.tolist()):
        if (name := as_label(cells.column.words[at])) in seen or not name:
            problem = f"the id '{shortened(name)}' is empty or was used before."
            raise cells.table.text.error(cells.line_of_row(row), problem)
        seen[name] = None
    return tuple(seen)


def _check_direction(table: SurveyTable, selection: Selection) -> str:
    """Refuse a table without a header that reads as well on its side, or caution against it."""
    rows, columns = table.height, len(table.names)
    if not rows or rows >= columns or "transpose" in selection.options:
        return ""
    if not all(name.isdecimal() and float(name) <= rows for name in selection.wanted):
        return ""
    shape = f"{table.text.path}: has {plural(rows, 'row')} of {columns:,} numbers."
    if rows > _FEW_ROWS or columns <= 2 * rows:
        return f"{shape} Each row was read as a person; if it is a variable, give --transpose."
    raise InputError(
        f"{shape} If each row is a variable, give --transpose. If each is a person, give "
        "--no-transpose. In a batch file or Python, that is `transpose = false`."
    )


def _caution_about_fractions(cells: Cells, answers: Answers) -> str:
    """One fraction among whole answers changes where all of them go."""
    (low, high), is_fraction = parse_scale(answers.scale), answers.values % 1 > 0
    count, first = np.count_nonzero(is_fraction[answers.words]), int(is_fraction.argmax())
    if (
        not answers.scale
        or low % 1
        or high % 1
        or not 0 < count <= _CONTINUOUS * len(answers.words)
    ):
        return ""
    text, others = cells.table.text, f" (and {count - 1:,} more)" if count > 1 else ""
    place = f"{text.path.name}, {text.unit} {cells.line_of(first)}"
    return (
        f"{place}: {cells.column.words[first]}{others} is not a whole number, so every value is "
        f"mapped linearly, {low:g} to 0 and {high:g} to 1, and not to one of "
        f"{high - low + 1:,.0f} equal slices. If it is a slip, correct it or add it to --missing."
    )


def _cautions(cells: Cells, answers: Answers, scale: AnswerScale | None) -> Iterator[str]:
    yield _caution_about_fractions(cells, answers)
    if scale and (doubtful := list(filter(meanings.means_no_answer, scale.labels))):
        yield (
            f"{cells.table.text.path.name}: the scale has a place for "
            f"{listing(map(repr, doubtful))}. What means no answer belongs in --missing, and "
            "outside the scale."
        )


def _describe(answers: Answers, scale: AnswerScale | None) -> str:
    summary = "answers" if is_stepped(answers) else "values"
    if scale and answers.labels:
        summary += f" from '{shortened(scale.labels[0])}' to '{shortened(scale.labels[-1])}'"
    if scale and len(scale.counts) <= _LISTED_ANSWERS:
        summary += f", counts {', '.join(f'{round(count, 3):.10g}' for count in scale.counts)}"
    return summary


def _measure(table: SurveyTable, chosen: Selection) -> Measured:
    path, sideways = table.text.path, _check_direction(table, chosen)
    used, skipped = _select(table, chosen)
    cells, rows = used["column"], len(used["column"].column.cells)
    if listed := _listed_answers(chosen, cells.variable):
        answers = meanings.by_listed_answers(cells, listed)
    else:
        answers = meanings.by_numbers(cells, chosen.options.get("scale", ""))
    is_weighted = "weight" in used
    weights = meanings.read_weights(used["weight"]) if is_weighted else np.broadcast_to(1.0, rows)
    scale = scale_of(answers, weights)
    cautions = [sideways, *dict.fromkeys(table.doubts), *_cautions(cells, answers, scale)]
    slices = as_slices(answers, weights)
    mean = (slices[:, 0] @ slices[:, 2] + slices[:, 1] @ slices[:, 2]) / (2 * weights.sum())
    summary = f"{path.name}: {rows:,} {_describe(answers, scale)}, mean opinion {mean:.4f}"
    title = [f"the column is titled '{shortened(cells.variable.title)}'"]
    notes = [*table.notes, *title] if cells.variable.title else table.notes
    confidences, zealots = used.get("epsilon_column"), used.get("zealots_column")
    return Measured(
        str(path),
        slices,
        one_per_agent=not is_weighted,
        ids=_read_ids(used["id_column"]) if "id_column" in used else (),
        selection=chosen.options,
        report="; ".join([summary, f"skipped {skipped}", *notes]) + ".",
        caution=" ".join(filter(None, cautions)),
        answer_scale=scale,
        bounds=meanings.read_confidences(confidences) if confidences else None,
        zealous=meanings.read_zealots(zealots) if zealots else None,
    )


def read_opinions(path: Path | str, selection: dict[str, Any], columns: Any = None) -> Measured:
    """`selection` holds settings from `DATA`.

    With `columns` (a dict of lists, a pandas object or an array), `path` only labels them.
    """
    path, chosen = Path(path), parse_selection(selection)
    with blamed_for_memory(path):
        table = open_source(path, chosen, columns)
        titles = [variable.title for variable in table.variables.values()]
        texts = chosen.options.get("where", [])
        conditions = parse_conditions(DATA["where"], texts, [*table.names, *titles])
        chosen = replace(chosen, conditions=conditions)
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
