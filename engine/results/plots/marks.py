"""What a figure must say of its points: the doubts about each, and how their groups were found.

The doubts are those of the summary. So a new caution marks its points with no change here.
"""

from collections.abc import Callable, Sequence
from functools import cache

from engine.measures.definitions import PEAKS, POINTS, in_words
from engine.measures.table import FLUCTUATIONS
from engine.results.axes import ResultRow
from engine.results.doubts import Doubt, doubts_on
from engine.results.doubts.doubt import measures_of_groups
from engine.results.pictures import with_note
from engine.results.plots.quantities import Altered

UNSTABLE = "unstable"
_PEAKS = str(PEAKS)
_BETWEEN = "; "


def with_doubts(results: Sequence[ResultRow]) -> list[ResultRow]:
    """A batch's results, each of which knows its doubts.

    Some doubts take the whole batch to find, while a panel sees only a part of it.
    """

    @cache
    def of_batch(key: str) -> dict[ResultRow, list[Doubt]]:
        return doubts_on(results, key)

    def of_result(result: ResultRow) -> Callable[[str], list[Doubt]]:
        return lambda key: of_batch(key)[result]

    return [Altered(each, {"doubts_about": of_result(each)}) for each in results]


def doubts_about(result: ResultRow, key: str) -> list[Doubt]:
    """Those that bear on the measure `key`."""
    if hasattr(result, "doubts_about"):
        return list(result.doubts_about(key))
    return doubts_on([result], key)[result]


def _marks_of(result: ResultRow, *keys: str) -> list[str]:
    marks = (doubt.mark for key in keys for doubt in doubts_about(result, key))
    return [mark for mark in dict.fromkeys(marks) if mark]


def doubt_of(result: ResultRow, *keys: str) -> str:
    """All doubts about these measures, in a few words each. Empty if there is none."""
    return _BETWEEN.join(_marks_of(result, *keys))


def with_doubt(name: str, result: ResultRow, key: str) -> str:
    return with_note(name, doubt_of(result, key))


def definition_of(result: ResultRow, key: str) -> str:
    """The definition of groups behind this measure, or nothing if it needs none."""
    is_over_time = False
    if key in FLUCTUATIONS and result.order_parameter:
        key = result.order_parameter
        is_over_time = not (result.until_converged or result.until_frozen)
    if is_over_time:
        return definition_over_time(result, key)
    return (result.groups_found_by or "") if measures_of_groups(key) else ""


def definition_over_time(result: ResultRow, key: str) -> str:
    """The same for a measure that is taken at every sample."""
    if not measures_of_groups(key):
        return ""
    found_by = result.groups_found_by or _PEAKS
    return _PEAKS if found_by == POINTS else found_by


def _chief(definitions: Sequence[str]) -> str:
    """Of several, the title names one, and the legend the others."""
    known = sorted(set(definitions) - {""}, key=lambda each: (each == POINTS, each != _PEAKS, each))
    return known[0] if known else ""


def with_definition(title: str, definitions: Sequence[str]) -> str:
    chief = _chief(definitions)
    if not chief:
        return title
    words = f"groups are {in_words(chief)}"
    if set(definitions) - {chief, ""}:
        words += ", except as marked"
    return ", ".join(filter(None, [title, words]))


class Marks:
    """For the results of one panel, which shows the measure `key`."""

    def __init__(self, results: Sequence[ResultRow], key: str) -> None:
        self._key = key
        # Results that come without their batch, as in the explorer, are judged among themselves.
        know_doubts = all(hasattr(each, "doubts_about") for each in results)
        judged = results if know_doubts else with_doubts(results)
        self._judged = dict(zip(results, judged, strict=True))
        self._definitions = self.definitions(results)
        self._chief = _chief(self._definitions)

    def definitions(self, results: Sequence[ResultRow]) -> list[str]:
        return [definition_of(each, self._key) for each in results]

    def of(self, result: ResultRow) -> list[str]:
        """What the legend says of this point."""
        marks = _marks_of(self._judged[result], self._key)
        definition = definition_of(result, self._key)
        if definition not in ("", self._chief, POINTS):  # points among others are a doubt already
            marks.append(f"groups are {in_words(definition)}")
        return marks

    def named(self, name: str, result: ResultRow) -> str:
        """For a curve or a bar, which has no point to mark."""
        return with_note(name, _BETWEEN.join(self.of(result)))

    def titled(self, title: str) -> str:
        return with_definition(title, self._definitions)
