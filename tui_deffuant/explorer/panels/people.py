"""The opinions of single agents over time."""

import math

import numpy as np
from rich.text import Text

from engine.base.arrays import Floats
from engine.live.frames import Frame, MapRow
from engine.live.pictures import people_figure
from engine.results.pictures import Picture
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, draw_baseline, draw_gutter, on_rows
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.paths import LEADER, draw_paths, leader_glyph
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.pacer import ROWS_PER_SECOND
from tui_deffuant.explorer.panels.base import centred, longest_fitting
from tui_deffuant.explorer.panels.live_captions import variants_in_words
from tui_deffuant.explorer.panels.main import MainPanel
from tui_deffuant.explorer.panels.margins import last_change, point_at_landmarks, short_mark

_MOMENTS = 48  # across the panel
_TURNED = 12  # at once as it fills, so that the picture mostly holds still
_LEADER_FROM = 0.4
_FEW_JUMPS = 0.3  # of a person between two moments; with more, lines for them are a scribble


def _opinions(rows: list[MapRow]) -> Floats:
    return np.array([row.people for row in rows]).T


class People(MainPanel):
    def introduction(self, frame: Frame) -> str:
        if not self.is_in_sight:
            return super().introduction(frame)
        gaps = "A jump leaves a gap in a thin line." if frame.parameters.noise else ""
        more = variants_in_words(frame) or gaps
        return f"Each line is one person's opinion. Follow the bold one.\n{more}"

    def data_writer(self) -> keeping.Writer:
        return keeping.people_writer(self.model)

    def _rows(self, frame: Frame) -> list[MapRow]:
        rows = frame.whole_run
        if not self.model.whole_run:
            hidden = max(0, math.ceil((frame.row_count - 1 - _MOMENTS) / _TURNED)) * _TURNED
            rows = frame.rows[hidden - frame.row_count :]
        return [row for row in rows if row.people is not None]

    def _across(self, rows: list[MapRow]) -> Scale:
        start = rows[0].time
        span = rows[-1].time - rows[0].time
        if span <= 0:
            return Scale(start, start + _MOMENTS * min(self.model.speed, 1e5) / ROWS_PER_SECOND)
        if self.model.whole_run and len(rows) > _MOMENTS + 1:
            return Scale(start, start + 2 ** (math.ceil(2 * math.log2(span)) / 2))
        return Scale(start, start + span / (len(rows) - 1) * _MOMENTS)

    def _chosen(self, frame: Frame) -> tuple[list[int], Floats]:
        """Whom to draw, with the person of the bold line last, and everyone's first opinion."""
        firsts = next(
            row.people for row in (*frame.whole_run, *frame.rows) if row.people is not None
        )
        room = max(6, self.size.height * (2 if self.model.look.plain else 3) // 3)
        ranks = np.linspace(0, len(firsts) - 1, min(len(firsts), room)).round().astype(int)
        leader = int(np.argmin(np.abs(firsts - _LEADER_FROM)))
        others = [each for each in np.argsort(firsts)[ranks].tolist() if each != leader]
        return [*others, leader], firsts

    def titles(self, width: int) -> tuple[str, Text]:
        frame = self.model.frame
        look = self.model.look
        if frame is None or not (rows := self._rows(frame)):
            return "People", Text()
        who = f"{len(self._chosen(frame)[0])} of {frame.parameters.agents:,} people"
        span = ", whole run" if self.model.whole_run else ""
        key = Text()
        if look.colours:
            key.append("began at 0 ")
            for style in look.people:
                key.append("━", style)
            key.append(" 1  ")
        key.append(leader_glyph(look), LEADER).append(" one of them")
        title = longest_fitting(width, f"{who}: opinion x over time t{span}", f"{who}: x(t){span}")
        return title, last_change(rows, width - key.cell_len, look) + key

    def _joined(self, frame: Frame, times: Floats, opinions: Floats) -> Floats:
        """Which moves are lines. Jumps would hide all else, so only the bold line has them."""
        point = frame.parameters
        moves = np.abs(np.diff(opinions))
        joined = moves <= min(point.epsilon, 0.5)
        can_follow = np.diff(times) * point.noise < _FEW_JUMPS
        joined[-1] |= can_follow & (moves[-1] < (0.5 if point.periodic else 2))
        return joined.astype(np.float64)

    def pictures(self) -> list[Picture]:
        if (frame := self.model.frame) is None or not (rows := self._rows(frame)):
            return []
        times = np.array([row.time for row in rows])
        opinions = _opinions(rows)[self._chosen(frame)[0]]
        return [people_figure(frame, times, opinions, self._joined(frame, times, opinions))]

    def draw(self, width: int, height: int) -> Canvas:
        frame = self.model.frame
        look = self.model.look
        if frame is None:
            return centred(width, height, f"{self.model.busy}…", look.accent)
        rows = self._rows(frame)
        if not rows:
            why = "This state holds no single people. They appear as it runs on."
            return centred(width, height, why, look.accent)
        canvas = Canvas(width, height)
        lines = range(1, height - 1)  # between the marks and the baseline
        if width <= GUTTER or not lines:
            return canvas
        across = self._across(rows)
        up, labels = on_rows(UNIT, len(lines))
        picture = Canvas(width, len(lines))
        picture.paste(GUTTER, 0, self._draw_paths(frame, (width - GUTTER, len(lines)), across, up))
        draw_gutter(picture, len(lines), labels, look)
        canvas.paste(0, 1, picture)
        draw_baseline(canvas, height - 1, across, "t", look)
        canvas.right(GUTTER - 2, 0, "x", look.muted)
        point_at_landmarks(canvas, frame.parameters, up, lines, look)
        self._draw_marks(canvas, rows, across)
        return canvas

    def _draw_paths(self, frame: Frame, size: tuple[int, int], across: Scale, up: Scale) -> Canvas:
        rows = self._rows(frame)
        chosen, firsts = self._chosen(frame)
        times = np.array([row.time for row in rows])
        opinions = _opinions(rows)[chosen]
        joined = self._joined(frame, times, opinions)
        return draw_paths(
            size, across.share(times), up.share(opinions), joined, firsts[chosen], self.model.look
        )

    def _draw_marks(self, canvas: Canvas, rows: list[MapRow], across: Scale) -> None:
        """From the newest back, each with its words if they end before the next mark."""
        next_mark = canvas.width
        for row in reversed(rows):
            if row.mark:
                x = GUTTER + across.index(row.time, canvas.width - GUTTER)
                label = f"▼{short_mark(row.mark)}"
                fits = x + len(label) <= next_mark
                canvas.text(x, 0, label if fits else "▼", self.model.look.accent)
                next_mark = x
