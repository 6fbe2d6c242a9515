"""A grid of styled characters that clips whatever falls outside it."""

import itertools
from collections.abc import Iterator
from operator import itemgetter

from rich.cells import cell_len, set_cell_size, split_graphemes
from rich.color import Color
from rich.console import Console, ConsoleOptions
from rich.segment import Segment
from rich.style import Style

from tui_deffuant.terminal import printable

Character = tuple[str, Style]
_NO_STYLE = Style()
# A value at a tick fills half a character. With the limit there, its noise would make battlements.
_FILLED = frozenset("▃▄▅▆▇█")
BLANK: Character = (" ", _NO_STYLE)


def fitted(text: str, width: int) -> str:
    return text if cell_len(text) <= width else set_cell_size(text, max(0, width - 1)) + "…"


def letters(text: str) -> Iterator[tuple[str, int]]:
    """Each letter with the marks that join it, and its width in columns."""
    if text.isascii():
        return zip(text, itertools.repeat(1))
    return ((text[start:stop], width) for start, stop, width in split_graphemes(text)[0])


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self.width = max(0, width)
        self.height = max(0, height)
        self.rows = [[BLANK] * self.width for _ in range(self.height)]

    def put(self, x: int, y: int, character: Character) -> None:
        if 0 <= x < self.width and 0 <= y < self.height:
            self.rows[y][x] = character

    def text(self, x: int, y: int, text: str, style: Style = _NO_STYLE) -> int:
        """Write text, and return the column after it."""
        for letter, width in letters(printable(text).replace("\n", " ")):
            # The second column of a wide character stays empty.
            for offset in range(width):
                fits = x + width <= self.width
                self.put(x + offset, y, ("" if offset else letter, style) if fits else BLANK)
            x += width
        return x

    def colour_at(self, x: int, y: int) -> Color | None:
        """The colour that fills a character of a picture, or its lower half."""
        if not (0 <= x < self.width and 0 <= y < self.height):
            return None
        letter, style = self.rows[y][x]
        return style.color if letter in _FILLED else style.bgcolor

    def mark(self, x: int, y: int, letter: str, style: Style) -> None:
        """Put a letter over a picture, and keep the picture's colour behind it."""
        self.put(x, y, (letter, Style(bgcolor=self.colour_at(x, y)) + style))

    def right(self, stop: int, y: int, text: str, style: Style = _NO_STYLE) -> None:
        self.text(stop - cell_len(text), y, text, style)

    def paste(self, x: int, y: int, other: "Canvas") -> None:
        start = max(0, x)
        stop = min(self.width, x + other.width)
        for row, characters in enumerate(other.rows, y):
            if 0 <= row < self.height and start < stop:
                self.rows[row][start:stop] = characters[start - x : stop - x]

    def segments(self, y: int) -> list[Segment]:
        runs = itertools.groupby(self.rows[y], key=itemgetter(1))
        return [Segment("".join(map(itemgetter(0), run)), style) for style, run in runs]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Segment]:
        for y in range(self.height):
            segments = self.segments(y)
            if segments and not segments[-1].style:
                segments[-1] = Segment(segments[-1].text.rstrip())
            yield from (*segments, Segment.line())
