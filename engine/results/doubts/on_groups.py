"""Doubts about the groups that were found."""

from engine.results.axes import ResultRow
from engine.results.doubts.doubt import (
    Doubt,
    is_from_earlier_release,
    measures_of_groups,
    noted,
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


_PART_IN_GROUPS = Doubt(
    name="part_in_groups",
    mark="many in no group",
    finding="The groups hold only part of the population{where}. The others are spread between "
    "them, and count in no measure of groups.",
    applies=_part_in_groups,
    bears_on=lambda key: measures_of_groups(key) and key != "grouped_share",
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
        advice="Look at the density; --runs gives them for any other runs.",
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
        applies=noted("ignores_epsilon"),
        bears_on=lambda key: measures_of_groups(key) or key in ("domains", "largest_domain"),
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
