"""Saves the state, the data or the screen, under a name that is not taken."""

import dataclasses
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from engine.doors.live import Frame, Survey
from engine.doors.results import box_centres, unused_path, whole_file
from engine.doors.settings import InputError
from tui_deffuant import words
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.pacer import Pacer

Writer = Callable[[Path], None]

_ENDINGS = {"state": ".npz", "data": ".csv", "screen": ".svg"}
_ONE_AT_A_TIME = threading.Lock()  # or two quick presses would pick the same name


def keep(kind: str, write: Writer, name: str = "") -> str:
    """Write a file, and return what to tell the user."""
    with _ONE_AT_A_TIME:
        path = Path(os.path.expanduser(name))
        if not name:
            path = unused_path(Path(), f"deffuant-{kind}", _ENDINGS[kind])
        elif path.suffix.lower() != _ENDINGS[kind]:
            raise InputError(f"The name must end in {_ENDINGS[kind]}.")
        elif os.path.lexists(path):
            raise InputError(f"{path} exists already. Choose another name.")
        write(path)
    return f"Saved. To go on: {words.open_command(path)}" if kind == "state" else f"Saved {path}"


def state_writer(pacer: Pacer, model: Model) -> Writer:
    view = model.saved_view()
    return lambda path: pacer.wait_for(lambda session: session.save(path, view))


def _history_rows(frame: Frame) -> Iterator[dict[str, Any]]:
    centres = box_centres(frame.parameters.bins).tolist()
    for row in frame.rows:
        for x, agents, equation in zip(
            centres, row.agents.tolist(), row.equation.tolist(), strict=True
        ):
            yield {
                "t": row.time,
                "x": x,
                "agents": agents,
                "equation": equation,
                "change": row.mark,
            }


def data_writer(frame: Frame, survey: Survey | None) -> Writer:
    """The survey on screen as the results of a batch, or else the live history."""
    results = sorted(survey.results, key=lambda each: (each.epsilon, each.noise)) if survey else []
    if survey and survey.method == "me":  # its key leaves these out
        own: dict[str, Any] = {"agents": frame.parameters.agents, "seed": frame.parameters.seed}
        results = [dataclasses.replace(result, **own) for result in results]

    def write(path: Path) -> None:
        from engine.doors.results import write_csv, write_results_csv

        if results:
            write_results_csv(path, results, frame.parameters.selection())
        else:
            write_csv(path, _history_rows(frame))

    return write


def text_writer(text: str) -> Writer:
    def write(path: Path) -> None:
        with whole_file(path) as file:
            file.write(text.encode(errors="replace"))

    return write
