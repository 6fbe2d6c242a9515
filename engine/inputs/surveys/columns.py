"""What a table's columns hold, and which of them may be opinions."""

import difflib
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from engine.base.errors import InputError, listing, shortened
from engine.files.text import folded
from engine.inputs.columns import Column, numbered, told_apart
from engine.inputs.numbers import as_number, is_blank, split_code
from engine.inputs.surveys.formats import open_source
from engine.inputs.surveys.selection import parse_selection
from engine.inputs.surveys.tables import SurveyTable, Variable

_SAMPLED_ROWS = 500
_SAMPLES = 5
_MOST_ANSWERS = 15
_SHOWN = 10


@dataclass(frozen=True)
class ColumnSummary:
    """Of the first rows alone."""

    name: str
    title: str  # the question, where the file has it
    kind: Literal["whole numbers", "numbers", "words", "empty"]
    low: float | None
    high: float | None
    filled: int  # rows with an answer
    distinct: int
    samples: tuple[str, ...]  # the commonest values
    number: int = 0  # from 1, as --column takes it
    label: str = ""  # the name, shortened so that it differs from the others
    short_title: str = ""  # likewise

    @property
    def likelihood(self) -> int:
        """2 for a scale of answers or values in [0, 1], 1 for other numbers, 0 for the rest."""
        repeats = 2 <= self.distinct <= _MOST_ANSWERS and self.distinct < self.filled
        if self.low is None or self.high is None or self.distinct < 2:
            return int(repeats)
        if self.kind == "numbers":
            return 1 + (self.low >= 0 and self.high <= 1)
        return 1 + (self.distinct > 2) if repeats else int(self.distinct < self.filled)

    def __str__(self) -> str:
        held = listing(shortened(each, 20) for each in self.samples[:3]) or "empty"
        if self.low is not None:
            held = f"{self.low:g} to {self.high:g}"
        title = f", {self.short_title}" if self.title else ""
        return f"[{self.number}] {self.label} ({held}, {self.distinct:,} different{title})"


def _summary(name: str, variable: Variable, column: Column) -> ColumnSummary:
    counts = Counter(column.words[at] for at in column.cells.tolist())
    given = [c for c, _ in counts.most_common() if not is_blank(c) and not variable.is_missing(c)]
    read = [as_number((split_code(cell) or [cell])[0]) for cell in given]
    numbers = [each for each in read if each is not None]
    kind: Any = "numbers" if any(each % 1 for each in numbers) else "whole numbers"
    if not given or len(numbers) < len(given):
        kind, numbers = "words" if given else "empty", []
    low, high = min(numbers, default=None), max(numbers, default=None)
    filled, samples = sum(counts[cell] for cell in given), tuple(given[:_SAMPLES])
    return ColumnSummary(name, variable.title, kind, low, high, filled, len(given), samples)


def summarize(table: SurveyTable) -> list[ColumnSummary]:
    indices = list(range(len(table.names)))
    found = [
        _summary(table.names[at] or str(at + 1), table.variable(at), column)
        for at, column in enumerate(table.read(indices, _SAMPLED_ROWS))
    ]
    labels = told_apart([each.name for each in found])
    titles = told_apart([each.title for each in found], 48)
    return [
        replace(found[n], number=n + 1, label=labels[n], short_title=titles[n]) for n in indices
    ]


def list_columns(path: Path, columns: Any = None, **selection: Any) -> list[ColumnSummary]:
    """A file's columns. Of the data options, those of its layout and encoding count."""
    return summarize(open_source(path, parse_selection(selection), columns))


def likely_columns(table: SurveyTable, near: str = "") -> str:
    """A sentence on the columns that resemble the name `near`, or look like opinions."""
    try:
        columns = summarize(table)
    except InputError:  # a fault in the rows can wait until a column is chosen
        return f"Its columns are {numbered(table.names, _SHOWN)}."
    key = folded(near)
    close = difflib.get_close_matches(key, [folded(each.name) for each in columns]) if key else []

    def rank(column: ColumnSummary) -> tuple[bool, int]:
        is_near = folded(column.name) in close or key in folded(f"{column.name} {column.title}")
        return not is_near, -column.likelihood

    shown = sorted(columns, key=rank)[:_SHOWN]
    more = f"; and {len(columns) - _SHOWN:,} more" if len(columns) > _SHOWN else ""
    is_sample = any(each.filled == _SAMPLED_ROWS for each in columns)
    sample = f", by the first {_SAMPLED_ROWS} rows" if is_sample else ""
    return f"Likely columns{sample}: {'; '.join(map(str, shown))}{more}."
