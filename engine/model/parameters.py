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
from engine.model.settings import LIVE, MODEL, ModelSettings, check_names
from engine.model.ties import reach_without_ties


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
        can_tie = EXACT_TIES in marks_of(self.values())
        return reach_without_ties(self.epsilon) if can_tie else self.epsilon

    @property
    def agent_bytes(self) -> int:
        return self.agents * (16 if self.noise_rule == "basal" else 8)

    @property
    def graph_bytes(self) -> int:
        """Peak memory while the network is built."""
        if isinstance(self.network, Graph):
            return 40 * len(self.network.edges)
        return 100 * self.network.edge_count(self.agents)

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in MODEL}

    def setting(self, name: str) -> Setting:
        return MODEL[name]

    def value(self, name: str) -> Any:
        return getattr(self, name)

    @property
    def live_names(self) -> tuple[str, ...]:
        """The numbers that a running solver can change."""
        return LIVE

    def checked(self) -> Self:
        """Refuse settings that do not fit together. Each is valid by itself already."""
        if not isinstance(self.network, Graph):
            self.network.check(self.agents)
        elif self.agents != self.network.nodes:
            nodes = self.network.nodes
            raise MODEL["agents"].refuse(self.agents, f"the network has {nodes:,} nodes.")
        return self

    def having(self, **values: Any) -> Self:
        """With other values, which must be valid. Nothing is checked."""
        if isinstance(values.get("noise_from", self.noise_from), FromStart):
            values["noise_from"] = FromStart(resolved(values.get("initial", self.initial)))
        return dataclasses.replace(self, **values)

    def replace(self, **changes: Any) -> Self:
        """With other numbers or choices, which are checked. Text and files need `gate.revised`."""
        check_names(changes, list(MODEL))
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
        }

    def selection(self) -> dict[str, Any]:
        """The options that opinions and the network were read with."""
        given = (self.noise_from, self.initial, self.network)
        sources = [each for each in given if isinstance(each, Measured | Graph)]
        return {name: value for each in sources for name, value in each.selection.items()}

    def input_files(self) -> list[str]:
        return [each.label for each in self.values().values() if isinstance(each, Measured | Graph)]


def draw_seed() -> int:
    return secrets.randbelow(10**9)
