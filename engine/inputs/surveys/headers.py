"""Which rows of a table are its header, if any."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from engine.base.errors import plural
from engine.files.text import NumberedLine, counts_from_0, folded
from engine.inputs.numbers import as_number, is_blank, split_code

BEHAVIOR_SPACE = "BehaviorSpace results"

_BEHAVIOR_SPACE_ROWS = 10  # at most, down to its header
_YEAR = re.compile(r"(19|20)\d\d", re.ASCII)
_FLAWED_VALUE = re.compile(r"^(#|[+-]?inf\b|\d+\S{0,2}$)|\d[.,]\d", re.IGNORECASE)
_QUALTRICS_PAIRS = {
    ("StartDate", "Start Date"),
    ("ResponseId", "Response ID"),
    ("V1", "ResponseID"),
}
_MONKEY_IDS = ("Respondent ID", "RespondentID", "respondent_id")
_MONKEY_FILLERS = ("Response", "Open-Ended Response")


def is_data(cells: list[str]) -> bool:
    numbers = [as_number(cell) is not None for cell in set(cells) if not is_blank(cell)]
    return all(numbers)


def count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def answer_rows(head: list[NumberedLine], answers: Sequence[str], joint: str = " ") -> list[int]:
    """The rows that are one answer in words. A numbered question is none."""
    keys, lines = set(map(folded, answers)), [joint.join(cells) for _, cells in head]
    coded = [
        at
        for at, line in enumerate(lines)
        if split_code(line) and line[-1] not in "?:" and not line[-1].isdigit()
    ]
    listed = [at for at, line in enumerate(lines) if folded(line) in keys and not is_data([line])]
    return listed or (coded if len(coded) > 1 else [])


def _is_numbered_header(head: list[NumberedLine], wanted: list[str]) -> bool:
    """Whether a first row of numbers is known to name the columns."""
    top, below = head[0][1], [cells for _, cells in head[1:]]
    if not below or any(len(cells) != len(top) for cells in below):
        return False
    if any(_YEAR.fullmatch(name) and int(name) > len(top) for name in {*wanted} & {*top}):
        return True
    if len(top) > 1 and not top[0] and counts_from_0(top[1:]):  # above pandas's index
        return len({cells[0] for cells in below} - {""}) == len(below)
    if not counts_from_0(top):
        return False
    # pandas writes 0.0 for a value in a column of fractions.
    columns = [set(column) for column in zip(*below, strict=True)]
    fractions = [each for each in columns if not any(map(str.isdecimal, each))]
    is_spelled = any(cell.endswith(".0") for each in fractions for cell in each)
    return "0" in wanted or is_spelled or len(fractions) == len(top) > 2


def _is_like_the_rest(cells: list[str], below: list[NumberedLine]) -> bool:
    """Whether a row that has words is data too: they stand above words, its numbers above none."""
    has_evidence = False
    for at, cell in enumerate(cells):
        column = {row[at] for _, row in below if at < len(row)}
        if not (given := [each for each in column if not is_blank(each)]) or not is_data(given):
            continue
        if not is_data([cell]):
            return False
        has_evidence |= bool(cell)
    return has_evidence


def behavior_space_header(head: list[NumberedLine]) -> int | None:
    """None for NetLogo's other outputs, in which a row is not a run."""
    for at, (_, cells) in enumerate(head[:_BEHAVIOR_SPACE_ROWS]):
        if {"[run number]", "[step]"} <= set(map(str.lower, cells)) and "[reporter]" not in cells:
            return at
    return None


def _header_of_one_column(head: list[NumberedLine], above: int) -> int | None:
    """The last of the rows `above` the data that is no value with a flaw."""
    if above == len(head):
        return 0
    for at in reversed(range(above)):
        if not _FLAWED_VALUE.search(head[at][1][0]):
            return at
    return None


def _may_be_answers(head: list[NumberedLine], at: int, answers: Sequence[str]) -> bool:
    """Whether a row with words in it may be a person's, and no header."""
    cells = head[at][1]
    words = {folded(cell) for cell in cells if as_number(cell) is None}
    if words.intersection(map(folded, answers)):
        return True
    next_cells = head[min(at + 1, len(head) - 1)][1]
    are_numbers = [as_number(cell) is not None for cell in cells]
    are_numbers_below = [as_number(cell) is not None for cell in next_cells]
    if any(are_numbers) and are_numbers == are_numbers_below:
        return True
    return _is_like_the_rest(cells, head[at + 1 :])


def _header_of_columns(
    head: list[NumberedLine], above: int, width: int, answers: Sequence[str]
) -> int | None:
    """The first of the rows `above` the data that is about as full as any of them."""
    if not above:
        return None
    filled = [count_filled(cells) for _, cells in head[:above]]
    most = max(filled)
    enough = max(most - 1, min(2, most))  # a corner may be empty, but a title has one cell
    header = next(at for at, count in enumerate(filled) if count >= enough)
    is_too_short = len(head[header][1]) < max(2, width - 1)
    if is_too_short or _may_be_answers(head, header, answers):
        return None
    return header


def header_index(
    head: list[NumberedLine], width: int, wanted: list[str], answers: Sequence[str]
) -> int | None:
    """`wanted` holds the columns that the user named, and `answers` those of --answers."""
    if _is_numbered_header(head, wanted):
        return 0
    if head[0][1][0].startswith(BEHAVIOR_SPACE):
        return behavior_space_header(head)
    above = next((at for at, (_, cells) in enumerate(head) if is_data(cells)), len(head))
    if width == 1:
        above = min([above, *answer_rows(head, answers)])
    names = {name for name in map(folded, wanted) if not name.isdecimal()}
    with_names = [at for at in range(above) if names.intersection(map(folded, head[at][1]))]
    if with_names:
        return max(with_names, key=lambda at: count_filled(head[at][1]))
    if width == 1:
        return _header_of_one_column(head, above)
    return _header_of_columns(head, above, width, answers)


@dataclass(frozen=True)
class Header:
    names: list[str]
    titles: list[str]  # what a second row says about each column
    extra_rows: int = 0
    service: str = ""

    @property
    def notes(self) -> list[str]:
        note = f"{plural(self.extra_rows, 'more header row')} of {self.service} skipped"
        return [note] if self.extra_rows else []


def whole_header(names: list[str], below: list[list[str]]) -> Header:
    """Qualtrics puts the questions under the names, and in a CSV its own ids under those.
    SurveyMonkey names a question once, and puts its parts under it."""
    second = below[0] if below else [""]
    for count, cells in enumerate(below[:2], 1):
        if any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in cells):
            return Header(names, second, count, "Qualtrics")
    if _QUALTRICS_PAIRS.intersection(zip(names, second, strict=False)):
        return Header(names, second, 1, "Qualtrics")
    ids = [at for at, name in enumerate(names[: len(second)]) if name in _MONKEY_IDS]
    is_monkey = ids or any(cell in _MONKEY_FILLERS for cell in second)
    if not is_monkey or second[ids[0] if ids else 0] or is_data(second):
        return Header(names, [])
    parts = ["" if cell in _MONKEY_FILLERS else cell for cell in second] + [""] * len(names)
    named, titles, question = [], [], ""
    for name, part in zip(names, parts, strict=False):
        is_unnamed = not name or name.startswith("Unnamed: ")  # as pandas has it
        question = question if is_unnamed else name
        named.append(part or name if is_unnamed else name)
        titles.append(question if is_unnamed else part)
    return Header(named, titles, 1, "SurveyMonkey")
