"""The live map of P(x,t), its history cursor, and a lattice's opinions in space."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from engine.base.arrays import Floats
from engine.base.errors import InputError
from engine.live.frames import Frame, MapRow
from engine.live.landmarks import landmarks
from engine.results.pictures import Picture
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import (
    density_legend,
    density_scale,
    draw_history,
    values_per_row,
    worded_legend,
)
from tui_deffuant.drawing.network import draw_lattice, sites_in_view
from tui_deffuant.explorer.panels.base import CURSOR_KEYS, centred, longest_fitting
from tui_deffuant.explorer.panels.live_captions import introduction, variants_in_words
from tui_deffuant.explorer.panels.main import Hint, MainPanel
from tui_deffuant.explorer.panels.margins import last_change, point_at, short_mark

_LEAST_KEY = 21  # columns


def _clock(time: float) -> str:
    is_rounded = 1e4 <= time < 99_999 and round(time) % 100
    return f"{time:.0f}" if is_rounded else words.compact(time)


class Browse(Message):
    """The history cursor has moved, so the run must pause."""


class HeatMap(MainPanel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        *CURSOR_KEYS,
        Binding("pageup", "move(0, 20)"),
        Binding("pagedown", "move(0, -20)"),
        Binding("home", "move(0, 1000000)"),
        Binding("end", "move(0, -1000000)"),
    ]
    _lines_hidden = 0  # below the panel, while the history is scrolled back

    @property
    def has_cursor(self) -> bool:
        return self.model.rows_back is not None

    def introduction(self, frame: Frame) -> str:
        has_stripes = frame.agents.groups and self.model.map_source == "agents" and self.is_in_sight
        if frame.parameters.rule.trait_names:
            return f"{variants_in_words(frame)} Press 6 to see their traits too."
        return introduction(self.model, frame, "Stripes are groups." if has_stripes else "")

    def hints(self) -> list[Hint]:
        if not self.has_cursor:
            return super().hints()
        hints = [("←→↑↓", "cursor"), ("space", "run"), self.span_hint(), ("PgUp", "further")]
        return hints + self.enlarging_hints()

    def switch_source(self) -> None:
        model = self.model
        sources = ["agents", "equation"]
        if str(model.parameters.network) == "lattice":
            sources.insert(1, "lattice")
        model.map_source = sources[(sources.index(model.map_source) + 1) % len(sources)]

    def _lattice(self) -> Floats | None:
        frame = self.model.frame
        return frame.lattice if frame and self.model.map_source == "lattice" else None

    def _map_height(self, frame: Frame) -> int:
        """The lines of the map itself. Below it is one each for the media and the zealots."""
        return max(0, self.size.height - len(landmarks(frame.parameters, 1)))

    def _with_landmarks(self, picture: Canvas, frame: Frame) -> Canvas:
        canvas = Canvas(*self.size)
        look = self.model.look
        canvas.paste(0, 0, picture)
        places = landmarks(frame.parameters, canvas.width - GUTTER)
        for y, (name, columns) in enumerate(places.items(), picture.height):
            canvas.text(0, y, "zealot" if name == "zealots" else name, look.accent)
            for column in columns:
                canvas.text(GUTTER + column, y, "▲", look.accent)
        return canvas

    def _why_blank(self) -> str:
        model = self.model
        if model.frame is None:
            return f"{model.busy}…" if model.busy else "Nothing has run yet."
        return model.frame.why_no_equation if model.map_source == "equation" else ""

    def _visible(self, frame: Frame) -> list[tuple[int, MapRow]]:
        """Rows with their numbers. A line always pairs the same rows, so half blocks hold still."""
        per_line = values_per_row(self.model.look)
        lines = max(1, self._map_height(frame) - 1)
        if self.model.whole_run:
            self.model.moments = lines * per_line
            return list(enumerate(self.model.rows))
        newest = frame.row_count - 1
        oldest = frame.row_count - len(frame.rows)
        at_cursor = max(oldest, newest - (self.model.rows_back or 0))
        lines_back = newest // per_line - at_cursor // per_line
        # Scroll only as far as it takes to keep the cursor in sight.
        self._lines_hidden = min(lines_back, max(self._lines_hidden, lines_back - lines + 1))
        stop = (newest // per_line - self._lines_hidden + 1) * per_line
        oldest_on_full_line = math.ceil(oldest / per_line) * per_line
        start = max(stop - lines * per_line, oldest_on_full_line)
        return [(at, frame.rows[at - oldest]) for at in range(start, min(stop, newest + 1))]

    def _densities(self, visible: list[tuple[int, MapRow]]) -> Floats:
        source = "equation" if self.model.map_source == "equation" else "agents"
        if not visible or self._why_blank():
            return np.zeros((1, 1))
        return np.array([getattr(row, source) for _, row in visible])

    def titles(self, width: int) -> tuple[str, Text]:
        look = self.model.look
        if (opinions := self._lattice()) is not None:
            is_cut = sites_in_view(self.size, opinions, look).size < self.model.parameters.agents
            part = "part of " if is_cut else ""
            key = worded_legend(look.opinion_levels, width, ("opinion 0", "1"))
            return f"Agents: opinions on {part}the lattice", key
        name = "Equation" if self.model.map_source == "equation" else "Agents"
        frame = self.model.frame
        span = "time runs down"
        if frame and self.model.whole_run:
            start = frame.whole_run[0].time
            span = f"since t {words.moment(start)}" if start else "the whole run"
        choices = f"{name}: density P(x,t) of opinion x, {span}", f"{name}: P(x,t), {span}"
        visible = self._visible(frame) if frame else []
        scale = density_scale(self._densities(visible), self.model.log_map)
        key = last_change([row for _, row in visible], width - _LEAST_KEY, look)
        key += density_legend(scale, look, width - key.cell_len)
        return longest_fitting(width, *choices), key

    def pictures(self) -> list[Picture]:
        from engine.live.pictures import frame_caption, history_picture
        from engine.results.plots.point import lattice_picture

        if (frame := self.model.frame) is None or self._why_blank():
            raise InputError(f"There is no map to save. {self._why_blank()}")
        if (opinions := self._lattice()) is not None:
            part = ", part of the lattice" if opinions.size < frame.parameters.agents else ""
            title = f"t = {words.moment(frame.time)}{part}"
            picture = lattice_picture(title, opinions, frame.parameters.periodic)
            return [replace(picture, caption=frame_caption(frame))]
        rows = frame.whole_run if self.model.whole_run else [r for _, r in self._visible(frame)]
        return [history_picture(frame, rows, "me" if self.model.map_source == "equation" else "mc")]

    def draw(self, width: int, height: int) -> Canvas:
        model = self.model
        look = self.model.look
        if model.frame is None or self._why_blank():
            return centred(width, height, self._why_blank(), look.accent)
        if (opinions := self._lattice()) is not None:
            return draw_lattice((width, height), opinions, look)
        visible = self._visible(model.frame)
        per_line = values_per_row(look)
        lines_per_label = 5 if height > 24 else 2
        labels = {
            index // per_line: _clock(row.time)
            for index, (number, row) in enumerate(visible)
            if number % (lines_per_label * per_line) == 0
        }
        size = (width, self._map_height(model.frame))
        densities = self._densities(visible)
        scale = density_scale(densities, model.log_map)
        canvas = draw_history(size, densities, labels, scale, look)
        for index, (_, row) in enumerate(visible):
            if row.mark:
                point_at(canvas, index // per_line, short_mark(row.mark), look)
        for index, (_, row) in enumerate(visible):
            if row is model.row:
                point_at(canvas, index // per_line, _clock(row.time), look)
                column = GUTTER + UNIT.index(model.cursor_x, width - GUTTER)
                canvas.text(column, index // per_line, "+", look.cursor)
        return self._with_landmarks(canvas, model.frame)

    def _place_cursor(self, rows_back: int, box: int) -> None:
        model = self.model
        if model.frame:
            bins = model.frame.parameters.bins
            model.rows_back = max(0, min(rows_back, len(model.rows) - 1))
            model.cursor_x = (max(0, min(box, bins - 1)) + 0.5) / bins
            if model.map_source == "lattice":
                model.map_source = "agents"
            self.post_message(Browse())

    def action_move(self, across: int, back: int) -> None:
        model = self.model
        bins = self.model.parameters.bins
        self._place_cursor((model.rows_back or 0) + back, UNIT.index(model.cursor_x, bins) + across)

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        frame = self.model.frame
        if place and frame and self._lattice() is None and (visible := self._visible(frame)):
            number = visible[min(place.y * values_per_row(self.model.look), len(visible) - 1)][0]
            share = (place.x - GUTTER + 0.5) / max(1, self.size.width - GUTTER)
            count = len(visible) if self.model.whole_run else frame.row_count
            self._place_cursor(count - 1 - number, int(share * frame.parameters.bins))

    def on_mouse_scroll_up(self) -> None:
        if self.model.paused:
            self.action_move(0, 3)

    def on_mouse_scroll_down(self) -> None:
        if self.model.paused:
            self.action_move(0, -3)
