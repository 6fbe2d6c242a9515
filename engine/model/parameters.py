"""The frozen, valid description of one model."""

import dataclasses
import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from engine.model.distributions import FromStart, Measured, resolved
from engine.model.format_1 import EXACT_TIES, marks_of, present_meanings
from engine.model.networks import COMPLETE, Graph
from engine.model.setting import Setting
from engine.model.settings import LIVE, MODEL, ModelSettings, check_names, constant_setting
from engine.model.ties import reach_with_ties, reach_without_ties
from engine.model.variants import check_combination, freezing_objection, variants_in_use


@dataclass(frozen=True, kw_only=True)
class Parameters(ModelSettings):
    """Made by `inputs.gate.make_parameters`."""

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def well_mixed(self) -> bool:
        return self.network == COMPLETE

    @cached_property
    def reach(self) -> float:
        """Agents meet if their gap is less than this: ε, less round-off where gaps can equal ε."""
        return float(self.reach_of(self.epsilon))

    def reach_of(self, epsilon: Any) -> Any:
        """The same for any confidence, or an array of them. Averaging takes in a gap of ε too."""
        if not self.rule.is_pairwise:
            return reach_with_ties(epsilon)
        can_tie = EXACT_TIES in marks_of(self.values()) or self.media > 0 or self.zealots > 0
        return reach_without_ties(epsilon) if can_tie else epsilon

    @cached_property
    def variants(self) -> list[str]:
        return variants_in_use(self)

    @cached_property
    def can_freeze(self) -> bool:
        return self.noise == 0 and not freezing_objection(self)

    @property
    def has_own_confidence(self) -> bool:
        start = self.initial
        by_column = isinstance(start, Measured) and start.bounds is not None
        return by_column or self.epsilon_from is not None

    @property
    def has_zealots_column(self) -> bool:
        return isinstance(self.initial, Measured) and self.initial.zealous is not None

    @property
    def agent_bytes(self) -> int:
        """Peak memory of one population."""
        extra = 8 * (self.noise_rule == "basal") + 24 * bool(
            self.zealots or self.has_own_confidence
        )
        return self.agents * (8 + extra + 64 * bool(self.bias or not self.rule.is_pairwise))

    @property
    def graph_bytes(self) -> int:
        """Peak memory while the network is built."""
        if isinstance(self.network, Graph):
            return 40 * len(self.network.edges)
        return 100 * self.network.edge_count(self.agents)

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in MODEL}

    def setting(self, name: str) -> Setting:
        """Of the model, or a constant of its rule."""
        return MODEL.get(name) or constant_setting(name, dict(self.rule.defaults)[name])

    def value(self, name: str) -> Any:
        return getattr(self, name) if name in MODEL else dict(self.set)[name]

    @property
    def live_names(self) -> tuple[str, ...]:
        """The numbers that a running solver can change."""
        summed_up = {"epsilon": self.has_own_confidence, "zealots": self.has_zealots_column}
        return (*(name for name in LIVE if not summed_up.get(name)), *dict(self.set))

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
        if own := {name: values.pop(name) for name, _ in self.set if name in values}:
            values["set"] = tuple((dict(self.set) | own).items())
        return dataclasses.replace(self, **values)

    def replace(self, **changes: Any) -> Self:
        """With other numbers or choices, which are checked. Text and files need `gate.revised`."""
        check_names(changes, [*MODEL, *dict(self.set)])
        values = {name: self.setting(name).parse(value) for name, value in changes.items()}
        return self.having(**values).succeeding(self).checked()

    def succeeding(self, earlier: "Parameters") -> Self:
        """Another population has no older file to be true to."""
        if (self.seed, self.agents) == (earlier.seed, earlier.agents):
            return self
        return self.having(**present_meanings(self.values()))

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
