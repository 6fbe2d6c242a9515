"""The lines around the panels: status above, a caption and the keys below."""

import math
import textwrap
from collections.abc import Callable

from rich.style import Style
from textual import events

from engine.doors.model import equation_cautions
from engine.doors.results import DISORDER_THRESHOLD
from tui_deffuant import words
from tui_deffuant.drawing.axes import UNIT
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.explorer.model import VIEWS, Model
from tui_deffuant.explorer.panels.base import Panel, longest_fitting
from tui_deffuant.explorer.switches import idle_settings, switched_on

_INTRODUCTION = (
    "People closer than ε compromise, and noise m scatters them. Stripes are groups. Try ← and →."
)
_UNSTABLE = "The equation's state is unstable: no population would stay in it. Press k to tip it."
_LEFT_UNSTABLE = "The agents have left the equation, whose state is unstable. Press k to tip it."
_PARTED = "The agents have left the equation: chance can tip a finite N into another state. Try k."


class _Bar(Panel):
    """A line of words, some of which act when clicked."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, classes="bar")
        self._links: list[tuple[range, str]] = []

    async def on_click(self, event: events.Click) -> None:
        for columns, call in self._links:
            if event.x in columns and call:
                await self.app.run_action(call)


class StatusBar(_Bar):
    def _pace(self) -> str:
        model = self.model
        if model.is_stopped and not model.busy:
            return "stopped"
        if model.busy or model.paused:
            return f"{model.busy.split()[0].lower()}…" if model.busy else "paused"
        if model.rate is not None and model.rate < 0.8 * model.speed:
            return f"flat out, {words.number(float(f'{model.rate:.2g}'))} MCS/s"
        return (
            "flat out" if model.speed == math.inf else f"running, {words.number(model.speed)} MCS/s"
        )

    def draw(self, width: int, height: int) -> Canvas:
        canvas, model, x = Canvas(width, height), self.model, 1
        status = self._pace()
        if model.frame:
            status = longest_fitting(
                width, f"t {words.moment(model.frame.time)}  {status} ", status
            )
        if width >= 100:
            x = canvas.text(x, 0, "deffuant-tui  ", Style(bold=True))
        self._links = []
        for number, view in enumerate(VIEWS, 1):
            label = f" {number} {view.capitalize()} "
            if x + len(label) + len(status) < width:
                style = model.look.accent + model.look.cursor if view == model.view else Style()
                self._links.append((range(x, x + len(label)), f"view('{view}')"))
                x = canvas.text(x, 0, label, style)
        if width >= 130:
            idle = idle_settings(model.parameters)
            names = [name for name in ("epsilon", "noise", "mu", "agents") if name not in idle]
            canvas.text(x + 4, 0, words.point(model.parameters, names))
        canvas.right(width, 0, status, Style(bold=True))
        return canvas


class KeyBar(_Bar):
    def _hints(self) -> list[tuple[str, str, str]]:
        """The most needed first; those that do not fit are left out."""
        model = self.model
        if model.view != "live":
            other = "agents" if model.survey_method == "me" else "equation"
            hints = [("←→" if model.view == "bifurcation" else "←→↑↓", "cursor", "")]
            hints += [("enter", "go there", ""), ("m", f"by {other}", "source")]
            hints += [("o", "branches", "branches")] * (model.view == "bifurcation")
            return [*hints, ("tab", "parameters", "focus_next"), ("b", "blocks", "blocks")]
        if model.rows_back is not None:
            return [("←→↑↓", "cursor", ""), ("pgup", "further", ""), ("space", "run", "pause")]
        return [
            ("space", "run" if model.paused else "pause", "pause"),
            *[("h", "history", "history"), (".", "step", "step")] * model.paused,
            ("+-", "speed", "speed(1)"),
            ("p", "presets", "presets"),
            ("v", "variants", "variants"),
            ("r", "restart", "restart"),
            ("s", "save", "keep('state')"),
            ("m", "map", "source"),
            ("b", "blocks", "blocks"),
            ("l", "log", "toggle_log('log_map')"),
            ("k", "kick", "kick"),
            ("n", "new seed", "new_seed"),
            ("c", "command", "command"),
            (":", "palette", "command_palette"),
        ]

    def draw(self, width: int, height: int) -> Canvas:
        canvas, x, self._links = Canvas(width, height), 1, []
        last = [("?", "help", "help"), ("q", "quit", "quit")]
        for hint in [*self._hints(), *last]:
            key, label, call = hint
            stop = x + len(key) + 1 + len(label)
            if hint in last or stop + len("  ? help  q quit") < width:
                canvas.text(canvas.text(x, 0, key, self.model.look.accent) + 1, 0, label)
                self._links.append((range(x, stop), call))
                x = stop + 2
        return canvas


def live_caption(model: Model) -> str:
    frame, row = model.frame, model.row
    if frame is None:
        return "The first start compiles the engine, which takes a little while." * (
            "Compiling the engine" in model.busy
        )
    if row:
        box = UNIT.cell(model.cursor_x, len(row.agents))
        theirs = (
            "and no equation"
            if row.equation is None
            else f"{row.equation[box]:.3g} for the equation"
        )
        return (
            f"t {words.moment(row.time)}, x {model.cursor_x:.4g}: "
            f"P {row.agents[box]:.3g} for the agents, {theirs}."
        )
    if not frame.parameters.rule.is_loaded:
        return "Press h to read the history."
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
    variants = " ".join(switch.help for switch in switched_on(frame.parameters))
    return model.story or frame.why_no_equation or variants or _INTRODUCTION


class Caption(Panel):
    def __init__(self, model: Model, text: Callable[[], str]) -> None:
        super().__init__(model, classes="caption")
        self.text = text

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        text = self.text()
        lines = text.splitlines() if "\n" in text else textwrap.wrap(text, max(2, width))
        for y, line in enumerate(lines):
            canvas.text(0, y, fitted(line, width))
        return canvas
