"""Keeps the wanted screen beside the sent one, and encodes only the characters that differ.

Textual resends whole lines with full styles, several times more than a slow link can carry.
"""

import re
from functools import lru_cache

from rich.cells import cell_len

from tui_deffuant.drawing.canvas import letters
from tui_deffuant.terminal import ascii_letter

_Pen = tuple[str, str, str]  # the codes for attributes, foreground and background
_Character = tuple[str, _Pen]

_NO_PEN: _Pen = ("", "", "")
_TOKEN = re.compile(r"\x1b\[([\d;]*)([Hm])|\x1b\][^\x1b\a]*(?:\x1b\\|\a)|(\n)|([^\x1b\n\r]+)")
_CODE = re.compile(r"[34]8;5;\d+|[34]8;2;\d+;\d+;\d+|\d+")
_WORTH_SKIPPING = 5  # characters; fewer are cheaper to write again than to jump over


@lru_cache(maxsize=4096)
def _pen(codes: str, coloured: bool) -> _Pen:
    attributes = []
    foreground = ""
    background = ""
    for code in _CODE.findall(codes):
        first = int(code.partition(";")[0])
        if first // 10 in (3, 9):
            foreground = code
        elif first // 10 in (4, 10):
            background = code
        elif first:
            attributes.append(code)
    return (";".join(attributes), *((foreground, background) if coloured else ("", "")))


@lru_cache(maxsize=4096)
def _switch(old: _Pen, new: _Pen) -> str:
    if old[0] != new[0]:
        return f"\x1b[{';'.join(filter(None, ('0', *new)))}m"
    pairs = zip(old[1:], new[1:], ("39", "49"), strict=True)
    codes = [after or default for before, after, default in pairs if before != after]
    return f"\x1b[{';'.join(codes)}m" if codes else ""


def _move_right(line: dict[int, _Character], start: int, stop: int, pen: _Pen) -> str:
    """By writing the characters on the way again, if that is shorter than the code for a move."""
    if stop - start < _WORTH_SKIPPING:
        between = [line.get(x, ("", pen)) for x in range(start, stop)]
        if all(letter and letter.isascii() and own == pen for letter, own in between):
            return "".join(letter for letter, _ in between)
    return f"\x1b[{stop - start}C"


class Shadow:
    def __init__(self, coloured: bool, plain: bool) -> None:
        self._coloured, self._plain = coloured, plain
        self._wanted: dict[int, dict[int, _Character]] = {}
        self._sent: dict[int, dict[int, _Character]] = {}
        self._touched: set[int] = set()

    @property
    def has_changes(self) -> bool:
        return bool(self._touched)

    def forget_sent(self) -> None:
        """After a resize nobody knows what the terminal shows."""
        self._sent.clear()
        self._touched.update(self._wanted)

    def paint(self, update: str) -> None:
        """Take in an update as Textual writes it: moves, styles and text."""
        x = 0
        y = 0
        pen = _NO_PEN
        for codes, command, newline, text in _TOKEN.findall(update):
            if command == "m":
                pen = _pen(codes, self._coloured)
            elif command == "H":
                y, x = (int(part) - 1 for part in (codes or "1;1").split(";"))
            elif newline:
                x = 0
                y = y + 1
            elif text:
                x = self._write(self._wanted.setdefault(y, {}), x, text, pen)
                self._touched.add(y)

    def _write(self, row: dict[int, _Character], x: int, text: str, pen: _Pen) -> int:
        # A plain blank shows no foreground, so a change of it is no change.
        blank = (" ", pen if pen[0] else ("", "", pen[2]))
        for letter, width in letters(text):
            if width == 0:
                self._join_marks(row, x, letter)
                continue
            shown = ascii_letter(letter[0]) if self._plain else letter
            row[x] = blank if letter == " " else (shown, pen)
            if width == 2:
                row[x + 1] = ("?" if self._plain else "", pen)
            x += width
        return x

    def _join_marks(self, row: dict[int, _Character], x: int, marks: str) -> None:
        """A change of style, as at a text field's cursor, can part marks from their letter."""
        at = x - 1 if row.get(x - 1, (" ",))[0] else x - 2
        if at in row and not self._plain and marks.isprintable() and not row[at][0].endswith(marks):
            row[at] = (row[at][0] + marks, row[at][1])

    def take_changes(self, width: int, height: int) -> str:
        """The codes that bring the terminal up to date."""
        parts: list[str] = []
        pen = _NO_PEN
        for y in sorted(row for row in self._touched if row < height):
            pen = self._encode_line(y, width, pen, parts)
        self._touched.clear()
        if pen != _NO_PEN:
            parts.append("\x1b[0m")
        return "".join(parts)

    def _encode_line(self, y: int, width: int, pen: _Pen, parts: list[str]) -> _Pen:
        """Add the line's changes to `parts`, and return the pen that the terminal is left with."""
        wanted = self._wanted[y]
        sent = self._sent.setdefault(y, {})
        cursor = None  # its column, if we know that it is on this line
        for x in range(width):
            character = wanted.get(x)
            if character is None or character == sent.get(x):
                continue
            sent[x] = character
            letter, own_pen = character
            if not letter:  # the second column of a wide one
                continue
            if cursor is None:
                parts.append(f"\x1b[{y + 1};{x + 1}H")
            elif cursor != x:
                parts.append(_move_right(wanted, cursor, x, pen))
            if letter == " " and not own_pen[0] and not pen[0]:  # any foreground will do
                own_pen = ("", pen[1], own_pen[2])
            parts += [_switch(pen, own_pen), letter]
            pen = own_pen
            cursor = x + (1 if letter.isascii() else cell_len(letter))
            if len(letter) > 1:  # terminals disagree on the width of some marks
                cursor = None
        return pen
