"""The linear theory's growth rate of each wave, beside the phase view."""

from dataclasses import replace

from rich.text import Text

from engine.results.pictures import Picture
from engine.results.plots.captions import model_caption
from engine.theory.linear import dispersion_plot, theory_of
from engine.theory.support import THEORY
from tui_deffuant.drawing.axes import Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.charts import draw_chart
from tui_deffuant.explorer.panels.base import Panel, centred, longest_fitting
from tui_deffuant.explorer.plain_words import without_flags


class DispersionPlot(Panel):
    def pictures(self) -> list[Picture]:
        if THEORY.refusal(point := self.model.parameters):
            return []
        words = model_caption(point.describe(), "me")
        return [replace(dispersion_plot(theory_of(point)), caption=words)]

    def titles(self, width: int) -> tuple[str, Text]:
        if THEORY.refusal(point := self.model.parameters):
            return "Growth rate λ", Text()
        theory = theory_of(point)
        verdict = "waves grow" if theory.growth_rate > 0 else "waves fade"
        full = f"{verdict}, m_c {theory.critical_noise:.3f}"
        if str(point.noise_from) != "uniform":
            note = longest_fitting(width, f"{full} if noise were uniform", "if noise were uniform")
        elif not point.well_mixed:
            note = longest_fitting(width, f"{full} if well mixed", "if well mixed")
        else:
            place = "on the circle" if point.periodic else "without walls"
            note = longest_fitting(width, f"{full} {place}", full, verdict)
        return longest_fitting(width, "Growth rate λ of waves q", "Growth rate λ"), Text(note)

    def draw(self, width: int, height: int) -> Canvas:
        if reason := THEORY.refusal(self.model.parameters):
            return centred(width, height, without_flags(reason), self.model.look.muted)
        theory = theory_of(self.model.parameters)
        # The scale follows ε alone, so that more noise is seen to push the curve down.
        top = max(1.3 * theory.epsilon, theory.noise / 2)
        if self.model.parameters.rule.averages:  # averaging is as fast at any ε
            top = 1.3
        plot = dispersion_plot(theory, widest=7)
        curves = plot.curves
        across = Scale.around(curves[0].x)
        up = Scale(-2 * top, top)
        return draw_chart((width, height), curves, across, up, plot.x_label, self.model.look)
