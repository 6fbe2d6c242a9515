"""Saves the state, the data or the screen, under a name that is not taken."""

import dataclasses
import os
import shlex
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.live.exports import density_table, people_table
from engine.live.surveys import Survey
from engine.model.parameters import Parameters
from engine.results.files import write_csv, write_results_csv
from engine.results.output import unused_path, whole_file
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


def history_writer(model: Model) -> Writer:
    frame = model.frame
    assert frame is not None
    rows, of_people = frame.whole_run if model.whole_run else frame.rows, model.view == "people"
    has_gaps = not of_people and frame.why_no_equation

    def write(path: Path) -> str:
        if of_people and all(row.people is None for row in rows):
            return "Not saved: this state holds no single people."
        write_csv(path, people_table(rows) if of_people else density_table(rows))
        gaps = f", with gaps for the equation. {frame.why_no_equation}" if has_gaps else ""
        return f"Saved {path}{gaps}"

    return write


def survey_writer(parameters: Parameters, survey: Survey) -> Writer:
    """As the results of a batch."""
    results = [result for _, result in sorted(survey.by_place.items(), key=lambda pair: pair[0])]
    part = f", with the {survey.fraction:.0%} of the survey that is done" * (survey.fraction < 1)
    if survey.method == "me":  # its key leaves these out
        own: dict[str, Any] = {"agents": parameters.agents, "seed": parameters.seed}
        results = [dataclasses.replace(result, **own) for result in results]

    def write(path: Path) -> str:
        write_results_csv(path, results, parameters.selection())
        return f"Saved {path}{part}"

    return write


def text_writer(text: str) -> Writer:
    def write(path: Path) -> str:
        with whole_file(path) as file:
            file.write(text.encode(errors="replace"))
        return f"Saved {path}"

    return write
