"""Tells when a noiseless run has converged: each linked part spans less than the tolerance.

`links` says who is linked. Looking at every link, as `link_search` does, costs as much as several
MCS. So a search keeps the evidence that it found against convergence, and later checks only walk
that path for as long as it holds. With a `quorum`, only a share of the agents need to converge.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Arrays, Floats, Indices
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
from engine.solvers.agents.links import (
    ALONE,
    LENGTH,
    PATH,
    UNCONVERGED,
    Links,
    evidence_holds,
    mover_for,
)
from engine.solvers.agents.machinery import Machinery
from engine.solvers.agents.quorum import census_of_everyone, census_of_network, has_long_links
from engine.solvers.agents.rewiring import RewiringGraph
from engine.solvers.agents.state import PROGRESS

TOLERANCE = 0.001
MOST = 0.95  # the share of the agents that `Progress` follows

_CHECKS_PER_DOUBLING = 100  # of the time, so checks are at most 1% apart
_STEPS_PER_CHECK = 30  # what a check costs while its evidence holds
_FOLLOWED_FROM = 30  # MCS; a census would add much to a shorter run
_MOST_TIME, _STRAGGLERS, _ALONE = range(3)  # the fields of `Progress`

# A new setting may change who is linked, so it is refused until this module knows of it.
SUPPORT = Support(
    "the test of convergence",
    honours=(
        *(*PAPER, *NETWORKS, *REWIRING, *LOCAL_JUMPS, *MEDIA, *ZEALOTS, *OWN_CONFIDENCE, *BIAS),
        *("rule", "group_size"),
    ),
)


class Progress(NamedTuple):
    """What a run that has converged has waited for. Under a model file, or rewiring, all are NaN.

    The first two come from a census that is taken each time the run's length has doubled.
    """

    most_time: float  # by which the share `MOST` had converged; the run's end, if not seen before
    stragglers: float  # the share that had not converged then
    alone: float  # under a quorum: the share that is linked to nobody at the end


def convergence_refusal(
    point: Parameters, tolerance: float = TOLERANCE, quorum: float = 1.0
) -> str:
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
    if quorum < 1 and point.rule.is_model_file:
        return (
            f"--quorum: the function converged in {point.rule} decides when a run ends, so let it "
            "count the agents itself."
        )
    if quorum < 1 and point.rewiring:
        return (
            "--quorum: cannot be combined with --rewiring, since an edge that moves can still "
            "link agents who seem to have converged."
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
    point: Parameters,
    tolerance: float,
    quorum: float,
    opinions: Floats,
    state: Arrays,
    ends: Indices,
    graph: Any,
) -> Links:
    """Under a model file nothing is linked. Its `converged` decides, once no edge can be cut."""
    rule = point.rule
    agents_meet = point.media < 1 and point.rewiring < 1 and not rule.is_model_file
    points = np.empty(0) if rule.is_model_file else _media_points(point)
    needed = max(1, math.ceil(round(quorum * point.agents, 6)))  # 0.07 * 100 is not above 7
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
        may_lag=point.agents - needed,
        census=np.zeros(2, np.int64),
        progress=state[PROGRESS],
    )
    if rule.needs_table:
        mover = mover_for(compiled_meet(rule), cache_name(rule))
        links = links._replace(mover=address_of(mover, 0.0, 0.0, 0.0, links))
    if not (rule.is_model_file or point.rewiring):
        census = census_of_everyone if links.is_complete else census_of_network
        links = links._replace(take_census=address_of(census, links))
    search = search_everyone if links.is_complete else search_network
    return links._replace(search=address_of(search, links, graph))


def next_check(time: int) -> int:
    """The next multiple of a gap, which is the greatest power of two up to 1% of the time.

    So the checks fall on fixed steps, and it changes nothing where a run pauses.
    """
    gap = 1
    while 2 * gap * _CHECKS_PER_DOUBLING <= time:
        gap *= 2
    return (time | (gap - 1)) + 1


_next_check = inner(next_check)


class Course(NamedTuple):
    """All in steps."""

    unit: int  # between two states that count: 1, or a whole round
    limit: int  # gets a check of its own
    stop: int
    passed: int  # was checked already
    budget: int


@inner
def _lagging(links: Links, most: int) -> int:
    """How many agents have not converged. If those are more than `most`, it may say fewer."""
    if has_long_links(links, most + 1):
        return most + 1
    call_at(links.take_census, (links,))
    return int(links.census[UNCONVERGED])


@inner
def _follow_progress(links: Links, now: int, unit: int) -> None:
    """At a check that has failed. A census is due when the time is a power of two."""
    agents = len(links.opinions)
    time = now // unit
    is_due = now >= _FOLLOWED_FROM * agents and time & (time - 1) == 0
    if is_due and links.take_census and math.isnan(links.progress[_MOST_TIME]):
        most_stragglers = int((1 - MOST) * agents)
        lagging = _lagging(links, most_stragglers)
        if lagging <= most_stragglers:
            links.progress[_MOST_TIME] = now / agents
            links.progress[_STRAGGLERS] = lagging / agents


@inner
def _complete_progress(links: Links, now: int) -> None:
    """At the check that has found convergence."""
    agents = len(links.opinions)
    if links.take_census and math.isnan(links.progress[_MOST_TIME]):
        links.progress[_MOST_TIME] = now / agents
        links.progress[_STRAGGLERS] = 0.0
    if links.may_lag:
        links.progress[_ALONE] = links.census[ALONE] / agents


def run_to_check(machinery: Machinery, course: Course) -> bool:
    """`run_to_convergence` where every check passes, as it is up to a model file's own test."""
    now = int(machinery.population.clock[STEPS_TAKEN])
    unit = course.unit
    check = min(next_check((now - 1) // unit) * unit, course.limit)
    if now == check and now != course.passed:
        return True
    if now >= course.stop:
        return False
    if now >= check:
        check = next_check(now // unit) * unit
        if now < course.limit:
            check = min(check, course.limit)
    count = min(check - now, course.stop - now, course.budget)
    machinery.take_steps(count)
    return now + count == check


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
        if now == check and now != course.passed:
            has_converged = False
            if links.may_lag:
                has_converged = _lagging(links, links.may_lag) <= links.may_lag
                spent += setup.agents + len(links.ends)
            elif not evidence_holds(links, graph):
                call_at(links.search, (links, graph))
                has_converged = not links.evidence[LENGTH]
                spent += setup.agents + len(links.ends)
            if has_converged:
                _complete_progress(links, now)
                return True
            _follow_progress(links, now, unit)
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
