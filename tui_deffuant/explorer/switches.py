"""The variants as things to switch on and off, and the knobs that each brings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.live.changes import IDLE_PLACES
from engine.model.parameters import Parameters
from engine.model.support import is_default


@dataclass(frozen=True)
class Switch:
    title: str
    help: str
    is_on: Callable[[Parameters], bool]
    knobs: tuple[str, ...]  # the first is chosen as it is switched on
    on: dict[str, Any] | None  # None if the user must type the first knob's value
    off: dict[str, Any]

    def restarts(self, parameters: Parameters) -> bool:
        changes = self.flipped(parameters) or self.off
        fixed = set(changes) - set(parameters.live_names) - set(IDLE_PLACES)
        return self.on is None or any(str(parameters.value(n)) != changes[n] for n in fixed)

    def flipped(self, parameters: Parameters) -> dict[str, Any] | None:
        """The changes that switch it. A network or places that the user has chosen stay."""
        if self.is_on(parameters):
            return self.off
        if self.on is None:
            return None
        chosen = [name for name in (*IDLE_PLACES, "network") if not is_default(parameters, name)]
        return {name: value for name, value in self.on.items() if name not in chosen}


# fmt: off
SWITCHES = {
    "media": Switch(
        "Media", "Messages pull at those who are within ε of them.",
        lambda point: point.media > 0, ("media", "media_from"),
        {"media": 0.1, "media_from": "at:0.8"}, {"media": 0}),
    "zealots": Switch(
        "Zealots", "Some people never move, though others meet them.",
        lambda point: point.zealots > 0, ("zealots", "zealots_from"),
        {"zealots": 0.05, "zealots_from": "at:0,1"}, {"zealots": 0}),
    "own-confidence": Switch(
        "Own confidence", "Each person has an ε of their own.",
        lambda point: point.has_own_confidence, ("epsilon_from",),
        {"epsilon_from": "at:0.1,0.4"}, {"epsilon_from": "none"}),
    "local-jumps": Switch(
        "Local jumps", "Noise moves a person only a short way.",
        lambda point: point.noise_rule == "local", ("jump_range",),
        {"noise_rule": "local"}, {"noise_rule": "random"}),
    "bias": Switch(
        "Bias", "People are more likely to meet those who think alike.",
        lambda point: point.bias > 0, ("bias",), {"bias": 1}, {"bias": 0}),
    "hk": Switch(
        "Hegselmann-Krause", "One at a time, people take the mean of all within ε.",
        lambda point: point.rule.form == "average", ("rule",),
        {"rule": "hk"}, {"rule": "deffuant"}),
    "hk-sync": Switch(
        "Hegselmann-Krause in step", "All at once, people take the mean of all within ε.",
        lambda point: point.rule.is_synchronous, ("rule",),
        {"rule": "hk-sync"}, {"rule": "deffuant"}),
    "own-rule": Switch(
        "Your own rule", "Pairs follow a .py file, which is reloaded when you save it.",
        lambda point: point.rule.is_own, ("rule",), None, {"rule": "deffuant"}),
}
# fmt: on


def switched_on(parameters: Parameters) -> list[Switch]:
    return [each for each in SWITCHES.values() if each.is_on(parameters)]
