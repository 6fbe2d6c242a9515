"""Turns a column's cells into numbers on a scale, or says what is needed to."""

import re
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened
from engine.inputs.numbers import as_number, first_lines_of, parse_column, split_code
from engine.inputs.surveys.selection import answer_key, parse_scale, spellings
from engine.inputs.tables import Table
from engine.inputs.text import Text, folded

_NO_ANSWER = re.compile(
    r"\b(do ?n.?t know|do not know|refus\w+|no (answer|opinion|response)|not (asked|applicable)"
    r"|inap\w*|prefer not|missing|skipped|dk)\b|^\.[a-z]$|^#"
)


@dataclass(frozen=True)
class Answers:
    values: Floats
    scale: str  # LOW:HIGH, or nothing for values in [0, 1]
    labels: dict[float, str]


def means_no_answer(label: str) -> bool:
    """For advice only: nothing is dropped on the strength of it."""
    return bool(_NO_ANSWER.search(folded(label)))


def labelled(cell: str, labels: dict[str, str]) -> str:
    return f"{cell} ({labels[cell]})" if cell in labels else cell


def by_listed_answers(
    text: Text, lines: list[int], cells: list[str], labels: dict[str, str], answers: list[str]
) -> Answers:
    places = {answer_key(answer): place for place, answer in enumerate(answers, 1)}
    first = first_lines_of(lines, cells)
    found = {
        cell: next((places[key] for key in spellings(cell, labels) if key in places), 0)
        for cell in first
    }
    if unknown := [cell for cell in first if not found[cell]]:
        raise text.error(
            first[unknown[0]],
            f"--answers lacks {listing((repr(labelled(c, labels)) for c in unknown), 12)}. Put "
            "each answer in its place there; only what means no answer belongs in --missing.",
        )
    names = {float(place): answer for place, answer in enumerate(answers, 1)}
    return Answers(np.array([float(found[cell]) for cell in cells]), f"1:{len(answers)}", names)


def _refuse_words(text: Text, first: dict[str, int], words: list[str], scale: str) -> InputError:
    """Dropping a word that is an answer would bias the result, so --missing is seldom advised."""
    low, high = parse_scale(scale)
    numbers = {as_number((split_code(cell) or [cell])[0]) for cell in first}
    inside = [each for each in numbers if each is not None and low <= each <= high]
    has_no_gap = len(inside) > high - low or any(each % 1 for each in inside)
    doubtful = [word for word in words if not means_no_answer(word)]
    word = (doubtful or words)[0]
    advice = (
        f"The column holds, in no order, {listing(map(repr, first), 12)}. List the scale's "
        "answers from low to high with --answers."
    )
    if not doubtful:
        advice = "If it means no answer, add it to --missing."
    elif has_no_gap:
        advice = (
            "If it is an answer, correct it or list all from low to high with --answers. "
            "Only if it means no answer, add it to --missing."
        )
    return text.error(first[word], f"'{shortened(word)}' is not a number. {advice}")


def by_numbers(
    table: Table, lines: list[int], cells: list[str], labels: dict[str, str], scale: str
) -> Answers:
    text, first = table.text, first_lines_of(lines, cells)
    names = {n: label for code, label in labels.items() if (n := as_number(code)) is not None}
    others = [cell for cell in first if as_number(cell) is None]
    coded = {cell: parts for cell in others if (parts := split_code(cell))}
    if words := [cell for cell in others if cell not in coded]:
        raise _refuse_words(text, first, words, scale)
    for cell, (code, label) in coded.items():
        if folded(known := names.setdefault(float(code), label)) != folded(label):
            raise text.error(
                first[cell],
                f"{code} stands for both '{shortened(known)}' and '{shortened(label)}'. List the "
                "answers in full, from low to high, with --answers.",
            )
    codes = [coded[cell][0] if cell in coded else cell for cell in cells] if coded else cells
    values = parse_column(text, lines, codes, table.delimiter)
    low, high = parse_scale(scale)
    if (off := np.flatnonzero((values < low) | (values > high))).size:
        problem = f"off the scale {scale}" if scale else "outside [0, 1]"
        cure = "Give --scale LOW:HIGH with the ends of the question's scale"
        cure = "If it is an answer, correct --scale" if scale else cure
        held = (f"{n:g} ({names[n]})" if n in names else f"{n:g}" for n in np.unique(values)[:13])
        span = f"runs from {values.min():g} to {values.max():g}"
        span = span if len(first) > 12 else f"holds {listing(held)}"
        raise text.error(
            lines[off[0]],
            f"{shortened(labelled(cells[off[0]], labels))} is {problem}. {cure}; codes that "
            f"mean no answer go in --missing. The column {span}.",
        )
    return Answers(values, scale, names)
