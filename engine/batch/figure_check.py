"""Whether a batch will have the measure that is asked for, before it runs."""

from engine.batch.plan import Batch
from engine.results.plots.quantities import applicable_measure


def planned_measure(measure: object, batch: Batch) -> str | None:
    if measure is None:
        return None

    def values(name: str) -> set[str]:
        return set(map(str, batch.sweep.values(name)))

    return applicable_measure(
        measure,
        circle="periodic" in values("boundary"),
        network="mc" in batch.methods and values("network") != {"complete"},
        freezing=batch.until_frozen,
    )
