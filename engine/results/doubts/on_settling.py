"""Doubts whether the runs were long enough."""

from engine.measures.drift import time_to_settle
from engine.results.axes import ResultRow
from engine.results.doubts.doubt import (
    Doubt,
    noted,
    noted_figure,
    notes_of,
    only,
    runs_in_words,
    steady_values,
)

_TIMES = only("convergence_time", "convergence_time_median")
RUNS_TO_SEE_TAIL = 100
_INFLUENCES = {
    "noise": "noise this weak needs",
    "media": "media this rare need",
    "zealots": "so few zealots need",
    "rewiring": "rewiring this slow needs",
}


def _slow_influence(setting: str) -> Doubt:
    """It holds where this setting is the rarest of the influences."""

    def time_needed(result: ResultRow) -> str:
        notes = notes_of(result)
        if "slow_influence" not in notes:
            return ""
        rates = {name: getattr(result, name) for name in _INFLUENCES if getattr(result, name)}
        if "can_rewire" not in notes:
            rates.pop("rewiring", None)
        is_rarest = min(rates, key=rates.__getitem__, default=None) == setting
        return f"about {time_to_settle(*rates.values()):,.0f} MCS" if is_rarest else ""

    return Doubt(
        name="slow_influence",
        mark="may not have settled",
        finding=f"It is not known whether the runs have settled: {_INFLUENCES[setting]} longer to "
        "reach everyone{where}.",
        advice="Make --time at least twice that.",
        applies=time_needed,
        bears_on=steady_values,
    )


def _stragglers(result: ResultRow) -> str:
    share = noted_figure(result, "stragglers")
    time = noted_figure(result, "most_converged")
    if share is None or time is None:
        return ""
    return f"all but {100 * share:.2g}% had converged by t = {time:,.0f}"


def _lone_agents(result: ResultRow) -> str:
    share = noted_figure(result, "alone")
    return "" if share is None else f"{share:.0%} of the agents"


def _long_tail(result: ResultRow) -> str:
    if "long_tail" not in notes_of(result):
        return ""
    return f"mean {result.convergence_time:,.0f}, median {result.convergence_time_median:,.0f}"


def _unconverged_runs(result: ResultRow) -> str:
    return runs_in_words(result, 1 - result.converged_share) if result.until_converged else ""


def _is_held_open(result: ResultRow) -> bool:
    is_pulled = result.zealots > 0 or result.media > 0
    return bool(result.until_converged and result.converged_share < 1 and is_pulled)


ON_SETTLING = (
    Doubt(
        name="drifting",
        mark="not settled",
        finding="Not settled{where}: the measures still drift after the burn-in, so the averages "
        "cover a transient or a slow swing.",
        advice="Raise --time.",
        applies=lambda result: result.settled is False and result.burn_in is not None,
        bears_on=steady_values,
    ),
    Doubt(
        name="few_samples",
        mark="may not have settled",
        finding="It is not known whether the runs have settled, as too few samples follow the "
        "burn-in{where}.",
        advice="Lower --burn-in or --sample-every.",
        applies=lambda result: result.time > 0 and "few_samples" in notes_of(result),
        bears_on=steady_values,
    ),
    *map(_slow_influence, _INFLUENCES),
    Doubt(
        name="edges_to_cut",
        mark="may not have settled",
        finding="It is not known whether the runs have settled{where}. No drift shows, but edges "
        "remain that rewiring will cut, and each new edge can move opinions again.",
        advice="Raise --time, or use --until-converged.",
        applies=noted("edges_to_cut"),
        bears_on=steady_values,
    ),
    Doubt(
        name="not_at_rest",
        mark="may not have settled",
        finding="It is not known whether the runs have settled{where}. No drift shows, but agents "
        "still hear opinions that differ from their own.",
        advice="Raise --time, or use --until-converged.",
        applies=noted("not_at_rest"),
        bears_on=steady_values,
    ),
)
ON_STOPPING = (
    Doubt(
        name="not_frozen",
        mark="not frozen",
        finding="Some runs had not frozen in the time allowed{where}, and count as they were then.",
        advice="Raise --time.",
        applies=lambda result: result.until_frozen and result.frozen_share < 1,
        bears_on=lambda key: key != "frozen_share",
    ),
    Doubt(
        name="not_converged",
        mark="not converged",
        finding="Some runs had not converged in the time allowed{where}. The mean time is then "
        "null, since they would have raised it, and their other measures are those at that limit.",
        advice="Raise --time.",
        applies=_unconverged_runs,
        bears_on=lambda key: key != "converged_share",
    ),
    Doubt(
        name="held_open",
        mark="not converged",
        finding="With zealots or media at different places a run may never converge{where}, as "
        "those between them are pulled both ways for ever.",
        applies=_is_held_open,
        bears_on=lambda key: key != "converged_share",
    ),
    Doubt(
        name="stragglers",
        mark="waits for a few agents",
        finding="The convergence time is mostly the wait for the last few agents, and not the "
        "time that the population takes to agree{where}.",
        advice="To time the bulk of the population, add --quorum 0.95.",
        applies=_stragglers,
        bears_on=_TIMES,
    ),
    Doubt(
        name="lone_agents",
        mark="quorum of lone agents",
        finding="Agents who hear nobody fill much of the quorum{where}. They count as converged, "
        "even from the start, so the time says little about the others.",
        advice="Raise --quorum.",
        applies=_lone_agents,
        bears_on=_TIMES,
    ),
    Doubt(
        name="long_tail",
        mark="a few runs carry the mean",
        finding="A few slow runs carry the mean convergence time{where}, so it is less certain "
        "than its error says. The median is the safer figure.",
        advice="For the mean, raise --realizations.",
        applies=_long_tail,
        bears_on=only("convergence_time"),
    ),
    Doubt(
        name="unseen_tail",
        mark="a few runs carry the mean",
        finding="Where minor groups form, a rare run takes many times as long as the others. So "
        "few runs may have missed those{where}, and then the mean convergence time and its error "
        "are too small. The median is the safer figure.",
        advice=f"For the mean, raise --realizations to {RUNS_TO_SEE_TAIL} or more.",
        applies=noted("unseen_tail"),
        bears_on=only("convergence_time"),
    ),
)
