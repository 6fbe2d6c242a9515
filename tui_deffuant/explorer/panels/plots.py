"""The two plots: the equation over the agents' histogram, and the dispersion relation."""

from dataclasses import replace

from rich.text import Text

from engine.live.frames import shift_between
from engine.measures.resampling import box_centres, resample
from engine.model.distributions import AnswerScale
from engine.results.pictures import Curve, Picture
from tui_deffuant import words
from tui_deffuant.drawing.answers import (
    answer_curves,
    answer_legend,
    columns_per_answer,
    draw_answers,
)
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, round_up
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.charts import draw_chart, glyph_of
from tui_deffuant.drawing.pictures import curve_legend
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import Panel, longest_fitting

_RECENT_ROWS = 15
_LOG_SCALES = (Scale(10**-1.2, 10**0.7, log=True), Scale(10**-1.5, 10**1.5, log=True))


def draw_densities(
    size: tuple[int, int], curves: tuple[Curve, ...], model: ExplorerState, recent_peak: float = 0.0
) -> Canvas:
    """`recent_peak` keeps the logarithmic axis from changing with every moment."""
    if 0 < (columns := size[0] - GUTTER) < len(curves[0].y) / 2:
        # Or a narrow peak of the line would tower over the same peak in the wider bars.
        x = box_centres(columns)
        curves = tuple(replace(each, x=x, y=resample(each.y, columns)) for each in curves)
    peak = max(2.0, *(float(curve.y.max()) for curve in curves))
    top = round_up(peak)
    up = Scale(0.0, top)
    if model.log_plot:
        fitting = (scale for scale in _LOG_SCALES if max(peak, recent_peak) < scale.high)
        up = next(fitting, Scale(10**-1.5, max(100.0, top), log=True))
    return draw_chart(size, curves, UNIT, up, "x", model.look)


class DensityPlot(Panel):
    def _curves(self) -> tuple[Curve, ...]:
        frame = self.model.frame
        row = self.model.row
        if frame is None:
            return ()
        latest = frame.agents.density, frame.equation.density if frame.equation else None
        agents, equation = (row.agents, row.equation) if row else latest
        bars = Curve("agents", x := box_centres(len(agents)), agents, "bars")
        return (bars,) if equation is None else (bars, Curve("equation", x, equation, colour=1))

    def _answers(self) -> AnswerScale | None:
        scale = self.model.answers if self.model.by_answers and self.model.frame else None
        return scale if scale and columns_per_answer(scale, self.size.width) > 1 else None

    def _data(self, bins: int) -> tuple[Curve, ...]:
        if (opinions := self.model.opinions) is None:
            return ()
        return (Curve("data", box_centres(bins), opinions.cell_masses(bins) * bins, "dashed", 2),)

    def titles(self, width: int) -> tuple[str, Text]:
        curves = self._curves()
        scale = "log" if self.model.log_plot else "linear"
        if answers := self._answers():
            title = longest_fitting(
                width, "Survey and model: % who give each answer", "Each answer's share"
            )
            shares = answer_curves(answers, curves, self.size.width)
            return title, answer_legend(shares, self.model.look)
        if curves and (data := self._data(len(curves[0].y))):
            key = curve_legend((*curves, *data), self.model.look)
            if key.cell_len > width:
                key = curve_legend((curves[0], *data), self.model.look)
            return longest_fitting(width, f"Data and model: P(x), {scale}", f"P(x), {scale}"), key
        key = curve_legend(curves, self.model.look)
        if len(curves) == 1:
            return f"Agents: P(x), {scale}", key.append("  no equation")
        point = (self.model.frame or self.model).parameters
        name = "Master equation" if point.well_mixed else "Well-mixed equation"
        if curves:
            distance = f"distance {shift_between(curves[0].y, curves[1].y, point.periodic):.3f}"
            if key.append(f"  {distance}").cell_len > width:
                key = curve_legend(curves[:1], self.model.look).append(f"  {distance}")
                name = f"{glyph_of(curves[1], self.model.look)} {name}"
        return longest_fitting(
            width, f"{name} and agents: P(x), {scale}", f"{name}, P(x)", name
        ), key

    def pictures(self) -> list[Picture]:
        from engine.live.pictures import density_picture, frame_caption

        if (frame := self.model.frame) is None:
            return []
        curves = self._curves()
        time = (self.model.row or frame).time
        shown = (*curves, *self._data(len(curves[0].y)))
        title = f"t = {words.moment(time)}"
        return [density_picture(title, shown, self.model.log_plot, frame_caption(frame))]

    def draw(self, width: int, height: int) -> Canvas:
        if not (curves := self._curves()):
            return Canvas(width, height)
        if answers := self._answers():
            shares = answer_curves(answers, curves, width)
            return draw_answers((width, height), answers, shares, self.model.look)
        data = self._data(len(curves[0].y))
        recent_peak = max(float(row.agents.max()) for row in self.model.rows[-_RECENT_ROWS:])
        return draw_densities((width, height), (*curves, *data), self.model, recent_peak)
