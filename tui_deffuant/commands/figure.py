"""`--figure` and its options, for every command that has them."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.model.figure_settings import FIGURE
from engine.results.figures import USUAL, FigureOptions, check_figure, figure_options, save_figure
from engine.results.pictures import Picture
from tui_deffuant import terminal
from tui_deffuant.commands.progress import ProgressDisplay

Pictures = Callable[[], Iterable[Picture]]  # made only if they are wanted


def checked_figure(path: Path | None, force: bool, settings: Mapping[str, Any]) -> FigureOptions:
    """Before any work. `--log` needs no file, as the plots in the terminal follow it too."""
    if path:
        check_figure(path, force)
    for name, setting in FIGURE.items():
        if not path and name != "log" and settings.get(name) is not None:
            raise InputError(f"{setting.flag}: needs --figure FILE.")
    return figure_options(settings)


def write_figure(
    path: Path | None,
    pictures: Pictures,
    plain: bool,
    wide: bool = False,
    options: FigureOptions = USUAL,
    force: bool = True,
) -> None:
    if path:
        with ProgressDisplay(plain):
            save_figure(path, [*pictures()], wide, options, force)
        terminal.tell(f"Saved {path}")
