"""Named cases: the phenomena of the paper, one measured population, and the variants."""

from dataclasses import dataclass
from typing import Any

from engine.base.errors import suggestion
from engine.model.settings import PRESET


@dataclass(frozen=True)
class Preset:
    watch: str
    settings: dict[str, Any]


PRESETS = {
    "consensus": Preset(
        "With wide confidence, nearly everyone gathers in one central group.",
        {"epsilon": 0.45, "noise": 0.05},
    ),
    "polarization": Preset(
        "Two camps form, too far apart to listen to each other.",
        {"epsilon": 0.22, "noise": 0.05},
    ),
    "fragmentation": Preset(
        "With narrow confidence, many groups form, from the walls inward.",
        {"epsilon": 0.07, "noise": 0.01},
    ),
    "agents-vs-equation": Preset(
        "The equation keeps one central group. Chance splits the agents into two.",
        {"epsilon": 0.28, "noise": 0.01, "agents": 1000},
    ),
    "jumps": Preset(
        "One group and two are both stable here, and chance flips between them.",
        {"epsilon": 0.31, "noise": 0.01, "agents": 1000},
    ),
    "edge-of-disorder": Preset(
        "Groups barely outlast the noise. Raise m a little and they melt.",
        {"epsilon": 0.05, "noise": 0.045, "agents": 100_000},
    ),
    "no-noise": Preset(
        "Without noise each group shrinks to one opinion, and all comes to rest.",
        {"epsilon": 0.15, "noise": 0.0},
    ),
    "anes96": Preset(
        "It starts from 944 Americans, left to right (National Election Studies 1996).",
        {"epsilon": 0.2, "noise": 0.02, "initial": "counts:16,103,147,256,170,218,34"},
    ),
    "media": Preset(
        "A broadcast at 0.9 wins one camp and loses the other. Without it, all agree.",
        {"epsilon": 0.35, "noise": 0.02, "media": 0.3, "media_from": "at:0.9"},
    ),
    "zealots": Preset(
        "One in twenty never moves from 0.9, and draws the consensus there.",
        {"epsilon": 0.5, "noise": 0.01, "zealots": 0.05, "zealots_from": "at:0.9"},
    ),
    "own-confidence": Preset(
        "Half have ε 0.11 and half 0.22. Either kind alone splits; mixed, they agree.",
        {"noise": 0.0, "epsilon_from": "at:0.11,0.22"},
    ),
    "local-jumps": Preset(
        "Groups survive short jumps, at a noise that would melt them with long ones.",
        {"epsilon": 0.15, "noise": 0.3, "noise_rule": "local", "jump_range": 0.05},
    ),
    "bias": Preset(
        "Meeting the like-minded slows people down, and splits those who would agree.",
        {"epsilon": 0.29, "noise": 0.0, "bias": 1.3, "agents": 1000},
    ),
    "hk": Preset(
        "Averaging over all within ε keeps groups, at a noise that melts Deffuant's.",
        {"epsilon": 0.12, "noise": 0.3, "rule": "hk"},
    ),
    "hk-sync": Preset(
        "All average at once, and a few groups form from the walls in about ten rounds.",
        {"epsilon": 0.15, "noise": 0.0, "rule": "hk-sync"},
    ),
    "echo-chambers": Preset(
        "People drop neighbours who disagree, and a mixed network falls into camps.",
        {"epsilon": 0.2, "noise": 0.0, "agents": 2000, "network": "random:6", "rewiring": 0.7},
    ),
}


def with_preset(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings that were given, on top of those of the preset they name."""
    given = {name: value for name, value in settings.items() if value is not None}
    if "preset" not in given:
        return given
    name = str(given.pop("preset"))
    if name not in PRESETS:
        raise PRESET.refuse(name, f"not known. {suggestion(name, PRESETS)}")
    preset = dict(PRESETS[name].settings)
    if given.keys() & {"epsilon_from", "epsilon_column"}:
        preset.pop("epsilon", None)
    return preset | given
