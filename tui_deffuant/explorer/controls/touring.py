"""Leads through the tour. The user's own run waits, and comes back after it."""

import dataclasses

from engine.inputs.gate import make_parameters
from engine.model.parameters import Parameters
from tui_deffuant.explorer.controls.steering import Steering
from tui_deffuant.explorer.tour import SEED, STEPS


class Touring(Steering):
    def action_tour(self, direction: int) -> None:
        model = self.model
        if model.tour_step is None:
            if direction > 0:
                model.before_tour = dataclasses.replace(model)
                self.pacer.set_aside()
                self._show_step(0, afresh=True)
        elif model.tour_step + direction == len(STEPS):
            self.leave_tour()
        else:
            self._show_step(max(0, model.tour_step + direction), afresh=direction < 0)

    def _show_step(self, number: int, afresh: bool) -> None:
        model, step = self.model, STEPS[number]
        model.tour_step, model.remarks, model.enlarged = number, [], ""
        model.map_source, model.whole_run = "agents", step.whole_run
        parameters = make_parameters(step.settings | {"seed": SEED})
        self.set_parameters(parameters, afresh or not step.goes_on)
        self.set_pace(step.speed, False)
        self.board.parameters.choose(step.knob)
        self.action_view(step.view)

    def leave_tour(self) -> None:
        model, before = self.model, self.model.before_tour
        assert before is not None
        model.tour_step = model.before_tour = None
        model.toured = True
        self.set_pace(before.speed, before.paused)  # first, or a paused run could take a stride
        self.pacer.bring_back(before.parameters)
        for name in ("parameters", "preset", "map_source", "whole_run", "file_fault"):
            setattr(model, name, getattr(before, name))
        self.board.parameters.choose("")
        self.action_view(before.view)
        self.say("That was the tour, and this is your own run again. Press p for more cases.")

    def start_another(self, parameters: Parameters) -> None:
        """This ends the tour, whose words would not hold for it."""
        model = self.model
        if model.tour_step is not None:
            model.tour_step = model.before_tour = None
            self.pacer.drop_aside()
        super().start_another(parameters)

    def action_escape(self) -> None:
        if self.model.enlarged or self.model.tour_step is None:
            super().action_escape()
        else:
            self.leave_tour()
