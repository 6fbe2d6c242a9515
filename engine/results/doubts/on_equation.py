"""Doubts about the master equation's results, and about their agreement with the agents'."""

import math

from engine.measures.flatness import flat_ceiling
from engine.measures.table import MEASURES
from engine.measures.thresholds import DISORDER_THRESHOLD
from engine.results.axes import ResultRow
from engine.results.doubts.doubt import (
    Doubt,
    every_measure,
    is_from_earlier_release,
    noted,
    notes_of,
    only,
    steady_values,
)
from engine.solvers.equation.cautions import Stability

_SIGMAS = 4
_FINITE_SIZE = 0.05  # of a measure: what a finite population may shift it by


def _still_moves(result: ResultRow) -> bool:
    """That goes unsaid if the drift is reported. Older files give no reason for not knowing."""
    if result.method != "me" or is_from_earlier_release(result):
        return False
    reasons = [word for word in notes_of(result) if word.startswith("stability_")]
    is_undecided = result.stable is None and result.settled is not False
    return is_undecided and reasons in ([], ["stability_moving"])


def _undecided(stability: Stability) -> Doubt:
    name = f"stability_{stability.name.lower()}"
    return Doubt(
        name=name,
        mark="stability not known",
        finding="Whether the equation's state is stable is not known{where}.",
        advice=stability.reason,
        applies=_still_moves if stability is Stability.MOVING else noted(name),
        bears_on=steady_values,
        of_equation=True,
    )


def _has_only_points(result: ResultRow) -> bool:
    return bool(result.method == "me" and result.noise == 0 and result.g_m < DISORDER_THRESHOLD)


def _fluctuations(agents: ResultRow) -> dict[str, float]:
    """The measures to compare, with how much each fluctuates in one run, times √N."""
    if agents.boundary == "periodic":
        fluctuations = {"circular_variance": 0.7}
    else:
        fluctuations = {"variance": 0.15, "mean": 0.6}
    if agents.noise:  # without it, G_M only counts the boxes that points touch
        fluctuations["g_m"] = 0.6
    return fluctuations


def disagreement(agents: ResultRow, equation: ResultRow) -> str:
    """The first measure that differs by more than chance and the finite population explain."""
    if agents.network != "complete" or agents.until_frozen:
        return ""
    for key, fluctuation in _fluctuations(agents).items():
        of_agents = getattr(agents, key)
        of_equation = getattr(equation, key)
        expected_error = fluctuation / math.sqrt(agents.agents * agents.realizations)
        error = max(expected_error, getattr(agents, f"{key}_stderr") or 0.0)
        lowest = of_equation
        if key == "g_m":
            lowest *= flat_ceiling(agents.bins, agents.agents)
        excess = max(lowest - of_agents, of_agents - of_equation)
        if excess > _SIGMAS * error + _FINITE_SIZE * of_equation:
            return f"{MEASURES[key].label} {of_agents:.3g} against {of_equation:.3g}"
    return ""


ON_STABILITY = (
    Doubt(
        name="unstable",
        mark="unstable",
        finding="The equation's state is unstable{where}: the least disturbance grows, so no "
        "population would stay in it.",
        advice="To leave it, start off its symmetry, as with --initial tilted:0.1, and allow more "
        "--time.",
        applies=lambda result: result.stable is False,
        bears_on=steady_values,
        of_equation=True,
    ),
    *(_undecided(stability) for stability in Stability if stability.stable is None),
)
ONLY_POINTS = Doubt(
    name="only_points",
    mark="counts only boxes",
    finding="Without noise each group shrinks to a point, so the equation's G_M only counts the "
    "boxes that its cells touch{where}. Compare the groups instead.",
    applies=_has_only_points,
    bears_on=only("g_m"),
    of_equation=True,
)
DISAGREEMENT = Doubt(
    name="disagreement",
    mark="differs from the agents",
    finding="The agents and the equation disagree by more than chance{where}. The equation "
    "describes infinitely many agents.",
    advice="Try a larger -N. If the gap stays, trust the agents.",
    applies=lambda result: False,  # it takes two results; see `disagreement`
    bears_on=every_measure,
    of_equation=True,
)
