"""Doubts whether the runs were long enough."""

from engine.measures.drift import time_to_settle
from engine.results.axes import ResultRow
from engine.results.doubts.doubt import Doubt, every_measure, noted, notes_of, runs_in_words


def _time_needed(result: ResultRow) -> str:
    if "slow_influence" not in notes_of(result):
        return ""
    return f"about {time_to_settle(result.noise, result.media, result.zealots):,.0f} MCS"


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
        bears_on=every_measure,
    ),
    Doubt(
        name="few_samples",
        mark="may not have settled",
        finding="It is not known whether the runs have settled, as too few samples follow the "
        "burn-in{where}.",
        advice="Lower --burn-in or --sample-every.",
        applies=lambda result: result.time > 0 and "few_samples" in notes_of(result),
        bears_on=every_measure,
    ),
    Doubt(
        name="slow_influence",
        mark="may not have settled",
        finding="It is not known whether the runs have settled: noise, media or zealots this rare "
        "need longer to reach everyone{where}.",
        advice="Make --time at least twice that.",
        applies=_time_needed,
        bears_on=every_measure,
    ),
    Doubt(
        name="not_at_rest",
        mark="may not have settled",
        finding="It is not known whether the runs have settled{where}. No drift shows, but agents "
        "still hear opinions that differ from their own.",
        advice="Raise --time, or use --until-converged.",
        applies=noted("not_at_rest"),
        bears_on=every_measure,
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
)
