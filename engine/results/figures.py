"""Pictures as a file for print, or in a notebook. matplotlib is loaded only to draw."""

import importlib.util
import os
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError, RunError, shortened, with_options_named
from engine.base.notices import announce
from engine.inputs.style_files import refuse_code_in_folder
from engine.model.figure_settings import FIGURE
from engine.results.output import as_path, check_destination, refuse_existing, whole_file
from engine.results.pictures import Curve, Picture, Plot
from engine.results.scales import with_scales

FigurePath = str | os.PathLike[str] | None

FIGURE_ENDINGS = (".png", ".pdf", ".svg")
_PRINT_DPI = 600
_SCREEN_DPI = 280  # shown at half size, to be sharp on dense screens
_INCHES = (1.0, 40.0)


@dataclass(frozen=True)
class FigureOptions:
    """The checked values of the figure's settings. `style` holds matplotlib's settings."""

    size: tuple[float, float] | None = None
    style: Mapping[str, Any] = field(default_factory=dict)
    title: str | None = None
    log: str | None = None

    def scaled(self, pictures: Iterable[Picture]) -> list[Picture]:
        return [with_scales(each, self.log) if self.log else each for each in pictures]


USUAL = FigureOptions()


def can_draw() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def pip_command(requirement: str) -> str:
    """Names the library, which works wherever this program was installed from."""
    return shlex.join([sys.executable, "-m", "pip", "install", requirement])


def install_hint() -> str:
    return f"install the figures extra, which is matplotlib: {pip_command('matplotlib>=3.9,<4')}"


def _read_size(given: Any) -> tuple[float, float]:
    try:
        width, height = map(float, re.split("[xX×]", given) if isinstance(given, str) else given)
    except (TypeError, ValueError):
        reason = "write the width and the height in inches, as in 5x3.5."
        raise FIGURE["figure_size"].refuse(given, reason) from None
    if not all(_INCHES[0] <= each <= _INCHES[1] for each in (width, height)):
        reason = f"each side must be from {_INCHES[0]:g} to {_INCHES[1]:g} inches."
        raise FIGURE["figure_size"].refuse(given, reason)
    return width, height


def _render(
    pictures: Sequence[Picture], kind: str, dpi: int, options: FigureOptions, wide: bool = False
) -> bytes:
    from engine.results.drawing.page import render

    size = options.size
    style = options.style
    title = options.title
    return render(
        options.scaled(pictures), kind, dpi, wide=wide, size=size, style=style, title=title
    )


def _try_out(name: str, given: Any, options: FigureOptions) -> None:
    """Bad mathematics in a title, or a style that needs LaTeX, must not fail after the work."""
    plot = Plot("", "ε", "G_M", (Curve("", np.arange(2.0), np.arange(2.0)),))
    try:
        _render([plot], "png", 30, options)
    except (OSError, RuntimeError, ValueError) as error:
        cause = shortened(str(error).strip().rpartition("\n")[2], 200)
        raise FIGURE[name].refuse(given, f"matplotlib cannot draw with it: {cause}") from None


def figure_options(settings: Mapping[str, Any]) -> FigureOptions:
    """Check the figure's own settings among these."""
    size, style_name, title, log = (settings.get(name) for name in FIGURE)
    style = {}
    if not isinstance(title, str | None):
        raise FIGURE["figure_title"].refuse(title, "must be a text.")
    if not isinstance(style_name, str | os.PathLike | None):
        raise FIGURE["figure_style"].refuse(style_name, "must be the name of a file or a style.")
    if style_name is not None and can_draw():
        from engine.results.drawing.style import read_style

        style = read_style(os.fspath(style_name))
        _try_out("figure_style", style_name, FigureOptions(style=style))
    if title and ("$" in title or style.get("text.usetex")) and can_draw():
        _try_out("figure_title", title, FigureOptions(style=style, title=title))
    size = None if size is None else _read_size(size)
    return FigureOptions(size, style, title, None if log is None else FIGURE["log"].parse(log))


def _check_path(path: Path, force: bool) -> None:
    try:
        check_destination(path, FIGURE_ENDINGS)
        if not force:
            refuse_existing(path)
    except InputError as error:
        raise InputError(with_options_named(str(error), {"--out": "--figure"})) from None


def check_figure(path: Path, force: bool) -> None:
    """All that can be known before any work."""
    _check_path(path, force)
    if not can_draw():
        raise InputError(f"--figure: first {install_hint()}")
    refuse_code_in_folder()


def render_figure(
    path: Path, pictures: Sequence[Picture], options: FigureOptions = USUAL, wide: bool = False
) -> bytes:
    """A panel for each picture. Up to three fit a journal's column, unless `wide`."""
    dpi = _PRINT_DPI // 2 if wide else _PRINT_DPI
    return _render(pictures, path.suffix.lower().removeprefix("."), dpi, options, wide)


def save_figure(
    path: Path,
    pictures: Sequence[Picture],
    wide: bool = False,
    options: FigureOptions = USUAL,
    force: bool = True,
) -> None:
    """Without `force`, a file that has appeared since the check is left alone."""
    contents = render_figure(path, pictures, options, wide)
    if not force:
        _check_path(path, force)
    with whole_file(path) as file:
        file.write(contents)


def promise_figure(
    figure: FigurePath, force: bool, options: FigureOptions = USUAL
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
                save_figure(path, pictures(), False, options, force)
        except (InputError, RunError) as error:
            announce(str(error))

    return draw


def notebook_png(
    pictures: Sequence[Picture], options: FigureOptions = USUAL
) -> tuple[bytes, dict[str, Any]] | None:
    """What `_repr_png_` returns. With None, a notebook shows the text."""
    if not pictures or not can_draw():
        return None
    png = _render(pictures, "png", _SCREEN_DPI, options)
    return png, {"width": int.from_bytes(png[16:20]) // 2}
