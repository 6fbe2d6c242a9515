"""The views. A line in `VIEWS` gives a view its number key, its tab and its place in the help."""

from dataclasses import dataclass
from typing import Literal

from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.panels.bifurcation import BifurcationMap
from tui_deffuant.explorer.panels.heat_map import HeatMap
from tui_deffuant.explorer.panels.main import MainPanel
from tui_deffuant.explorer.panels.meter import Meter
from tui_deffuant.explorer.panels.network import NetworkMap
from tui_deffuant.explorer.panels.parameters import ParameterPanel
from tui_deffuant.explorer.panels.people import People
from tui_deffuant.explorer.panels.phase import PhaseMap
from tui_deffuant.explorer.panels.plane import PlaneMap
from tui_deffuant.explorer.panels.plots import DensityPlot, DispersionPlot
from tui_deffuant.explorer.panels.saved import SavedMap
from tui_deffuant.explorer.panels.saved_point import SavedChoices, SavedDensity, SavedDetails


@dataclass(frozen=True)
class View:
    name: str
    help: str
    main: type[MainPanel]
    plot: type[Panel] = DensityPlot
    meter: type[Panel] = Meter
    parameters: type[Panel] = ParameterPanel
    short: str = ""  # for its tab on a narrow terminal, if its name is long
    # On a large terminal:
    plot_place: Literal["below", "beside", "nowhere"] = "below"
    parameter_lines: int = 20
    side_columns: int = 36  # of the parameters and the meter


# fmt: off
VIEWS = [
    View("live", "Watch one population", HeatMap),
    View("bifurcation", "P(x) against ε, or any number", BifurcationMap, plot_place="nowhere",
         short="Bifur."),
    View("phase", "G_M over ε and m, or two others", PhaseMap, DispersionPlot, plot_place="beside"),
    View("people", "Single opinions over time", People),
    View("results", "Move through a saved sweep", SavedMap, SavedDensity, SavedDetails,
         SavedChoices, parameter_lines=13, side_columns=46),
    View("plane", "The agents over two of their numbers", PlaneMap, plot_place="nowhere"),
    View("network", "The agents with their edges", NetworkMap, plot_place="nowhere", short="Net"),
]
# fmt: on


def key_of(name: str) -> str:
    return str([view.name for view in VIEWS].index(name) + 1)
