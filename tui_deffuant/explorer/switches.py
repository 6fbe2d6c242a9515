"""The variants as things to switch on and off, and the knobs that each brings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.live.changes import IDLE_PLACES
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.support import is_default
from engine.own_code.gallery import GALLERY, Entry


@dataclass(frozen=True)
class Switch:
    title: str
    help: str
    is_on: Callable[[Parameters], bool]
    knobs: tuple[str, ...]  # shown only while it is on
    on: dict[str, Any] | None  # None if the user must pick a file
    off: dict[str, Any]

    @property
    def first_knob(self) -> str:
        """The one to choose as it is switched on. For another rule, the usual one."""
        return "" if self.knobs[0] == "rule" else self.knobs[0]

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
        if isinstance(parameters.network, Graph):
            chosen.append("agents")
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
    "rewiring": Switch(
        "Rewiring", "On a network, people swap neighbours who disagree for new ones.",
        lambda point: point.rewiring > 0, ("rewiring",),
        {"rewiring": 0.3, "network": "random:10", "pairing": "node"}, {"rewiring": 0}),
    "hk": Switch(
        "Hegselmann-Krause", "One at a time, people take the mean of all within ε.",
        lambda point: point.rule.form == "average", ("rule",),
        {"rule": "hk"}, {"rule": "deffuant"}),
    "hk-sync": Switch(
        "Hegselmann-Krause in step", "All at once, people take the mean of all within ε.",
        lambda point: point.rule.name == "hk-sync", ("rule",),
        {"rule": "hk-sync"}, {"rule": "deffuant"}),
    "own-rule": Switch(
        "Your own rule", "People follow a .py file, which is reloaded when you save it.",
        lambda point: point.rule.is_own and point.rule.name not in GALLERY,
        ("rule",), None, {"rule": "deffuant"}),
}
# fmt: on


def _of_gallery(entry: Entry) -> Switch:
    return Switch(
        entry.name.replace("-", " ").capitalize(),
        entry.title,
        lambda point: point.rule.name == entry.name,
        ("rule",),
        {"rule": entry.name},
        {"rule": "deffuant"},
    )


SWITCHES |= {name: _of_gallery(entry) for name, entry in GALLERY.items()}


def switched_on(parameters: Parameters) -> list[Switch]:
    return [each for each in SWITCHES.values() if each.is_on(parameters)]
