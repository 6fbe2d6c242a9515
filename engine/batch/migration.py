"""Takes over the work in a journal of format 1, which lacks the sums of the later measures."""

import numpy as np

from engine.base.arrays import Arrays
from engine.batch.cost import OPERATIONS_PER_STEP
from engine.batch.plan import Batch
from engine.batch.tally import Tally
from engine.measures.layout import EXTRAS

_OLD_COLUMNS = np.array(["g_m", "mean", "variance", "time", "frozen"], "S")
_OLD_EXTRAS = 3
_CHEAP_STEPS = 5e9  # some seconds


def is_better_redone(batch: Batch) -> bool:
    """A small batch gains the later measures that way, at no cost to speak of."""
    steps = sum(
        batch.total_work(method) / (OPERATIONS_PER_STEP if method == "me" else 1)
        for method in batch.methods
    )
    return steps < _CHEAP_STEPS


def upgraded(saved: Arrays, batch: Batch, series: int) -> Arrays:
    """A tally or a checkpoint as today's, with NaN for what was not recorded."""
    if "majors" not in saved:
        return saved
    empty = Tally.empty(batch, batch.series(series))
    stops, counts = np.nonzero(saved["majors"])
    arrays = {name: array for name, array in saved.items() if name != "majors"} | {
        "columns": _OLD_COLUMNS,
        "endings": np.column_stack([stops, counts, saved["majors"][stops, counts]]),
        "major_sums": np.full((counts.sum(), 4), np.nan),
        "periods": empty.periods + np.nan,
        "stable": empty.stable,
    }
    if "cursor" in saved:
        stop, sample = saved["cursor"].tolist()
        arrays["cursor"] = np.array([stop, sample, stop, 0])
        unknown = np.full(EXTRAS - _OLD_EXTRAS, np.nan)
        arrays["total"] = np.insert(saved["total"], -_OLD_EXTRAS, unknown)
    return arrays
