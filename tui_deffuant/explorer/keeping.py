"""Saves the state, the data or the screen, under a name that is not taken."""

import dataclasses
import os
import shlex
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

Writer = Callable[[Path], str]  # returns what to tell the user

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
        return write(path)


def state_writer(pacer: Pacer, model: Model) -> Writer:
    view, rule = model.saved_view(), model.parameters.rule
    option = f" --rule {shlex.quote(rule.name)}" if rule.is_own and rule.is_loaded else ""

    def write(path: Path) -> str:
        pacer.wait_for(lambda session: session.save(path, view))
        return f"Saved. To go on: {words.open_command(path)}{option}"

    return write


def _history_rows(frame: Frame) -> Iterator[dict[str, Any]]:
    centres = box_centres(frame.parameters.bins).tolist()
    for row in frame.rows:
        theirs = [None] * len(centres) if row.equation is None else row.equation.tolist()
        for x, agents, equation in zip(centres, row.agents.tolist(), theirs, strict=True):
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

    def write(path: Path) -> str:
        from engine.doors.results import write_csv, write_results_csv

        if results:
            write_results_csv(path, results, frame.parameters.selection())
            return f"Saved {path}"
        write_csv(path, _history_rows(frame))
        gap = frame.why_no_equation and f", with gaps for the equation. {frame.why_no_equation}"
        return f"Saved {path}{gap}"

    return write


def text_writer(text: str) -> Writer:
    def write(path: Path) -> str:
        with whole_file(path) as file:
            file.write(text.encode(errors="replace"))
        return f"Saved {path}"

    return write
