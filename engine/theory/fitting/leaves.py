"""What a search holds: leaves, which predict, and spots, which are solved."""

from dataclasses import dataclass

from engine.base.arrays import Floats
from engine.theory.fitting.atlas import Site
from engine.theory.fitting.states import State


@dataclass(eq=False)
class Leaf:
    site: Site
    state: State
    step: float
    correction: Floats  # one for its whole box, or the jumps between two would pass for curvature
    residuals: Floats
    slopes: Floats
    error: float  # of the linear model, in standard errors
    error_in_length: float  # the part of it that changes the deviance at first order
    is_point: bool = False  # trusted at its centre alone

    def error_beside(self, misfit: float) -> float:
        """Of the deviance's root. Long residuals gain little from a sideways error."""
        return min(self.error, self.error_in_length + self.error**2 / (2 * misfit + 1e-9))


@dataclass(frozen=True, eq=False)
class Spot:
    """A solved, stable state."""

    state: State
    deviance: float
    expected: Floats
    slopes: Floats  # of the expected shares, by the free parameters
