"""What is wrong with one's own rule, in every view and for as long as it lasts."""

import textwrap

from tui_deffuant.drawing.canvas import Canvas
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.panels.base import Panel


class Notice(Panel):
    def __init__(self, model: Model) -> None:
        super().__init__(model, classes="bar")
        self.display = False

    def _text(self) -> str:
        model = self.model
        if not model.parameters.rule.is_loaded:
            return (
                f"For viewing only: this state uses the rule in {model.parameters.rule}. "
                "To go on, read that file, and open the state again with --rule FILE."
            )
        if model.file_fault:
            return model.file_fault + " The last good version stays in use." * (not model.fault)
        return model.fault and f"{model.fault} Stopped until that is mended."

    def _lines(self) -> list[str]:
        return textwrap.wrap(self._text(), max(20, self.app.size.width - 2), max_lines=4)

    def redraw(self) -> None:
        self.display = bool(lines := self._lines())
        self.styles.height = len(lines)
        super().redraw()

    def draw(self, width: int, height: int) -> Canvas:
        canvas = Canvas(width, height)
        for y, line in enumerate(self._lines()):
            canvas.text(1, y, line, self.model.look.problem)
        return canvas
