"""Doubts about the groups that were found."""

from engine.measures.definitions import POINTS
from engine.own_code.reading.recorded import reads_epsilon
from engine.results.axes import ResultRow
from engine.results.doubts.doubt import (
    Doubt,
    is_from_earlier_release,
    measure_of,
    measures_of_groups,
    noted,
    notes_of,
    runs_in_words,
)

_NEARLY_ALL = 0.95


def _unclear_runs(result: ResultRow) -> str | bool:
    share = result.unclear_share or 0.0
    return runs_in_words(result, share) if result.realizations > 1 else share > 0


def _share_without_groups(result: ResultRow) -> float:
    return sum(each.share for each in result.outcomes or () if each.major_groups == 0)


def _some_runs_without_groups(result: ResultRow) -> str:
    share = _share_without_groups(result)
    return runs_in_words(result, share) if share < 1 else ""


def _part_in_groups(result: ResultRow) -> str:
    """Among the runs that have groups."""
    if not result.grouped_share:
        return ""
    share = result.grouped_share / (1 - _share_without_groups(result))
    return f"{share:.0%}" if share < _NEARLY_ALL else ""


def _ignores_epsilon(result: ResultRow) -> bool:
    is_scaled_by_it = result.groups_found_by in ("peaks", None) or result.domains is not None
    is_noted = result.groups_by is not None  # which no release before 1.3 did
    if is_noted or result.rule_source is None:
        return is_scaled_by_it and "ignores_epsilon" in notes_of(result)
    return not reads_epsilon(result.rule_source)


def _scaled_by_epsilon(key: str) -> bool:
    return measures_of_groups(key) or measure_of(key) in ("domains", "largest_domain")


_PART_IN_GROUPS = Doubt(
    name="part_in_groups",
    mark="many in no group",
    finding="The groups hold only part of the population{where}. The others are spread between "
    "them, and count in no measure of groups.",
    applies=_part_in_groups,
    bears_on=lambda key: measures_of_groups(key) and measure_of(key) != "grouped_share",
)
_RESTLESS_POINTS = Doubt(
    name="restless_points",
    mark="may yet merge",
    finding="The opinions lie on points, and each point counts as a group. Some are within the "
    "confidence of another{where}, so they may yet merge.",
    applies=noted("restless_points"),
    bears_on=measures_of_groups,
)
ON_GROUPS = (
    Doubt(
        name="unclear",
        mark="groups unclear",
        finding="The opinions are not flat, but form no clear groups either{where}. So the "
        "measures of groups are null.",
        advice="Look at the density, or use `--groups-by gaps:D`. --runs gives them for any "
        "other runs.",
        applies=_unclear_runs,
        bears_on=measures_of_groups,
    ),
    Doubt(
        name="runs_without_groups",
        mark="some runs without groups",
        finding="Some runs ended with no groups that could be told from chance{where}. They count "
        "as 0 in the measures of groups, and so lower their means.",
        applies=_some_runs_without_groups,
        bears_on=measures_of_groups,
    ),
    _PART_IN_GROUPS,
    _RESTLESS_POINTS,
    Doubt(
        name="ignores_epsilon",
        mark="told apart by ε",
        finding="Peaks and domains are told apart on the scale of --epsilon{where}, which this "
        "rule does not use.",
        advice="If it has a confidence of its own, give that as --epsilon too, or they may be "
        "miscounted.",
        applies=_ignores_epsilon,
        bears_on=_scaled_by_epsilon,
    ),
    Doubt(
        name="wide_groups",
        mark="gaps are filled",
        finding="In some runs a group spans more than epsilon{where}. Stray agents fill the gaps, "
        "as noise makes them do, so several groups may count as one.",
        advice="Use `--groups-by peaks`.",
        applies=noted("wide_groups"),
        bears_on=measures_of_groups,
    ),
    Doubt(
        name="two_definitions",
        mark="groups are points, not peaks",
        finding="This batch has two definitions of a group, and their counts cannot be compared. "
        "Groups are points where every run has collapsed{where}, and peaks elsewhere.",
        advice="For one definition, use `--groups-by peaks` or `--groups-by gaps:D`.",
        applies=lambda result: result.groups_found_by == POINTS,
        bears_on=lambda key: measures_of_groups(key) and not key.endswith(":time"),
        needs_contrast=True,
    ),
)
EARLIER_RELEASE = Doubt(
    name="earlier_release",
    mark="from an earlier release",
    finding="An earlier release made this work{where}, or began it. It found groups in another "
    "way, so their measures are either its own or null. Run it afresh for those.",
    applies=is_from_earlier_release,
    bears_on=measures_of_groups,
)


def grouping_cautions(grouped_share: float, has_restless_points: bool) -> list[str]:
    """For one state, which has no result."""
    found = []
    if 0 < grouped_share < _NEARLY_ALL:
        found.append(_PART_IN_GROUPS.worded(f"{grouped_share:.0%}"))
    if has_restless_points:
        found.append(_RESTLESS_POINTS.worded())
    return found
