"""What each way of solving a model can do. Whatever it does not declare is refused by name.

A model is described by its features: the settings that differ from their defaults and have a say.
So a new setting is refused everywhere until some solver says that it honours it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

from engine.base.errors import InputError, listing
from engine.model.distributions import Measured
from engine.model.networks import Graph
from engine.model.settings import MODEL, VARIANTS, ModelSettings


class Feature(NamedTuple):
    name: str  # of a setting, or of an option that reads a column of data
    option: str  # as a user would type it
    choice: str = ""  # the value of a choice, or the form of a rule

    def is_among(self, entries: Collection[str]) -> bool:
        return self.name in entries or f"{self.name}={self.choice}" in entries

    def text_in(self, texts: Mapping[str, str]) -> str:
        return texts.get(f"{self.name}={self.choice}") or texts.get(self.name, "")


def is_default(model: ModelSettings, name: str) -> bool:
    value = getattr(model, name)
    default = MODEL[name].default
    if isinstance(value, Measured | Graph):
        return False
    return bool(value == default or str(value) == default)


def features_of(model: ModelSettings) -> list[Feature]:
    found = []
    for name, setting in MODEL.items():
        value = getattr(model, name)
        if setting.kind == "rule":
            if not model.rule.linear:
                found.append(Feature(name, f"{setting.flag} {value}", model.rule.form))
        elif setting.kind == "constants" or is_default(model, name) or not setting.acts(model):
            continue  # constants come with their rule
        elif setting.kind == "choice":
            found.append(Feature(name, f"{setting.flag} {value}", value))
        else:
            found.append(Feature(name, setting.flag))
    if model.has_confidence_column:
        found.append(Feature("epsilon_column", "--epsilon-column"))
    if model.has_zealots_column and model.zealots:
        found.append(Feature("zealots_column", "--zealots"))
    if model.has_weights:
        found.append(Feature("edge_weight", "--edge-weight"))
    return found


class HasFeatures(Protocol):
    """`Parameters`, which keep their `features_of`."""

    @property
    def features(self) -> list[Feature]: ...


def variants_of(model: HasFeatures) -> list[str]:
    """The options by which a model goes beyond the paper's, without their details."""
    chief = [name for name in VARIANTS if not MODEL[name].needs]
    variants = [*chief, "noise_rule=local", "epsilon_column", "zealots_column"]
    return [each.option for each in model.features if each.is_among(variants)]


@dataclass(frozen=True)
class Support:
    """An entry is the name of a feature, or `name=choice` for only one of its choices."""

    name: str  # such as "the master equation"
    honours: Collection[str]
    ignores: Mapping[str, str] = field(default_factory=dict)  # with a caution, if one is needed
    reasons: Mapping[str, str] = field(default_factory=dict)  # a sentence to add to a refusal
    refusing: str = ""  # the refusal in other words, with {} in place of the options

    @property
    def settings(self) -> list[str]:
        """Those of the model that it takes, in some form."""
        taken = {entry.partition("=")[0] for entry in (*self.honours, *self.ignores)}
        return [name for name in MODEL if name in taken]

    def _not_honoured(self, model: HasFeatures) -> list[Feature]:
        return [each for each in model.features if not each.is_among(self.honours)]

    def _refused(self, model: HasFeatures) -> list[Feature]:
        """A detail such as --media-from goes unsaid if --media is refused already."""
        refused = [each for each in self._not_honoured(model) if not each.is_among(self.ignores)]
        names = {each.name for each in refused}
        details = {name for name, each in MODEL.items() if each.needs and each.needs[0] in names}
        if "network" in names:
            details.add("pairing")
        return [each for each in refused if each.name not in details]

    def unsupported(self, model: HasFeatures) -> list[str]:
        return [each.option for each in self._refused(model)]

    def refusal(self, model: HasFeatures) -> str:
        """Why it cannot solve this model, or nothing if it can."""
        refused = self._refused(model)
        if not refused:
            return ""
        sentence = self.refusing or f"{self.name[0].upper()}{self.name[1:]} does not support {{}}."
        reasons = dict.fromkeys(filter(None, (each.text_in(self.reasons) for each in refused)))
        return " ".join([sentence.format(listing(each.option for each in refused)), *reasons])

    def require(self, model: HasFeatures) -> None:
        refusal = self.refusal(model)
        if refusal:
            raise InputError(refusal)

    def cautions(self, model: HasFeatures) -> list[str]:
        """On what this model uses and the solver ignores."""
        texts = (each.text_in(self.ignores) for each in self._not_honoured(model))
        return list(dict.fromkeys(filter(None, texts)))

    def verdict(self, model: HasFeatures) -> Literal["yes", "ignored", "no"]:
        """For the manual's table of what works with what."""
        if self._refused(model):
            return "no"
        return "ignored" if self.cautions(model) else "yes"


# The paper's model, with the choices that it leaves open.
PAPER = (
    *("epsilon", "noise", "mu", "boundary", "initial", "noise_from", "noise_rule=basal"),
    *("agents", "seed", "bins", "grid"),
)
NETWORKS = ("network", "pairing", "edge_weight")
LOCAL_JUMPS = ("noise_rule=local", "jump_range")
MEDIA = ("media", "media_from")
ZEALOTS = ("zealots", "zealots_from", "zealots_column")
OWN_CONFIDENCE = ("epsilon_from", "epsilon_column")
BIAS = ("bias", "bias_floor")
REWIRING = ("rewiring", "rewire_to")

# These two are declared here, since the layers beneath the solvers ask about them too.
EQUATION = Support(
    "the master equation",
    honours=(*PAPER, *LOCAL_JUMPS, *MEDIA, *ZEALOTS, *OWN_CONFIDENCE, "rule=meet", "rule=average"),
    ignores=dict.fromkeys(
        (*NETWORKS, *REWIRING),
        "The master equation ignores the network: it describes agents who can all meet.",
    ),
    reasons={"rule=average at once": "Its time is discrete."},
    refusing="There is no master equation for {} here.",
)
FREEZING = Support(
    "the early stop",
    honours=(*PAPER, *LOCAL_JUMPS, *BIAS, "rule=average at once"),
    reasons={"network": "The exact rule for them assumes that everyone can meet."}
    | dict.fromkeys(
        (*MEDIA, *ZEALOTS, *OWN_CONFIDENCE, "rule"), "A group need not end at its own mean."
    ),
    refusing="The final groups cannot be foretold with {}.",
)
