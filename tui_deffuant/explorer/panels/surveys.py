"""The bifurcation and phase maps, each with a cursor that steers the live view."""

from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType

from engine.doors.live import BIFURCATION_EPSILONS, PHASE_EPSILONS, PHASE_NOISES, Diagram, Survey
from engine.doors.model import Floats, theory_of
from engine.doors.results import DISORDER_THRESHOLD, resample
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.drawing.maps import density_scale, draw_field, legend, values_per_row
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.panels.base import Change, Panel, centred, longest_fitting
from tui_deffuant.explorer.surveyor import Surveyor

_NOISE_SCALE = Scale.around(PHASE_NOISES)


def _nearest(values: Floats, value: float) -> float:
    return float(values[np.argmin(np.abs(values - value))])


def _stepped(values: Floats, value: float, steps: int) -> float:
    """Counted from the first value beyond `value`, which may lie between two."""
    index = (
        int(np.searchsorted(values, value, "right" if steps > 0 else "left")) + steps - (steps > 0)
    )
    return float(values[max(0, min(index, len(values) - 1))])


class SurveyMap(Panel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1, 0)"),
        Binding("right", "move(1, 0)"),
        Binding("shift+left", "move(-5, 0)"),
        Binding("shift+right", "move(5, 0)"),
        Binding("up", "move(0, 1)"),
        Binding("down", "move(0, -1)"),
        Binding("enter", "go"),
    ]
    epsilons: ClassVar[Floats]

    def __init__(self, model: Model, surveyor: Surveyor) -> None:
        super().__init__(model)
        self.surveyor = surveyor
        self.across = Scale.around(self.epsilons)
        self.centre_cursor()

    def centre_cursor(self) -> None:
        point = self.model.parameters
        self.epsilon = min(max(point.epsilon, self.across.low), self.across.high)
        self.noise = min(point.noise, _NOISE_SCALE.high)

    def target(self) -> dict[str, Any]:
        raise NotImplementedError

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        raise NotImplementedError

    def readout(self) -> str:
        raise NotImplementedError

    def at_cursor(self, noise: float, names: list[str]) -> str:
        """The cursor's place, and the nearest result."""
        survey, text = self.surveyor.survey, words.point(self, names)
        found = survey.nearest(np.array([self.epsilon]), np.array([noise])) if survey else []
        if not found:
            return text
        result = found[0][0]
        about = "" if words.point(result, names) == text else "about "
        groups = words.plural(result.outcomes[0].major_groups if result.outcomes else 0, "group")
        groups += ", unstable" * (result.stable is False)
        return f"{text}: G_M {about}{result.g_m:.2f}, {groups}"

    def source(self) -> str:
        survey = self.surveyor.survey
        name = "equation" if self.model.survey_method == "me" else "agents"
        return name + (f", {survey.fraction:.0%}" if survey and survey.fraction < 1 else "")

    def column(self, epsilon: float) -> int:
        return GUTTER + self.across.cell(epsilon, self.size.width - GUTTER)

    def line(self, scale: Scale, value: float) -> int:
        return self.size.height - 2 - scale.cell(value, self.size.height - 1)

    def draw(self, width: int, height: int) -> Canvas:
        survey = self.surveyor.survey
        if survey is None or not survey.fraction or width <= GUTTER or height < 2:
            return centred(
                width, height, self.surveyor.problem or "Computing…", self.model.look.accent
            )
        return self.draw_survey(survey, width, height)

    def action_move(self, across: int, up: int) -> None:
        if across:
            self.epsilon = _stepped(self.epsilons, self.epsilon, across)
        else:
            self.noise = _stepped(PHASE_NOISES, self.noise, up)
        self.app.call_next(self.app.run_action, "redraw")

    async def action_go(self) -> None:
        self.post_message(Change(self.target()))
        await self.app.run_action("view('live')")

    def on_click(self, event: events.Click) -> None:
        place, (width, height) = event.get_content_offset(self), self.size
        if place and place.x >= GUTTER and place.y < height - 1:
            self.epsilon = _nearest(
                self.epsilons, self.across.centres(width - GUTTER)[place.x - GUTTER]
            )
            self.noise = _nearest(PHASE_NOISES, _NOISE_SCALE.centres(height - 1)[-1 - place.y])
            self.post_message(Change(self.target()))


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
        canvas.text(0, 0, "x", look.muted)
        canvas.mark(self.column(self.model.parameters.epsilon), 0, "▼", look.accent)
        return canvas

    def readout(self) -> str:
        text, branches = (
            self.at_cursor(self.model.parameters.noise, ["epsilon"]),
            self.surveyor.branches,
        )
        if branches is None:
            return f"{text}\n▼ live ε   │ cursor"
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
        return f"{text}\n{self.surveyor.problem or fitting}"


class PhaseMap(SurveyMap):
    epsilons = PHASE_EPSILONS

    def target(self) -> dict[str, Any]:
        return {"epsilon": self.epsilon, "noise": self.noise}

    def titles(self, width: int) -> tuple[str, Text]:
        levels = self.model.look.levels
        key = legend(Scale(0.0, DISORDER_THRESHOLD), [levels[0], *levels[:0:-1]], "G_M")
        survey = self.surveyor.survey
        first = survey.results[:16] if survey else []
        is_stuck = any(each.stable is False and np.ptp(each.density) < 1e-9 for each in first)
        key.append(", unstable below ○" if is_stuck else ", blank is disorder")
        choices = "G_M over confidence ε and noise m", "G_M over ε and m"
        return longest_fitting(width, *(f"{each} ({self.source()})" for each in choices)), key

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        look, point = self.model.look, self.model.parameters
        epsilons = self.across.centres(width - GUTTER)
        results = survey.nearest(
            epsilons, _NOISE_SCALE.centres((height - 1) * values_per_row(look))
        )
        order = (
            1 - np.array([[result.g_m for result in row] for row in results]) / DISORDER_THRESHOLD
        )
        canvas = draw_field((width, height), order, self.across, _NOISE_SCALE, "ε", look)
        for epsilon in epsilons.tolist():
            theory = theory_of(point.having(epsilon=epsilon))
            noise = theory.critical_noise
            canvas.mark(self.column(epsilon), self.line(_NOISE_SCALE, noise), "○", look.equation)
        live = self.column(point.epsilon), self.line(_NOISE_SCALE, point.noise)
        cursor = self.column(self.epsilon), self.line(_NOISE_SCALE, self.noise)
        canvas.text(*live, "◆", look.accent)
        canvas.text(*cursor, "◆" if cursor == live else "+", look.cursor)
        canvas.text(0, 0, "m", look.muted)
        return canvas

    def readout(self) -> str:
        text = self.at_cursor(self.noise, ["epsilon", "noise"])
        place = "on the circle" if self.model.parameters.periodic else "without walls"
        keys = (
            f"○ m_c of the linear theory{each}   ◆ live   + cursor" for each in (f" {place}", "")
        )
        return f"{text}\n{longest_fitting(self.size.width, *keys)}"
