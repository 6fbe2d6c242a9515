"""The frozen, valid description of one model."""

import dataclasses
import secrets
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from engine.model.distributions import FromStart, Measured, resolved
from engine.model.format_1 import EXACT_TIES, marks_of, present_meanings
from engine.model.networks import Graph
from engine.model.setting import Setting
from engine.model.settings import (
    LIVE,
    MODEL,
    ModelSettings,
    check_names,
    constant_key,
    constant_name,
    constant_setting,
)
from engine.model.support import FREEZING, Feature, features_of, variants_of
from engine.model.ties import excluding_ties, including_ties
from engine.model.variants import check_combination


@dataclass(frozen=True, kw_only=True)
class Parameters(ModelSettings):
    """Made by `inputs.gate.make_parameters`."""

    # Where values came from, which has no bearing on a result. These are names of settings.
    defaulted: frozenset[str] = field(default=frozenset(), compare=False)  # nobody gave them
    from_rule: tuple[str, ...] = field(default=(), compare=False)  # the rule's SETTINGS did

    @cached_property
    def effective_epsilon(self) -> float:
        """Agents meet if their gap is less than this: ε, less round-off where gaps can equal ε."""
        return float(self.effective(self.epsilon))

    def effective(self, epsilon: Any) -> Any:
        """The same for any confidence, or an array of them. Averaging takes in a gap of ε too."""
        if self.rule.averages:
            return including_ties(epsilon)
        return excluding_ties(epsilon) if self._can_tie else epsilon

    @cached_property
    def _can_tie(self) -> bool:
        return EXACT_TIES in marks_of(self.values()) or self.media > 0 or self.zealots > 0

    @cached_property
    def features(self) -> list[Feature]:
        return features_of(self)

    @cached_property
    def variants(self) -> list[str]:
        """The options by which it goes beyond the paper's model."""
        return variants_of(self)

    @cached_property
    def can_freeze(self) -> bool:
        return self.noise == 0 and not FREEZING.refusal(self)

    @property
    def agent_bytes(self) -> int:
        """Peak memory of one population."""
        each = 8 * (1 + len(self.rule.traits))
        if self.rule.form == "listen":  # a copy of the others
            each *= 2
        if self.noise_rule == "basal":
            each += 8
        if self.zealots or self.has_own_confidence:
            each += 24
        if self.bias or self.rule.averages:  # an index of the opinions
            each += 64
        return self.agents * each

    @property
    def graph_bytes(self) -> int:
        """Peak memory while the network is built, and for a copy that rewires."""
        if isinstance(self.network, Graph):
            edges, each = len(self.network.edges), 40
        else:
            edges, each = self.network.edge_count(self.agents), 100
        return edges * each + (48 * edges + 36 * self.agents if self.rewiring else 0)

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in MODEL}

    def setting(self, name: str) -> Setting:
        """Of the model, or for `set.NAME` a constant of its rule."""
        if name in MODEL:
            return MODEL[name]
        return constant_setting(name, dict(self.rule.defaults)[constant_name(name)])

    def value(self, name: str) -> Any:
        return getattr(self, name) if name in MODEL else dict(self.set)[constant_name(name)]

    def acts(self, name: str) -> bool:
        """Whether a setting has a say in this model, as --jump-range has with local jumps only."""
        return self.setting(name).acts(self)

    @property
    def constant_keys(self) -> tuple[str, ...]:
        return tuple(constant_key(name) for name, _ in self.set)

    def qualified(self, name: str) -> str:
        """What a user means by a name: the rule's constant if it has one, or else the setting."""
        return constant_key(name) if name in dict(self.set) else name

    def constants_among(self, names: Iterable[str]) -> list[str]:
        """`set.NAME` is always a constant, and a plain name is one unless a setting has it."""
        own = dict(self.set)
        return [name for name in names if name not in MODEL and constant_name(name) in own]

    @property
    def live_names(self) -> tuple[str, ...]:
        """The numbers that a running solver can change."""
        fixed = {"epsilon": self.has_own_confidence, "zealots": self.has_zealots_column}
        settings = (name for name in LIVE if not fixed.get(name))
        return (*settings, *self.constant_keys)

    def checked(self) -> Self:
        """Refuse settings that do not fit together. Each is valid by itself already."""
        if not isinstance(self.network, Graph):
            self.network.check(self.agents)
        elif self.agents != self.network.nodes:
            nodes = self.network.nodes
            raise MODEL["agents"].refuse(self.agents, f"the network has {nodes:,} nodes.")
        check_combination(self)
        return self

    def having(self, **values: Any) -> Self:
        """With other values, which must be valid. Nothing is checked."""
        if isinstance(values.get("noise_from", self.noise_from), FromStart):
            values["noise_from"] = FromStart(resolved(values.get("initial", self.initial)))
        if own := {constant_name(key): values.pop(key) for key in self.constants_among(values)}:
            values["set"] = tuple((dict(self.set) | own).items())
        return dataclasses.replace(self, **values)

    def replace(self, **changes: Any) -> Self:
        """With other numbers or choices, which are checked. Text and files need `gate.revised`."""
        check_names(changes, [*MODEL, *self.constant_keys, *dict(self.set)])
        values = {name: self.setting(name).parse(value) for name, value in changes.items()}
        return self.having(**values).revising(self, changes).checked()

    def revising(self, earlier: "Parameters", changed: Collection[str]) -> Self:
        """As the successor of `earlier`, in which the user has changed these settings."""
        successor = self
        if (self.seed, self.agents) != (earlier.seed, earlier.agents):
            # Another population has no older file to be true to.
            successor = self.having(**present_meanings(self.values()))
        return dataclasses.replace(
            successor,
            defaulted=earlier.defaulted.difference(changed),
            from_rule=tuple(name for name in earlier.from_rule if name not in changed),
        )

    def describe(self) -> dict[str, Any]:
        """Plain values for JSON."""
        return {
            name: value if isinstance(value, int | float | None) else str(value)
            for name, value in self.values().items()
        } | {"set": dict(self.set) or None}

    def selection(self) -> dict[str, Any]:
        """The options that opinions and the network were read with."""
        given = (self.noise_from, self.initial, self.network)
        sources = [each for each in given if isinstance(each, Measured | Graph)]
        return {name: value for each in sources for name, value in each.selection.items()}

    def input_files(self) -> list[str]:
        return [each.label for each in self.values().values() if isinstance(each, Measured | Graph)]


def draw_seed() -> int:
    return secrets.randbelow(10**9)
