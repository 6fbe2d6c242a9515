"""Pictures as a file for print, or in a notebook. matplotlib is loaded only to draw."""

import importlib.util
import os
import shlex
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, RunError
from engine.base.notices import announce
from engine.results.output import as_path, check_destination, refuse_existing, whole_file
from engine.results.pictures import Picture

FigurePath = str | os.PathLike[str] | None

FIGURE_ENDINGS = (".png", ".pdf", ".svg")
_PRINT_DPI = 600
_SCREEN_DPI = 280  # shown at half size, to be sharp on dense screens


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def install_hint() -> str:
    """Names the library, which works wherever this program was installed from."""
    command = shlex.join([sys.executable, "-m", "pip", "install", "matplotlib>=3.11,<4"])
    return f"install the figures extra, which is matplotlib: {command}"


def check_figure(path: Path, force: bool) -> None:
    """All that can be known before any work."""
    try:
        check_destination(path, FIGURE_ENDINGS)
        if not force:
            refuse_existing(path)
    except InputError as error:
        raise InputError("--figure" + str(error).removeprefix("--out")) from None
    if not can_draw():
        raise InputError(f"--figure: first {install_hint()}")


def save_figure(path: Path, pictures: Sequence[Picture], wide: bool = False) -> None:
    """A panel for each picture. Up to three fit a journal's column, unless `wide`."""
    from engine.results.drawing.page import render

    dpi = _PRINT_DPI // 2 if wide else _PRINT_DPI
    contents = render(pictures, path.suffix.lower().removeprefix("."), dpi, wide)
    with whole_file(path) as file:
        file.write(contents)


def promise_figure(
    figure: FigurePath, force: bool
) -> Callable[[Callable[[], Sequence[Picture]]], None]:
    """For Python: check now, and return what draws later.

    A failure to write then is only a warning, as an error would take the results with it.
    """
    path = None if figure is None else as_path("figure", figure)
    if path:
        check_figure(path, force)

    def draw(pictures: Callable[[], Sequence[Picture]]) -> None:
        try:
            if path:
                save_figure(path, pictures())
        except RunError as error:
            announce(str(error))

    return draw


def notebook_png(pictures: Sequence[Picture]) -> tuple[bytes, dict[str, Any]] | None:
    """What `_repr_png_` returns. With None, a notebook shows the text."""
    if not pictures or not can_draw():
        return None
    from engine.results.drawing.page import render

    png = render(pictures, "png", _SCREEN_DPI, wide=False)
    return png, {"width": int.from_bytes(png[16:20]) // 2}
