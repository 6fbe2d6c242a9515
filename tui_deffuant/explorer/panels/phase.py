"""G_M over confidence and noise."""

from functools import lru_cache
from typing import Any

import numpy as np
from rich.text import Text

from engine.doors.live import (
    PHASE_EPSILONS,
    Survey,
)
from engine.doors.model import Parameters, theory_objection, theory_of
from engine.doors.results import DISORDER_THRESHOLD
from tui_deffuant.drawing.axes import GUTTER, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import legend, values_per_row
from tui_deffuant.explorer.panels.base import longest_fitting
from tui_deffuant.explorer.panels.surveys import NOISE_SCALE, SurveyMap


@lru_cache(maxsize=1024)
def _critical_noise(point: Parameters, epsilon: float) -> float:
    return theory_of(point.having(epsilon=epsilon)).critical_noise


class PhaseMap(SurveyMap):
    epsilons, upward = PHASE_EPSILONS, NOISE_SCALE

    def target(self) -> dict[str, Any]:
        return {"epsilon": self.epsilon, "noise": self.noise}

    def titles(self, width: int) -> tuple[str, Text]:
        levels = self.model.look.levels
        key = legend(Scale(0.0, DISORDER_THRESHOLD), [levels[0], *levels[:0:-1]], "G_M")
        survey = self.surveyor.survey
        first = survey.results[:16] if survey else []
        is_stuck = any(each.stable is False and np.ptp(each.density) < 1e-9 for each in first)
        where = (
            ", blank may be unstable"
            if theory_objection(self.model.parameters)
            else ", unstable below ○"
        )
        key.append(where if is_stuck else ", blank is disorder")
        choices = "G_M over confidence ε and noise m", "G_M over ε and m"
        return longest_fitting(width, *(f"{each} ({self.source()})" for each in choices)), key

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        look, point = self.model.look, self.model.parameters
        epsilons = self.across.centres(width - GUTTER)
        results = survey.nearest(epsilons, self.up.centres((height - 1) * values_per_row(look)))
        order = (
            1 - np.array([[result.g_m for result in row] for row in results]) / DISORDER_THRESHOLD
        )
        canvas = self.draw_shares(order, "m")
        for epsilon in [] if theory_objection(point) else epsilons.tolist():
            noise = _critical_noise(survey.parameters, epsilon)
            if noise <= NOISE_SCALE.high:
                canvas.mark(self.column(epsilon), self.line(noise), "○", look.equation)
        live = self.column(point.epsilon), self.line(point.noise)
        cursor = self.column(self.epsilon), self.line(self.noise)
        if is_in_sight := self.holds(point.epsilon) and point.noise <= NOISE_SCALE.high:
            canvas.text(*live, "◆", look.accent)
        canvas.text(*cursor, "◆" if is_in_sight and cursor == live else "+", look.cursor)
        return canvas

    def captions(self, width: int) -> tuple[str, str]:
        text, rest = self.at_cursor(["epsilon", "noise"], width), "   ◆ live   + cursor"
        rest += self.unsettled()
        if theory_objection(self.model.parameters):
            return text, f"no linear theory{rest}"
        place = "on the circle" if self.model.parameters.periodic else "without walls"
        names = f"m_c of the linear theory {place}", "m_c of the linear theory", "m_c"
        return text, longest_fitting(width, *(f"○ {name}{rest}" for name in names))
