"""Readable output on standard output."""

from collections.abc import Callable, Iterable, Iterator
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
        self._emit: Callable[[str], object] = terminal.emit
        self.lines = 0  # shown so far
        self.height = self._console.height

    @contextmanager
    def gathering(self) -> Iterator[Self]:
        """Show progress meanwhile, and print at the end, so that no bar draws over a pager."""
        texts: list[str] = []
        self._emit = texts.append
        with ProgressDisplay(self.look.plain):
            yield self
        self._emit = terminal.emit
        for text in texts:
            terminal.emit(text)

    def _text(self, renderable: RenderableType) -> str:
        with self._console.capture() as capture:
            self._console.print(renderable)
        text = "\n".join(line.rstrip() for line in capture.get().splitlines())
        return "".join(map(terminal.ascii_letter, text)) if self.look.plain else text

    def show_drawn(self, text: str) -> None:
        self.lines += text.count("\n") + 1
        self._emit(text)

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
