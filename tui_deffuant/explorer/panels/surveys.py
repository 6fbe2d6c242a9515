"""What the bifurcation and phase maps share: a cursor that steers the live view."""

from typing import Any, ClassVar

import numpy as np
from textual import events
from textual.binding import Binding, BindingType

from engine.doors.live import (
    PHASE_NOISES,
    Survey,
)
from engine.doors.model import Floats
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, Scale, on_rows
from tui_deffuant.drawing.canvas import BLANK, Canvas
from tui_deffuant.drawing.maps import draw_field
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.panels.base import Change, Panel, centred, longest_fitting
from tui_deffuant.explorer.surveyor import Surveyor

NOISE_SCALE = Scale.around(PHASE_NOISES)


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
    upward: ClassVar[Scale]

    def __init__(self, model: Model, surveyor: Surveyor) -> None:
        super().__init__(model)
        self.surveyor = surveyor
        self.across = Scale.around(self.epsilons)
        self.centre_cursor()

    def centre_cursor(self) -> None:
        point = self.model.parameters
        self.epsilon = min(max(point.epsilon, self.across.low), self.across.high)
        self.noise = min(point.noise, NOISE_SCALE.high)

    def redraw(self) -> None:
        self.surveyor.look_at(*self._place())
        super().redraw()

    def _place(self) -> tuple[float, float]:
        return self.epsilon, self.target().get("noise", self.model.parameters.noise)

    def target(self) -> dict[str, Any]:
        raise NotImplementedError

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        raise NotImplementedError

    def captions(self, width: int) -> tuple[str, str]:
        """What is at the cursor, and a key to the marks."""
        raise NotImplementedError

    def at_cursor(self, names: list[str], width: int) -> str:
        """The cursor's place, and the result of just that point."""
        survey, text = self.surveyor.survey, words.point(self, names)
        if survey is None or (result := survey.at(*self._place())) is None:
            return text if self.surveyor.problem else f"{text}: computing…"
        groups = words.plural(result.outcomes[0].major_groups if result.outcomes else 0, "group")
        text += f": G_M {result.g_m:.2f}, {groups}" + ", unstable" * (result.stable is False)
        if result.settled is False:
            full = f"{text}, not settled: {survey.time} MCS is too short"
            return longest_fitting(width, full, f"{text}, not settled")
        who = f"{result.agents:,} agents" if survey.method == "mc" else "the equation"
        when = f"{text} after {survey.time} MCS"
        return longest_fitting(width, f"{when} of {who}", when, text)

    def unsettled(self) -> str:
        """For the key, so that the map is not taken for the final word."""
        survey = self.surveyor.survey
        late = [result.settled is False for result in survey.results] if survey else []
        return f"   {max(0.01, np.mean(late)):.0%} of points not settled" if any(late) else ""

    def source(self) -> str:
        survey = self.surveyor.survey
        name = "equation" if self.model.survey_method == "me" else "agents"
        return name + (f", {survey.fraction:.0%}" if survey and survey.fraction < 1 else "")

    def holds(self, epsilon: float) -> bool:
        return self.across.low <= epsilon <= self.across.high

    def column(self, epsilon: float) -> int:
        return GUTTER + self.across.cell(epsilon, self.size.width - GUTTER)

    @property
    def up(self) -> Scale:
        """`upward`, widened so that its ticks are on the middles of lines."""
        return on_rows(self.upward, self.size.height - 1)[0]

    def line(self, value: float) -> int:
        return self.size.height - 2 - self.up.cell(value, self.size.height - 1)

    def draw_shares(self, shares: Floats, name: str) -> Canvas:
        """Lines beyond the survey get no axis, as a blank there would read as a result."""
        size, look = (self.size.width, self.size.height), self.model.look
        labels = on_rows(self.upward, self.size.height - 1)[1]
        canvas = draw_field(size, shares, self.across, self.up, "ε", look, labels)
        top = self.line(self.upward.high)
        canvas.cells[:top] = [[BLANK] * canvas.width for _ in range(top)]
        if canvas.cells[top][1][0] == " ":
            canvas.text(0, top, name, look.muted)
        return canvas

    def _why_blank(self) -> str:
        surveyor = self.surveyor
        if surveyor.objection:
            by_agents = not Survey.objection(self.model.parameters, "mc")
            return surveyor.objection + " Press m to survey the agents." * by_agents
        return surveyor.problem or ("Compiling…" if surveyor.compiling else "Computing…")

    def readout(self, width: int) -> str:
        if self.surveyor.objection:
            return ""
        place, key = self.captions(width)
        if self.surveyor.survey and self.surveyor.survey.is_blurred:
            key = "Groups too wide: jumps too short for the grid."
        return f"{place}\n{self.surveyor.problem or key}"

    def draw(self, width: int, height: int) -> Canvas:
        survey = self.surveyor.survey
        if survey is None or not survey.fraction or width <= GUTTER or height < 2:
            return centred(width, height, self._why_blank(), self.model.look.accent)
        return self.draw_survey(survey, width, height)

    def action_move(self, across: int, up: int) -> None:
        if across:
            self.epsilon = _stepped(self.epsilons, self.epsilon, across)
        else:
            self.noise = _stepped(PHASE_NOISES, self.noise, up)
        self.app.call_next(self.app.run_action, "redraw")

    async def action_go(self) -> None:
        if not self.surveyor.objection:
            self.post_message(Change(self.target()))
        await self.app.run_action("view('live')")

    def on_click(self, event: events.Click) -> None:
        place, (width, height) = event.get_content_offset(self), self.size
        if place and place.x >= GUTTER and place.y < height - 1 and not self.surveyor.objection:
            self.epsilon = _nearest(
                self.epsilons, self.across.centres(width - GUTTER)[place.x - GUTTER]
            )
            self.noise = _nearest(PHASE_NOISES, self.up.centres(height - 1)[-1 - place.y])
            self.post_message(Change(self.target()))
