"""What `--measure` can name, and what each needs of a batch."""

from collections.abc import Sequence

from engine.base.errors import InputError, shortened, suggestion
from engine.measures.table import MEASURES
from engine.results.axes import Row

OUTCOMES, DENSITY = "outcomes", "density"
LABELS = {key: measure.label for key, measure in MEASURES.items()} | {
    "circular_mean": "circular mean",
    "frozen_share": "share of runs frozen",
    "frozen_time": "stopping time (MCS)",
}
_NEEDS = {key: str(measure.needs) for key, measure in MEASURES.items()} | {
    "circular_mean": "circle",
    "frozen_share": "freezing",
    "frozen_time": "freezing",
}
_OPTIONS = {
    "circle": "--boundary periodic",
    "network": "agents on a --network",
    "freezing": "--until-frozen",
}


def known_measure(measure: object, keys: Sequence[str] = (*LABELS, OUTCOMES, DENSITY)) -> str:
    key = str(measure).strip().lower().replace("-", "_")
    if key not in keys:
        raise InputError(f"--measure {shortened(measure)}: not known here. {suggestion(key, keys)}")
    return key


def applicable_measure(measure: object, **has: bool) -> str:
    """`has` tells whether any point has a circle, a network, and freezing."""
    key = known_measure(measure)
    if (need := _NEEDS.get(key)) and not has[need]:
        raise InputError(f"--measure {key}: needs {_OPTIONS[need]}.")
    return key


def recorded_measure(measure: object, results: Sequence[Row]) -> str:
    key = applicable_measure(
        measure,
        circle=any(each.boundary == "periodic" for each in results),
        network=any(each.network != "complete" and each.method == "mc" for each in results),
        freezing=any(each.until_frozen for each in results),
    )
    if all((shares_of(r) if key == OUTCOMES else getattr(r, key)) is None for r in results):
        raise InputError(f"--measure {key}: these results hold no value of it.")
    return key


def shares_of(result: Row) -> dict[int, float] | None:
    """By the number of major groups. A file of format 1 has them for the agents only."""
    return {each.major_groups: each.share for each in result.outcomes or ()} or result.major_groups


def label_of(key: str, results: Sequence[Row]) -> str:
    on_circle = any(each.boundary == "periodic" for each in results)
    has_seam = on_circle and key in MEASURES and MEASURES[key].depends_on_seam
    return LABELS[key] + " from the seam" * has_seam
