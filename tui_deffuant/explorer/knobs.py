"""The parameters as the explorer offers them: their labels, steps and typed forms."""

import math
import shlex
from dataclasses import dataclass
from typing import Any

from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.model import networks
from engine.model.distributions import START_LABEL
from engine.model.parameters import Parameters
from engine.model.settings import DATA, MODEL, Setting, check_names, number_text
from engine.solvers.equation.grid import grid_cells

_FINE = (0.001, 0.002, 0.005)
_SHAPES = ("uniform", "tilted:0.5", "wave:3,0.5", "normal:0.5,0.15", "beta:0.5,0.5")
_NETWORKS = ("complete", "lattice", "ring:10", "random:10", "small-world:10,0.1", "scale-free:5")
_POPULATIONS = (*(step * 10**power for power in range(8) for step in (1, 2, 5)), 10**8)[1:]


def _hundredths(last: int) -> tuple[float, ...]:
    return tuple(step / 100 for step in range(1, last + 1))


@dataclass(frozen=True)
class Knob:
    name: str
    label: str
    stops: tuple[Any, ...] = ()
    bend: float = 0.0  # for a slider: the power that spreads small values over its track

    @property
    def setting(self) -> Setting:
        return MODEL[self.name]

    def text(self, parameters: Parameters) -> str:
        value = getattr(parameters, self.name)
        return number_text(value) if isinstance(value, float) else str(value)

    def stepped(self, parameters: Parameters, direction: int, fine: bool = False) -> Any:
        value = getattr(parameters, self.name)
        stops: tuple[Any, ...] = self.stops or self.setting.choices
        if self.name == "seed":
            return (value + direction) % (int(self.setting.high) + 1)
        if not isinstance(value, int | float):
            here = stops.index(str(value)) if str(value) in stops else -max(0, direction)
            return stops[(here + direction) % len(stops)]
        if fine and self.bend:
            return min(max(round(value + direction * _FINE[0], 9), stops[0]), stops[-1])
        beyond = [stop for stop in stops if (stop - value) * direction > 0]
        return beyond[min(0, direction)] if beyond else value

    def position(self, value: float) -> float:
        return math.pow(value / self.setting.high, self.bend)

    def value_at(self, position: float) -> Any:
        return min(self.stops, key=lambda stop: abs(self.position(stop) - position))

    def typed(self, text: str) -> dict[str, Any]:
        """A file's name may be followed by the options that select from it."""
        if self.name not in ("initial", "noise_from") or " --" not in text:
            return {self.name: text}
        try:
            path, *rest = shlex.split(text)
        except ValueError as error:
            raise InputError(f"{error}.") from None
        parts = [
            p for word in rest for p in (word.split("=", 1) if word.startswith("--") else [word])
        ]
        if len(parts) % 2:
            raise InputError("Each option after the file's name needs one value.")
        options: dict[str, Any] = {}
        for flag, value in zip(parts[::2], parts[1::2], strict=True):
            name = flag.lstrip("-").replace("-", "_")
            check_names({name: value}, list(DATA))
            options[name] = [*options.get(name, []), value] if DATA[name].repeats else value
        return {self.name: path} | options


KNOBS = (
    Knob("epsilon", "confidence ε", (*_FINE, *_hundredths(100)), bend=0.7),
    Knob("noise", "noise m", (0.0, *_FINE, *_hundredths(100)), bend=0.5),
    Knob("mu", "compromise μ", (*_FINE, *_hundredths(50)), bend=1.0),
    Knob("agents", "agents N", _POPULATIONS),
    Knob("seed", "seed"),
    Knob("initial", "start", _SHAPES),
    Knob("boundary", "boundary"),
    Knob("noise_from", "noise from", (*_SHAPES, START_LABEL)),
    Knob("noise_rule", "noise rule"),
    Knob("network", "network", _NETWORKS),
    Knob("pairing", "pairing"),
    Knob("bins", "boxes M", (10, 20, 50, 100, 200, 500, 1000)),
)


def check_explorable(parameters: Parameters) -> Parameters:
    """The explorer runs both solvers, so both must be possible."""
    grid_cells(parameters)
    require_memory(parameters.agent_bytes + parameters.graph_bytes, f"--agents {parameters.agents}")
    return parameters


def changed(parameters: Parameters, changes: dict[str, Any]) -> Parameters:
    """Apply changes, and let N follow a network that dictates it. May read files."""
    network = str(changes.get("network", parameters.network))
    if network.strip().lower() == "lattice":
        agents = MODEL["agents"].parse(changes.get("agents", parameters.agents))
        side = round(math.sqrt(agents))
        if side * side == parameters.agents != agents:  # rounding would undo the change
            side += 1 if agents > parameters.agents else -1
        changes = changes | {"agents": max(3, side) ** 2}
    elif "id_column" in changes or ("network" in changes and not networks.is_named(network)):
        changes = changes | {"agents": None}
    return check_explorable(parameters.replace(**changes))
