"""Actions on one's own data."""

from pathlib import Path

from engine.model.parameters import Parameters
from tui_deffuant.explorer.controls.steering import Steering
from tui_deffuant.explorer.data_form import DataForm
from tui_deffuant.explorer.pickers import FilePicker


class Loading(Steering):
    def action_data(self) -> None:
        def ask_how(path: Path | None) -> None:
            if path:
                self.push_screen(DataForm(self.model, path), self._start_from)

        about = "A table of opinions: text, Excel, SPSS, Stata and others."
        self.push_screen(FilePicker("Your own data", about, Path), ask_how)

    def _start_from(self, parameters: Parameters | None) -> None:
        if parameters:
            self.model.by_answers = True
            self.start_another(parameters)
            self.action_view(self.model.view if self.model.is_live else "live")

    def action_answers(self) -> None:
        model = self.model
        if model.answers:
            model.by_answers = not model.by_answers
            self.action_redraw()
        elif model.opinions and model.opinions.answer_scale:
            self.say("There are too few boxes to share out among so many answers. Raise boxes M.")
        else:
            self.say("There is no survey with a scale of answers. Press d to load one.")
