"""The picture of a saved sweep, with a cursor that goes from point to point."""

from typing import ClassVar

import numpy as np
from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from engine.base.errors import InputError
from engine.live.saved_sweep import SavedSweep
from engine.results.doubts import doubts_on
from engine.results.pictures import Picture
from engine.results.plots.quantities import label_of
from tui_deffuant import words
from tui_deffuant.commands.outcomes import in_brief
from tui_deffuant.drawing.axes import GUTTER
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.drawing.pictures import Drawn, draw_sized, point_at
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.doubt_words import doubts_in_words
from tui_deffuant.explorer.panels.base import CURSOR_KEYS, Panel, centred, longest_fitting
from tui_deffuant.explorer.panels.main import Hint, MainPanel
from tui_deffuant.terminal import printable

_LEAST_ROWS = 5


def _wrapped(key: Text, width: int) -> list[Text]:
    """Between its entries."""
    first, *rest = key.split("  ")
    lines = [first]
    for entry in rest:
        if lines[-1].cell_len + 2 + entry.cell_len <= width:
            lines[-1] = Text("  ").join([lines[-1], entry])
        else:
            lines.append(entry)
    return lines


class SavedPanel(Panel):
    @property
    def saved(self) -> SavedSweep:
        assert self.model.saved is not None  # the view does not open without one
        return self.model.saved

    def redraw(self) -> None:
        if self.model.saved:
            super().redraw()

    def action_go_live(self) -> None:
        self.post_message(GoLive())


class GoLive(Message):
    """The user wants to run the model of the point under the cursor."""


class SavedMap(SavedPanel, MainPanel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [*CURSOR_KEYS, Binding("enter", "go_live")]
    follows_run = False
    needs_result = True
    _drawn: Drawn | None = None

    @property
    def has_cursor(self) -> bool:
        return True

    def parting_words(self) -> str:
        model = self.model
        is_its_model = model.went_live == (self.saved.point, model.parameters)
        if is_its_model or model.is_stand_in or model.tour_step is not None:
            return ""
        return "This is not the model of the result. For that, press 5 and then Enter."

    def hints(self) -> list[Hint]:
        hints = [("←→↑↓" if self.saved.beside else "←→", "move"), ("Enter", "go live")]
        hints += [("j", "measure"), ("Tab", "axes")]
        if len(self.saved.method.values) > 1:
            hints.append(("m", "method"))
        return [*hints, ("i", "open"), *self.enlarging_hints()]

    def switch_source(self) -> None:
        if self.saved.method in self.saved.axes:
            self.saved.move(self.saved.method, 1, around=True)

    def choose_axes(self) -> None:
        self.screen.query_one("SavedChoices").focus(scroll_visible=False)

    def command(self) -> tuple[str, str]:
        command = words.open_command(self.saved.path, "--measure", self.saved.measure)
        return command, "It prints this result, and can draw it for a paper."

    def pictures(self) -> list[Picture]:
        return [self.saved.print_picture()]

    def cautions(self) -> list[str]:
        return doubts_in_words(self.saved.point)

    def data_writer(self) -> keeping.Writer:
        raise InputError("This result is in its file already.")

    def titles(self, width: int) -> tuple[str, Text]:
        saved = self.saved
        what = f"{saved.measures[saved.measure]} against {saved.across.label}"
        if saved.is_map and saved.beside:
            sides = f"{saved.across.label} across, {saved.beside.label} up"
            what = f"{saved.measures[saved.measure]}, {sides}"
        title = longest_fitting(width, f"{saved.path.name}: {what}", what)
        return printable(title), Text(printable(saved.picture()[0].title))

    def draw(self, width: int, height: int) -> Canvas:
        look = self.model.look
        self._drawn = None
        if width < GUTTER + 2 * _LEAST_ROWS or height <= _LEAST_ROWS:
            return centred(width, height, "No room", look.muted)
        picture, cursor = self.saved.picture()
        keys = draw_sized(picture, (width, _LEAST_ROWS), look).keys
        lines = [line for key in keys if key for line in _wrapped(key, width - 1)]
        lines = lines[: min(height // 3, height - _LEAST_ROWS)]
        self._drawn = draw_sized(picture, (width, height - len(lines)), look)
        point_at(self._drawn, *cursor, look)
        canvas = Canvas(width, height)
        canvas.paste(0, 0, self._drawn.body)
        for y, line in enumerate(lines, height - len(lines)):
            x = 1
            for segment in line.render(self.app.console):
                x = canvas.text(x, y, segment.text, segment.style or Style())
        return canvas

    def caption(self, width: int) -> str:
        saved = self.saved
        point = self.saved.point
        place = ", ".join(axis.phrase(axis.of(point)) for axis in saved.axes).replace(" = ", " ")
        place = place.replace("method ", "")
        value = words.measured(point, key := saved.shown_measure) or "none"
        found = f"{label_of(key, [point])} {value}"
        first = longest_fitting(width, f"{place}: {found}; {in_brief(point)}", f"{place}: {found}")
        second = "Enter runs the model of this point live."
        if marks := dict.fromkeys(doubt.mark for doubt in doubts_on([point], key)[point]):
            second = f"In doubt: {', '.join(marks)}. Press ! for why."
        return f"{fitted(first, width)}\n{second}"

    def action_move(self, across: int, up: int) -> None:
        if axis := self.saved.across if across else self.saved.beside:
            self.saved.move(axis, across or up)
        self.redraw_all()

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        drawn = self._drawn
        saved = self.saved
        if not (place and drawn and place.x >= GUTTER and place.y < drawn.body.height - 1):
            return
        x = (place.x - GUTTER + 0.5) / (drawn.body.width - GUTTER)
        gaps = [drawn.across.share(saved.places(saved.across)) - x]
        if saved.is_map and saved.beside:
            y = 1 - (place.y + 0.5) / (drawn.body.height - 1)
            gaps.append(drawn.up.share(saved.places(saved.beside)) - y)
        saved.go_to([int(np.argmin(np.abs(each))) for each in gaps])
        self.redraw_all()
