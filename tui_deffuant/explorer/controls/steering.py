"""Actions that change the run: its parameters, its pace and its start."""

from typing import Any

from engine.base.errors import InputError
from engine.inputs.gate import make_parameters
from engine.inputs.reports import reports_on
from engine.model.parameters import Parameters, draw_seed
from engine.model.presets import PRESETS
from tui_deffuant.explorer import dialogs
from tui_deffuant.explorer.controls.viewing import Viewing
from tui_deffuant.explorer.knobs import changed, knob_named
from tui_deffuant.explorer.pacer import SPEEDS
from tui_deffuant.explorer.panels.base import Change
from tui_deffuant.explorer.plain_words import without_flags
from tui_deffuant.explorer.switches import SWITCHES, switched_on


class Steering(Viewing):
    def set_parameters(self, parameters: Parameters | None, afresh: bool = False) -> None:
        model, before = self.model, self.model.parameters
        if parameters is None or (parameters == before and not afresh):
            return
        if parameters.rule.name != before.rule.name:
            model.file_fault = ""
        model.remarks = [each for each in model.remarks if not each.is_problem]
        sources = ("initial", "noise_from", "noise_rule", "network")
        if any(getattr(parameters, name) != getattr(before, name) for name in sources):
            known = reports_on(before)
            if news := [report for report in reports_on(parameters) if report not in known]:
                self.say(without_flags("\n".join(news)), seconds=15)
        was_browsing = model.rows_back is not None
        model.parameters, model.preset, model.rows_back = parameters, "", None
        if model.map_source == "lattice" and str(parameters.network) != "lattice":
            model.map_source = "agents"
        self.pacer.set_parameters(parameters, afresh)
        self.action_redraw()
        if was_browsing:
            self.board.give_focus()

    def start_another(self, parameters: Parameters) -> None:
        """A model that the user has picked whole: a preset, data, or a saved point."""
        self.set_parameters(parameters, afresh=True)

    def change(self, changes: dict[str, Any]) -> None:
        try:
            self.set_parameters(changed(self.model.parameters, changes))
        except InputError as error:
            self.say(without_flags(str(error)), problem=True)

    def on_change(self, message: Change) -> None:
        self.change(message.changes)
        self.action_redraw()

    def action_turn(self, name: str, direction: int, fine: bool) -> None:
        knob = knob_named(self.model.parameters, name)
        self.change({name: knob.stepped(self.model.parameters, direction, fine)})

    def action_type_value(self, name: str) -> None:
        knob, before = knob_named(self.model.parameters, name), self.model.parameters
        effect = "It acts at once." if name in before.live_names else "It restarts the run."
        start = knob.text(before)

        def accept(text: str) -> Parameters | None:
            # The present parameters, as one's own rule may have been reloaded meanwhile.
            return None if text == start else changed(self.model.parameters, knob.typed(text))

        explanation = f"{knob.setting.help} {effect}"
        prompt = dialogs.Prompt(knob.label, explanation, start, accept, self.model.drafts)
        self.push_screen(prompt, self.set_parameters)

    def action_pause(self) -> None:
        self.set_pace(self.model.speed, not self.model.paused)

    def action_step(self) -> None:
        self.set_pace(self.model.speed, True)
        self.pacer.step()

    def action_speed(self, direction: int) -> None:
        index = max(0, min(SPEEDS.index(self.model.speed) + direction, len(SPEEDS) - 1))
        self.set_pace(SPEEDS[index], self.model.paused)

    def action_restart(self) -> None:
        preset = self.model.preset
        self.set_parameters(self.model.parameters, afresh=True)
        self.model.preset = preset

    def action_new_seed(self) -> None:
        self.model.parameters = self.model.parameters.replace(seed=draw_seed())
        self.action_restart()

    def action_kick(self) -> None:
        self.model.preset = ""
        self.pacer.do(lambda session: session.kick())

    def action_presets(self) -> None:
        self.push_screen(dialogs.Presets(), self.action_preset)

    def action_preset(self, name: str | None) -> None:
        if name:
            settings = {"preset": name, "seed": self.model.parameters.seed}
            self.start_another(make_parameters(settings))
            variants = switched_on(self.model.parameters)
            self.board.parameters.choose(variants[0].knobs[0] if variants else "")
            self.model.preset = name
            self.set_pace(PRESETS[name].speed, False)
            self.action_view(self.model.view if self.model.is_live else "live")

    def action_variants(self) -> None:
        self.push_screen(dialogs.Variants(self.model.parameters), self.action_switch)

    def action_switch(self, name: str | None) -> None:
        if switch := SWITCHES.get(name or ""):
            if changes := switch.flipped(self.model.parameters):
                self.change(changes)
            else:
                self.action_type_value(switch.knobs[0])
            self.board.parameters.choose(switch.knobs[0] * switch.is_on(self.model.parameters))
