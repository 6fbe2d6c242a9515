"""A result's measures against time."""

import numpy as np

from engine.base.arrays import Floats
from engine.batch.plan import Batch, Ensemble
from engine.batch.sums import standard_errors
from engine.batch.tally import Tally


def series_of(
    tally: Tally, batch: Batch, ensemble: Ensemble, stop: int
) -> dict[str, Floats] | None:
    """The times "t", and each measure's mean over the runs at those, with its standard error."""
    if not batch.keeps_series:
        return None
    means, squares = tally.series[stop].reshape(2, len(tally.series_keys), -1)
    if np.isnan(means[0]).any():  # an earlier release kept none
        return None
    errors = standard_errors(squares, tally.count)
    series = {"t": batch.schedule.history_times}
    defined = batch.sampled_at(ensemble.stops[stop], ensemble.has_agents)
    for at, key in enumerate(tally.series_keys):
        if key in defined:
            series |= {key: means[at], f"{key}_stderr": errors[at]}
    return series
