"""Holds the panels, and shows those of the present view in their places."""

from textual.app import ComposeResult
from textual.geometry import Region
from textual.widget import Widget

from tui_deffuant.explorer.arrangement import arrange
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.panels.bifurcation import BifurcationMap
from tui_deffuant.explorer.panels.heat_map import HeatMap
from tui_deffuant.explorer.panels.meter import Meter
from tui_deffuant.explorer.panels.parameters import ParameterPanel
from tui_deffuant.explorer.panels.people import People
from tui_deffuant.explorer.panels.phase import PhaseMap
from tui_deffuant.explorer.panels.plots import DensityPlot, DispersionPlot
from tui_deffuant.explorer.panels.saved import SavedMap
from tui_deffuant.explorer.panels.saved_point import SavedChoices, SavedDensity, SavedDetails
from tui_deffuant.explorer.surveyor import Surveyor


class Board(Widget):
    def __init__(self, model: Model, surveyor: Surveyor) -> None:
        super().__init__()
        self._model = model
        self.parameters, self.heat_map = ParameterPanel(model), HeatMap(model)
        self.surveys = {
            "bifurcation": BifurcationMap(model, surveyor),
            "phase": PhaseMap(model, surveyor),
        }
        self.saved_map, self.saved_choices = SavedMap(model), SavedChoices(model)
        shared = {"parameters": self.parameters, "meter": Meter(model), "plot": DensityPlot(model)}
        self._views: dict[str, dict[str, Panel]] = {
            "live": shared | {"map": self.heat_map},
            "bifurcation": shared | {"map": self.surveys["bifurcation"]},
            "phase": shared | {"map": self.surveys["phase"], "plot": DispersionPlot(model)},
            "people": shared | {"map": People(model)},
            "results": {
                "parameters": self.saved_choices,
                "meter": SavedDetails(model),
                "plot": SavedDensity(model),
                "map": self.saved_map,
            },
        }
        self._panels = dict.fromkeys(p for view in self._views.values() for p in view.values())
        self._shown: dict[Panel, Region] = {}

    def compose(self) -> ComposeResult:
        for panel in self._panels:
            panel.display = False  # until it has a place
            yield panel

    def on_resize(self) -> None:
        self.redraw()

    def _place_panels(self) -> None:
        model, view = self._model, self._views[self._model.view]
        places = arrange(self.app.size, self.size, model.enlarged, model.view)
        shown = {view[place]: region for place, region in places.items()}
        if shown == self._shown:
            return
        self._shown = shown
        for panel in self._panels:
            panel.display = panel in shown
        for panel, (x, y, width, height) in shown.items():
            panel.styles.offset = x, y
            panel.styles.width, panel.styles.height = max(0, width), max(0, height)
        view["parameters"].set_class(places["parameters"].height == 1, "strip")
        if self.screen.focused not in shown:
            self.give_focus()

    def redraw(self) -> None:
        self._place_panels()
        for panel in self._shown:
            panel.redraw()

    def give_focus(self) -> None:
        """To the map if it has a cursor, and else to the parameters."""
        model = self._model
        main = self._views[model.view]["map"]
        has_cursor = main in self._shown and (not model.is_live or model.rows_back is not None)
        side = self._views[model.view]["parameters"]
        self.screen.set_focus(main if has_cursor else side, scroll_visible=False)
