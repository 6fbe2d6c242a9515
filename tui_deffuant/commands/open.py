"""`deffuant-tui open`."""

import os
from contextlib import suppress
from pathlib import Path

from rich.text import Text

from engine.doors.results import (
    Doubts,
    Result,
    journal_path,
    read_archive,
    read_results,
    results_from_arrays,
    understood,
    unpack_picture,
)
from engine.doors.settings import InputError
from tui_deffuant.commands.checks import show_checks
from tui_deffuant.commands.events import show_events
from tui_deffuant.commands.printer import Printer
from tui_deffuant.commands.summary import show_results
from tui_deffuant.terminal import printable, tell


def _is_branches_table(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.readline(100).startswith(b"branch,symmetric,epsilon,")
    return False


def _show(results: list[Result], printer: Printer) -> None:
    show_results(results, printer)
    for sentence in Doubts(results).sentences():
        tell(sentence)


def _refuse_rule(path: Path, rule: str | None) -> None:
    if rule is not None:
        raise InputError(f"--rule: only for a saved state. {path} is shown without it.")


def open_saved(path: Path, heatmap: str | None, plain: bool, rule: str | None = None) -> None:
    if not os.path.exists(path) and os.path.exists(journal_path(path)):
        raise InputError(f"{path}: its batch is unfinished. Run the same command again to resume.")
    if path.suffix.lower() == ".csv":
        _refuse_rule(path, rule)
        if os.path.isfile(path) and _is_branches_table(path):
            raise InputError(f"{path}: a table of branches. Only their .npz can be opened.")
        _show(read_results(path), Printer(plain))
        return
    meta, arrays = read_archive(path)
    if meta.get("kind") == "state":
        from tui_deffuant.explorer.launch import explore_state

        explore_state(path, meta, arrays, rule, heatmap, plain)
        return
    _refuse_rule(path, rule)
    printer = Printer(plain)
    with understood(path):
        if meta["kind"] == "result":
            _show(results_from_arrays(arrays), printer)
            return
        printer.show(Text(printable(meta["title"]), "bold"))
        for record in meta["pictures"].values():
            printer.picture(unpack_picture(record, arrays))
        if meta["kind"] == "branches":
            show_events(meta, printer)
            for warning in meta["warnings"]:
                printer.show(printable(warning))
        else:
            # Checks without a kind are from format 1, some of whose definitions were wrong.
            show_checks([check for check in meta["checks"] if "kind" in check], printer)
