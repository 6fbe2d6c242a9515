"""How the settings that have a dial are stepped, slid and typed."""

import math
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.inputs.gate import revised
from engine.inputs.network_forms import is_network_form
from engine.model.data_settings import DATA
from engine.model.parameters import Parameters
from engine.model.setting import Setting, number_text
from engine.model.settings import DISTRIBUTIONS, MODEL, check_names
from engine.model.support import EQUATION
from engine.solvers.equation.grid import grid_cells
from tui_deffuant.explorer.switches import SWITCHES, switched_on

_FINE_STEP = 0.001


@dataclass(frozen=True)
class Knob:
    name: str
    setting: Setting
    label: str
    stops: tuple[Any, ...]
    bend: float

    def text(self, parameters: Parameters) -> str:
        value = parameters.value(self.name)
        if value is None:
            return "none"
        return number_text(value) if isinstance(value, float) else str(value)

    def stepped(self, parameters: Parameters, direction: int, fine: bool = False) -> Any:
        value = parameters.value(self.name)
        stops: tuple[Any, ...] = self.stops or self.setting.choices
        if self.name == "seed":
            return (value + direction) % (int(self.setting.high) + 1)
        if not isinstance(value, int | float):
            text = self.text(parameters)
            if text not in stops:
                return stops[0] if direction > 0 else stops[-1]
            here = stops.index(text)
            return stops[(here + direction) % len(stops)]
        if fine and self.bend:
            low = min(stops[0], value)
            high = max(stops[-1], value)
            return min(max(round(value + direction * _FINE_STEP, 9), low), high)
        beyond = [stop for stop in stops if (stop - value) * direction > 0]
        if not beyond:
            return value
        return beyond[0] if direction > 0 else beyond[-1]

    def position(self, value: float) -> float:
        low = min(0, self.stops[0])
        high = self.stops[-1]
        return math.pow(min(max((value - low) / (high - low), 0), 1), self.bend)

    def value_at(self, position: float) -> Any:
        return min(self.stops, key=lambda stop: abs(self.position(stop) - position))

    def typed(self, text: str) -> dict[str, Any]:
        """A file's name may be followed by the options that select from it."""
        if self.name not in DISTRIBUTIONS or " --" not in text:
            return {self.name: text}
        try:
            path, *words = shlex.split(text)
        except ValueError as error:
            raise InputError(f"{error}.") from None
        return {self.name: path} | _data_options(words)


def _data_options(typed: list[str]) -> dict[str, Any]:
    """The settings in words such as `--column view --scale=1:7 --no-transpose`."""
    words: list[str] = []
    for word in typed:
        words += word.split("=", 1) if word.startswith("--") else [word]
    options: dict[str, Any] = {}
    while words:
        name = words.pop(0).lstrip("-").replace("-", "_")
        flag = name.removeprefix("no_")
        if flag in DATA and DATA[flag].kind == "flag":
            options[flag] = flag == name
            continue
        check_names({name: None}, list(DATA))
        if not words:
            raise InputError(f"{DATA[name].flag} needs one value.")
        if DATA[name].repeats:
            options.setdefault(name, []).append(words.pop(0))
        else:
            options[name] = words.pop(0)
    return options


def _knobs(settings: Iterable[Setting]) -> tuple[Knob, ...]:
    dials = [(each, each.dial) for each in settings if each.dial]
    return tuple(
        Knob(setting.name, setting, dial.label, dial.stops, dial.bend)
        for setting, dial in sorted(dials, key=lambda pair: pair[1].row)
    )


_OF_VARIANTS = {name for switch in SWITCHES.values() for name in switch.knobs}


def knob_named(parameters: Parameters, name: str) -> Knob:
    return _knobs([parameters.setting(name)])[0]


def knobs_in_use(parameters: Parameters, chosen: str = "") -> tuple[Knob, ...]:
    """The knobs to show. The `chosen` one stays, so that a slider can go to 0 and back."""
    in_use = {chosen, *(name for switch in switched_on(parameters) for name in switch.knobs)}
    hidden = _OF_VARIANTS - in_use
    if parameters.rule.takes_own_steps:  # the file decides who meets whom
        hidden.add("pairing")
    names = [name for name in (*MODEL, *parameters.constant_keys) if name not in hidden]
    return _knobs(parameters.setting(name) for name in names if parameters.acts(name))


def check_explorable(parameters: Parameters) -> Parameters:
    """Refuse a model that its rule cannot run, that is too large, or that has no valid grid."""
    parameters.rule.kind.support.require(parameters)
    if not EQUATION.refusal(parameters):
        grid_cells(parameters)
    require_memory(parameters.agent_bytes + parameters.graph_bytes, f"--agents {parameters.agents}")
    return parameters


def changed(parameters: Parameters, changes: dict[str, Any]) -> Parameters:
    """Apply changes, and let N follow a network that dictates it. May read files."""
    parameters.rule.require_loaded()
    network = str(changes.get("network", parameters.network))
    if network.strip().lower() == "lattice" and changes.get("agents", 0) is not None:
        agents = MODEL["agents"].parse(changes.get("agents", parameters.agents))
        side = round(math.sqrt(agents))
        if side * side == parameters.agents != agents:  # rounding would undo the change
            side += 1 if agents > parameters.agents else -1
        changes = changes | {"agents": max(3, side) ** 2}
    elif "id_column" in changes or ("network" in changes and not is_network_form(network)):
        changes = changes | {"agents": None}
    return check_explorable(revised(parameters, changes))
