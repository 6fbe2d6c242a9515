"""Says in words why results may not mean what they seem to."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from engine.model.settings import MODEL
from engine.results.axes import CONSTANT, differing, symbol_of, value_of
from engine.results.result import Result

_NAMED_POINTS = 3


def _is_drifting(result: Result) -> bool:
    return result.settled is False and not result.until_frozen


def _is_undecided(result: Result) -> bool:
    is_equation = result.method == "me" and result.outcomes is not None
    return is_equation and result.stable is None and result.settled is not False


def _is_partly_grouped(result: Result) -> bool:
    return any(each.major_groups == 0 and each.share < 1 for each in result.outcomes or ())


def _may_ignore_epsilon(result: Result) -> bool:
    """A rule that uses ε under that name has the word in its arguments, and again."""
    return result.rule_source is not None and result.rule_source.count("epsilon") < 2


_UNDECIDED = (
    "Whether the equation's state is stable is not known{where}. It may still creep or oscillate, "
    "which more --time would show."
)
_TESTS: dict[str, Callable[[Result], bool]] = {
    "The equation's state is unstable{where}: the least disturbance grows, so no population would "
    "stay in it. To leave it, start off its symmetry, as with --initial tilted:0.1, and allow "
    "more --time.": lambda result: result.stable is False,
    "Not settled{where}: the measures still drift after the burn-in, so the averages cover a "
    "transient or a slow swing. Raise --time.": _is_drifting,
    f"{_UNDECIDED} Under hk it cannot be told at all if a stretch of 2ε is empty.": (
        lambda result: _is_undecided(result) and result.rule == "hk"
    ),
    _UNDECIDED: lambda result: _is_undecided(result) and result.rule != "hk",
    "Some runs ended with no groups that could be told from chance{where}. They count as 0 in the "
    "measures of groups, and so lower their means.": _is_partly_grouped,
    "Groups and domains are told apart on the scale of --epsilon{where}. If the rule has a reach "
    "of its own, give that as --epsilon too, or they are miscounted.": _may_ignore_epsilon,
    "Some runs had not frozen by --time{where}, and count as they were then.": (
        lambda result: result.until_frozen and result.frozen_share < 1
    ),
    "Without noise each group shrinks to a point, so the equation's G_M only counts the boxes "
    "that its cells touch{where}. Compare the groups instead.": (
        lambda result: result.method == "me" and result.noise == 0 and result.g_m < 0.9
    ),
    "An earlier release made this work{where}. It has no outcomes or measures of groups, and "
    "undercounts the groups of small populations. Run it afresh for those.": (
        lambda result: result.outcomes is None
    ),
}


class Doubts:
    """Takes results as they come, and keeps only what it will say."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        self._first: Result | None = None
        self._differing: set[str] = set()
        self._has_both_methods = False
        self._counts: dict[str, int] = defaultdict(int)
        self._examples: dict[str, list[Result]] = defaultdict(list)
        for result in results:
            self.add(result)

    def add(self, result: Result) -> None:
        first = self._first = self._first or result
        self._differing |= differing([first, result])
        self._has_both_methods |= result.method != first.method
        for text, test in _TESTS.items():
            if test(result):
                self._counts[text] += 1
                self._examples[text] += [result] * (self._counts[text] <= _NAMED_POINTS)

    def _place(self, result: Result, with_method: bool) -> str:
        names = [*MODEL, *(CONSTANT + name for name in result.set or ())]
        values = {n: value_of(result, n) for n in names if n in self._differing - {"grid"}}
        parts = [
            f"{symbol_of(name)} {f'{value:g}' if isinstance(value, float) else value}"
            for name, value in values.items()
            if value is not None
        ]
        method = ("agents" if result.method == "mc" else "equation") * with_method
        return " ".join(filter(None, [method, *parts, result.direction]))

    def sentences(self) -> list[str]:
        said = []
        for text, count in self._counts.items():
            with_method = self._has_both_methods and "equation" not in text
            places = [self._place(result, with_method) for result in self._examples[text]]
            more = f", and {count - len(places):,} more" if count > len(places) else ""
            said.append(text.format(where=f" ({', '.join(places)}{more})" if places[0] else ""))
        return said
