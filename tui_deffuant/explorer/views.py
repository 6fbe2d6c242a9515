"""The views. A line in `VIEWS` gives a view its number key, its tab and its place in the help."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

# A panel's class, or its place in `panels` as "module.Class", which spares the start its import.
PanelName = type | str


@dataclass(frozen=True)
class View:
    name: str
    help: str
    main: PanelName  # a `MainPanel`
    plot: PanelName = "plots.DensityPlot"
    meter: PanelName = "meter.Meter"
    parameters: PanelName = "parameters.ParameterPanel"
    short: str = ""  # for its tab on a narrow terminal, if its name is long
    # On a large terminal:
    plot_place: Literal["below", "beside", "nowhere"] = "below"
    parameter_lines: int = 20
    side_columns: int = 36  # of the parameters and the meter


# fmt: off
VIEWS = [
    View("live", "Watch one population", "heat_map.HeatMap"),
    View("bifurcation", "P(x) against ε, or any number", "bifurcation.BifurcationMap",
         plot_place="nowhere", short="Bifur."),
    View("phase", "G_M over ε and m, or two others", "phase.PhaseMap", "dispersion.DispersionPlot",
         plot_place="beside"),
    View("people", "Single opinions over time", "people.People"),
    View("results", "Move through a saved sweep", "saved.SavedMap", "saved_point.SavedDensity",
         "saved_point.SavedDetails", "saved_point.SavedChoices", parameter_lines=13,
         side_columns=46),
    View("plane", "The agents over two of their numbers", "plane.PlaneMap", plot_place="nowhere"),
    View("network", "The agents with their edges", "network.NetworkMap", plot_place="nowhere",
         short="Net"),
]
# fmt: on


def panel_class(name: PanelName) -> Any:
    if not isinstance(name, str):
        return name
    module, _, kind = name.partition(".")
    return getattr(import_module(f"tui_deffuant.explorer.panels.{module}"), kind)


def key_of(name: str) -> str:
    return str([view.name for view in VIEWS].index(name) + 1)
