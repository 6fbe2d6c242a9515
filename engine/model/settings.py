"""Every setting of the model once.

Its line makes it an option, a batch key, a key of results and a knob.
This module imports nothing heavy, because `--help` needs it.
"""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from engine.base.errors import InputError, shortened, suggestion
from engine.model.batch_settings import MACHINE, RUN
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.setting import Dial, Setting, by_name

if TYPE_CHECKING:
    from engine.model.distributions import Distribution
    from engine.model.networks import Network
    from engine.model.rules.rule import Constants, Rule

DISTRIBUTION_FORMS = (
    "uniform, uniform:LOW,HIGH, tilted:A, wave:K,A, normal:MEAN,SD, beta:A,B, counts:N1,N2,..., "
    "at:X1,X2,..."
)
NETWORK_FORMS = "complete, ring:K, lattice, random:K, small-world:K,P, scale-free:M"

_SHAPES = ("uniform", "tilted:0.5", "wave:3,0.5", "normal:0.5,0.15", "beta:0.5,0.5")
_PLACES = ("uniform", "at:0.5", "at:0.8", "at:1", "at:0,1", "normal:0.8,0.05")
_POWERS = tuple(step / 10 for step in (*range(31), *range(35, 101, 5)))
_NETWORKS = ("complete", "lattice", "ring:10", "random:10", "small-world:10,0.1", "scale-free:5")
_POPULATIONS = (*(step * 10**power for power in range(8) for step in (1, 2, 5)), 10**8)[1:]


def _up_to(hundredths: int) -> tuple[float, ...]:
    return (0.001, 0.002, 0.005, *(step / 100 for step in range(1, hundredths + 1)))


def _declare(*description: Any, **details: Any) -> Any:
    return dataclasses.field(metadata={"setting": Setting("", *description, **details)})


# fmt: off
@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """The fields of `Parameters`.

    Their order is that of the help and of a sweep's axes, so add a new one at the end. No seed
    depends on it: `solvers/agents/seeds.py` lists the settings that feed the random numbers.
    """

    epsilon: float = _declare(
        "number", 0.2, "Confidence: agents closer than this compromise.",
        above_low=True, short="-e", symbol="ε", live=True,
        acts=lambda model: not model.has_own_confidence,
        dial=Dial(1, "confidence ε", _up_to(100), bend=0.7))
    noise: float = _declare(
        "number", 0.05, "Noise m: the chance that a step is a jump, not a meeting.",
        short="-m", symbol="m", live=True, dial=Dial(2, "noise m", (0.0, *_up_to(100)), bend=0.5))
    mu: float = _declare(
        "number", 0.5, "The share of the gap that each agent gives way.",
        high=0.5, above_low=True, symbol="μ", live=True,
        acts=lambda model: model.rule.takes("mu") or model.media > 0,
        dial=Dial(3, "compromise μ", _up_to(50), bend=1.0))
    agents: int = _declare(
        "integer", 10_000, "Population size N; 1e6 is accepted.",
        low=2, high=2_000_000_000, short="-N", symbol="N", dial=Dial(10, "agents N", _POPULATIONS))
    seed: int = _declare(
        "integer", None, "Fixes every random choice. Drawn and reported if not given.",
        high=2**64 - 1, dial=Dial(11, "seed"))
    boundary: str = _declare(
        "choice", "bounded", "Opinions lie on a line or on a circle.",
        choices=("bounded", "periodic"), dial=Dial(13, "boundary"))
    initial: "Distribution" = _declare(
        "distribution", "uniform", f"Starting opinions: {DISTRIBUTION_FORMS} or a file.",
        dial=Dial(12, "start", _SHAPES))
    noise_from: "Distribution" = _declare(
        "distribution", "uniform",
        "Where jumps land: any form of --initial, or the word initial for the start itself.",
        dial=Dial(14, "noise from", (*_SHAPES, "initial")))
    noise_rule: str = _declare(
        "choice", "random", "Jump to a fresh opinion, back to one's own, or a short way.",
        choices=("random", "basal", "local"), dial=Dial(15, "noise rule"))
    bins: int = _declare(
        "integer", 100, "Boxes of G_M and of the reported density.",
        low=2, high=10_000, dial=Dial(30, "boxes M", (10, 20, 50, 100, 200, 500, 1000)))
    grid: int | None = _declare(
        "integer", None, "Cells of the master equation. Follows epsilon if not given.",
        low=10, high=1_000_000)
    network: "Network" = _declare(
        "network", "complete", f"Who can meet: {NETWORK_FORMS} or a file.",
        dial=Dial(16, "network", _NETWORKS))
    pairing: str = _declare(
        "choice", "edge", "Pick an edge, or a node and then a neighbour.",
        choices=("edge", "node"), acts=lambda model: model.has_network,
        dial=Dial(17, "pairing"))
    rule: "Rule" = _declare(
        "rule", "deffuant",
        "How opinions change: deffuant, hk, hk-sync, one of the gallery, or a .py file.",
        dial=Dial(18, "rule", ("deffuant", "hk", "hk-sync")))
    set: "Constants" = _declare(
        "constants", None, "A constant of your own rule. May be repeated.",
        placeholder="NAME=VALUE", repeats=True)
    jump_range: float = _declare(
        "number", 0.1, "With --noise-rule local: the longest jump.",
        above_low=True, placeholder="G", symbol="jump range", live=True,
        needs=("noise_rule", "local"), acts=lambda model: model.noise_rule == "local",
        dial=Dial(4, "jump range", _up_to(100), bend=0.7))
    media: float = _declare(
        "number", 0.0, "The chance that an agent hears a message in place of a meeting.",
        placeholder="RATE", symbol="media", live=True,
        dial=Dial(5, "media", (0.0, *_up_to(100)), bend=0.7))
    media_from: "Distribution" = _declare(
        "distribution", "uniform", "The messages, in the forms of --initial, such as at:0.8.",
        needs=("media", "RATE"), acts=lambda model: model.media > 0,
        dial=Dial(19, "media from", _PLACES))
    zealots: float = _declare(
        "number", 0.0, "The share of agents who never move.",
        placeholder="SHARE", symbol="zealots", live=True,
        acts=lambda model: not model.has_zealots_column,
        dial=Dial(6, "zealots", (0.0, *_up_to(100)), bend=0.5))
    zealots_from: "Distribution" = _declare(
        "distribution", "uniform", "Their opinions, in the forms of --initial, such as at:0,1.",
        needs=("zealots", "SHARE"),
        acts=lambda model: model.zealots > 0 and not model.has_zealots_column,
        dial=Dial(20, "zealots from", _PLACES))
    epsilon_from: "Distribution | None" = _declare(
        "distribution", None, "A confidence for each agent, in the forms of --initial.",
        acts=lambda model: not model.has_confidence_column,
        dial=Dial(21, "own ε from", ("none", "at:0.1,0.4", "uniform:0.05,0.45", "beta:2,6")))
    bias: float = _declare(
        "number", 0.0, "Partners are drawn in proportion to their distance to the power -G.",
        high=10, placeholder="G", symbol="bias", live=True, by_node=True,
        dial=Dial(7, "bias", _POWERS, bend=0.5))
    bias_floor: float = _declare(
        "number", 1e-4, "With --bias: smaller distances count as this.", low=1e-6,
        needs=("bias", "G"), acts=lambda model: model.bias > 0)
    group_size: int = _declare(
        "integer", 3, "With a model file that has discuss: the agents in each discussion.",
        low=2, high=1_000_000, placeholder="K",
        needs=("rule", "with a function discuss"), acts=lambda model: model.rule.form == "discuss",
        dial=Dial(22, "group size", (2, 3, 4, 5, 6, 8, 10, 20, 50)))
    rewiring: float = _declare(
        "number", 0.0, "On a network: the chance that a step may move an edge, not an opinion.",
        placeholder="W", symbol="W", live=True, by_node=True,
        acts=lambda model: model.has_network,
        dial=Dial(8, "rewiring W", (0.0, *_up_to(100)), bend=0.7))
    rewire_to: str = _declare(
        "choice", "random", "A cut edge goes to any node, or rather to one who thinks alike.",
        choices=("random", "similar"),
        needs=("rewiring", "W"), acts=lambda model: model.rewiring > 0,
        dial=Dial(23, "rewire to"))

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def well_mixed(self) -> bool:
        return getattr(self.network, "family", None) == "complete"

    @property
    def has_network(self) -> bool:
        """Whether it is given, or made by a model file's `setup`."""
        return not self.well_mixed or self.rule.makes_edges

    @property
    def has_weights(self) -> bool:
        return getattr(self.network, "weights", None) is not None

    @property
    def has_confidence_column(self) -> bool:
        return getattr(self.initial, "bounds", None) is not None

    @property
    def has_own_confidence(self) -> bool:
        return self.has_confidence_column or self.epsilon_from is not None

    @property
    def has_zealots_column(self) -> bool:
        return getattr(self.initial, "zealous", None) is not None


MODEL = by_name(*(
    dataclasses.replace(each.metadata["setting"], name=each.name)
    for each in dataclasses.fields(ModelSettings)
))
# fmt: on

PRESET = Setting("preset", "text", None, "A named case; other options override it.")
BATCH_NAMES = [*MODEL, *DATA, *NETWORK_DATA, *RUN, *MACHINE, PRESET.name]
SYMBOLS = {name: setting.symbol for name, setting in MODEL.items() if setting.symbol}
SWEEPABLE = ("epsilon", "noise", "mu", "agents")  # the paper's; any other setting can be swept too
# Every saved file names these settings. It names the others, the variants, only if one is in use.
_ALWAYS_SAVED = (
    *("epsilon", "noise", "mu", "agents", "seed", "boundary", "initial", "noise_from"),
    *("noise_rule", "bins", "grid", "network", "pairing"),
)
VARIANTS = tuple(name for name in MODEL if name not in _ALWAYS_SAVED)
LIVE = tuple(name for name, setting in MODEL.items() if setting.live)
DISTRIBUTIONS = tuple(name for name, setting in MODEL.items() if setting.kind == "distribution")


def constant_key(name: str) -> str:
    """A rule's constants are called `set.NAME`, so that no setting can ever take their names."""
    return f"set.{name}"


def constant_name(key: str) -> str:
    return key.removeprefix("set.")


def constant_setting(key: str, default: float | None) -> Setting:
    """A constant of one's own rule. Its slider spans twice the default, and at least 1."""
    name = constant_name(key)
    span = max(1.0, 2 * abs(default or 0.0))
    steps = range(-100 if (default or 0.0) < 0 else 0, 101)
    dial = Dial(9, name, tuple(round(span * step / 100, 12) for step in steps), bend=1.0)
    text = "A constant of your rule."
    return Setting(
        key,
        "number",
        default,
        text,
        -1e12,
        1e12,
        symbol=name,
        live=True,
        dial=dial,
        flag_text=f"--set {name}",
    )


def parse_all(table: dict[str, Setting], given: dict[str, Any]) -> dict[str, Any]:
    """A value for each setting of the table: the given one, checked, or else its default."""
    return {
        name: setting.parse(given[name]) if name in given else setting.default
        for name, setting in table.items()
    }


def suggest_setting(name: str, known: list[str]) -> str:
    """The symbols come first, or m would be taken for mu."""
    symbols = {"e": "epsilon", "ε": "epsilon", "m": "noise", "μ": "mu", "n": "agents", "t": "time"}
    return suggestion(symbols.get(name.lower(), name), known)


def check_names(given: dict[str, Any], known: list[str]) -> None:
    for name in given:
        if name not in known:
            raise InputError(f"Unknown setting {shortened(name)}. {suggest_setting(name, known)}")
