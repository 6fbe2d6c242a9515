"""The one place for cautions on a model, before it runs. `doubts` has those on its results."""

import re
from collections.abc import Collection, Iterator

from engine.inputs.reports import input_cautions
from engine.measures.thresholds import BOXES_PER_EPSILON
from engine.model.classes import QUANTILE_CLASSES, classes_of
from engine.model.parameters import Parameters
from engine.model.settings import MODEL
from engine.model.support import EQUATION
from engine.results.own_cautions import cautions_on_own_code
from engine.solvers.equation.cautions import equation_cautions


def gist_of(caution: str) -> str:
    """Cautions that differ only in their numbers say the same thing."""
    return re.sub(r"\d[\d.,]*", "", caution)


def _on_variants(model: Parameters) -> Iterator[str]:
    idle = {
        "jump_range": "without --noise-rule local",
        "mu": f"under --rule {model.rule}, except on messages",
        "group_size": "without a model file that has the function discuss",
    }
    for name, when in idle.items():
        if model.value(name) != MODEL[name].default and not model.acts(name):
            yield f"{MODEL[name].flag} has no effect {when}."
    if model.zealots and not round(model.zealots * model.agents):
        yield f"--zealots {model.zealots:g} of {model.agents:,} agents rounds to none."
    if model.has_own_confidence:
        yield f"Confidence differs by agent; peaks are told apart by its mean, {model.epsilon:g}."


def _on_equation(model: Parameters) -> Iterator[str]:
    yield from EQUATION.cautions(model) + equation_cautions(model)
    if model.has_own_confidence and not classes_of(model).is_exact:
        yield (
            f"The master equation sorts the confidences into at most {QUANTILE_CLASSES} "
            "classes by quantile; the agents keep their own."
        )


def cautions_on(model: Parameters, methods: Collection[str]) -> list[str]:
    """`methods` has "mc" for the agents, "me" for the master equation, or both."""
    found = [*input_cautions(model), *_on_variants(model), *cautions_on_own_code(model)]
    if "me" in methods and not EQUATION.refusal(model):
        found += _on_equation(model)
    if model.epsilon * model.bins < BOXES_PER_EPSILON:
        found.append(
            f"{model.bins} boxes are too coarse for this epsilon: G_M, the density and its groups "
            "miss the structure. The outcomes do not; for the others, raise --bins."
        )
    return found
