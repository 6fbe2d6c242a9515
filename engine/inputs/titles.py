"""The lines above a table are titles and comments. None of its data may pass for those."""

import re
from dataclasses import replace

from engine.base.errors import shortened
from engine.files.text import NumberedLine, Text, usual_width
from engine.inputs.numbers import as_number

_CELL = r'(?:"(?:[^"]|"")*+"|[^",;|\t\n]*+)'
_MARKED_ROW = re.compile(rf"^(?=[#%].*\"){_CELL}(?:[,;|\t]{_CELL})++$", re.MULTILINE)
_SEPARATORS = re.compile(r"[\s,;|]+")


def with_whole_comments(text: Text) -> Text:
    """A row that starts with # may have line breaks in a quoted cell, and is still one comment."""

    def on_one_line(row: re.Match[str]) -> str:
        return row[0].replace("\n", " ") + "\n" * row[0].count("\n")  # lines keep their numbers

    if '"' not in text.content or not ("#" in text.content or "%" in text.content):
        return text
    return replace(text, content=_MARKED_ROW.sub(on_one_line, text.content))


def _are_numbers(words: list[str]) -> list[bool]:
    return [as_number(word) is not None for word in words]


def _reads_as_data(words: list[str], rows: list[NumberedLine]) -> bool:
    """Whether each of several words is a number, or a cell that the rows have too."""
    known = {cell for _, cells in rows for cell in cells}
    return len(words) > 1 and all(word in known or as_number(word) is not None for word in words)


def _typed_with_spaces(head: list[NumberedLine]) -> dict[int, list[str]]:
    """By line, the cells of the short rows whose words are like the first full row below them."""
    filled = [(line, list(filter(None, cells))) for line, cells in head]
    width = usual_width(filled)
    padding = [""] * (usual_width(head) - width)  # a tab may end each line
    full = [(line, cells) for line, cells in filled if len(cells) == width]
    found = {}
    for line, cells in head:
        words = " ".join(cells).split()
        is_short = len(cells) < width + len(padding) and not any(cells[width - 1 :])
        if is_short and len(words) == width and _reads_as_data(words, full):
            below = next((row for number, row in full if number > line), words)
            if _are_numbers(words) == _are_numbers(below):
                found[line] = words + padding
    return found


def with_tabs_restored(text: Text, head: list[NumberedLine]) -> Text:
    """Among tabs, a line that somebody typed with spaces looks like the others."""
    typed = _typed_with_spaces(head) if head else {}
    if not typed:
        return text
    lines = text.content.split("\n", max(typed))
    if any('"' in lines[line - 1] for line in typed):  # then the spaces are meant
        return text
    for line, words in typed.items():
        lines[line - 1] = "\t".join(words)
    remark = f"spaces read as tabs, as in line {min(typed)}"
    return replace(text, content="\n".join(lines), remarks=(*text.remarks, remark))


def check_titles(
    text: Text, titles: list[NumberedLine], rows: list[NumberedLine], has_header: bool
) -> None:
    """Refuse to skip a line that reads as data. Without a header, it is enough for that to have
    numbers and words where the first row has them."""
    kinds = _are_numbers(rows[0][1])
    for line, cells in titles:
        content = " ".join(cells).strip()
        words = _SEPARATORS.split(content)
        is_like_a_row = not has_header and any(kinds) and _are_numbers(words) == kinds
        if is_like_a_row or _reads_as_data(words, rows):
            raise text.error(
                line,
                f"'{shortened(content)}' reads as data, but does not fit the table below it. If it "
                "is data, write it like the other rows, below any header. If it is a title, start "
                "it with '# '.",
            )
