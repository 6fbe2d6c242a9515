"""What the runs of a point ended in, in words."""

from collections.abc import Sequence

from engine.measures.observations import Group, MeanGroup, Outcome
from engine.results.result import Result
from tui_deffuant import words

_LISTED_OUTCOMES = 8
_BRIEF_OUTCOMES = 3
_LISTED_GROUPS = 12
_GROUPS_ON_A_LINE = 3


def _outcomes(result: Result) -> Sequence[Outcome]:
    """A file of format 1 has only the agents' counts."""
    counts = (result.major_groups or {}).items()
    return result.outcomes or [Outcome(major_groups=n, share=s, groups=()) for n, s in counts]


def _commonest(result: Result, most: int) -> list[tuple[Outcome | None, str]]:
    """With their percentages, which add up to 100. None stands for all the rest."""
    ranked = sorted(_outcomes(result), key=lambda outcome: -outcome.share)
    named = ranked if len(ranked) <= most else ranked[: most - 1]
    shown = sorted(named, key=lambda outcome: outcome.major_groups)
    rest = [sum(outcome.share for outcome in ranked[len(named) :])] * (len(named) < len(ranked))
    texts = words.percentages([*(outcome.share for outcome in shown), *rest])
    return list(zip([*shown, None], texts, strict=False))


def _count(outcome: Outcome, briefly: bool = False) -> str:
    if not (count := outcome.major_groups):
        return "no groups"
    return f"{count} major" if briefly else words.plural(count, "major group")


def _places(groups: Sequence[Group | MeanGroup]) -> str:
    if not groups:
        return ""
    parts = [
        ("no fixed place" if group.position is None else f"{group.position:.3f}")
        + f" ({'mass ' * (group is groups[0])}{group.mass:.3g})"
        for group in groups[:_LISTED_GROUPS]
    ]
    more = f" and {len(groups) - len(parts)} more" * (len(groups) > len(parts))
    return f"at {', '.join(parts)}{more}"


def _verdicts(result: Result) -> list[str]:
    unsettled = "not frozen" if result.until_frozen else "not settled"
    return ["unstable"] * (result.stable is False) + [unsettled] * (result.settled is False)


def _single(result: Result) -> str:
    if not (outcomes := _outcomes(result)):
        return f"{words.group_counts(result.groups)} on average"
    minor = round((result.group_count or 0) - outcomes[0].major_groups)
    return _count(outcomes[0]) + f", {minor} minor" * (minor > 0)


def in_brief(result: Result) -> str:
    if result.realizations == 1:
        return ", ".join([_single(result), *_verdicts(result)])
    parts = [
        f"{_count(outcome, briefly=True) if outcome else 'other'}: {share}"
        for outcome, share in _commonest(result, _BRIEF_OUTCOMES)
    ]
    return ", ".join([*parts, *_verdicts(result)])


def describe(result: Result) -> list[str]:
    """A headline, and the lines under it."""
    verdicts = [*["stable"] * bool(result.stable), *_verdicts(result)]
    ending = f" ({', '.join(verdicts)})" if verdicts else ""
    if result.realizations == 1:
        domains = words.plural(round(result.domains), "domain") if result.domains else ""
        lines = [
            _single(result) + f" of opinion, {domains} on the network" * bool(domains) + ending
        ]
        return lines + [f"  {_places(each.groups)}" for each in _outcomes(result) if each.groups]
    lines = [f"what {result.realizations:,} runs ended in{ending}"]
    for outcome, share in _commonest(result, _LISTED_OUTCOMES):
        places = outcome and len(outcome.groups) <= _GROUPS_ON_A_LINE and _places(outcome.groups)
        lines.append(f"  {share:>6}  {_count(outcome) if outcome else 'other'} {places or ''}")
    return lines


def describe_average(result: Result) -> str:
    """Left out where `describe` has placed them all, as the major groups of the one last state."""
    majors = [each.major_groups for each in _outcomes(result)]
    is_said = result.realizations == 1 and [len(result.groups)] == [result.group_count] == majors
    if is_said or not result.groups:
        return ""
    caveat = ", which no one run need have had" * (result.method == "mc")
    return f"groups of this average{caveat}: {_places(result.groups)}"
