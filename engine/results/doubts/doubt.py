"""What a doubt is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from engine.measures.table import OF_GROUPS
from engine.results.axes import ResultRow

Advice = Mapping[str, str]  # by the names of doubts


def measure_of(key: str) -> str:
    """A figure's key may have a form, as "variance:time" has."""
    return key.partition(":")[0]


def every_measure(key: str) -> bool:
    return True


def no_measure(key: str) -> bool:
    return False


def is_picture_of_run(key: str) -> bool:
    """Such a picture shows the agents at stated times, and makes no claim about a steady state."""
    return measure_of(key) in ("history", "people", "plane", "network")


def steady_values(key: str) -> bool:
    """All that a transient would spoil."""
    return not (is_picture_of_run(key) or key.endswith(":time"))


def measures_of_groups(key: str) -> bool:
    return measure_of(key) in (*OF_GROUPS, "outcomes", "groups")


def only(*keys: str) -> Callable[[str], bool]:
    return lambda key: measure_of(key) in keys


@dataclass(frozen=True, kw_only=True, eq=False)
class Doubt:
    """One reason why a result may not mean what it seems to.

    `applies` is given a result. It answers whether the doubt holds, or else with a figure such as
    "3 of 20 runs". That figure and the point's settings take the place of {where} in the `finding`.
    """

    name: str
    mark: str  # a few words for the legend of a figure
    finding: str  # worded so that it holds in every interface
    advice: str = ""  # for the command line
    applies: Callable[[ResultRow], object]
    bears_on: Callable[[str], bool]  # given the key of a measure
    of_equation: bool = False  # then its places need not name the method
    is_foretold: bool = False  # `cautions` has said it before the run, so it only marks figures
    needs_contrast: bool = False  # it is no doubt if it holds for all of a batch's agents

    def worded(self, where: str = "", advice: Advice | None = None) -> str:
        """An interface without options gives its own `advice`."""
        what_to_do = self.advice if advice is None else advice.get(self.name, "")
        finding = self.finding.format(where=f" ({where})" if where else "")
        return f"{finding} {what_to_do}".rstrip()


def notes_of(result: ResultRow) -> list[str]:
    """The facts that the batch has noted as words, since no other key of the result shows them."""
    return str(result.doubts or "").split()


def noted(word: str) -> Callable[[ResultRow], bool]:
    return lambda result: word in notes_of(result)


def noted_figure(result: ResultRow, name: str) -> float | None:
    """A fact with a number is noted as NAME=NUMBER."""
    for word in notes_of(result):
        if word.startswith(f"{name}="):
            try:
                return float(word.removeprefix(f"{name}="))
            except ValueError:  # in a file that was edited
                return None
    return None


def is_from_earlier_release(result: ResultRow) -> bool:
    lacks_outcomes = result.outcomes is None and result.unclear_share is None
    return lacks_outcomes or "earlier_release" in notes_of(result)


def runs_in_words(result: ResultRow, share: float) -> str:
    """Empty if that share is no run at all."""
    count = round(share * result.realizations)
    return f"{count:,} of {result.realizations:,} runs" if count else ""
