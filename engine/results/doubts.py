"""The one place that says why results may not mean what they seem to."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from engine.measures.drift import time_to_settle
from engine.measures.flatness import flat_ceiling
from engine.measures.table import MEASURES
from engine.model.settings import MODEL
from engine.results.axes import CONSTANT, differing, symbol_of, value_of
from engine.results.result import Result
from engine.results.stays import FEWEST_DEPARTURES, Stays
from engine.solvers.equation.cautions import Stability

_NAMED_POINTS = 3
_NEARLY_ALL = 0.95
_SIGMAS = 4
_FINITE_SIZE = 0.05  # of a measure: what a finite population may shift it by


@dataclass(frozen=True)
class _Doubt:
    """`text` has a place for {where}. `applies` may answer with a figure, which is named there."""

    text: str
    applies: Callable[[Result], object]


def _noted(word: str) -> Callable[[Result], bool]:
    return lambda result: word in (result.doubts or "").split()


def _is_from_earlier_release(result: Result) -> bool:
    return _noted("earlier_release")(result) or (result.outcomes, result.unclear_share) == (
        None,
        None,
    )


def _is_undecided(stability: Stability) -> Callable[[Result], bool]:
    """That a state still moves goes unsaid if its drift is reported. Older files give no reason."""

    def applies(result: Result) -> bool:
        if stability is not Stability.MOVING:
            return _noted(f"stability_{stability.name.lower()}")(result)
        reasons = [word for word in (result.doubts or "").split() if word.startswith("stability_")]
        is_equation = result.method == "me" and not _is_from_earlier_release(result)
        is_open = is_equation and result.stable is None and result.settled is not False
        return is_open and reasons in ([], ["stability_moving"])

    return applies


def _runs(result: Result, share: float) -> str:
    count, total = round(share * result.realizations), result.realizations
    return f"{count:,} of {total:,} runs" if count else ""


def _unclear_runs(result: Result) -> str | bool:
    share = result.unclear_share or 0.0
    return _runs(result, share) if result.realizations > 1 else share > 0


def _share_without_groups(result: Result) -> float:
    return sum(each.share for each in result.outcomes or () if each.major_groups == 0)


def _some_runs_without_groups(result: Result) -> str:
    share = _share_without_groups(result)
    return _runs(result, share) if share < 1 else ""


def _part_in_groups(result: Result) -> str:
    if not result.grouped_share:
        return ""
    share = result.grouped_share / (1 - _share_without_groups(result))
    return f"{share:.0%}" if share < _NEARLY_ALL else ""


def _time_needed(result: Result) -> str:
    if not _noted("slow_influence")(result):
        return ""
    return f"about {time_to_settle(result.noise, result.media, result.zealots):,.0f} MCS"


def _may_ignore_epsilon(result: Result) -> bool:
    """A rule that uses ε under that name has the word in its arguments, and again."""
    return result.rule_source is not None and result.rule_source.count("epsilon") < 2


def _disagreement(agents: Result, equation: Result) -> str:
    """The first measure that differs by more than chance and the finite population explain."""
    if agents.network != "complete" or agents.until_frozen:
        return ""
    spread = "circular_variance" if agents.boundary == "periodic" else "variance"
    # How much each measure fluctuates in one run, times √N.
    fluctuations = {spread: 0.7} if spread != "variance" else {spread: 0.15, "mean": 0.6}
    if agents.noise:  # without it, G_M only counts the boxes that points touch
        fluctuations["g_m"] = 0.6
    for key, fluctuation in fluctuations.items():
        ours, theirs = getattr(agents, key), getattr(equation, key)
        error = fluctuation / math.sqrt(agents.agents * agents.realizations)
        error = max(error, getattr(agents, f"{key}_stderr") or 0.0)
        lowest = theirs * flat_ceiling(agents.bins, agents.agents) if key == "g_m" else theirs
        if max(lowest - ours, ours - theirs) > _SIGMAS * error + _FINITE_SIZE * theirs:
            return f"{MEASURES[key].label} {ours:.3g} against {theirs:.3g}"
    return ""


def _is_held_open(result: Result) -> bool:
    is_pulled = result.zealots > 0 or result.media > 0
    return bool(result.until_converged and result.converged_share < 1 and is_pulled)


def _own_without_value(result: Result) -> str:
    own = (result.measures or {}).items()
    return ", ".join(name for name, mean in own if mean is None and not name.endswith("_stderr"))


def _few_departures(result: Result) -> str:
    if not (stays := result.stay_details):
        return ""
    parts = []
    for side, stay in (("low", stays.low), ("high", stays.high)):
        if not stay.time:
            parts.append(f"the {side} state was never seen")
        elif stay.mean is None:
            bound = float(f"{stay.at_least:.2g}")
            parts.append(
                f"{stay.departures} from the {side} state, so likely over {bound:,.10g} MCS"
            )
    return " and ".join(parts)


def _has_stays_at_seam(result: Result) -> bool:
    stays, on_circle = result.stay_details, result.boundary == "periodic"
    return bool(stays and on_circle and MEASURES[stays.bounds.measure].depends_on_seam)


def _of_stays(applies: Callable[[Stays, float], bool]) -> Callable[[Result], bool]:
    return lambda result: bool(
        result.stay_details and applies(result.stay_details, result.sample_every)
    )


def grouping_cautions(grouped_share: float, has_restless_points: bool) -> list[str]:
    """For one state, which has no result."""
    found = []
    if 0 < grouped_share < _NEARLY_ALL:
        found.append(_PART_IN_GROUPS.format(where=f" ({grouped_share:.0%})"))
    if has_restless_points:
        found.append(_RESTLESS_POINTS.format(where=""))
    return found


def stay_cautions(stays: Stays, sample_every: float) -> list[str]:
    """For a run that is still going, and so has no result."""
    doubts = _DOUBTS_ON_STAYS.items()
    return [text.format(where="") for text, applies in doubts if applies(stays, sample_every)]


_DOUBTS_ON_STAYS: dict[str, Callable[[Stays, float], bool]] = {
    "The measure's histogram has no dip between the two bounds{where}. So they do not separate two "
    "lasting states, and the stays only time fluctuations. Choose bounds on either side of a dip, "
    "or another measure.": lambda stays, _: not stays.has_dip,
    "A stay lasts only a few samples{where}, so switches between samples are missed, and the "
    "stays come out too long. Sample more often, with --sample-every.": Stays.is_undersampled,
}
_PART_IN_GROUPS = (
    "The groups hold only part of the population{where}. The others are spread between them, "
    "and count in no measure of groups."
)
_RESTLESS_POINTS = (
    "The opinions lie on points, and each point counts as a group. Some are within the "
    "confidence of another{where}, so they may yet merge."
)
_DISAGREEMENT = (
    "The agents and the equation disagree by more than chance{where}. The equation describes "
    "infinitely many agents, so try a larger -N. If the gap stays, trust the agents."
)
_DOUBTS = (
    _Doubt(
        "The equation's state is unstable{where}: the least disturbance grows, so no population "
        "would stay in it. To leave it, start off its symmetry, as with --initial tilted:0.1, and "
        "allow more --time.",
        lambda result: result.stable is False,
    ),
    *(
        _Doubt(
            "Whether the equation's state is stable is not known{where}. " + stability.reason,
            _is_undecided(stability),
        )
        for stability in Stability
        if stability.stable is None
    ),
    _Doubt(
        "Not settled{where}: the measures still drift after the burn-in, so the averages cover a "
        "transient or a slow swing. Raise --time.",
        lambda result: result.settled is False and result.burn_in is not None,
    ),
    _Doubt(
        "It is not known whether the runs have settled, as too few samples follow the "
        "burn-in{where}. Lower --burn-in or --sample-every.",
        lambda result: result.time > 0 and _noted("few_samples")(result),
    ),
    _Doubt(
        "It is not known whether the runs have settled: noise, media or zealots this rare need "
        "longer to reach everyone{where}. Make --time at least twice that.",
        _time_needed,
    ),
    _Doubt(
        "It is not known whether the runs have settled{where}. No drift shows, but agents still "
        "hear opinions that differ from their own. Raise --time, or use --until-converged.",
        _noted("not_at_rest"),
    ),
    _Doubt(
        "The opinions are not flat, but form no clear groups either{where}. So the measures of "
        "groups are null. Look at the density; --runs gives them for any other runs.",
        _unclear_runs,
    ),
    _Doubt(
        "Some runs ended with no groups that could be told from chance{where}. They count as 0 in "
        "the measures of groups, and so lower their means.",
        _some_runs_without_groups,
    ),
    _Doubt(
        _PART_IN_GROUPS,
        _part_in_groups,
    ),
    _Doubt(
        _RESTLESS_POINTS,
        _noted("restless_points"),
    ),
    _Doubt(
        "Peaks and domains are told apart on the scale of --epsilon{where}. If the rule has a "
        "confidence of its own, give that as --epsilon too, or they may be miscounted.",
        _may_ignore_epsilon,
    ),
    _Doubt(
        "Some runs had not frozen by --time{where}, and count as they were then.",
        lambda result: result.until_frozen and result.frozen_share < 1,
    ),
    _Doubt(
        "Some runs had not converged by --time{where}. The mean time is then null, since they "
        "would have raised it, and their other measures are those at that limit. Raise --time.",
        lambda result: result.until_converged and _runs(result, 1 - result.converged_share),
    ),
    _Doubt(
        "With zealots or media at different places a run may never converge{where}, as those "
        "between them are pulled both ways for ever.",
        _is_held_open,
    ),
    _Doubt(
        f"A mean stay needs {FEWEST_DEPARTURES} departures from its state, and is null with "
        "fewer{where}. Raise --time or --realizations, or lower --burn-in.",
        _few_departures,
    ),
    *(_Doubt(text, _of_stays(applies)) for text, applies in _DOUBTS_ON_STAYS.items()),
    _Doubt(
        "On the circle, the measure of --stays jumps whenever a group drifts across the "
        "seam{where}, which is no change of state. Use circular_variance or g_m.",
        _has_stays_at_seam,
    ),
    _Doubt(
        "The built-in measures see only `opinion`, and none of the model's traits{where}. A "
        "function measure_NAME can see those, and --opinions lists them.",
        _noted("has_traits"),
    ),
    _Doubt(
        "One of your own measures had no value in some run{where}, so its mean is null. --runs "
        "gives it for the others.",
        _own_without_value,
    ),
    _Doubt(
        "Without noise each group shrinks to a point, so the equation's G_M only counts the boxes "
        "that its cells touch{where}. Compare the groups instead.",
        lambda result: result.method == "me" and result.noise == 0 and result.g_m < 0.9,
    ),
    _Doubt(
        "An earlier release made this work{where}, or began it. It found groups in another way, "
        "so their measures are either its own or null. Run it afresh for those.",
        _is_from_earlier_release,
    ),
)


class Doubts:
    """Takes results as they come, and keeps only what it will say."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        self._first: Result | None = None
        self._differing: set[str] = set()
        self._has_both_methods = False
        self._previous: Result | None = None
        self._counts: dict[str, int] = defaultdict(int)
        self._examples: dict[str, list[tuple[Result, str]]] = defaultdict(list)
        for result in results:
            self.add(result)

    def add(self, result: Result) -> None:
        first = self._first = self._first or result
        self._differing |= differing([first, result])
        self._has_both_methods |= result.method != first.method
        answers = {doubt.text: doubt.applies(result) for doubt in _DOUBTS}
        before, self._previous = self._previous, result
        is_pair = before and (before.method, result.method) == ("mc", "me")
        if before and is_pair and not differing([before, result]) - {"grid"}:
            answers[_DISAGREEMENT] = _disagreement(before, result)
        for text, answer in answers.items():
            if answer:
                self._counts[text] += 1
                if self._counts[text] <= _NAMED_POINTS:
                    self._examples[text].append((result, answer if isinstance(answer, str) else ""))

    def _place(self, result: Result, figure: str, with_method: bool) -> str:
        names = [*MODEL, *(CONSTANT + name for name in result.set or ())]
        values = {n: value_of(result, n) for n in names if n in self._differing - {"grid"}}
        parts = [
            f"{symbol_of(name)} {f'{value:g}' if isinstance(value, float) else value}"
            for name, value in values.items()
            if value is not None
        ]
        if with_method:
            parts.insert(0, "agents" if result.method == "mc" else "equation")
        place = " ".join(filter(None, [*parts, result.direction]))
        return ": ".join(filter(None, [place, figure]))

    def sentences(self) -> list[str]:
        said = []
        for text, count in self._counts.items():
            with_method = self._has_both_methods and "equation" not in text
            places = [self._place(*example, with_method) for example in self._examples[text]]
            more = f", and {count - len(places):,} more" if count > len(places) else ""
            said.append(text.format(where=f" ({', '.join(places)}{more})" if places[0] else ""))
        return said
