"""Actions on a saved result: opening it, choosing its measure, and going live at a point."""

from engine.base.errors import InputError
from engine.live.saved_models import departures
from engine.live.saved_sweep import SavedSweep
from engine.results.files import ENDINGS
from tui_deffuant.explorer.controls.touring import Touring
from tui_deffuant.explorer.knobs import check_explorable
from tui_deffuant.explorer.pickers import FilePicker, Picker
from tui_deffuant.explorer.plain_words import without_flags


class Browsing(Touring):
    def action_view(self, view: str) -> None:
        model = self.model
        if view == "results" and model.saved is None:
            self.action_open_result()
            return
        is_leaving = model.view == "results" != view and model.tour_step is None
        super().action_view(view)
        if is_leaving and not self._is_at_saved_point():
            self.say("This is not the model of the result. For that, press 5 and then Enter.")

    def _is_at_saved_point(self) -> bool:
        return self.model.saved is not None and self.model.went_live == (
            self.model.saved.point,
            self.model.parameters,
        )

    def action_open_result(self) -> None:
        def take(saved: SavedSweep | None) -> None:
            if saved:
                self.model.saved = saved
                self.action_view("results")

        about = "A .npz or .csv that run has saved."
        self.push_screen(FilePicker("Open a result", about, SavedSweep, ENDINGS), take)

    def action_measure(self) -> None:
        if (saved := self.model.saved) is None or self.model.view != "results":
            self.say("Measures are chosen for a saved result, in view 5.")
            return

        def take(key: str | None) -> None:
            saved.measure = key or saved.measure
            self.action_redraw()

        self.push_screen(Picker("Measure", "What the picture shows.", saved.measures), take)

    def action_go_live(self) -> None:
        model, saved = self.model, self.model.saved
        assert saved is not None
        try:
            parameters = check_explorable(saved.model(model.parameters.rule))
        except InputError as error:
            self.say(f"Not started. {without_flags(str(error))}", problem=True, seconds=12)
            return
        model.remarks, model.went_live = [], (saved.point, parameters)
        self.start_another(parameters)
        self.set_pace(model.speed, False)
        self.action_view("live")
        notes = departures(saved.point, parameters)
        self.say(" ".join(["A new run of that point's model, from t = 0.", *notes]), seconds=10)
