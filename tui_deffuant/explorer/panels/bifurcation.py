"""The final density against ε, with the exact branches over it."""

from itertools import pairwise
from typing import Any

import numpy as np
from rich.text import Text

from engine.doors.live import (
    BIFURCATION_EPSILONS,
    Diagram,
    Survey,
)
from engine.doors.model import Floats
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import density_scale, legend, values_per_row
from tui_deffuant.explorer.panels.base import longest_fitting
from tui_deffuant.explorer.panels.margins import point_at_landmarks
from tui_deffuant.explorer.panels.surveys import SurveyMap


def _means_between(density: Floats, edges: Floats) -> Floats:
    """Over the part of each interval that lies within the opinions' range."""
    edges, below = np.clip(edges, 0, 1), np.append(0, np.cumsum(density)) / len(density)
    masses = np.diff(np.interp(edges, np.linspace(0, 1, len(below)), below))
    means: Floats = masses / np.maximum(np.diff(edges), 1e-9)
    return means


class BifurcationMap(SurveyMap):
    epsilons, upward = BIFURCATION_EPSILONS, UNIT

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
        bottom, style = self.line(0.0), self.model.look.cursor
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
        for state, following in sorted(steps, key=lambda step: step[0].stable and step[1].stable):
            is_stable = state.stable and following.stable  # a step from an event may be unstable
            mark, style = ("●", look.accent) if is_stable else ("○", look.equation)
            left, right = sorted(self.column(each.epsilon) for each in (state, following))
            for group in state.groups:
                if group.major:
                    canvas.text(left, self.line(group.position), mark * (right - left + 1), style)

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        look = self.model.look
        results = survey.nearest(self.across.centres(width - GUTTER), survey.noises)[0]
        edges = np.linspace(self.up.low, self.up.high, (height - 1) * values_per_row(look) + 1)
        densities = np.array([_means_between(result.density, edges) for result in results])
        canvas, point = (
            self.draw_shares(self._scale().share(densities.T), "x"),
            self.model.parameters,
        )
        for y in range(self.line(1.0), height - 1):
            canvas.mark(self.column(self.epsilon), y, "│", look.accent)
        self._draw_branches(canvas)
        self._draw_doubts(canvas)
        point_at_landmarks(canvas, point, self.up, range(height - 1), look)
        if self.holds(point.epsilon):
            canvas.mark(self.column(point.epsilon), max(0, self.line(1.0) - 1), "▼", look.accent)
        return canvas

    def captions(self, width: int) -> tuple[str, str]:
        text, branches = self.at_cursor(["epsilon"], width), self.surveyor.branches
        if branches is None:
            return text, f"▼ live ε   │ cursor{self.unsettled()}"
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
        fitting = longest_fitting(width, full, short, short.replace(" unconfirmed", ""))
        return text, fitting
