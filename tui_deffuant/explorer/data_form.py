"""Asks how to read a survey, shows what that gives, and turns the answers into a model."""

import asyncio
import re
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.text import Text
from textual import events, work
from textual.app import ComposeResult
from textual.widgets import Input, Static

from engine.base.errors import InputError, RunError
from engine.inputs.sources import columns_of
from engine.inputs.surveys.columns import ColumnSummary
from engine.measures.resampling import box_centres
from engine.model.distributions import Measured
from engine.model.parameters import Parameters
from engine.results.pictures import Curve
from tui_deffuant.drawing.answers import answer_curves, columns_per_answer, draw_answers
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.explorer.dialogs.base import Chooser, Form, text_field
from tui_deffuant.explorer.dialogs.pickers import Picker
from tui_deffuant.explorer.knobs import changed
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.panels.plots import draw_densities
from tui_deffuant.explorer.plain_words import FIELDS, without_flags
from tui_deffuant.terminal import printable

_LONGEST_GUESS = 11  # answers

# fmt: off
ABOUT = {
    "column": "The column with the opinions. Enter on the empty field lists them all.",
    "scale": "The ends of the question's scale, such as 1 to 7. Leave it empty for values "
             "between 0 and 1, or if you list the answers.",
    "missing": "Codes or words that mean no answer, such as 98, 99 or -9 to -1.",
    "weight": "The column with each row's weight, if any.",
    "answers": "For answers in words: all of them from low to high, such as "
               "disagree, neutral, agree. Put quotes round one that has a comma.",
    "encoding": "Only if letters with accents look wrong: the file's encoding, such as cp1251.",
    "delimiter": "Only if the columns are split wrongly: the character between them, or the word "
                 "tab or space.",
    "where": "Keep only some rows, such as country=DE; age>30.",
    "sheet": "For a workbook with several sheets.",
    "epsilon_column": "The column with each row's own confidence, if any.",
    "zealots_column": "The column that marks those who never move, if any.",
    "id_column": "On a network from a file: the column that names each row's node.",
    "transpose": "Most files have a row for each person, and some a column. ← → change it.",
    "use": "The run can start from the data, and jumps can land as it says. ← → change it.",
    "agents": "As many as now, drawn from the data, or one for each row. ← → change it.",
}
CHOICES = {
    "transpose": {"": "detect it", "columns": "a row per person", "rows": "a column per person"},
    "use": {"start": "the start", "both": "start and noise", "noise": "noise only"},
    "agents": {"same": "as many as now", "rows": "one for each row"},
}
# fmt: on


def guessed_scale(column: ColumnSummary) -> str:
    """Only for a few whole numbers without a gap, which a code for no answer would leave."""
    if column.kind != "whole numbers" or column.low is None or column.high is None:
        return ""
    is_whole = 2 <= column.distinct == column.high - column.low + 1 <= _LONGEST_GUESS
    return f"{column.low:g} to {column.high:g}" if is_whole else ""


def options_of(fields: dict[str, str]) -> dict[str, Any]:
    """The fields as the options of `run` that they stand for."""
    options: dict[str, Any] = {n: v.strip() for n, v in fields.items() if n not in CHOICES}
    for name in ("scale", "missing"):
        options[name] = re.sub(r"(?<=\d)\s+to\s+(?=-?\d)", ":", options[name])
    options["where"] = [each.strip() for each in options["where"].split(";") if each.strip()]
    side = {"transpose": fields["transpose"] == "rows"} if fields["transpose"] else {}
    return {name: value for name, value in options.items() if value} | side


def with_data(parameters: Parameters, path: Path, fields: dict[str, str]) -> Parameters:
    """The model with the survey in it. This reads the file."""
    noise = {"noise_from": "uniform"} if str(parameters.noise_from) == "initial" else {}
    uses: dict[str, dict[str, Any]] = {
        "start": {"initial": path, **noise},
        "both": {"initial": path, "noise_from": "initial"},
        "noise": {"noise_from": path},
    }
    changes = uses[fields["use"]] | options_of(fields)
    if fields["agents"] == "rows" and "initial" in changes:
        changes["agents"] = None
    return changed(parameters, changes)


_LABELS = FIELDS | {"use": "Use as", "agents": "Agents"}
_ROWS = (
    ("column", "scale"),
    ("missing", "weight"),
    ("answers", "encoding"),
    ("where", "sheet"),
    ("use", "agents"),
    ("epsilon_column", "zealots_column"),
    ("id_column", "transpose"),
    ("delimiter",),
)
_OF_SHAPE = ("sheet", "transpose", "encoding", "delimiter")  # needed to list the columns
_TYPING_SECONDS = 0.3
_PREVIEW_BOXES = 30
_GUESS = "The scale is a guess from the first rows. Check it against the question."


class Preview(Panel):
    opinions: Measured | None = None

    def draw(self, width: int, height: int) -> Canvas:
        if (opinions := self.opinions) is None:
            return Canvas(width, height)
        if (scale := opinions.answer_scale) and columns_per_answer(scale, width):
            curves = answer_curves(scale, (), width)
            return draw_answers((width, height), scale, curves, self.model.look)
        density = opinions.cell_masses(_PREVIEW_BOXES) * _PREVIEW_BOXES
        bars = Curve("", box_centres(_PREVIEW_BOXES), density, "bars")
        return draw_densities((width, height), (bars,), replace(self.model, log_plot=False))


class DataForm(Form[Parameters]):
    def __init__(self, model: ExplorerState, path: Path) -> None:
        super().__init__()
        self._model = model
        self._path = path
        self._guess = ""
        drafts = {name: model.drafts.get(self._draft_key(name), "") for name in ABOUT}
        self._fields: dict[str, Input | Chooser] = {
            name: Chooser(CHOICES[name], text) if name in CHOICES else text_field(text)
            for name, text in drafts.items()
        }
        self._preview = Preview(model, classes="")
        self._report = Static()
        self._one_at_a_time = threading.Lock()  # a reading cannot be stopped
        self._last: tuple[object, Parameters] | None = None

    def _draft_key(self, name: str) -> str:
        return f"{name} of {self._path}"

    def _values(self) -> dict[str, str]:
        return {name: field.value for name, field in self._fields.items()}

    def compose(self) -> ComposeResult:
        rows = ({_LABELS[name]: self._fields[name] for name in row} for row in _ROWS)
        yield self.frame(printable(self._path.name), rows, self._preview, self._report)

    def on_mount(self) -> None:
        self._look(then_apply=False, may_list=True)

    def on_descendant_focus(self, event: events.DescendantFocus) -> None:
        for name, field in self._fields.items():
            if field is event.widget:
                self.about.update(Text(ABOUT[name]))

    def on_input_changed(self) -> None:
        values = self._values()
        self._model.drafts |= {self._draft_key(name): text for name, text in values.items()}
        if not any(each.node is self and each.group == "listing" for each in self.workers):
            self._look(then_apply=False, may_list=False)

    def on_chooser_changed(self) -> None:
        self.on_input_changed()

    def action_apply(self) -> None:
        self._look(then_apply=True, may_list=True)

    def _look(self, then_apply: bool, may_list: bool) -> None:
        if may_list and not self._values()["column"].strip():
            self._list_columns()
        else:
            self._read(then_apply)

    @work(exclusive=True, group="listing")
    async def _list_columns(self) -> None:
        self._show(None, "Reading…")
        options = options_of(self._values())
        shape = {name: options[name] for name in _OF_SHAPE if name in options}
        try:
            columns = await asyncio.to_thread(lambda: columns_of(self._path, **shape))
        except (InputError, RunError):
            columns = []
        if not columns:
            self._read(then_apply=False)  # that tells the fault
            return
        names = [each.name.lower() for each in columns]
        by_key = {
            each.name if names.count(each.name.lower()) == 1 else str(at): each
            for at, each in sorted(enumerate(columns, 1), key=lambda pair: -pair[1].likelihood)
        }
        if len(by_key) == 1:
            self.call_later(self._take_column, *by_key, by_key)
        elif self.is_on_top:
            self._show(None, "")
            lines = {key: str(each) for key, each in by_key.items()}
            about = "Which holds the opinions? The likeliest come first, by their first rows."
            picker = Picker("Column", about, lines)
            self.app.push_screen(picker, lambda key: self._take_column(key, by_key))

    def _take_column(self, key: str | None, columns: dict[str, ColumnSummary]) -> None:
        if key is None:
            return
        self._fields["column"].value = key
        column = columns[key]
        if self._fields["scale"].value in ("", self._guess) and not self._fields["answers"].value:
            self._fields["scale"].value = self._guess = guessed_scale(column)
        self._fields["answers" if column.kind == "words" else "scale"].focus()
        self._read(then_apply=False)

    def _parameters(self, values: dict[str, str]) -> Parameters | None:
        """None if the fields have changed while it waited its turn."""
        with self._one_at_a_time:
            request = values, self._model.parameters
            if values != self._values():
                return None
            if self._last is None or self._last[0] != request:
                self._last = request, with_data(request[1], self._path, values)
            return self._last[1]

    @work(exclusive=True)
    async def _read(self, then_apply: bool) -> None:
        await asyncio.sleep(0 if then_apply else _TYPING_SECONDS)
        values = self._values()
        reading = asyncio.ensure_future(asyncio.to_thread(self._parameters, values))
        reading.add_done_callback(lambda done: done.cancelled() or done.exception())
        if not (await asyncio.wait([reading], timeout=_TYPING_SECONDS))[0]:
            self._show(None, "Reading…")
        try:
            parameters = await reading
        except (InputError, RunError) as error:
            self._show(None, "", str(error).replace(str(self._path), self._path.name))
            return
        if parameters and then_apply:
            self.finish(parameters)
        elif parameters:
            found = parameters.noise_from if values["use"] == "noise" else parameters.initial
            assert isinstance(found, Measured)
            guess = _GUESS if self._guess and values["scale"] == self._guess else ""
            self._show(found, f"{found.report.partition(': ')[2]} {guess}", found.caution)

    def _show(self, opinions: Measured | None, report: str, problem: str = "") -> None:
        self._preview.opinions = opinions
        self._preview.display = opinions is not None
        self._preview.redraw()
        self._report.update(Text(printable(without_flags(report))))
        self.complain(problem)
