"""Actions that choose what views 2 and 3 cover."""

from functools import cached_property

from engine.live.spans import Place, Plane
from tui_deffuant.explorer.axes_form import AxesForm
from tui_deffuant.explorer.controls.core import Core


class Ranging(Core):
    @cached_property
    def _before_zooms(self) -> dict[str, list[Plane]]:
        return {view: [] for view in self.model.planes}

    def _has_axes(self) -> bool:
        if self.model.view not in self.model.planes:
            self.say("Axes and zoom are for views 2 and 3.")
        return self.model.view in self.model.planes

    def _cover(self, view: str, plane: Plane, cursor: Place | None = None) -> None:
        self.model.planes[view] = plane
        self.board.surveys[view].centre_cursor(cursor)
        self.action_redraw()

    def action_axes(self) -> None:
        view = self.model.view

        def take(plane: Plane | None) -> None:
            if plane:
                self._before_zooms[view].clear()
                self._cover(view, plane)

        if view == "results":
            self.board.saved_choices.focus(scroll_visible=False)
        elif self._has_axes():
            self.push_screen(AxesForm(self.model.parameters, self.model.planes[view]), take)

    def action_zoom(self, inward: bool) -> None:
        if not self._has_axes():
            return
        view = self.model.view
        panel, earlier = self.board.surveys[view], self._before_zooms[view]
        pairs = zip(panel.plane, panel.place, strict=True)
        plane = tuple(span.zoomed(at, 0.5 if inward else 2) for span, at in pairs)
        if not inward and earlier:
            plane = earlier.pop()
        elif plane == panel.plane:
            self.say(f"This is as {'close' if inward else 'wide'} as it goes.")
        elif inward:
            earlier.append(panel.plane)
        self._cover(view, plane, panel.place)
