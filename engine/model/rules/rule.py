"""What the solvers need to know of an update rule."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from engine.base.errors import InputError, shortened

MOST_CONSTANTS = 16
Constants = tuple[tuple[str, float], ...]


@dataclass(frozen=True, eq=False)
class Rule:
    """A rule for pairs has `meet`, which gives the new opinion of the agent who holds `own`.

    It is applied to both partners, from their old opinions. Under a rule that `listens` to all, an
    agent takes the mean of everyone within reach instead.
    """

    name: str
    meet: Callable[..., float] | None = field(default=None, repr=False)
    listens: Literal["to one", "to all", "all at once"] = "to one"
    linear: bool = False  # a move of μ times the gap within ε, which the solvers have fast ways for
    source: str = field(default="", repr=False)  # of one's own rule
    defaults: tuple[tuple[str, float | None], ...] = ()  # its constants

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        """One's own rule is its source, whatever its file is called."""
        return isinstance(other, Rule) and (self.source or self.name) == (
            other.source or other.name
        )

    def __hash__(self) -> int:
        return hash(self.source or self.name)

    @property
    def is_own(self) -> bool:
        return bool(self.source)

    @property
    def is_pairwise(self) -> bool:
        return self.listens == "to one"

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source.encode(errors="replace")).hexdigest()

    @property
    def is_loaded(self) -> bool:
        """One's own rule that a file merely records is not, as no file may cause code to run."""
        return self.meet is not None or not self.is_own

    def require_loaded(self) -> None:
        if not self.is_loaded:
            raise InputError(
                f"This uses the rule in {shortened(self.name)}, and code runs only if you name it "
                "yourself. Read it, then give it with --rule (in Python, rule=)."
            )
