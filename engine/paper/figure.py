"""What a figure is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from engine.results.pictures import Picture
from engine.results.result import Result

Settings = dict[str, Any]
RunBatch = Callable[[str, Settings], list[Result]]  # takes a name for the batch's file


@dataclass(frozen=True)
class Check:
    """A statement of the paper beside our value, which is None if the thing was not found.

    `claim` has the paper's words where it prints no exact number. A "formula" only evaluates the
    paper's own formula again, and so says nothing about the solvers.
    """

    quantity: str
    paper: float | None
    measured: float | None
    low: float
    high: float | None
    kind: Literal["simulation", "formula"] = "simulation"
    claim: str | None = None
    note: str | None = None

    @classmethod
    def within(
        cls, quantity: str, paper: float, tolerance: float, measured: float | None, **rest: Any
    ) -> "Check":
        low = round(paper - tolerance, 10)
        high = round(paper + tolerance, 10)
        return cls(quantity, paper, measured, low, high, **rest)

    @property
    def agrees(self) -> bool:
        if self.measured is None:
            return False
        return self.low <= self.measured and (self.high is None or self.measured <= self.high)


Findings = tuple[dict[str, Picture], list[Check]]


@dataclass(frozen=True)
class Figure:
    """`batches` takes whether the paper's sizes are wanted. `draw` runs them, and may refine."""

    number: int
    title: str
    batches: Callable[[bool], dict[str, Settings]]
    draw: Callable[[dict[str, Settings], RunBatch], Findings]
    refinement_cost: float = 0.0  # as a share of the batches' time
