"""The final density against ε, with the exact branches over it."""

from itertools import pairwise
from typing import Any

import numpy as np
from rich.text import Text

from engine.doors.live import (
    BIFURCATION_EPSILONS,
    Diagram,
    Survey,
    landmarks,
)
from engine.doors.results import resample
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import density_scale, draw_field, legend, values_per_row
from tui_deffuant.explorer.panels.base import longest_fitting
from tui_deffuant.explorer.panels.surveys import SurveyMap


class BifurcationMap(SurveyMap):
    epsilons = BIFURCATION_EPSILONS

    def target(self) -> dict[str, Any]:
        return {"epsilon": self.epsilon}

    def _scale(self) -> Scale:
        results = self.surveyor.survey.results if self.surveyor.survey else []
        return density_scale(
            np.array([0.0, *(each.density.max() for each in results)]), self.model.log_map
        )

    def titles(self, width: int) -> tuple[str, Text]:
        what = f"against ε at m {self.model.parameters.noise:g} ({self.source()})"
        key = legend(self._scale(), self.model.look.levels)
        return longest_fitting(width, f"Final density P(x) {what}", f"P(x) {what}"), key

    def _diagrams(self) -> list[Diagram]:
        return [*self.surveyor.branches.diagrams.values()] if self.surveyor.branches else []

    def _draw_doubts(self, canvas: Canvas) -> None:
        bottom, style = self.line(UNIT, 0.0), self.model.look.cursor
        for diagram in self._diagrams():
            for gap in diagram.no_stable_state:
                left, right = self.column(gap.low), self.column(gap.high)
                canvas.text(left, bottom, "~" * (right - left + 1), style)
            for event in diagram.events:
                if event.changes_stability and not event.confirmed:
                    canvas.text(self.column(event.epsilon), bottom, "?", style)

    def _draw_branches(self, canvas: Canvas) -> None:
        look, diagrams = self.model.look, self._diagrams()
        steps = [
            s for each in diagrams for branch in each.branches for s in pairwise(branch.points)
        ]
        for state, following in sorted(steps, key=lambda step: step[0].stable):
            mark, style = ("●", look.accent) if state.stable else ("○", look.equation)
            left, right = sorted(self.column(each.epsilon) for each in (state, following))
            for group in state.groups:
                if group.major:
                    canvas.text(
                        left, self.line(UNIT, group.position), mark * (right - left + 1), style
                    )

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        look = self.model.look
        results = survey.nearest(self.across.centres(width - GUTTER), survey.noises)[0]
        densities = np.array([result.density for result in results])
        shares = self._scale().share(resample(densities, (height - 1) * values_per_row(look)).T)
        canvas = draw_field((width, height), shares, self.across, UNIT, "ε", look)
        for y in range(height - 1):
            canvas.mark(self.column(self.epsilon), y, "│", look.accent)
        self._draw_branches(canvas)
        self._draw_doubts(canvas)
        for name, cells in landmarks(self.model.parameters, height - 1).items():
            for cell in cells:
                label = name if cell + 1 not in cells else ""
                canvas.right(width, height - 2 - cell, f"{label}▸", look.accent)
        canvas.text(0, 0, "x", look.muted)
        canvas.mark(self.column(self.model.parameters.epsilon), 0, "▼", look.accent)
        return canvas

    def captions(self) -> tuple[str, str]:
        text, branches = (
            self.at_cursor(self.model.parameters.noise, ["epsilon"]),
            self.surveyor.branches,
        )
        if branches is None:
            return text, "▼ live ε   │ cursor"
        done = "" if branches.fraction == 1 else f", {branches.fraction:.0%} done"
        diagrams, key = self._diagrams(), ["● stable", "○ unstable"]
        if any(each.no_stable_state for each in diagrams):
            key.append("~ none stable")
        if any(e.changes_stability and not e.confirmed for each in diagrams for e in each.events):
            key.append("? unconfirmed")
        if any(each.warnings for each in diagrams):
            done += ", in doubt"
        full = "  ".join([*key, f"(ε from 0.12{done})"])
        short = " ".join(key).replace("none stable", "none") + done
        fitting = longest_fitting(self.size.width, full, short, short.replace(" unconfirmed", ""))
        return text, fitting
