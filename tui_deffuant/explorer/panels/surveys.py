"""What the bifurcation and phase maps share: a cursor that steers the live view."""

import bisect
from typing import Any, ClassVar

import numpy as np
from textual import events
from textual.binding import Binding, BindingType

from engine.base.arrays import Floats
from engine.live.spans import Place, Plane, Span, numbers_of, plane_objection
from engine.live.surveys import Survey
from tui_deffuant import words
from tui_deffuant.drawing.axes import GUTTER, UNIT, Scale, on_rows
from tui_deffuant.drawing.canvas import BLANK, Canvas
from tui_deffuant.drawing.maps import draw_field
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.panels.base import CURSOR_KEYS, Change, Panel, centred, longest_fitting
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.surveyor import Surveyor


def _scale(span: Span) -> Scale:
    return Scale(span.low, span.high, span.log)


def _nearest(span: Span, value: float) -> Any:
    return min(span.values, key=lambda each: abs(span.share(each) - span.share(value)))


def _stepped(span: Span, value: float, steps: int) -> Any:
    """Counted from the first value beyond `value`, which may lie between two."""
    find = bisect.bisect_right if steps > 0 else bisect.bisect_left
    index = find(span.values, value) + steps - (steps > 0)
    return span.values[max(0, min(index, len(span.values) - 1))] if steps else value


def _gutter_name(span: Span) -> str:
    """A longer one is in the title."""
    return span.symbol if len(span.symbol) < GUTTER - 1 else ""


class SurveyMap(Panel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [*CURSOR_KEYS, Binding("enter", "go")]
    view: ClassVar[str]

    def __init__(self, model: Model, surveyor: Surveyor) -> None:
        super().__init__(model)
        self.surveyor = surveyor
        self.centre_cursor()

    @property
    def plane(self) -> Plane:
        return self.model.planes[self.view]

    @property
    def across(self) -> Scale:
        return _scale(self.plane[0])

    @property
    def upward(self) -> Scale:
        return _scale(self.plane[1]) if self.plane[1:] else UNIT

    def _live_place(self) -> Place:
        point = self.model.parameters
        known = numbers_of(point)
        return tuple(point.value(s.name) if s.name in known else None for s in self.plane)

    def live_in_sight(self) -> Place | None:
        pairs = zip(self.plane, place := self._live_place(), strict=True)
        return place if all(at is not None and s.low <= at <= s.high for s, at in pairs) else None

    def centre_cursor(self, near: Place | None = None) -> None:
        """On the live point, or as near to it as the map goes."""
        pairs = zip(self.plane, near or self._live_place(), strict=True)
        self.place = tuple(s.low if at is None else min(max(at, s.low), s.high) for s, at in pairs)

    def redraw(self) -> None:
        self.surveyor.look_at(self.place)
        super().redraw()

    def _target(self) -> dict[str, Any]:
        return {span.name: at for span, at in zip(self.plane, self.place, strict=True)}

    def draw_survey(self, survey: Survey, width: int, height: int) -> Canvas:
        raise NotImplementedError

    def captions(self, width: int) -> tuple[str, str]:
        """What is at the cursor, and a key to the marks."""
        raise NotImplementedError

    def at_cursor(self, width: int) -> str:
        """The cursor's place, and the result of just that point."""
        survey, pairs = self.surveyor.survey, zip(self.plane, self.place, strict=True)
        text = ", ".join(f"{span.symbol} {at:,.9g}" for span, at in pairs)
        if survey is None or (result := survey.at(self.place)) is None:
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
        if name == "equation" and not self.model.parameters.well_mixed:
            name = "well-mixed equation"
        if survey and survey.fraction < 1:
            name += f", {int(100 * survey.fraction)}% done"
        return name

    def column(self, value: float) -> int:
        return GUTTER + self.across.cell(value, self.size.width - GUTTER)

    @property
    def up(self) -> Scale:
        """`upward`, widened so that its ticks are on the middles of lines."""
        return on_rows(self.upward, self.size.height - 1)[0]

    def line(self, value: float) -> int:
        return self.size.height - 2 - self.up.cell(value, self.size.height - 1)

    def draw_shares(self, shares: Floats) -> Canvas:
        """Lines beyond the survey get no axis, as a blank there would read as a result."""
        size, look = (self.size.width, self.size.height), self.model.look
        labels = on_rows(self.upward, self.size.height - 1)[1]
        canvas = draw_field(
            size, shares, self.across, self.up, _gutter_name(self.plane[0]), look, labels
        )
        top = self.line(self.upward.high)
        canvas.cells[:top] = [[BLANK] * canvas.width for _ in range(top)]
        name = _gutter_name(self.plane[1]) if self.plane[1:] else "x"
        if all(letter == " " for letter, _ in canvas.cells[top][: len(name) + 1]):
            canvas.text(0, top, name, look.muted)
        return canvas

    def _why_blank(self) -> str:
        surveyor, point = self.surveyor, self.model.parameters
        if not surveyor.objection:
            return surveyor.problem or ("Compiling…" if surveyor.compiling else "Computing…")
        if plane_objection(point, self.plane):
            return f"{surveyor.objection} Press a for other axes."
        for method, name in (("mc", "agents"), ("me", "equation")):
            if not Survey.objection(point, method, self.plane):
                return f"{surveyor.objection} Press m to survey the {name}."
        return surveyor.objection

    def readout(self, width: int) -> str:
        if self.surveyor.objection:
            return ""
        place, key = self.captions(width)
        if self.surveyor.survey and self.surveyor.survey.is_blurred:
            key = "Groups too wide: jumps too short for the grid."
        if problem := self.surveyor.problem:
            return f"The map is unfinished. {without_flags(problem)}"
        return f"{place}\n{key}"

    def draw(self, width: int, height: int) -> Canvas:
        survey = self.surveyor.survey
        if survey is None or not survey.fraction or width <= GUTTER or height < 2:
            return centred(width, height, without_flags(self._why_blank()), self.model.look.accent)
        return self.draw_survey(survey, width, height)

    def action_move(self, across: int, up: int) -> None:
        moves = zip(self.plane, self.place, (across, up), strict=False)
        self.place = tuple(_stepped(*move) for move in moves)
        self.redraw_all()

    async def action_go(self) -> None:
        if not self.surveyor.objection:
            self.post_message(Change(self._target()))
        await self.app.run_action("view('live')")

    def on_click(self, event: events.Click) -> None:
        place, (width, height) = event.get_content_offset(self), self.size
        if place and place.x >= GUTTER and place.y < height - 1 and not self.surveyor.objection:
            across = self.across.centres(width - GUTTER)[place.x - GUTTER]
            clicked = across, self.up.centres(height - 1)[-1 - place.y]
            self.place = tuple(map(_nearest, self.plane, clicked))
            self.post_message(Change(self._target()))
