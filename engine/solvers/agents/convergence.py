"""Tells when a noiseless run has converged: each linked part spans less than the tolerance.

`links` says who is linked. Looking at every link, as `link_search` does, costs as much as several
MCS. So a search keeps the evidence that it found against convergence, and later checks only walk
that path for as long as it holds.
"""

from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Floats, Indices
from engine.base.errors import InputError
from engine.kernels.compiler import address_of, inner, lean_kernel
from engine.kernels.intrinsics import call_at
from engine.kernels.planning import STEPS_TAKEN, Population, Setup
from engine.model.distributions import Measured, resolved
from engine.model.parameters import Parameters
from engine.model.support import (
    BIAS,
    LOCAL_JUMPS,
    MEDIA,
    NETWORKS,
    OWN_CONFIDENCE,
    PAPER,
    REWIRING,
    ZEALOTS,
    Support,
)
from engine.own_code.compiling.compiler import cache_name, constants_of
from engine.own_code.compiling.meet import compiled_meet
from engine.solvers.agents.link_search import search_everyone, search_network
from engine.solvers.agents.links import LENGTH, PATH, Links, evidence_holds, mover_for
from engine.solvers.agents.rewiring import RewiringGraph

TOLERANCE = 0.001

_CHECKS_PER_DOUBLING = 100  # of the time, so checks are at most 1% apart
_STEPS_PER_CHECK = 30  # what a check costs while its evidence holds

# A new setting may change who is linked, so it is refused until this module knows of it.
SUPPORT = Support(
    "the test of convergence",
    honours=(
        *(*PAPER, *NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA, *ZEALOTS, *OWN_CONFIDENCE, *BIAS),
        *("rule", "group_size"),
    ),
)


def convergence_refusal(point: Parameters, tolerance: float = TOLERANCE) -> str:
    """Why this model's convergence cannot be told, or nothing if it can."""
    if point.noise:
        return (
            "Noisy opinions never converge. Give --noise 0, or use --stays to measure how long a "
            "noisy population stays in each state."
        )
    if point.media and not len(_media_points(point)):
        return (
            f"Messages from {point.media_from} are spread over a range, which leaves nothing to "
            "converge to. Let the media speak from points, as in --media-from at:0.8."
        )
    if point.rule.is_model_file and not point.rule.has_converged:
        return (
            f"Only the model file can say when it has come to rest. Give {point.rule} a function "
            "converged(agents)."
        )
    if point.periodic and tolerance > 0.5:
        return "On the circle no two opinions are more than 0.5 apart. Give a smaller --tolerance."
    return SUPPORT.refusal(point)


def _media_points(point: Parameters) -> Floats:
    source = resolved(point.media_from)
    if point.media and isinstance(source, Measured) and source.is_points:
        return np.unique(source.slices[source.slices[:, 2] > 0, 0])
    return np.empty(0)


def links_of(
    point: Parameters, tolerance: float, opinions: Floats, state: Arrays, ends: Indices, graph: Any
) -> Links:
    """Under a model file nothing is linked. Its `converged` decides, once no edge can be cut."""
    refusal = convergence_refusal(point, tolerance)
    if refusal:
        raise InputError(refusal)
    rule = point.rule
    agents_meet = point.media < 1 and point.rewiring < 1 and not rule.is_model_file
    points = np.empty(0) if rule.is_model_file else _media_points(point)
    links = Links(
        tolerance=float(tolerance),
        opinions=opinions,
        points=points,
        confidences=point.effective(state.get("confidence", np.array([point.epsilon]))),
        zealous=state.get("zealous", np.empty(0, bool)),
        ends=ends if agents_meet or graph else ends[:0],
        agents_meet=agents_meet,
        is_complete=point.well_mixed and agents_meet,
        periodic=point.periodic,
        mover=0,
        mu=point.mu,
        constants=constants_of(point),
        evidence=np.zeros(PATH + len(opinions) + len(points), np.int64),
    )
    if rule.needs_table:
        mover = mover_for(compiled_meet(rule), cache_name(rule))
        links = links._replace(mover=address_of(mover, 0.0, 0.0, 0.0, links))
    search = search_everyone if links.is_complete else search_network
    return links._replace(search=address_of(search, links, graph))


@inner
def _next_check(time: int) -> int:
    """The next multiple of a gap, which is the greatest power of two up to 1% of the time.

    So the checks fall on fixed steps, and it changes nothing where a run pauses.
    """
    gap = 1
    while 2 * gap * _CHECKS_PER_DOUBLING <= time:
        gap *= 2
    return (time | (gap - 1)) + 1


class Course(NamedTuple):
    """All in steps."""

    unit: int  # between two states that count: 1, or a whole round
    limit: int  # gets a check of its own
    stop: int
    passed: int  # was checked already
    budget: int


@lean_kernel
def run_to_convergence(
    loop: int,
    population: Population,
    setup: Setup,
    extras: Any,
    links: Links,
    graph: RewiringGraph | None,
    course: Course,
) -> bool:
    """Take steps until a check finds convergence, or up to the stop, or for about the budget."""
    unit = course.unit
    budget = course.budget
    now = population.clock[STEPS_TAKEN]
    check = min(_next_check((now - 1) // unit) * unit, course.limit)
    while budget > 0 or now >= course.stop:
        spent = _STEPS_PER_CHECK  # charged after the steps, so that every call takes some
        is_due = now == check and now != course.passed
        if is_due and not evidence_holds(links, graph):
            call_at(links.search, (links, graph))
            if not links.evidence[LENGTH]:
                return True
            spent += setup.agents + len(links.ends)
        if now >= course.stop:
            break
        if now >= check:
            check = _next_check(now // unit) * unit
            if now < course.limit:
                check = min(check, course.limit)
        count = min(check - now, course.stop - now, budget)
        call_at(loop, (population, setup, extras, count))
        now += count
        budget -= count + spent
    return False
