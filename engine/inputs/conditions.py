"""The conditions of --where and --edges-where, and how cells are compared with a user's values."""

import operator
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from engine.base.errors import shortened
from engine.files.text import folded
from engine.inputs.columns import Column, Mask
from engine.inputs.numbers import as_number, is_blank, parse_column, split_code
from engine.model.setting import Setting

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISON = re.compile(r"([^=]+?)([<>]=?)([^<>=]*)", re.DOTALL)


def answer_key(text: str) -> float | str:
    """Cells are compared as numbers, so that 99 finds 99.0, or else as text in any case."""
    number = as_number(text)
    return folded(text) if number is None else number


def spellings(cell: str, labels: dict[str, str]) -> list[float | str]:
    """The keys of a cell: itself, and its code or its label."""
    others = [labels[cell]] if cell in labels else split_code(cell) or []
    return [answer_key(each) for each in (cell, *others)]


def _ranges(values: list[str]) -> list[list[float]]:
    ends = ([as_number(end) for end in value.split(":")] for value in values)
    numbers = ([end for end in pair if end is not None] for pair in ends if len(pair) == 2)
    return [sorted(pair) for pair in numbers if len(pair) == 2]


def matcher(
    values: list[str], labels: dict[str, str], ranges: bool = False
) -> Callable[[str], bool]:
    keys = set(map(answer_key, values))
    spans = _ranges(values) if ranges else []

    def matches(cell: str) -> bool:
        return bool(keys) and any(
            key in keys or (isinstance(key, float) and any(a <= key <= b for a, b in spans))
            for key in spellings(cell, labels)
        )

    return matches


def _code_of(word: str) -> str:
    """The number in an answer such as "3. Agree"."""
    coded = split_code(word)
    return coded[0] if coded else word


@dataclass
class Condition:
    """All that is asked of one column: to equal one of the `values`, and to keep all `bounds`."""

    setting: Setting
    name: str
    values: list[str] = field(default_factory=list)
    bounds: list[tuple[str, str]] = field(default_factory=list)  # a sign, and the number after it

    def __str__(self) -> str:
        parts = [*(("=", value) for value in self.values), *self.bounds]
        return ", ".join(f"{self.name}{sign}{value}" for sign, value in parts)

    def words_in(self, column: Column) -> list[str]:
        """The column's words that no bound can be compared with, blanks apart."""
        if not self.bounds:
            return []
        words = (word for word in column.words if not is_blank(word))
        return [word for word in dict.fromkeys(words) if as_number(_code_of(word)) is None]

    def _keeps_bounds(self, words: list[str], delimiter: str) -> Mask:
        codes = list(map(_code_of, words))
        numeric = [at for at, code in enumerate(codes) if as_number(code) is not None]
        numbers = np.full(len(codes), np.nan)
        numbers[numeric] = parse_column(
            [codes[at] for at in numeric], delimiter, lambda _, why: self.setting.refuse(self, why)
        )
        kept = np.ones(len(codes), bool)
        for sign, written in self.bounds:
            bound = None if "," in written else as_number(written, ".")
            if bound is None:
                reason = f"'{shortened(written)}' is no number, such as 30 or 0.5, to compare with."
                raise self.setting.refuse(self, reason)
            kept &= _SIGNS[sign](numbers, bound)
        return kept

    def met_in(self, column: Column, labels: dict[str, str], delimiter: str) -> Mask:
        """For each row. `labels` name the column's codes, and `delimiter` is that of its file."""
        kept = np.ones(len(column.cells), bool)
        if self.values:
            kept &= column.map(matcher(self.values, labels))
        if self.bounds:
            kept &= self._keeps_bounds(column.words, delimiter)[column.cells]
        return kept


def parse_conditions(
    setting: Setting, texts: list[str], columns: Iterable[str] = ()
) -> dict[str, Condition]:
    """By the name of their column. `a>=1` is a comparison, unless `a>` is one of the `columns`."""
    conditions: dict[str, Condition] = {}
    known = set(map(folded, columns))

    def on(name: str) -> Condition:
        return conditions.setdefault(name.strip(), Condition(setting, name.strip()))

    for text in texts:
        name, equals, value = text.partition("=")
        comparison = _COMPARISON.fullmatch(text)
        if comparison and not (equals and folded(name) in known):
            on(comparison[1]).bounds.append((comparison[2], comparison[3].strip()))
        elif name and equals:
            on(name).values.append(value)
        else:
            reason = 'write it as NAME=VALUE, or in quotes as a comparison such as "age>30".'
            raise setting.refuse(text, reason)
    return conditions
