"""Named cases: the phenomena of the paper, and one measured population."""

from dataclasses import dataclass
from typing import Any

from engine.base.errors import suggestion
from engine.model.settings import PRESET


@dataclass(frozen=True)
class Preset:
    watch: str
    speed: float  # MCS a second at which it shows within seconds
    settings: dict[str, Any]


PRESETS = {
    "consensus": Preset(
        "With wide confidence, nearly everyone gathers in one central group.",
        2,
        {"epsilon": 0.45, "noise": 0.05},
    ),
    "polarization": Preset(
        "Two camps form, too far apart to listen to each other.",
        5,
        {"epsilon": 0.22, "noise": 0.05},
    ),
    "fragmentation": Preset(
        "With narrow confidence, many groups form, from the walls inward.",
        20,
        {"epsilon": 0.07, "noise": 0.01},
    ),
    "agents-vs-equation": Preset(
        "The equation keeps one central group. Chance splits the agents into two.",
        200,
        {"epsilon": 0.28, "noise": 0.01, "agents": 1000},
    ),
    "jumps": Preset(
        "One group and two are both stable here, and chance flips between them.",
        5000,
        {"epsilon": 0.31, "noise": 0.01, "agents": 1000},
    ),
    "edge-of-disorder": Preset(
        "Groups barely outlast the noise. Raise m a little and they melt.",
        100,
        {"epsilon": 0.05, "noise": 0.045, "agents": 100_000},
    ),
    "no-noise": Preset(
        "Without noise each group shrinks to one opinion, and all comes to rest.",
        5,
        {"epsilon": 0.15, "noise": 0.0},
    ),
    "anes96": Preset(
        "944 Americans, left to right (American National Election Studies 1996).",
        2,
        {"epsilon": 0.2, "noise": 0.02, "initial": "counts:16,103,147,256,170,218,34"},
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
