"""How each preset and each model of the gallery opens, so that its point shows within seconds."""

from dataclasses import dataclass, field
from typing import Any

from engine.inputs.gate import make_parameters
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.gallery import GALLERY


@dataclass(frozen=True)
class Opening:
    speed: float = 5  # MCS a second
    view: str = "live"
    measure: str = "g_m"
    whole_run: bool = False
    settings: dict[str, Any] = field(default_factory=dict)  # that suit a screen better than its own


OF_PRESETS = {
    "consensus": Opening(2),
    "fragmentation": Opening(20),
    "agents-vs-equation": Opening(200, whole_run=True),
    "jumps": Opening(5000, measure="variance", whole_run=True),
    "edge-of-disorder": Opening(100),
    "no-noise": Opening(5, whole_run=True),
    "anes96": Opening(2),
    "zealots": Opening(5, whole_run=True),
    "own-confidence": Opening(20, whole_run=True),
    "local-jumps": Opening(10),
    "bias": Opening(50, whole_run=True),
    "hk-sync": Opening(2, "people", whole_run=True),
    "echo-chambers": Opening(10, "network", "neighbour_gap", settings={"agents": 120}),
}
OF_GALLERY = {
    "ambiguous-messages": Opening(20),
    "attraction-repulsion": Opening(10, settings={"set": {"exposure": 0.3}}),
    "relative-agreement": Opening(50, "people", "extremism", whole_run=True),
    "two-issues": Opening(10, "plane", settings={"epsilon": 0.2, "noise": 0, "agents": 20_000}),
    "brownian": Opening(20),
    "committees": Opening(5, "people", whole_run=True),
    "edge-trust": Opening(5, "network", "mean_bound", settings={"agents": 120}),
    "followers": Opening(20, "network", "edge_gap"),
}


def gallery_name(rule: Rule) -> str:
    """Of the gallery's model that the rule is, or is an unchanged copy of. Empty if none."""
    copied = (name for name, entry in GALLERY.items() if entry.text == rule.file_source)
    return next(copied, "") if rule.is_own else ""


def opening_of(rule: Rule, preset: str = "") -> Opening:
    if preset:
        return OF_PRESETS.get(preset, Opening())
    if name := gallery_name(rule):
        return OF_GALLERY.get(name, Opening())
    return Opening(view="network" if rule.changes_edges else "live")


def preset_model(name: str, seed: int) -> Parameters:
    settings = OF_PRESETS.get(name, Opening()).settings
    return make_parameters({"preset": name, "seed": seed} | settings)


def model_of_rule(rule: Rule, seed: int) -> Parameters:
    """With the settings that its file gives or suggests, and else the program's defaults."""
    name = gallery_name(rule)
    suggested: dict[str, Any] = dict(GALLERY[name].settings) if name else {}
    return make_parameters(suggested | opening_of(rule).settings | {"rule": rule, "seed": seed})
