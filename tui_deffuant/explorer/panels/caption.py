"""The lines under the panels: a remark, a step of the tour, or what the view shows just now."""

import textwrap
from collections.abc import Mapping

from rich.style import Style

from engine.live.changes import goes_on
from engine.live.frames import Frame, Row
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.solvers.equation.grid import equation_cautions
from tui_deffuant import words
from tui_deffuant.drawing.axes import UNIT
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.explorer.arrangement import SHORT
from tui_deffuant.explorer.model import VIEWS, Model
from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.panels.saved import SavedMap
from tui_deffuant.explorer.panels.surveys import SurveyMap
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import switched_on
from tui_deffuant.explorer.tour import STEPS
from tui_deffuant.terminal import printable

_MODEL = "People closer than ε compromise"
_OFFER = "Press g for a guided tour of the model."
_UNSTABLE = "The equation's state is unstable: a small push would grow. Press k to tip it."
_LEFT_UNSTABLE = "The agents have left the equation, whose state is unstable. Press k to tip it."
_PARTED = "The agents have left the equation, as chance can tip a finite N. Try k."


def _at_cursor(model: Model, row: Row) -> str:
    box = UNIT.cell(model.cursor_x, len(row.agents))
    theirs = "and no equation"
    if row.equation is not None:
        theirs = f"{row.equation[box]:.3g} for the equation"
    when = f"t {words.moment(row.time)}"
    if model.whole_run and (at := model.rows.index(row)):
        when = f"Mean of t {words.moment(model.rows[at - 1].time)} to {words.moment(row.time)}"
    mark = f"\nChanged here: {row.mark}." * bool(row.mark)
    return (
        f"{when}, x {model.cursor_x:.4g}: P {row.agents[box]:.3g} for the agents, {theirs}.{mark}"
    )


def _warning(frame: Frame) -> str:
    if frame.equation and equation_cautions(frame.parameters):
        return "The jumps are too short for the equation's grid, so its groups are too wide."
    if frame.domains:
        count, largest = frame.domains
        return (
            f"{words.plural(count, 'domain')}, the largest {largest:.1%}; neighbour gap "
            f"{frame.agents.neighbour_gap:.3f}."
            + " The equation ignores the network."
            * bool(frame.equation)
        )
    if frame.stable is False:
        return _LEFT_UNSTABLE if frame.have_parted else _UNSTABLE
    if frame.have_parted:
        return _PARTED
    if frame.ceiling < DISORDER_THRESHOLD:
        return words.ceiling_note(frame.parameters.agents, frame.ceiling)
    return ""


def _introduction(model: Model, frame: Frame) -> str:
    point = frame.parameters
    rules = " ".join(switch.help for switch in switched_on(point))
    shows_map = model.enlarged in ("", "map")
    if model.view == "people" and shows_map:
        gaps = "A jump leaves a gap in a thin line." * bool(point.noise)
        return f"Each line is one person's opinion. Follow the bold one.\n{rules or gaps}"
    if rules:
        return f"{rules} {frame.why_no_equation}"
    text = _MODEL + (", and noise m scatters them." if point.noise else ".")
    has_stripes = frame.agents.groups and model.map_source == "agents"
    stripes = "Stripes are groups. " * bool(has_stripes and shows_map)
    return f"{text}\n{stripes}{_OFFER * (not model.toured)}"


def live_caption(model: Model) -> str:
    frame = model.frame
    if frame is None:
        is_first = "Compiling the engine" in model.busy
        return "The first start compiles the engine, which takes a little while." * is_first
    if row := model.row:
        return _at_cursor(model, row)
    if not frame.parameters.rule.is_loaded:
        return "Press h to read the history."
    if not goes_on(frame.parameters, model.parameters):
        return f"{model.busy}{'. ' * bool(model.busy)}The panels still show the run before."
    if model.story:
        return f"{model.story}\n{_warning(frame) or frame.why_no_equation}"
    return _warning(frame) or _introduction(model, frame)


class Caption(Panel):
    def __init__(self, model: Model, surveys: Mapping[str, SurveyMap | SavedMap]) -> None:
        super().__init__(model, classes="caption")
        self._surveys = surveys
        self._lines: list[tuple[str, Style]] = []

    def _heading(self) -> str:
        number = self.model.tour_step
        return "" if number is None else f"{number + 1}/{len(STEPS)} {STEPS[number].title}."

    def _paragraphs(self, width: int) -> list[tuple[str, Style]]:
        model, look = self.model, self.model.look
        if model.remarks:
            return [(r.text, look.problem if r.is_problem else look.accent) for r in model.remarks]
        if model.tour_step is not None and model.row is None and model.is_live:
            step = STEPS[model.tour_step]
            back = f"Press {VIEWS.index(step.view) + 1} for the view that this step is about."
            text = step.text if model.view == step.view else back
            return [(f"{self._heading()} {text}", Style())]
        survey = self._surveys.get(model.view)
        return [(survey.readout(width) if survey else without_flags(live_caption(model)), Style())]

    def redraw(self) -> None:
        model, (columns, rows) = self.model, self.app.size
        width = max(2, columns - 2)
        self._lines = [
            (line, style)
            for text, style in self._paragraphs(width)
            for part in printable(text).splitlines()
            for line in textwrap.wrap(part, width, break_on_hyphens=False)
        ]
        # Only for what must be read whole does it take room from the panels.
        height = 0 if rows < SHORT else 2 + (model.tour_step is not None and columns < 120)
        if model.remarks or model.tour_step is not None:
            height = max(height, min(len(self._lines), rows // 2))
        if len(self._lines) > height > 0:
            last, style = self._lines[height - 1]
            self._lines[height - 1] = fitted(f"{last} {self._lines[height][0]}", width), style
        self.styles.height = height
        super().redraw()

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        for y, (line, style) in enumerate(self._lines):
            canvas.text(0, y, line, style)
            for stressed in (self._heading(), _OFFER):
                if stressed in line:
                    canvas.text(line.index(stressed), y, stressed, self.model.look.accent)
        return canvas
