"""Which row of a table is its header, if any."""

import re
from collections.abc import Sequence

from engine.inputs.numbers import as_number, is_blank, split_code
from engine.inputs.text import Row, counts_from_0, folded

_YEAR = re.compile(r"(19|20)\d\d", re.ASCII)
_SPOILT = re.compile(
    r"^(#|[+-]?inf\b|\d+\S{0,2}$)|\d[.,]\d", re.IGNORECASE
)  # a value, not a header
_QUALTRICS_PAIRS = {
    ("StartDate", "Start Date"),
    ("ResponseId", "Response ID"),
    ("V1", "ResponseID"),
}


def is_data(cells: list[str]) -> bool:
    numbers = [as_number(cell) is not None for cell in set(cells) if not is_blank(cell)]
    return all(numbers)


def count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def answer_rows(head: list[Row], answers: Sequence[str], joint: str = " ") -> list[int]:
    """The rows that are one answer in words. A numbered question is none."""
    keys, lines = set(map(folded, answers)), [joint.join(cells) for _, cells in head]
    coded = [
        at
        for at, line in enumerate(lines)
        if split_code(line) and line[-1] not in "?:" and not line[-1].isdigit()
    ]
    listed = [at for at, line in enumerate(lines) if folded(line) in keys and not is_data([line])]
    return listed or (coded if len(coded) > 1 else [])


def _is_numbered_header(head: list[Row], wanted: list[str]) -> bool:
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


def _is_like_the_rest(cells: list[str], below: list[Row]) -> bool:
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


def header_index(
    head: list[Row], width: int, wanted: list[str], answers: Sequence[str]
) -> int | None:
    if _is_numbered_header(head, wanted):
        return 0
    keys = {folded(name) for name in wanted}
    labelled = [at for at, (_, cells) in enumerate(head) if not is_data(cells)]
    first_data = next((at for at in range(len(head)) if at not in labelled), len(head))
    if width == 1:
        first_data = min([first_data, *answer_rows(head, answers)])
    above = [at for at in labelled if at < first_data]
    names = {key for key in keys if not key.isdecimal()}
    if found := [at for at in above if names & set(map(folded, set(head[at][1])))]:
        return max(found, key=lambda at: count_filled(head[at][1]))
    if width == 1 and first_data == len(head):
        return 0
    if width == 1:
        return next((at for at in reversed(above) if not _SPOILT.search(head[at][1][0])), None)
    most = max((count_filled(head[at][1]) for at in above), default=0)
    header = next(
        (at for at in above if count_filled(head[at][1]) >= max(most - 1, min(2, most))), None
    )
    if header is None or len(head[header][1]) < max(2, width - 1):
        return None
    cells = head[header][1]
    if set(map(folded, answers)) & {folded(c) for c in cells if as_number(c) is None}:
        return None
    numeric = [as_number(cell) is not None for cell in cells]
    below = [as_number(cell) is not None for cell in head[min(header + 1, len(head) - 1)][1]]
    is_alike = (any(numeric) and numeric == below) or _is_like_the_rest(cells, head[header + 1 :])
    return None if is_alike else header


def qualtrics_rows(header: list[str], below: list[Row]) -> int:
    """Qualtrics puts the questions under the names, and in a CSV its own ids under those."""
    for count, (_, cells) in enumerate(below[:2], 1):
        if any(cell.startswith(('{"ImportId"', "{'ImportId'")) for cell in cells):
            return count
    pairs = set(zip(header, below[0][1], strict=False)) if below else set()
    return int(bool(pairs & _QUALTRICS_PAIRS))


def qualtrics_note(rows: int) -> list[str]:
    return [f"{rows} more header row{'s' * (rows > 1)} of Qualtrics skipped"] * bool(rows)
