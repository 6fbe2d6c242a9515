"""The one place for cautions on a model, before it runs. `doubts` has those on its results."""

from collections.abc import Collection

from engine.inputs.reports import input_cautions
from engine.measures.flatness import flat_ceiling
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.model.parameters import Parameters
from engine.model.support import EQUATION
from engine.solvers.equation.grid import equation_cautions

_BOXES_PER_EPSILON = 4
_LOW_CEILING = 0.97


def cautions_on(model: Parameters, methods: Collection[str]) -> list[str]:
    """`methods` has "mc" for the agents, "me" for the master equation, or both."""
    found = input_cautions(model)
    if "me" in methods:
        found += EQUATION.cautions(model) + equation_cautions(model)
    if model.epsilon * model.bins < _BOXES_PER_EPSILON:
        found.append(
            f"{model.bins} boxes are too coarse for this epsilon: G_M, the density and its groups "
            "miss the structure. The outcomes do not; for the others, raise --bins."
        )
    ceiling = flat_ceiling(model.bins, model.agents)
    if "mc" in methods and model.noise and ceiling < _LOW_CEILING:
        never = ", and never reaches 0.9" if ceiling < DISORDER_THRESHOLD else ""
        found.append(
            f"At N = {model.agents:,} even a flat population has G_M = {ceiling:.2f}{never}."
        )
    return found
