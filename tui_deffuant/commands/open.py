"""`deffuant-tui open`."""

import os
from contextlib import suppress
from pathlib import Path

from rich.text import Text

from engine.doors.live import read_history
from engine.doors.results import (
    Doubts,
    Picture,
    Result,
    branch_measure,
    branch_plot,
    check_figure,
    journal_path,
    pictures_of,
    read_archive,
    read_results,
    recorded_measure,
    results_from_arrays,
    save_figure,
    understood,
    unpack_picture,
)
from engine.doors.settings import InputError
from tui_deffuant import words
from tui_deffuant.commands.checks import show_checks
from tui_deffuant.commands.events import show_events
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.summary import show_results
from tui_deffuant.terminal import printable, tell


def _is_branches_table(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.readline(100).startswith(b"branch,symmetric,epsilon,")
    return False


def _is_state(path: Path) -> bool:
    return path.suffix.lower() != ".csv" and read_archive(path)[0].get("kind") == "state"


def _show(
    path: Path, results: list[Result], measure: str | None, printer: Printer
) -> list[Picture]:
    measure = None if measure is None else recorded_measure(measure, results)
    show_results(results, printer, measure)
    for sentence in Doubts(results).sentences():
        tell(sentence)
    tell(f"To move through its points: {words.open_command(path, '--explore')}")
    return pictures_of(results, measure)


def _show_table(path: Path, measure: str | None, printer: Printer) -> list[Picture]:
    if (history := read_history(path)) is None:
        return _show(path, read_results(path), measure, printer)
    if measure is not None:
        raise InputError(f"--measure: {path} is the explorer's history, which has no measures.")
    sentences, pictures = history
    printer.show(Text(printable("\n".join(sentences))))
    for picture in pictures:
        printer.picture(picture)
    return pictures


def _refuse_rule(path: Path, rule: str | None) -> None:
    if rule is not None:
        raise InputError(
            f"--rule: only for a saved state, or with --explore. {path} is shown without it."
        )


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
) -> None:
    def draw(pictures: list[Picture], wide: bool = False) -> None:
        if figure:
            save_figure(figure, pictures, wide)
            tell(f"Saved {figure}")

    if figure:
        check_figure(figure, force)
    if not os.path.exists(path) and os.path.exists(journal_path(path)):
        raise InputError(f"{path}: its batch is unfinished. Run the same command again to resume.")
    if explore and not _is_state(path):
        if figure:
            raise InputError("--figure: cannot be combined with --explore.")
        from tui_deffuant.explorer.launch import explore_result

        explore_result(path, measure, rule, heatmap, plain)
        return
    if path.suffix.lower() == ".csv":
        _refuse_rule(path, rule)
        if os.path.isfile(path) and _is_branches_table(path):
            raise InputError(f"{path}: a table of branches. Only their .npz can be opened.")
        draw(_show_table(path, measure, Printer(plain)))
        return
    meta, arrays = read_archive(path)
    if meta.get("kind") == "figure" and measure is not None:
        raise InputError(f"--measure: {path} holds finished pictures, and no measures.")
    if meta.get("kind") == "state":
        if figure or measure is not None:
            raise InputError(f"{path}: a saved state. --figure and --measure are for results.")
        from tui_deffuant.explorer.launch import explore_state

        explore_state(path, meta, arrays, rule, heatmap, plain)
        return
    _refuse_rule(path, rule)
    printer = Printer(plain)
    with understood(path):
        if meta["kind"] == "result":
            draw(_show(path, results_from_arrays(arrays), measure, printer))
            return
        pictures = [unpack_picture(record, arrays) for record in meta["pictures"].values()]
        if measure is not None:
            pictures = [branch_plot(arrays, branch_measure(measure))]
        printer.show(Text(printable(meta["title"]), "bold"))
        for picture in pictures:
            printer.picture(picture)
        if meta["kind"] == "branches":
            show_events(meta, printer)
            for warning in meta["warnings"]:
                printer.show(printable(warning))
        else:
            # Checks without a kind are from format 1, some of whose definitions were wrong.
            show_checks([check for check in meta["checks"] if "kind" in check], printer)
        draw(pictures, wide=meta["kind"] == "figure")
