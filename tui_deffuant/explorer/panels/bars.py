"""The status above the panels, and the keys below."""

import math

from rich.style import Style
from textual import events

from tui_deffuant import words
from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.explorer.model import VIEWS, Model
from tui_deffuant.explorer.panels.base import Panel, longest_fitting
from tui_deffuant.explorer.switches import idle_settings
from tui_deffuant.explorer.tour import STEPS

_TABS_WIDTH = 2 + sum(len(view) + 4 for view in VIEWS)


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
        if model.view == "results":
            status = "saved result "
        elif model.frame:
            clock = f"t {words.moment(model.frame.time)}"
            brief = f"{clock}  {status.removeprefix('running, ').removeprefix('flat out, ')} "
            status = longest_fitting(width - _TABS_WIDTH, f"{clock}  {status} ", brief)
            status = longest_fitting(width, status, self._pace())
        if width >= 100:
            x = canvas.text(x, 0, "deffuant-tui  ", Style(bold=True))
        self._links = []
        for number, view in enumerate(VIEWS, 1):
            label = f" {number} {view.capitalize()} "
            if x + len(label) + len(status) < width:
                style = model.look.accent + model.look.cursor if view == model.view else Style()
                self._links.append((range(x, x + len(label)), f"view('{view}')"))
                x = canvas.text(x, 0, label, style)
        if width >= 140 and model.view != "results":
            idle = idle_settings(model.parameters)
            names = [name for name in ("epsilon", "noise", "mu", "agents") if name not in idle]
            canvas.text(x + 4, 0, words.point(model.parameters, names))
        canvas.right(width, 0, status, Style(bold=True))
        return canvas


class KeyBar(_Bar):
    def _hints(self) -> list[tuple[str, str, str]]:
        """The most needed first; those that do not fit are left out."""
        model = self.model
        span = ("w", "last moments" if model.whole_run else "whole run", "whole_run")
        enlarge = [("f", "enlarge", "enlarge")]
        if model.enlarged:
            enlarge = [("f", "next panel", "enlarge"), ("esc", "back", "escape")]
        if model.tour_step is not None:
            onward = "finish" if model.tour_step == len(STEPS) - 1 else "next step"
            return [
                ("g", onward, "tour(1)"),
                *[("G", "back", "tour(-1)")] * bool(model.tour_step),
                ("esc", "back" if model.enlarged else "leave tour", "escape"),
                ("r", "restart", "restart"),
                ("space", "run" if model.paused else "pause", "pause"),
            ]
        if model.view == "results" and (saved := model.saved):
            hints = [
                ("←→↑↓" if saved.beside else "←→", "move", ""),
                ("enter", "go live", "go_live"),
            ]
            hints += [("j", "measure", "measure"), ("tab", "axes", "focus_next")]
            hints += [("m", "method", "source")] * (len(saved.method.values) > 1)
            return [*hints, ("i", "open", "open_result"), *enlarge]
        if not model.is_live:
            other = "agents" if model.survey_method == "me" else "equation"
            hints = [("←→" if model.view == "bifurcation" else "←→↑↓", "move", "")]
            hints += [("enter", "go", ""), ("m", other, "source")]
            hints += [("z u", "zoom", "zoom(True)"), ("a", "axes", "axes")]
            is_along_epsilon = [span.name for span in model.planes[model.view]] == ["epsilon"]
            hints += [("o", "branches", "branches")] * is_along_epsilon
            hints += [*enlarge, ("tab", "parameters", "focus_next"), ("c", "command", "command")]
            return [*hints, ("b", "blocks", "blocks")]
        if model.rows_back is not None:
            hints = [("←→↑↓", "cursor", ""), ("pgup", "further", ""), ("space", "run", "pause")]
            return [*hints, span, *enlarge]
        return [
            ("space", "run" if model.paused else "pause", "pause"),
            *enlarge * bool(model.enlarged),
            *[("h", "history", "history"), (".", "step", "step")] * model.paused,
            *[("y", "P(x)" if model.by_answers else "answers", "answers")] * bool(model.answers),
            ("+-", "speed", "speed(1)"),
            ("p", "presets", "presets"),
            span,
            *enlarge * (not model.enlarged),
            ("g", "tour", "tour(1)"),
            ("v", "variants", "variants"),
            ("d", "data", "data"),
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
