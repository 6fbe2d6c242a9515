"""The G_M meter."""

import numpy as np
from rich.style import Style
from rich.text import Text

from engine.doors.live import Frame
from engine.doors.results import DISORDER_THRESHOLD, Curve
from tui_deffuant import words
from tui_deffuant.drawing.axes import UNIT, Scale
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.drawing.charts import draw_chart
from tui_deffuant.explorer.panels.base import Panel, longest_fitting

_LABEL_WIDTH = 9
_VALUE_WIDTH = 5
_RECENT_ROWS = 150
_CHART_FROM = 10  # lines


class Meter(Panel):
    def titles(self, width: int) -> tuple[str, Text]:
        return longest_fitting(width, "G_M: 0 order, 1 disorder", "G_M: 1 is disorder"), Text()

    def _draw_bar(self, canvas: Canvas, y: int, label: str, g_m: float, style: Style) -> None:
        look, length = self.model.look, canvas.width - _LABEL_WIDTH - _VALUE_WIDTH
        canvas.text(0, y, label, style)
        canvas.text(_LABEL_WIDTH, y, "·" * length, look.muted)
        canvas.text(_LABEL_WIDTH, y, "■" * round(g_m * length), style)
        canvas.text(_LABEL_WIDTH + UNIT.cell(DISORDER_THRESHOLD, length), y, "│")
        canvas.right(canvas.width, y, f"{g_m:.2f}", Style(bold=True))

    def _draw_history(self, frame: Frame, width: int, height: int) -> Canvas:
        look, rows = self.model.look, frame.rows[-_RECENT_ROWS:]
        if height > 1:
            times, agents, equation = np.array([(r.time, r.g_m, r.equation_g_m) for r in rows]).T
            across = Scale(times[0], max(times[-1], times[0] + 1))
            ends = np.array([across.low, across.high])
            curves = (
                Curve("", ends, np.full(2, DISORDER_THRESHOLD), "dashed", 4),
                *[Curve("", times, equation, colour=1)] * bool(frame.equation),
                Curve("", times, agents),
            )
            return draw_chart((width, height), curves, across, UNIT, "t", look)
        canvas, steps = Canvas(width, 1), "_.-~^" if look.plain else "▁▂▃▄▅▆▇█"
        shown = rows[::-2][: max(0, width - _LABEL_WIDTH)][::-1]
        line = "".join(steps[UNIT.cell(row.g_m, len(steps))] for row in shown)
        canvas.text(0, 0, "recently", look.muted)
        canvas.text(_LABEL_WIDTH, 0, line, look.agents)
        return canvas

    def draw(self, width: int, height: int) -> Canvas:
        canvas, frame, look = Canvas(width, height), self.model.frame, self.model.look
        if frame is None:
            return canvas
        self._draw_bar(canvas, 0, "agents", frame.agents.g_m, look.agents)
        if frame.equation:
            self._draw_bar(canvas, 1, "equation", frame.equation.g_m, look.equation)
        is_low = frame.ceiling < DISORDER_THRESHOLD
        canvas.text(0, 2, f"ceiling {frame.ceiling:.3f}", look.accent if is_low else look.muted)
        mark = _LABEL_WIDTH + UNIT.cell(DISORDER_THRESHOLD, width - _LABEL_WIDTH - _VALUE_WIDTH)
        canvas.text(mark - 1, 2, "0.9", look.muted)
        tall = height >= _CHART_FROM
        canvas.paste(0, 3 + tall, self._draw_history(frame, width, height - 7 if tall else 1))
        ours = words.order(frame.agents.g_m, frame.agents.groups, frame.ceiling)
        theirs = (
            words.order(frame.equation.g_m, frame.equation.groups) if frame.equation else "none"
        )
        theirs = (
            "the same" if theirs == ours else theirs.removeprefix("ordered, ").partition(",")[0]
        )
        if frame.stable is False:
            theirs = longest_fitting(width - len("equation: "), f"{theirs}, unstable", "unstable")
        if minor := sum(not group.major for group in frame.agents.groups):
            ours = longest_fitting(width, f"{ours} + {minor} minor", ours)
        canvas.text(0, height - 2, fitted(ours, width), look.agents + Style(bold=True))
        canvas.text(0, height - 1, fitted(f"equation: {theirs}", width), look.equation)
        return canvas
