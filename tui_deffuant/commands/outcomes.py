"""What the runs of a point ended in, in words."""

from collections import defaultdict
from collections.abc import Sequence

from engine.measures.observations import Group, MeanGroup, Outcome
from engine.results.doubts.doubt import notes_of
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


def _commonest(
    outcomes: Sequence[Outcome], runs: int, most: int
) -> list[tuple[Outcome | None, str]]:
    """With their percentages, which add up to 100. None stands for all the rest."""
    ranked = sorted(outcomes, key=lambda outcome: -outcome.share)
    named = ranked if len(ranked) <= most else ranked[: most - 1]
    shown = sorted(named, key=outcomes.index)
    rest = [sum(each.share for each in ranked[len(named) :])] if len(ranked) > most else []
    texts = words.percentages([*(outcome.share for outcome in shown), *rest], runs)
    return list(zip([*shown, None], texts, strict=False))


def _count(outcome: Outcome, briefly: bool = False) -> str:
    if not (count := outcome.major_groups):
        return "no groups"
    return f"{count} major" if briefly else words.plural(count, "major group")


def _mean_or_range(group: Group | MeanGroup, name: str, form: str) -> str:
    if (mean := getattr(group, name)) is not None:
        return format(mean, form)
    ends = getattr(group, f"{name}_range")
    return f"{ends[0]:{form}} to {ends[1]:{form}}" if ends else ""


def _places(groups: Sequence[Group | MeanGroup]) -> str:
    if not groups:
        return ""
    parts: list[str] = []
    for group in groups[:_LISTED_GROUPS]:
        place = _mean_or_range(group, "position", ".3f") or "no fixed place"
        mass = _mean_or_range(group, "mass", ".3g") or "unknown"
        parts.append(f"{place} ({mass})" if parts else f"{place} (mass {mass})")
    more = f" and {len(groups) - len(parts)} more" if len(groups) > len(parts) else ""
    return f"at {', '.join(parts)}{more}"


def _verdicts(result: Result) -> list[str]:
    unsettled = "not frozen" if result.until_frozen else "not settled"
    if result.until_converged:
        unsettled = "not converged"
    verdicts = {"unstable": result.stable is False, unsettled: result.settled is False}
    return [verdict for verdict, applies in verdicts.items() if applies]


def _single(result: Result) -> str:
    if result.unclear_share and result.realizations == 1:
        return "groups unclear"
    if result.unclear_share:
        runs = round(result.unclear_share * result.realizations)
        return f"groups unclear in {words.plural(runs, 'run')}"
    outcomes = _outcomes(result)
    if not outcomes and "earlier_release" in notes_of(result):
        return "groups not known"
    if not outcomes:
        return f"{words.group_counts(result.groups)} on average"
    minor = round((result.group_count or 0) - outcomes[0].major_groups)
    return f"{_count(outcomes[0])}, {minor} minor" if minor > 0 else _count(outcomes[0])


def in_brief(result: Result) -> str:
    if result.realizations == 1 or not _outcomes(result):
        return ", ".join([_single(result), *_verdicts(result)])
    shares: dict[int, float] = defaultdict(float)  # the two sides of 1/2 count together here
    for each in _outcomes(result):
        shares[each.major_groups] += each.share
    counts = [Outcome(major_groups=n, share=share, groups=()) for n, share in shares.items()]
    parts = [
        f"{_count(outcome, briefly=True) if outcome else 'other'}: {share}"
        for outcome, share in _commonest(counts, result.realizations, _BRIEF_OUTCOMES)
    ]
    return ", ".join([*parts, *_verdicts(result)])


def describe(result: Result) -> list[str]:
    """A headline, and the lines under it."""
    verdicts = ["stable", *_verdicts(result)] if result.stable else _verdicts(result)
    ending = f" ({', '.join(verdicts)})" if verdicts else ""
    if result.realizations == 1 or not _outcomes(result):
        headline = _single(result)
        if result.domains:
            domains = words.plural(round(result.domains), "domain")
            headline += " of opinion" if _outcomes(result) else ""
            headline += f", {domains} on the network"
        lines = [headline + ending]
        return lines + [f"  {_places(each.groups)}" for each in _outcomes(result) if each.groups]
    lines = [f"what {result.realizations:,} runs ended in{ending}"]
    for outcome, share in _commonest(_outcomes(result), result.realizations, _LISTED_OUTCOMES):
        places = outcome and len(outcome.groups) <= _GROUPS_ON_A_LINE and _places(outcome.groups)
        lines.append(f"  {share:>6}  {_count(outcome) if outcome else 'other'} {places or ''}")
    return lines


def describe_average(result: Result) -> str:
    """Left out where `describe` has placed them all, as the major groups of the one last state."""
    majors = [each.major_groups for each in _outcomes(result)]
    if not result.groups:
        return ""
    if result.realizations == 1 and [len(result.groups)] == [result.group_count] == majors:
        return ""
    caveat = (
        ", which no one run need have had"
        if result.method == "mc" and result.realizations > 1
        else ""
    )
    noun = "peaks" if (result.groups_found_by or "").startswith("gaps") else "groups"
    return f"{noun} of this average{caveat}: {_places(result.groups)}"
