"""The explorer: its layout, and what each action does to the model and the simulation."""

import asyncio
import dataclasses
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, ClassVar

from textual import events
from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Container, Horizontal, Vertical
from textual.message import Message
from textual.screen import Screen
from textual.widgets import ContentSwitcher

from engine.doors.model import Parameters, draw_seed, make_parameters, reports_on
from engine.doors.settings import PRESETS, InputError, RunError
from tui_deffuant import words
from tui_deffuant.explorer import dialogs, keeping, themes
from tui_deffuant.explorer.actions import ACTIONS, COMPUTING
from tui_deffuant.explorer.knobs import changed, knob_named
from tui_deffuant.explorer.link.driver import RemoteDriver
from tui_deffuant.explorer.model import Model
from tui_deffuant.explorer.pacer import SPEEDS, News, Pacer
from tui_deffuant.explorer.palette import palette_commands
from tui_deffuant.explorer.panels.bars import Caption, KeyBar, StatusBar, live_caption
from tui_deffuant.explorer.panels.base import Change, Panel
from tui_deffuant.explorer.panels.bifurcation import BifurcationMap
from tui_deffuant.explorer.panels.heat_map import HeatMap
from tui_deffuant.explorer.panels.meter import Meter
from tui_deffuant.explorer.panels.notice import Notice
from tui_deffuant.explorer.panels.parameters import ParameterPanel
from tui_deffuant.explorer.panels.phase import PhaseMap
from tui_deffuant.explorer.panels.plots import DensityPlot, DispersionPlot
from tui_deffuant.explorer.rule_watcher import POLL_SECONDS, RuleWatcher
from tui_deffuant.explorer.surveyor import Surveyor
from tui_deffuant.explorer.switches import SWITCHES
from tui_deffuant.terminal import printable

if TYPE_CHECKING:
    from engine.doors.solving import Session

HUNG_UP = "hung up"


class _Arrived(Message):
    def __init__(self, news: News) -> None:
        super().__init__()
        self.news = news


class Explorer(App[str]):
    TITLE = "deffuant-tui"
    CSS_PATH = "explorer.tcss"
    # Textual crashes if it must wrap the options of a list to no width at all.
    CSS = """
    OptionList { min-width: 12; }
    Dialog OptionList.dialog:enabled { width: 100%; max-width: 78; }
    """
    HORIZONTAL_BREAKPOINTS = [(0, "narrow"), (56, "normal"), (120, "wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "short"), (18, "medium"), (30, "tall")]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "quit", priority=True),
        *(Binding(each.keys, each.call, priority=each.keys == "ctrl+z") for each in ACTIONS),
    ]

    def __init__(self, model: Model, session: "Session | None" = None, notice: str = "") -> None:
        self.model, self._notice = model, notice
        super().__init__(driver_class=RemoteDriver)
        self.animation_level = "none"
        for theme in (themes.DARK, themes.LIGHT):
            self.register_theme(theme)
        self.theme = (themes.DARK if model.look.dark else themes.LIGHT).name
        self.set_class(not model.look.colours, "mono", update=False)
        self.pacer = Pacer(session or model.parameters, model.speed, model.paused, self._tell)
        self.surveyor = Surveyor(self._tell)
        self._saver = ThreadPoolExecutor(1, "saver")
        self.unreported_saves: list[Future[str]] = []
        self._parameters, self._heat_map = ParameterPanel(model), HeatMap(model)
        self._maps = {
            "bifurcation": BifurcationMap(model, self.surveyor),
            "phase": PhaseMap(model, self.surveyor),
        }
        self._switcher = ContentSwitcher(id="views", initial="live")

    def compose(self) -> ComposeResult:
        model = self.model
        yield StatusBar(model)
        with Horizontal(id="body"):
            yield Vertical(self._parameters, Meter(model), id="side")
            with self._switcher:
                caption = Caption(model, lambda: live_caption(model))
                yield Vertical(self._heat_map, DensityPlot(model), caption, id="live")
                with Vertical(id="bifurcation"):
                    yield self._maps["bifurcation"]
                    yield Caption(model, self._maps["bifurcation"].readout)
                with Vertical(id="phase"):
                    yield Container(self._maps["phase"], DispersionPlot(model), id="phase-parts")
                    yield Caption(model, self._maps["phase"].readout)
        yield Notice(model)
        yield KeyBar(model)

    def on_mount(self) -> None:
        # After the first paint, which the engine's imports would otherwise hold up.
        self.call_after_refresh(self.pacer.start)
        self.set_interval(POLL_SECONDS, RuleWatcher(self.model, self._tell).poll)
        # Or the time spent stopped would count against the speed shown.
        self.app_resume_signal.subscribe(
            self, lambda _: self._set_pace(self.model.speed, self.model.paused)
        )
        if self._notice:
            self._say(self._notice, seconds=12)

    def on_unmount(self) -> None:
        self.pacer.stop()
        self.surveyor.stop()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Resize) and isinstance(self._driver, RemoteDriver):
            self._driver.wire.redraw()
        await super().on_event(event)

    def hang_up(self) -> None:
        self.call_later(self.exit, HUNG_UP)

    def action_suspend_process(self) -> None:
        if isinstance(self._driver, RemoteDriver):
            self._driver.suspend()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        return palette_commands(self, self.model.parameters)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """A state whose rule is not loaded is for viewing, as the notice on screen says."""
        return self.model.parameters.rule.is_loaded or action not in COMPUTING

    def _tell(self, news: News) -> None:
        self.post_message(_Arrived(news))

    def _say(self, text: str, problem: bool = False, seconds: float = 6) -> None:
        severity: Any = "error" if problem else "information"
        self.notify(printable(text), severity=severity, timeout=seconds, markup=False)

    def on__arrived(self, message: _Arrived) -> None:
        news, model = message.news, self.model
        if news.crash:
            raise news.crash
        model.hear(news)
        if (fresh := news.reloaded) and fresh.rule != model.parameters.rule:
            self._set_parameters(model.parameters.having(rule=fresh.rule).having(set=fresh.set))
        if news.problem:
            self._say(news.problem, problem=True)
        self.action_redraw()

    def action_redraw(self) -> None:
        self.surveyor.follow(self.model)
        for screen in self.screen_stack[:1]:
            for panel in screen.query(Panel):
                panel.redraw()

    def _set_parameters(self, parameters: Parameters | None, afresh: bool = False) -> None:
        if parameters is None or (parameters == self.model.parameters and not afresh):
            return
        before = self.model.parameters
        if parameters.rule.name != before.rule.name:
            self.model.file_fault = ""
        sources = ("initial", "noise_from", "noise_rule", "network")
        if any(getattr(parameters, name) != getattr(before, name) for name in sources):
            known = reports_on(before)
            if news := [report for report in reports_on(parameters) if report not in known]:
                self._say("\n".join(news), seconds=15)
        self.model.parameters, self.model.story, self.model.rows_back = parameters, "", None
        if self.model.map_source == "lattice" and str(parameters.network) != "lattice":
            self.model.map_source = "agents"
        self.pacer.set_parameters(parameters, afresh)
        self.action_redraw()

    def _change(self, changes: dict[str, Any]) -> None:
        try:
            self._set_parameters(changed(self.model.parameters, changes))
        except InputError as error:
            self._say(str(error), problem=True)

    def on_change(self, message: Change) -> None:
        self._change(message.changes)
        self.action_redraw()

    def action_turn(self, name: str, direction: int, fine: bool) -> None:
        knob = knob_named(self.model.parameters, name)
        self._change({name: knob.stepped(self.model.parameters, direction, fine)})

    def action_type_value(self, name: str) -> None:
        knob, before = knob_named(self.model.parameters, name), self.model.parameters
        effect = "It acts at once." if name in before.live_names else "It restarts the run."
        start = knob.text(before)

        def accept(text: str) -> Parameters:
            return before if text == start else changed(before, knob.typed(text))

        prompt = dialogs.Prompt(knob.label, f"{knob.setting.help} {effect}", start, accept)
        self.push_screen(prompt, self._set_parameters)

    def _set_pace(self, speed: float, paused: bool) -> None:
        model = self.model
        model.speed, model.paused, model.rate = speed, paused, None
        if not paused and model.rows_back is not None:
            model.rows_back = None
            self._parameters.focus()
        self.pacer.set_pace(speed, paused)
        self.action_redraw()

    def action_pause(self) -> None:
        self._set_pace(self.model.speed, not self.model.paused)

    def action_step(self) -> None:
        self._set_pace(self.model.speed, True)
        self.pacer.step()

    def action_speed(self, direction: int) -> None:
        index = max(0, min(SPEEDS.index(self.model.speed) + direction, len(SPEEDS) - 1))
        self._set_pace(SPEEDS[index], self.model.paused)

    def action_restart(self) -> None:
        story = self.model.story
        self._set_parameters(self.model.parameters, afresh=True)
        self.model.story = story

    def action_new_seed(self) -> None:
        self.model.parameters = self.model.parameters.replace(seed=draw_seed())
        self.action_restart()

    def action_kick(self) -> None:
        self.pacer.do(lambda session: session.kick())

    def action_presets(self) -> None:
        self.push_screen(dialogs.Presets(), self.action_preset)

    def action_preset(self, name: str | None) -> None:
        if name:
            settings = {"preset": name, "seed": self.model.parameters.seed}
            self._set_parameters(make_parameters(settings), afresh=True)
            self._parameters.choose("")
            self.model.story = PRESETS[name].watch
            self._set_pace(PRESETS[name].speed, False)
            self.action_view("live")

    def action_variants(self) -> None:
        self.push_screen(dialogs.Variants(self.model.parameters), self.action_switch)

    def action_switch(self, name: str | None) -> None:
        if switch := SWITCHES.get(name or ""):
            if changes := switch.flipped(self.model.parameters):
                self._change(changes)
            else:
                self.action_type_value(switch.knobs[0])
            self._parameters.choose(switch.knobs[0] * switch.is_on(self.model.parameters))

    def action_view(self, view: str) -> None:
        self.model.view = self._switcher.current = view
        self.model.rows_back = None
        if view in self._maps:
            self._maps[view].centre_cursor()
        self._maps.get(view, self._parameters).focus()
        self.action_redraw()

    def action_source(self) -> None:
        model = self.model
        if model.view == "live":
            sources = [
                "agents",
                *["lattice"] * (str(model.parameters.network) == "lattice"),
                "equation",
            ]
            model.map_source = sources[(sources.index(model.map_source) + 1) % len(sources)]
        else:
            model.survey_method = "mc" if model.survey_method == "me" else "me"
        self.action_redraw()

    def action_history(self) -> None:
        if self.model.rows_back is not None:
            self._set_pace(self.model.speed, False)
            return
        self.action_view("live")
        self._heat_map.action_move(0, 0)

    def action_browse(self) -> None:
        if self.model.map_source == "lattice":
            self.model.map_source = "agents"
        self._heat_map.focus()
        self._set_pace(self.model.speed, True)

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

    def action_command(self) -> None:
        time = max(1000.0, round(self.model.frame.time) if self.model.frame else 0.0)
        command = words.run_command(self.model.parameters, min(time, 1e9))
        self.copy_to_clipboard(command)
        self.push_screen(dialogs.Command(command))

    def action_keep(self, kind: str) -> None:
        if self.model.frame is None:
            self._say("There is nothing to save yet.", problem=True)
        elif kind == "state":
            self._keep(kind, keeping.state_writer(self.pacer, self.model))
        elif kind == "data" and self.surveyor.objection:
            self._say(f"There is no survey to export. {self.surveyor.objection}", problem=True)
        elif kind == "data":
            self._keep(kind, keeping.data_writer(self.model.frame, self.surveyor.survey))
        else:
            self._keep(kind, keeping.text_writer(self.export_screenshot()))

    def _keep(self, kind: str, write: keeping.Writer) -> None:
        # Not in the worker, which quitting cancels.
        self.unreported_saves.append(saving := self._saver.submit(keeping.keep, kind, write))
        self.run_worker(self._report_save(saving, kind, write))

    async def _report_save(self, saving: Future[str], kind: str, write: keeping.Writer) -> None:
        try:
            self._say(await asyncio.shield(asyncio.wrap_future(saving)))
        except RunError as error:
            explanation = f"{error} Try another place."
            prompt = dialogs.Prompt(
                "Not saved", explanation, "", lambda text: keeping.keep(kind, write, text)
            )
            self.push_screen(prompt, lambda notice: self._say(notice) if notice else None)
        self.unreported_saves.remove(saving)
