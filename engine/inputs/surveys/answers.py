"""What the cells of a column mean: answers on a scale, weights, confidences or zealots."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, shortened
from engine.files.text import folded
from engine.inputs.columns import Mask
from engine.inputs.conditions import answer_key, spellings
from engine.inputs.numbers import as_number, parse_column, split_code
from engine.inputs.surveys.selection import parse_scale
from engine.inputs.surveys.tables import Cells

_TRUTHS = {1.0: True, "true": True, "yes": True, 0.0: False, "false": False, "no": False}
_LISTED = 12
_NUMBERS_IN_BRACKETS = re.compile(r"[\[(]\s*-?[\d.]+[\s,]+-?[\d.]")
_NO_ANSWER = re.compile(
    r"\b(do ?n.?t know|do not know|refus\w+|no (answer|opinion|response)|not (asked|applicable)"
    r"|inap\w*|prefer not|missing|skipped|dk)\b|^\.[a-z]$|^#"
)


@dataclass(frozen=True)
class Answers:
    values: Floats  # of each word in the column
    words: Any  # the index of each row's word
    scale: str  # LOW:HIGH, or nothing for values in [0, 1]
    labels: dict[float, str]


def means_no_answer(label: str) -> bool:
    """For advice only: nothing is dropped on the strength of it."""
    return bool(_NO_ANSWER.search(folded(label)))


def _labelled(cell: str, labels: dict[str, str]) -> str:
    return f"{cell} ({labels[cell]})" if cell in labels else cell


def _first(is_wrong: Iterable[bool]) -> int | None:
    return next((at for at, each in enumerate(is_wrong) if each), None)


def by_listed_answers(cells: Cells, answers: list[str]) -> Answers:
    words, labels = cells.column.words, cells.variable.labels
    places = {answer_key(answer): place for place, answer in enumerate(answers, 1)}
    found = [next((places[k] for k in spellings(word, labels) if k in places), 0) for word in words]
    if 0 in found:
        unknown = dict.fromkeys(word for word, place in zip(words, found, strict=True) if not place)
        raise cells.error(
            found.index(0),
            f"--answers lacks {listing((repr(_labelled(w, labels)) for w in unknown), _LISTED)}. "
            "Put each answer in its place there; only what means no answer belongs in --missing.",
        )
    names = {float(place): answer for place, answer in enumerate(answers, 1)}
    return Answers(np.array(found, np.float64), cells.column.cells, f"1:{len(answers)}", names)


def _advice_on_row(cells: Cells, at: int) -> str:
    """A word that stands only in the first or the last row may be nobody's answer."""
    rows = np.flatnonzero(cells.column.cells == at).tolist()
    if rows == [0]:
        return " But if this row belongs to the header, as units do, remove it instead."
    is_last = rows == [len(cells.column.cells) - 1]
    return " But if this last row holds totals or a note, remove it instead." if is_last else ""


def _refuse_words(cells: Cells, wrong: list[int], scale: str) -> InputError:
    """Dropping a word that is an answer would bias the result, so --missing is seldom advised."""
    words, (low, high) = cells.column.words, parse_scale(scale)
    numbers = {as_number((split_code(word) or [word])[0]) for word in words} - {None}
    inside = [each for each in numbers if each is not None and low <= each <= high]
    doubtful = [at for at in wrong if not means_no_answer(words[at])]
    at = (doubtful or wrong)[0]
    if _NUMBERS_IN_BRACKETS.match(words[at]):
        advice = "It seems to be a list. Save the table with one opinion in each row."
    elif not doubtful:
        advice = "If it means no answer, add it to --missing."
        if not scale and len(inside) < len(numbers):
            advice += " Set --scale to the ends of the question's scale too."
    elif len(inside) > high - low or any(each % 1 for each in inside):
        advice = (
            "If it is an answer, correct it or list all from low to high with --answers. "
            "Only if it means no answer, add it to --missing."
        )
    else:
        advice = (
            f"The column holds, in no order, {listing(map(repr, dict.fromkeys(words)), _LISTED)}. "
            "List the scale's answers from low to high with --answers."
        )
    advice += _advice_on_row(cells, at) if doubtful else ""
    return cells.error(at, f"'{shortened(words[at])}' is not a number. {advice}")


def _refuse_off_scale(cells: Cells, at: int, answers: Answers) -> InputError:
    scale, names, values = answers.scale, answers.labels, np.unique(answers.values)
    problem = f"off the scale {scale}" if scale else "outside [0, 1]"
    cure = "Set --scale to the ends of the question's scale, such as 1:7"
    cure = "If it is an answer, correct --scale" if scale else cure
    held = f"runs from {values[0]:g} to {values[-1]:g}"
    if len(values) <= _LISTED:
        held = "holds " + listing(f"{n:g} ({names[n]})" if n in names else f"{n:g}" for n in values)
    word = shortened(_labelled(cells.column.words[at], cells.variable.labels))
    advice = f"{cure}; codes that mean no answer go in --missing. The column {held}."
    return cells.error(at, f"{word} is {problem}. {advice}{_advice_on_row(cells, at)}")


def by_numbers(cells: Cells, scale: str) -> Answers:
    words, labels = cells.column.words, cells.variable.labels
    names = {n: label for code, label in labels.items() if (n := as_number(code)) is not None}
    others = [at for at, word in enumerate(words) if as_number(word) is None]
    coded = {at: parts for at in others if (parts := split_code(words[at]))}
    if wrong := [at for at in others if at not in coded]:
        raise _refuse_words(cells, wrong, scale)
    codes = words.copy() if coded else words
    for at, (code, label) in coded.items():
        if folded(known := names.setdefault(float(code), label)) != folded(label):
            raise cells.error(
                at,
                f"{code} stands for both '{shortened(known)}' and '{shortened(label)}'. List the "
                "answers in full, from low to high, with --answers.",
            )
        codes[at] = code
    values = parse_column(codes, cells.table.delimiter, cells.error)
    answers, (low, high) = Answers(values, cells.column.cells, scale, names), parse_scale(scale)
    if (is_off := (values < low) | (values > high)).any():
        raise _refuse_off_scale(cells, int(is_off.argmax()), answers)
    return answers


def read_weights(cells: Cells) -> Floats:
    values = parse_column(cells.column.words, cells.table.delimiter, cells.error)
    if (at := _first(values < 0)) is not None:
        raise cells.error(at, f"negative weight {cells.column.words[at]}.")
    if values.max() > 1e150:
        raise cells.error(int(values.argmax()), "a weight above 1e150.")
    return np.asarray(values[cells.column.cells])


def read_confidences(cells: Cells) -> Floats:
    words = cells.column.words
    at = _first(as_number(word) is None or cells.variable.is_missing(word) for word in words)
    if at is None:
        values = parse_column(words, cells.table.delimiter, cells.error)
        if (at := _first((values <= 0) | (values > 1))) is None:
            return np.asarray(values[cells.column.cells])
    problem = f"--epsilon-column needs a number in (0, 1], not '{shortened(words[at])}'."
    raise cells.error(at, problem)


def read_zealots(cells: Cells) -> Mask:
    truths, labels = [], cells.variable.labels
    for at, word in enumerate(cells.column.words):
        found = {_TRUTHS[key] for key in spellings(word, labels) if key in _TRUTHS}
        if len(found) != 1 or cells.variable.is_missing(word):  # 1 may be labelled No
            shown = shortened(_labelled(word, labels))
            problem = f"--zealots-column needs 0 or 1, true or false, or yes or no, not '{shown}'."
            raise cells.error(at, problem)
        truths.append(found.pop())
    return np.asarray(np.array(truths)[cells.column.cells])
