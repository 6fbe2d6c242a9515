"""Beside a saved sweep: the choice of point and measure, and what that point holds."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType

from engine.live.pictures import density_picture
from engine.measures.resampling import box_centres
from engine.results.pictures import Curve, Picture
from engine.results.plots.captions import caption, method_name
from engine.results.plots.quantities import label_of, table_key
from tui_deffuant import words
from tui_deffuant.commands.outcomes import describe, in_brief
from tui_deffuant.drawing.canvas import Canvas, fitted
from tui_deffuant.explorer.doubt_words import doubts_in_words
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import LIST_KEYS, longest_fitting
from tui_deffuant.explorer.panels.plots import draw_densities
from tui_deffuant.explorer.panels.saved import SavedPanel

_ROOMY = 12  # lines


class _Choice(NamedTuple):
    label: str
    value: str
    turn: Callable[[int], None]


def _following(items: list[Any], item: Any, direction: int) -> Any:
    return items[(items.index(item) + direction) % len(items)]


def _beside(label: str, value: str, width: int) -> list[str]:
    """A label at the left and its value at the right, on more lines if they need them."""
    *before, last = textwrap.wrap(label, width) or [""]
    if len(last) + 1 + len(value) > width:
        return [*before, last, value.rjust(width)]
    return [*before, last + value.rjust(width - len(last))]


class SavedChoices(SavedPanel, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [*LIST_KEYS, Binding("enter", "go_live")]

    def __init__(self, model: ExplorerState) -> None:
        super().__init__(model)
        self._chosen = 0

    def _turn_measure(self, direction: int) -> None:
        self.saved.measure = _following([*self.saved.measures], self.saved.measure, direction)

    def _turn_axis(self, is_across: bool, direction: int) -> None:
        saved = self.saved
        axes = saved.axes if is_across else [a for a in saved.axes if a is not saved.across]
        now = saved.across if is_across else saved.beside
        saved.lay(_following(axes, now, direction), is_across)

    def _choices(self) -> list[_Choice]:
        saved = self.saved
        found = [_Choice("measure", saved.measures[saved.measure], self._turn_measure)]
        found += [
            _Choice(axis.symbol, axis.text(axis.of(saved.point)), partial(saved.move, axis))
            for axis in saved.axes
        ]
        if saved.beside:
            found.append(_Choice("←→ axis", saved.across.symbol, partial(self._turn_axis, True)))
            found.append(_Choice("↑↓ axis", saved.beside.symbol, partial(self._turn_axis, False)))
        return found

    def _first(self) -> int:
        self._chosen = min(self._chosen, len(self._choices()) - 1)
        return max(0, self._chosen + 1 - self.size.height)

    def titles(self, width: int) -> tuple[str, Text]:
        more = ", ↓ more" if self._first() + self.size.height < len(self._choices()) else ""
        hint = f"←→ change{more}" if self.has_focus else "Tab to change"
        return words.plural(len(self.saved.results), "point"), Text(hint, self.model.look.muted)

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        look = self.model.look
        first = self._first()
        for y, choice in enumerate(choices := self._choices()[first:]):
            is_active = self.has_focus and y + first == self._chosen
            style = look.accent + look.cursor if is_active else Style()
            label = fitted(choice.label, max(width // 2, width - len(choice.value) - 1))
            canvas.text(0, y, label.ljust(width), style)
            value = fitted(choice.value, width - len(label) - 1)
            canvas.right(width, y, value, style + Style(bold=True))
        point = self.saved.point
        about = textwrap.wrap(f"{caption([point])}; {words.averaged(point)}", max(1, width))
        if len(choices) + len(about) < height:
            for y, line in enumerate(about, len(choices) + 1):
                canvas.text(0, y, line, look.muted)
        return canvas

    def action_choose(self, direction: int) -> None:
        self._chosen = (self._chosen + direction) % len(self._choices())
        self.redraw()

    def action_turn(self, direction: int) -> None:
        self._first()
        self._choices()[self._chosen].turn(direction)
        self.redraw_all()

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        if place and (row := self._first() + place.y) < len(self._choices()):
            if row == self._chosen:
                self.action_turn(1)
            self.action_choose(row - self._chosen)


class SavedDetails(SavedPanel):
    def titles(self, width: int) -> tuple[str, Text]:
        name = method_name(self.saved.point)
        is_cut = len(self._lines()) > self.size.height
        more = "f enlarges" if is_cut and not self.model.enlarged else ""
        return longest_fitting(width, f"This point: {name}", name), Text(more)

    def _lines(self) -> list[tuple[str, Style]]:
        saved = self.saved
        look = self.model.look
        width = max(2, self.size.width)
        point = saved.point
        doubts = doubts_in_words(point)
        is_roomy = self.size.height >= _ROOMY
        ending = describe(point) if is_roomy else [in_brief(point)]
        texts = [(text, look.problem if doubts else Style(bold=True)) for text in ending]
        texts += [(doubt, Style()) for doubt in doubts if is_roomy]
        lines = [(line, style) for text, style in texts for line in textwrap.wrap(text, width)]
        if is_roomy:
            lines.append(("", Style()))
        for key in saved.measures:
            if table_key(key) and (value := words.measured(point, key)):
                lines += [(line, Style()) for line in _beside(label_of(key, [point]), value, width)]
        return lines

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        for y, (line, style) in enumerate(self._lines()):
            canvas.text(0, y, fitted(line, width), style)
        return canvas


class SavedDensity(SavedPanel):
    def titles(self, width: int) -> tuple[str, Text]:
        point = self.saved.point
        scale = "log" if self.model.log_plot else "linear"
        runs = f"mean of {point.realizations:,} runs" if point.realizations > 1 else ""
        return longest_fitting(width, f"P(x) at this point, {scale}", f"P(x), {scale}"), Text(runs)

    def _curve(self) -> Curve:
        point = self.saved.point
        x = box_centres(point.bins)
        is_equation = point.method == "me"
        return Curve("", x, point.density, "line" if is_equation else "bars", int(is_equation))

    def pictures(self) -> list[Picture]:
        words = caption([self.saved.point])
        return [density_picture("", [self._curve()], self.model.log_plot, words)]

    def draw(self, width: int, height: int) -> Canvas:
        return draw_densities((width, height), (self._curve(),), self.model)
