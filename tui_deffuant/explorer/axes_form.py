"""Asks for the axes of view 2 or 3."""

from textual.app import ComposeResult
from textual.widget import Widget

from engine.base.errors import InputError
from engine.live.spans import Plane, Span, numbers_of, plane_objection, plane_of
from engine.model.parameters import Parameters
from engine.model.setting import number_text
from tui_deffuant.explorer.forms import Chooser, Form, text_field


class AxesForm(Form[Plane]):
    def __init__(self, parameters: Parameters, plane: Plane) -> None:
        super().__init__()
        self._parameters = parameters
        self._usual = {n: Span.usual(parameters, n, plane[0].most) for n in numbers_of(parameters)}
        labels = {name: span.label for name, span in self._usual.items()}
        self._rows = [
            (
                Chooser(labels, span.name),
                text_field(number_text(span.low)),
                text_field(number_text(span.high)),
            )
            for span in plane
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
                low.value, high.value = number_text(span.low), number_text(span.high)
        self._read()

    def _read(self) -> Plane | None:
        try:
            plane = plane_of([[field.value for field in row] for row in self._rows])
        except InputError as error:
            self.complain(error)
            return None
        self.complain(objection := plane_objection(self._parameters, plane))
        return None if objection else plane

    def action_apply(self) -> None:
        if plane := self._read():
            self.finish(plane)
