"""Doubts about results that one's own code has a part in."""

from engine.results.axes import ResultRow
from engine.results.doubts.doubt import Doubt, every_measure, no_measure, noted, notes_of


def _own_without_value(result: ResultRow) -> str:
    means = result.measures or {}
    names = [name for name in means if not name.endswith("_stderr")]
    return ", ".join(name for name in names if means[name] is None)


def _has_unseen_traits(result: ResultRow) -> bool:
    is_looked_at = bool(result.measures or result.first_run)
    return "has_traits" in notes_of(result) and not is_looked_at


ON_OWN_CODE = (
    Doubt(
        name="walled_start",
        mark="start moved by the walls",
        finding="The walls moved some of the first opinions{where}.",
        applies=noted("walled_start"),
        bears_on=every_measure,
        is_foretold=True,
    ),
    Doubt(
        name="start_of_other_value",
        mark="set up for the first value",
        finding="The model's start or setup reads the swept value only once, at the first point of "
        "the walk. What it made of that value stays at the later points{where}.",
        advice="Let the step read the value, or sweep without --hysteresis.",
        applies=noted("start_of_other_value"),
        bears_on=every_measure,
    ),
    Doubt(
        name="has_traits",
        mark="",
        finding="The built-in measures see only `opinion`, and none of the model's traits{where}.",
        advice="A function measure_NAME can see those, and --opinions lists them.",
        applies=_has_unseen_traits,
        bears_on=no_measure,
    ),
    Doubt(
        name="own_without_value",
        mark="",
        finding="One of your own measures had no value in some run{where}, so its mean is null.",
        advice="--runs gives it for the others.",
        applies=_own_without_value,
        bears_on=no_measure,  # a null is not drawn
    ),
)
