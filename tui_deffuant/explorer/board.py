"""Holds the panels, and shows those of the present view in their places."""

from textual.app import ComposeResult
from textual.geometry import Region, Size
from textual.widget import Widget

from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.panels.base import Panel
from tui_deffuant.explorer.panels.main import MainPanel
from tui_deffuant.explorer.panels.parameters import ParameterPanel
from tui_deffuant.explorer.scanner import Scanner
from tui_deffuant.explorer.views import VIEWS, View, panel_class

PLACES = ("map", "plot", "meter", "parameters")
SHORT = 18  # lines of the terminal, below which only the map and the parameters are shown
_NARROW, _WIDE, _TALL = 56, 120, 30
_LEAST_PARAMETERS, _SMALL_METER, _SMALL_PLOT = 5, 6, 7  # lines
_NARROW_SIDE = 31  # columns


def arrange(terminal: Size, room: Size, enlarged: str, view: View) -> dict[str, Region]:
    """Places that are left out are hidden. The parameters keep at least a line, for their keys."""
    whole = room.region
    if enlarged == "parameters":
        return {enlarged: whole}
    if enlarged or terminal.width < _NARROW:
        strip, rest = whole.split_horizontal(1)
        return {"parameters": strip, enlarged or "map": rest}
    side, main = whole.split_vertical(
        view.side_columns if terminal.width >= _WIDE else _NARROW_SIDE
    )
    places = {"map": main, "parameters": side}
    if terminal.height < SHORT or room.height < _LEAST_PARAMETERS + _SMALL_METER:
        return places
    meter = _SMALL_METER
    if terminal.height >= _TALL:
        meter = max(room.height - view.parameter_lines, room.height // 3, meter)
        if view.plot_place == "beside" and terminal.width >= _WIDE:
            places["map"], places["plot"] = main.split_vertical(-(main.width // 3))
        elif view.plot_place != "nowhere":
            places["map"], places["plot"] = main.split_horizontal(-(main.height // 3))
    elif room.height >= _LEAST_PARAMETERS + _SMALL_METER + _SMALL_PLOT:
        side, places["plot"] = side.split_horizontal(-_SMALL_PLOT)
    places["parameters"], places["meter"] = side.split_horizontal(-meter)
    return places


def _hidden(panel: Panel) -> Panel:
    """Until it has a place."""
    panel.display = False
    return panel


class Board(Widget):
    def __init__(self, model: ExplorerState, scanner: Scanner) -> None:
        super().__init__()
        self._model = model
        self._scanner = scanner
        self._views = {view.name: view for view in VIEWS}
        self.mains: dict[str, MainPanel] = {}
        self.parameters = ParameterPanel(model)
        self._shared: dict[type[Panel], Panel] = {ParameterPanel: self.parameters}
        self._placed: dict[str, dict[str, Panel]] = {}  # by view, and then by place
        self._shown: dict[Panel, Region] = {}
        self._add(self.view)

    def _add(self, view: View) -> None:
        self.mains[view.name] = panel_class(view.main)(self._model, self._scanner, view.name)
        self._placed[view.name] = {
            "map": self.mains[view.name],
            "plot": self._one(panel_class(view.plot)),
            "meter": self._one(panel_class(view.meter)),
            "parameters": self._one(panel_class(view.parameters)),
        }

    async def add_other_views(self) -> None:
        """After the first paint, which need not wait for them."""
        before = self._panels
        for view in VIEWS:
            if view.name not in self.mains:
                self._add(view)
        await self.mount_all(_hidden(panel) for panel in self._panels if panel not in before)

    @property
    def _panels(self) -> list[Panel]:
        return [*self._shared.values(), *self.mains.values()]

    def _one(self, kind: type[Panel]) -> Panel:
        """Views that have the same kind of panel share it."""
        if kind not in self._shared:
            self._shared[kind] = kind(self._model)
        return self._shared[kind]

    @property
    def view(self) -> View:
        return self._views[self._model.shown_view]

    @property
    def main(self) -> MainPanel:
        return self.mains[self._model.shown_view]

    @property
    def largest(self) -> Panel:
        return self._placed[self._model.shown_view][self._model.enlarged or "map"]

    def compose(self) -> ComposeResult:
        yield from map(_hidden, self._panels)

    def on_resize(self) -> None:
        self.redraw()

    def _place_panels(self) -> None:
        panels = self._placed[self.view.name]
        places = arrange(self.app.size, self.size, self._model.enlarged, self.view)
        shown = {panels[place]: region for place, region in places.items()}
        if shown == self._shown:
            return
        self._shown = shown
        for panel in self._panels:
            panel.display = panel in shown
        for panel, (x, y, width, height) in shown.items():
            panel.styles.offset = x, y
            panel.styles.width = max(0, width)
            panel.styles.height = max(0, height)
        panels["parameters"].set_class(places["parameters"].height == 1, "strip")
        if self.screen.focused not in shown:
            self.give_focus()

    def redraw(self) -> None:
        self._place_panels()
        for panel in self._shown:
            panel.redraw()

    def give_focus(self) -> None:
        """To the map if it has a cursor, and else to the parameters."""
        has_cursor = self.main in self._shown and self.main.has_cursor
        side = self._placed[self.view.name]["parameters"]
        self.screen.set_focus(self.main if has_cursor else side, scroll_visible=False)
