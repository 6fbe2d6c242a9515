"""Sliders and choices for the model's parameters."""

import os
from typing import ClassVar

from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.explorer.knobs import Knob, knobs_in_use
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import LIST_KEYS, Change, Panel

_ROOMY = 11  # lines, from which a track has one of its own
_LABEL_WIDTH, _VALUE_WIDTH = 13, 6


def _lines(knobs: tuple[Knob, ...], *slider: str) -> list[tuple[Knob, str]]:
    """A line is a knob's label, its slider's track, both of them, or a gap."""
    return [(knob, part) for knob in knobs for part in (slider if knob.bend else ("label",))]


class TypeValue(Message):
    """The user wants to type the value of a knob."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name


class ParameterPanel(Panel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        *LIST_KEYS,
        Binding("shift+left", "turn(-1, True)"),
        Binding("shift+right", "turn(1, True)"),
        Binding("enter", "type"),
    ]

    def __init__(self, model: ExplorerState) -> None:
        super().__init__(model)
        self._chosen = ""
        self._dragging = range(0)  # the columns of the track that is held

    def _knobs(self) -> tuple[Knob, ...]:
        return knobs_in_use(self.model.parameters, self._chosen)

    @property
    def chosen(self) -> Knob:
        knobs = self._knobs()
        return next((knob for knob in knobs if knob.name == self._chosen), knobs[0])

    def choose(self, name: str) -> None:
        self._chosen = name
        self.redraw()

    def _visible_lines(self) -> list[tuple[Knob, str]]:
        height = self.size.height
        knobs = self._knobs()
        chosen = self.chosen.name
        lines = _lines(knobs, "label", "track", "gap")
        if len(lines) > height:
            lines = _lines(knobs, *(("label", "track") if height >= _ROOMY else ("both",)))
        last = max(
            at for at, (knob, part) in enumerate(lines) if knob.name == chosen and part != "gap"
        )
        return lines[max(0, last + 1 - height) :][:height]

    def titles(self, width: int) -> tuple[str, Text]:
        lines = self._visible_lines()
        more = ", ↓ more" if lines and lines[-1][0] != self._knobs()[-1] else ""
        hint = f"←→ or Enter{more}" if self.has_focus else "Tab to change"
        return "Parameters", Text(hint, self.model.look.muted)

    def _value(self, knob: Knob) -> str:
        if knob.name == "agents":
            return f"{self.model.parameters.agents:,}"
        return os.path.basename(knob.text(self.model.parameters))

    def _track(self, knob: Knob, part: str) -> range:
        width = self.size.width
        if part == "both":
            return range(_LABEL_WIDTH, width - max(_VALUE_WIDTH, len(self._value(knob)) + 1))
        return range(width if part == "track" else 0)

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        chosen = self.chosen.name
        for y, (knob, part) in enumerate(self._visible_lines()):
            is_active = knob.name == chosen and self.has_focus
            track = self._track(knob, part)
            if part in ("label", "both"):
                self._draw_label(canvas, y, knob, is_active, beside_track=bool(track))
            if track:
                self._draw_track(canvas, y, knob, is_active, track)
        return canvas

    def _draw_label(
        self, canvas: Canvas, y: int, knob: Knob, is_active: bool, beside_track: bool
    ) -> None:
        look = self.model.look
        style = look.accent + look.cursor if is_active else Style()
        if beside_track:
            label = fitted(knob.label, _LABEL_WIDTH - 1)
            canvas.text(0, y, label.ljust(_LABEL_WIDTH - 1), style)
            style = look.accent if is_active else Style()
        else:
            label = fitted(knob.label, max(_LABEL_WIDTH, canvas.width - _VALUE_WIDTH - 1))
            canvas.text(0, y, label.ljust(canvas.width), style)
        value = fitted(self._value(knob), canvas.width - len(label) - 1)
        canvas.right(canvas.width, y, value, style + Style(bold=True))

    def _draw_track(
        self, canvas: Canvas, y: int, knob: Knob, is_active: bool, track: range
    ) -> None:
        look = self.model.look
        share = knob.position(self.model.parameters.value(knob.name))
        slid = "━" * round(share * (len(track) - 1)) + "●"
        canvas.text(track.start, y, "─" * len(track), look.muted)
        canvas.text(track.start, y, slid, look.accent if is_active else look.series(5))

    def action_choose(self, direction: int) -> None:
        knobs = self._knobs()
        self.choose(knobs[(knobs.index(self.chosen) + direction) % len(knobs)].name)

    def action_turn(self, direction: int, fine: bool = False) -> None:
        value = self.chosen.stepped(self.model.parameters, direction, fine)
        self.post_message(Change({self.chosen.name: value}))

    def action_type(self) -> None:
        self.post_message(TypeValue(self.chosen.name))

    def _slide(self, event: events.MouseEvent) -> None:
        track = self._dragging
        position = (event.get_content_offset_capture(self).x - track.start) / max(1, len(track) - 1)
        self.post_message(Change({self.chosen.name: self.chosen.value_at(position)}))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        place = event.get_content_offset(self)
        lines = self._visible_lines()
        if place is None or place.y >= len(lines):
            return
        before = self.chosen
        knob, part = lines[place.y]
        self.choose(knob.name)
        if place.x in (track := self._track(knob, part)):
            self._dragging = track
            self.capture_mouse()
            self._slide(event)
        elif before == knob and part != "gap":
            if knob.setting.choices:
                self.action_turn(1)
            else:
                self.action_type()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._dragging and self.chosen.bend:
            self._slide(event)

    def on_mouse_up(self) -> None:
        self._dragging = range(0)
        self.release_mouse()

    def on_mouse_scroll_down(self) -> None:
        self.action_choose(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_choose(-1)
