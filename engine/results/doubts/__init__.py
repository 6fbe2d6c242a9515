"""The one place that says why results may not mean what they seem to.

The summary words these doubts, and figures mark their points by the same ones.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

from engine.measures.table import FLUCTUATIONS
from engine.model.settings import MODEL
from engine.results.axes import CONSTANT, ResultRow, differing, symbol_of, value_of
from engine.results.doubts.doubt import Advice, Doubt
from engine.results.doubts.on_equation import DISAGREEMENT, ON_STABILITY, ONLY_POINTS, disagreement
from engine.results.doubts.on_groups import EARLIER_RELEASE, ON_GROUPS, grouping_cautions
from engine.results.doubts.on_own_code import ON_OWN_CODE
from engine.results.doubts.on_sampling import ON_SAMPLING, vanishes_in_disorder
from engine.results.doubts.on_settling import ON_SETTLING, ON_STOPPING
from engine.results.doubts.on_stays import ON_STAYS, measures_of_stays, stay_cautions

__all__ = [
    "DOUBTS",
    "Doubt",
    "Doubts",
    "doubts_on",
    "grouping_cautions",
    "stay_cautions",
    "vanishes_in_disorder",
]

_NAMED_POINTS = 3

DOUBTS = (
    *ON_STABILITY,
    *ON_SETTLING,
    *ON_GROUPS,
    *ON_STOPPING,
    *ON_STAYS,
    *ON_SAMPLING,
    *ON_OWN_CODE,
    ONLY_POINTS,
    EARLIER_RELEASE,
    DISAGREEMENT,
)


def _other_settings(first: ResultRow, second: ResultRow) -> set[str]:
    """Those of the model in which two results differ. A constant is "set.NAME"."""
    constants = [CONSTANT + name for name in (*(first.set or ()), *(second.set or ()))]
    names = {name for name in MODEL if getattr(first, name) != getattr(second, name)}
    names |= {name for name in constants if value_of(first, name) != value_of(second, name)}
    return names - {"set", "grid"}


def _are_both_methods(first: ResultRow, second: ResultRow) -> bool:
    """Whether these are the agents and then the equation, at one point."""
    is_in_order = (first.method, second.method) == ("mc", "me")
    return is_in_order and differing([first, second]) <= {"grid"}


def _found(result: ResultRow, previous: ResultRow | None) -> dict[Doubt, str]:
    """The doubts that hold for a result, each with its figure if it has one."""
    answers = {doubt: doubt.applies(result) for doubt in DOUBTS}
    if previous is not None and _are_both_methods(previous, result):
        answers[DISAGREEMENT] = disagreement(previous, result)
    return {
        doubt: answer if isinstance(answer, str) else ""
        for doubt, answer in answers.items()
        if answer
    }


def _bears_on(doubt: Doubt, result: ResultRow, key: str) -> bool:
    """What is made of a measure's samples shares the doubts about that measure over time."""
    source = None
    if key in FLUCTUATIONS:
        source = result.order_parameter
    elif measures_of_stays(key) and result.stay_details:
        source = result.stay_details.bounds.measure
    return doubt.bears_on(key) or (source is not None and doubt.bears_on(f"{source}:time"))


def doubts_on(results: Iterable[ResultRow], key: str) -> dict[ResultRow, list[Doubt]]:
    """For each of a batch's results, the doubts that bear on the measure or picture `key`."""
    doubts = Doubts()
    found = {result: doubts.add(result) for result in results}
    standing = doubts.standing
    return {
        result: [doubt for doubt in own if doubt in standing and _bears_on(doubt, result, key)]
        for result, own in found.items()
    }


class Doubts:
    """Takes results as they come, and keeps only what it will say."""

    def __init__(self, results: Iterable[ResultRow] = ()) -> None:
        self._first: ResultRow | None = None
        self._previous: ResultRow | None = None
        self._differing: set[str] = set()
        self._has_both_methods = False
        self._results_of_agents = 0
        self._counts: dict[Doubt, int] = defaultdict(int)
        self._examples: dict[Doubt, list[tuple[ResultRow, str]]] = defaultdict(list)
        for result in results:
            self.add(result)

    def add(self, result: ResultRow) -> list[Doubt]:
        """Returns the doubts that hold for this result."""
        if self._first is None:
            self._first = result
        self._differing |= _other_settings(self._first, result)
        self._has_both_methods |= result.method != self._first.method
        self._results_of_agents += result.method == "mc"
        found = _found(result, self._previous)
        for doubt, figure in found.items():
            self._counts[doubt] += 1
            if self._counts[doubt] <= _NAMED_POINTS:
                self._examples[doubt].append((result, figure))
        self._previous = result
        return list(found)

    @property
    def standing(self) -> list[Doubt]:
        """Those that hold somewhere among the results so far."""
        return [
            doubt
            for doubt, count in self._counts.items()
            if not doubt.needs_contrast or count < self._results_of_agents
        ]

    def _place(self, result: ResultRow, with_method: bool) -> str:
        """The settings that tell this result from the others."""
        parts = []
        if with_method:
            parts.append("agents" if result.method == "mc" else "equation")
        constants = [CONSTANT + name for name in result.set or ()]
        for name in [*MODEL, *constants]:
            value = value_of(result, name)
            if name in self._differing and value is not None:
                text = f"{value:g}" if isinstance(value, float) else value
                parts.append(f"{symbol_of(name)} {text}")
        if result.direction:
            parts.append(result.direction)
        return " ".join(parts)

    def _where(self, doubt: Doubt) -> str:
        with_method = self._has_both_methods and not doubt.of_equation
        places = [
            ": ".join(filter(None, [self._place(result, with_method), figure]))
            for result, figure in self._examples[doubt]
        ]
        if not places[0]:
            return ""
        unnamed = self._counts[doubt] - len(places)
        if unnamed:
            places.append(f"and {unnamed:,} more")
        has_commas = any(", " in place for place in places)
        return ("; " if has_commas else ", ").join(places)

    def _bears_on_any(self, doubt: Doubt, keys: Collection[str]) -> bool:
        """One without a mark tells why a number is missing, which holds whatever is shown."""
        example, _ = self._examples[doubt][0]
        return not doubt.mark or any(_bears_on(doubt, example, key) for key in keys)

    def sentences(
        self, advice: Advice | None = None, shown: Collection[str] | None = None
    ) -> list[str]:
        """If only some measures are `shown`, doubts about the others go unsaid.

        An interface without options gives its own `advice`, by the names of the doubts.
        """
        unsaid = [doubt for doubt in self.standing if not doubt.is_foretold]
        if shown is not None:
            unsaid = [doubt for doubt in unsaid if self._bears_on_any(doubt, shown)]
        return [doubt.worded(self._where(doubt), advice) for doubt in unsaid]
