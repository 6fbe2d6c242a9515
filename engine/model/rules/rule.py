"""What the solvers need to know of an update rule."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """`meet` gives the new opinion of the agent who holds `own`, and is applied to both partners.

    A `linear` rule moves by μ times the gap within ε and not at all beyond, which the solvers have
    faster ways for.
    """

    name: str
    meet: Callable[..., float]
    linear: bool = False

    def __str__(self) -> str:
        return self.name
