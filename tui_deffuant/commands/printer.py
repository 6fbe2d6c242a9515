"""Readable output on standard output."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Self

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from engine.results.pictures import Picture
from tui_deffuant import terminal
from tui_deffuant.commands.progress import ProgressDisplay
from tui_deffuant.drawing.look import Look
from tui_deffuant.drawing.pictures import draw_picture


class Printer:
    def __init__(self, plain: bool) -> None:
        plain = plain or not terminal.speaks_utf8()
        self._console = Console(
            markup=False, highlight=False, emoji=False, color_system=None if plain else "auto"
        )
        self.look = Look.of(self._console.color_system, plain, self._console.no_color)
        self._gathered: list[tuple[str, bool]] | None = None  # each text, and whether it may lead
        self.lines = 0  # shown so far
        self.height = self._console.height

    @contextmanager
    def gathering(self) -> Iterator[Self]:
        """Show progress meanwhile, and print at the end, so that no bar draws over a pager.

        On a terminal too low for it all, pictures go first, so that the numbers stay in view.
        """
        self._gathered = []
        with ProgressDisplay(self.look.plain):
            yield self
        gathered, self._gathered = self._gathered, None
        leading = [text for text, may_lead in gathered if may_lead]
        if leading and sys.stdout.isatty() and self.lines >= self.height:
            texts = [*leading, "", *(text for text, may_lead in gathered if not may_lead)]
        else:
            texts = [text for text, _ in gathered]
        for text in texts:
            terminal.emit(text)

    def _text(self, renderable: RenderableType) -> str:
        with self._console.capture() as capture:
            self._console.print(renderable)
        text = "\n".join(line.rstrip() for line in capture.get().splitlines())
        return "".join(map(terminal.ascii_letter, text)) if self.look.plain else text

    def show_drawn(self, text: str, may_lead: bool = False) -> None:
        self.lines += text.count("\n") + 1
        if self._gathered is None:
            terminal.emit(text)
        else:
            self._gathered.append((text, may_lead))

    def show(self, renderable: RenderableType) -> None:
        self.show_drawn(self._text(renderable))

    def drawn(self, picture: Picture, compact: bool) -> str:
        """For `show_drawn`, so that a caller can first see if there is room."""
        return self._text(draw_picture(picture, self._console.width, self.look, compact=compact))

    def picture(self, picture: Picture) -> None:
        self.show_drawn(self.drawn(picture, compact=False))

    def table(self, headings: list[str], rows: Iterable[list[str]]) -> None:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        for heading in headings:
            table.add_column(terminal.printable(heading), overflow="fold")
        for row in rows:
            table.add_row(*map(terminal.printable, row))
        self.show("")
        self.show(table)
