"""`deffuant-tui open`."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.text import Text

from engine.base.arrays import Arrays
from engine.base.errors import InputError
from engine.batch.saving.journal_files import journal_path
from engine.live.exports import read_history
from engine.results.archive import read_archive, understood
from engine.results.columns import results_from_arrays
from engine.results.doubts import Doubts
from engine.results.figures import FigureOptions
from engine.results.files import read_results
from engine.results.pictures import Picture, unpack_picture
from engine.results.plots.branches import saved_branch_plot
from engine.results.plots.choice import pictures_of
from engine.results.plots.quantities import recorded_measure
from engine.results.result import Result
from tui_deffuant import words
from tui_deffuant.commands.checks import show_checks
from tui_deffuant.commands.events import show_events
from tui_deffuant.commands.figure import Pictures, checked_figure, write_figure
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.progress import ProgressDisplay
from tui_deffuant.commands.summary import show_heading, show_results
from tui_deffuant.terminal import printable, tell

_Shown = tuple[Pictures, list[str]]  # with the notes for standard error


def _is_branches_table(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.readline(100).startswith(b"branch,symmetric,epsilon,")
    return False


@dataclass(frozen=True)
class _Viewing:
    """What the options ask for. With a figure to save, the terminal gets only a heading."""

    printer: Printer
    measure: str | None
    options: FigureOptions
    in_full: bool
    is_brief: bool

    def pictures(self, pictures: list[Picture]) -> None:
        for picture in () if self.is_brief else self.options.scaled(pictures):
            self.printer.picture(picture)


def _show_results(path: Path, results: list[Result], viewing: _Viewing) -> _Shown:
    measure = None if viewing.measure is None else recorded_measure(viewing.measure, results)
    if viewing.is_brief:
        show_heading(results, viewing.printer)
        notes = Doubts(results).sentences()
    else:
        shown = show_results(results, viewing.printer, measure, viewing.options, viewing.in_full)
        notes = Doubts(results).sentences(shown=shown)
        notes.append(f"To move through its points: {words.open_command(path, '--explore')}")
    return lambda: pictures_of(results, measure), notes


def _show_table(path: Path, viewing: _Viewing) -> _Shown:
    if os.path.isfile(path) and _is_branches_table(path):
        raise InputError(f"{path}: a table of branches. Only their .npz can be opened.")
    if (history := read_history(path)) is None:
        return _show_results(path, read_results(path), viewing)
    if viewing.measure is not None:
        raise InputError(f"{path}: the explorer's history has no measures for --measure.")
    sentences, pictures = history
    viewing.printer.show(Text(printable("\n".join(sentences))))
    viewing.pictures(pictures)
    return lambda: pictures, []


def _show_archive(path: Path, meta: dict[str, Any], arrays: Arrays, viewing: _Viewing) -> _Shown:
    measure, printer = viewing.measure, viewing.printer
    if meta["kind"] == "result":
        return _show_results(path, results_from_arrays(arrays), viewing)
    if meta["kind"] == "figure" and measure is not None:
        raise InputError(f"{path}: holds finished pictures, and no measures for --measure.")
    pictures = [unpack_picture(record, arrays) for record in meta["pictures"].values()]
    if measure is not None:
        pictures = [saved_branch_plot(meta["pictures"], arrays, measure)]
    printer.show(Text(printable(meta["title"]), "bold"))
    viewing.pictures(pictures)
    if meta["kind"] == "branches":
        show_events(meta, printer)
        for warning in meta["warnings"]:
            printer.show(printable(warning))
    else:
        # Checks without a kind are from format 1, some of whose definitions were wrong.
        show_checks([check for check in meta["checks"] if "kind" in check], printer)
    return lambda: pictures, []


def open_saved(
    path: Path,
    heatmap: str | None,
    plain: bool,
    rule: str | None = None,
    *,
    figure: Path | None = None,
    measure: str | None = None,
    force: bool = False,
    explore: bool = False,
    in_full: bool = False,
    settings: dict[str, Any] | None = None,
) -> None:
    options = checked_figure(figure, force, settings or {})
    if not os.path.exists(path) and os.path.exists(journal_path(path)):
        raise InputError(f"{path}: its batch is unfinished. Run the same command again to resume.")
    is_table = path.suffix.lower() == ".csv"
    with ProgressDisplay(plain):
        meta, arrays = ({}, {}) if is_table else read_archive(path)
    if meta.get("kind") == "state":
        if figure or measure is not None:
            raise InputError(f"{path}: a saved state. --figure and --measure are for results.")
        from tui_deffuant.explorer.launch import explore_state

        explore_state(path, meta, arrays, rule, heatmap, plain)
        return
    if explore:
        if figure:
            raise InputError("--figure: cannot be combined with --explore.")
        from tui_deffuant.explorer.launch import explore_result

        del arrays  # the explorer reads its own
        explore_result(path, measure, rule, heatmap, plain)
        return
    if rule is not None:
        raise InputError(
            f"--rule: only for a saved state, or with --explore. {path} is shown without it."
        )
    with understood(path):
        with Printer(plain).gathering() as printer:
            viewing = _Viewing(printer, measure, options, in_full, bool(figure) and not in_full)
            pictures, notes = (
                _show_table(path, viewing)
                if is_table
                else _show_archive(path, meta, arrays, viewing)
            )
        for note in notes:
            tell(note)
        write_figure(figure, pictures, plain, meta.get("kind") == "figure", options, force)
