"""`--figure`, for every command that has it."""

from collections.abc import Callable, Iterable
from pathlib import Path

from engine.results.figures import save_figure
from engine.results.pictures import Picture
from tui_deffuant import terminal
from tui_deffuant.commands.progress import ProgressDisplay

Pictures = Callable[[], Iterable[Picture]]  # made only if they are wanted


def write_figure(path: Path | None, pictures: Pictures, plain: bool, wide: bool = False) -> None:
    if path:
        with ProgressDisplay(plain):
            save_figure(path, [*pictures()], wide)
        terminal.tell(f"Saved {path}")
