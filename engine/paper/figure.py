"""What a figure is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from engine.pictures import Picture
from engine.results import Result

Settings = dict[str, Any]
RunBatch = Callable[[str, Settings], list[Result]]  # takes a name for the batch's file


@dataclass(frozen=True)
class Check:
    """A value of the paper beside ours. `measured` is None if the thing was not found."""

    quantity: str
    paper: float
    measured: float | None
    low: float
    high: float | None

    @classmethod
    def within(
        cls, quantity: str, paper: float, tolerance: float, measured: float | None
    ) -> "Check":
        low, high = round(paper - tolerance, 10), round(paper + tolerance, 10)
        return cls(quantity, paper, measured, low, high)

    @property
    def agrees(self) -> bool:
        if self.measured is None:
            return False
        return self.low <= self.measured and (self.high is None or self.measured <= self.high)


Outcome = tuple[dict[str, Picture], list[Check]]


@dataclass(frozen=True)
class Figure:
    """`batches` takes whether the paper's sizes are wanted. `draw` runs them, and may refine."""

    number: int
    title: str
    batches: Callable[[bool], dict[str, Settings]]
    draw: Callable[[dict[str, Settings], RunBatch], Outcome]
    refinement_cost: float = 0.0  # as a share of the batches' time
