"""Asks for the axes of a scan, or of the plane."""

from textual.app import ComposeResult
from textual.widget import Widget

from engine.base.errors import InputError
from engine.live.spans import Axes, Span, axes_of, axes_problem, numbers_of
from engine.model.parameters import Parameters
from engine.model.setting import number_text
from tui_deffuant.explorer.dialogs.base import Chooser, Form, text_field


class AxesForm(Form[Axes]):
    def __init__(self, parameters: Parameters, axes: Axes) -> None:
        super().__init__()
        self._parameters = parameters
        self._usual = {n: Span.usual(parameters, n, axes[0].most) for n in numbers_of(parameters)}
        labels = {name: span.label for name, span in self._usual.items()}
        self._rows = [
            (
                Chooser(labels, span.name),
                text_field(number_text(span.low)),
                text_field(number_text(span.high)),
            )
            for span in axes
        ]

    def compose(self) -> ComposeResult:
        rows: list[dict[str, Widget]] = []
        for side, (chooser, low, high) in zip(("Across", "Up"), self._rows, strict=False):
            rows += [{side: chooser}, {"  from": low, "to": high}]
        self.about.update(
            "← → choose a number, with its usual range. All others stay as in the live view. "
            "A range over a factor of 100 or more is logarithmic."
        )
        yield self.frame("Axes", rows)

    def on_chooser_changed(self, event: Chooser.Changed) -> None:
        for chooser, low, high in self._rows:
            if chooser is event.chooser:
                span = self._usual[chooser.value]
                low.value = number_text(span.low)
                high.value = number_text(span.high)
        self._read()

    def _read(self) -> Axes | None:
        try:
            axes = axes_of([[field.value for field in row] for row in self._rows])
        except InputError as error:
            self.complain(error)
            return None
        self.complain(reason := axes_problem(self._parameters, axes))
        return None if reason else axes

    def action_apply(self) -> None:
        if axes := self._read():
            self.finish(axes)


class PlaneForm(Form[tuple[str, str]]):
    def __init__(self, names: list[str], chosen: tuple[str, str]) -> None:
        super().__init__()
        self._across, self._up = (Chooser({name: name for name in names}, each) for each in chosen)

    def compose(self) -> ComposeResult:
        self.about.update("← → choose among the numbers that each agent has.")
        yield self.frame("Axes", [{"Across": self._across}, {"Up": self._up}])

    def action_apply(self) -> None:
        if self._across.value == self._up.value:
            self.complain("The two axes need different numbers.")
        else:
            self.finish((self._across.value, self._up.value))
