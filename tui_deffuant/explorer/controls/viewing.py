"""Actions that change what is shown, and leave the run alone."""

import dataclasses

from tui_deffuant.explorer import dialogs, themes
from tui_deffuant.explorer.arrangement import PLACES
from tui_deffuant.explorer.controls.core import Core


class Viewing(Core):
    def action_view(self, view: str) -> None:
        self.model.view, self.model.rows_back = view, None
        if self.model.enlarged != "map":
            self.model.enlarged = ""
        if view in self.board.surveys:
            self.board.surveys[view].centre_cursor()
        self.action_redraw()
        self.board.give_focus()

    def action_enlarge(self) -> None:
        turns = ("", *PLACES, "")
        self._enlarge(turns[turns.index(self.model.enlarged) + 1])

    def action_escape(self) -> None:
        self._enlarge("")

    def _enlarge(self, place: str) -> None:
        if place != self.model.enlarged:
            self.model.enlarged = place
            self.action_redraw()
            self.board.give_focus()

    def action_whole_run(self) -> None:
        self.model.whole_run = not (self.model.whole_run and self.model.is_live)
        self.action_view(self.model.view if self.model.is_live else "live")

    def action_source(self) -> None:
        model = self.model
        if model.view == "people":
            self.action_view("live")
        elif model.view == "live":
            lattice = ["lattice"] * (str(model.parameters.network) == "lattice")
            sources = ["agents", *lattice, "equation"]
            model.map_source = sources[(sources.index(model.map_source) + 1) % len(sources)]
        elif model.view == "results" and model.saved:
            if model.saved.method in model.saved.axes:
                model.saved.move(model.saved.method, 1, around=True)
        else:
            model.survey_method = "mc" if model.survey_method == "me" else "me"
        self.action_redraw()

    def action_history(self) -> None:
        if self.model.rows_back is not None:
            self.set_pace(self.model.speed, False)
            return
        self.action_view("live")
        self.board.heat_map.action_move(0, 0)

    def action_browse(self) -> None:
        if self.model.map_source == "lattice":
            self.model.map_source = "agents"
        self.set_pace(self.model.speed, True)
        self.board.give_focus()

    def action_branches(self) -> None:
        self.model.show_branches = self.model.view != "bifurcation" or not self.model.show_branches
        self.action_view("bifurcation")

    def action_blocks(self) -> None:
        self.model.look = dataclasses.replace(self.model.look, blocks=not self.model.look.blocks)
        self.action_redraw()

    def action_toggle_log(self, name: str) -> None:
        setattr(self.model, name, not getattr(self.model, name))
        self.action_redraw()

    def action_theme(self) -> None:
        self.model.look = dataclasses.replace(self.model.look, dark=not self.model.look.dark)
        self.theme = (themes.DARK if self.model.look.dark else themes.LIGHT).name
        self.action_redraw()

    def action_help(self) -> None:
        self.push_screen(dialogs.Help())
