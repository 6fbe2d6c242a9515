"""The G_M meter, and the plot of the watched measure against time."""

import math
from dataclasses import replace

import numpy as np
from rich.style import Style
from rich.text import Text

from engine.live.frames import Frame
from engine.live.history import measure_curves
from engine.live.watching import measure_label
from engine.measures.observations import Group, count_major
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.results.pictures import Curve, Picture
from tui_deffuant import words
from tui_deffuant.drawing.axes import UNIT, Scale, close_range
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.drawing.charts import draw_chart
from tui_deffuant.drawing.pictures import curve_legend
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.panels.base import Panel, longest_fitting
from tui_deffuant.terminal import printable

_LABEL_WIDTH = 9
_VALUE_WIDTH = 5
_RECENT_ROWS = 150
_CHART_FROM = 10  # lines
_KEY_FROM = 5  # lines of the chart


def _count(groups: tuple[Group, ...], minor: int) -> list[str]:
    """Ways to write the number of groups, the longest first."""
    major = count_major(groups)
    more = f" +{minor} minor" if minor else ""
    return [words.plural(major, "group") + more, f"{major}{more}"]


class Meter(Panel):
    def _label(self, frame: Frame) -> str:
        return printable(measure_label(self.model.watched.key, frame.parameters))

    def _heading(self, frame: Frame, width: int) -> str:
        """The watched measure with its value, now or at the history's cursor."""
        reading = (self.model.row or frame.rows[-1]).reading_of(self.model.watched.key)
        value = "unknown"
        if reading and not math.isnan(reading.agents):
            value = (
                f"{reading.agents:,.0f}" if 1e3 <= reading.agents < 1e9 else f"{reading.agents:.3g}"
            )
        return f"{fitted(self._label(frame), max(1, width - len(value) - 2))}: {value}"

    def titles(self, width: int) -> tuple[str, Text]:
        frame = self.model.frame
        look = self.model.look
        title = longest_fitting(width, "G_M: 0 order, 1 disorder", "G_M: 1 is disorder")
        if frame is None:
            return title, Text()
        if self.size.height < _CHART_FROM and self.model.watched.key != "g_m":
            return self._heading(frame, width), Text(self._ours(frame, width), look.agents)
        mark = f"disorder from {DISORDER_THRESHOLD * frame.ceiling:.2f}"
        even = f"an even spread of {frame.parameters.agents:,} agents has {frame.ceiling:.3f}"
        note = longest_fitting(width, f"│ marks {mark}; {even}", f"│ marks {mark}", mark)
        return title, Text(note, look.accent if frame.ceiling < DISORDER_THRESHOLD else look.muted)

    def _draw_bar(self, canvas: Canvas, y: int, g_m: float, mark: float) -> None:
        """The bar passes its mark exactly when G_M does, whatever the rounding."""
        look = self.model.look
        length = canvas.width - _LABEL_WIDTH - _VALUE_WIDTH - 1
        label, style = ("equation", look.equation) if y else ("agents", look.agents)
        before = max(1, min(round(mark * length), length - 1))
        filled = round(g_m * length)
        filled = max(filled, before + 1) if g_m >= mark else min(filled, before - 1)
        canvas.text(0, y, label, style)
        for at in range(length):
            place = _LABEL_WIDTH + (at if at < before else at + 1)  # the mark takes a column
            canvas.put(place, y, ("■", style) if at < filled else ("·", look.muted))
        canvas.text(_LABEL_WIDTH + before, y, "│")
        canvas.right(canvas.width, y, f"{g_m:.2f}", Style(bold=True))

    def _curves(self, frame: Frame) -> tuple[Curve, ...]:
        rows = frame.whole_run if self.model.whole_run else frame.rows[-_RECENT_ROWS:]
        return measure_curves(rows, self.model.watched.key)

    def pictures(self) -> list[Picture]:
        from engine.live.pictures import measure_picture

        frame = self.model.frame
        if frame is None or not self._curves(frame):
            return []
        limits = (0, 1) if self.model.watched.key == "g_m" else None
        return [measure_picture(frame, self._label(frame), self._curves(frame), limits)]

    def data_writer(self) -> keeping.Writer:
        return keeping.measure_writer(self.model)

    def _draw_history(self, frame: Frame, width: int, height: int) -> Canvas:
        look = self.model.look
        curves = self._curves(frame)[::-1]  # the agents' on top
        if not curves:
            return Canvas(width, height)
        times = curves[0].x
        across = Scale(times[0], max(times[-1], times[0] + 1))
        up = close_range(np.concatenate([curve.y for curve in curves]))
        if self.model.watched.key == "g_m":
            mark = np.full(2, DISORDER_THRESHOLD * frame.ceiling)
            curves = Curve("", np.array([across.low, across.high]), mark, "dashed", 4), *curves
            up = UNIT
        if look.colours:  # which the bars above explain
            return draw_chart((width, height), curves, across, up, "t", look)
        look = replace(look, plain=True)
        if height < _KEY_FROM:
            return draw_chart((width, height), curves[-1:], across, up, "t", look)
        canvas = Canvas(width, height)
        canvas.right(width, 0, curve_legend(curves[::-1], look).plain)
        canvas.paste(0, 1, draw_chart((width, height - 1), curves, across, up, "t", look))
        return canvas

    def _ours(self, frame: Frame, width: int) -> str:
        agents = frame.agents
        state = words.order(agents.g_m, agents.groups, frame.ceiling)
        if not agents.groups:
            return state
        counts = _count(agents.groups, frame.minor_groups)
        return longest_fitting(width, f"{state}, {counts[0]}", *counts)

    def _theirs(self, frame: Frame, width: int) -> str:
        if (equation := frame.equation) is None:
            return "none"
        if equation.groups is None:
            return words.group_counts(None)
        forms = [words.order(equation.g_m, ()).partition(",")[0]]
        major = count_major(groups := equation.groups)
        if groups:
            forms = _count(groups, len(groups) - major)
        if frame.stable is False:
            brief = [words.plural(major, "unstable group")] if groups else []
            forms = [f"{forms[0]}, unstable", *brief, "unstable"]
        return longest_fitting(width, *forms)

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        frame = self.model.frame
        look = self.model.look
        if frame is None:
            return canvas
        is_g_m = self.model.watched.key == "g_m"
        if height < _CHART_FROM and not is_g_m:
            return self._draw_history(frame, width, height)
        row = self.model.row
        latest = frame.agents.g_m, frame.equation.g_m if frame.equation else math.nan
        agents, equation = (row.g_m, row.equation_g_m) if row else latest
        self._draw_bar(canvas, 0, agents, DISORDER_THRESHOLD * frame.ceiling)
        if not math.isnan(equation):
            self._draw_bar(canvas, 1, equation, DISORDER_THRESHOLD)
        if height >= _CHART_FROM:
            gap = int(height >= 2 * _CHART_FROM)
            top = 2 + gap
            if not is_g_m:
                canvas.text(0, top, self._heading(frame, width), Style(bold=True))
                top += 1
            canvas.paste(0, top, self._draw_history(frame, width, height - top - 2 - gap))
        if row:  # which holds no groups
            canvas.text(0, height - 2, "at the history's cursor", look.accent)
            return canvas
        ours = self._ours(frame, width)
        theirs = self._theirs(frame, width - len("equation: "))
        canvas.text(0, height - 2, fitted(ours, width), look.agents + Style(bold=True))
        canvas.text(0, height - 1, fitted(f"equation: {theirs}", width), look.equation)
        return canvas
