"""What a result keeps of its first run, for the pictures `plane`, `people` and `network`."""

import math

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.batch.plan import Batch, Ensemble
from engine.batch.saving.records import Records, TableKey
from engine.batch.schedule import MAX_HISTORY_ROWS
from engine.batch.trackers.pictures import person_columns
from engine.results.network_layout import NetworkSketch
from engine.results.plane import number_names

_SKETCH = ("nodes", "places", "opinions", "edges", "agents", "is_lattice")


def _column(records: Records, table: TableKey, name: str) -> Floats:
    return np.concatenate([[], *(block[name] for block in records.blocks(table, [name], None))])


def _paths(records: Records, table: TableKey, agents: int) -> Arrays:
    """A run that stops by itself leaves every sample, and is thinned now that its end is known."""
    times = _column(records, table, "t")
    stride = max(1, math.ceil((len(times) - 1) / (MAX_HISTORY_ROWS - 1)))
    is_kept = np.arange(len(times)) % stride == 0
    is_kept[-1] = True
    parts = []
    read = 0
    for block in records.blocks(table, person_columns(agents), None):
        opinions = np.array([*block.values()])
        parts.append(opinions[:, is_kept[read : read + opinions.shape[1]]])
        read += opinions.shape[1]
    return {"t": times[is_kept], "people": np.concatenate(parts, axis=1)}


def first_run_of(batch: Batch, ensemble: Ensemble, stop: int, records: Records) -> Arrays | None:
    point = ensemble.stops[stop]

    def table(kind: str) -> TableKey:
        return kind, ensemble.index, stop

    if batch.picture == "people":
        return _paths(records, table("people"), point.agents)
    if batch.picture is None or not records.has(table("end")):
        return None
    arrays = {"t": _column(records, table("end"), "t")}
    if batch.picture == "plane":
        for name in number_names(point):
            arrays[f"plane.{name}"] = _column(records, table("plane"), name)
        return arrays
    flat = {name: _column(records, table(f"sketch_{name}"), "value") for name in _SKETCH}
    sketch = NetworkSketch.from_arrays(flat).arrays()
    return arrays | {f"network.{name}": values for name, values in sketch.items()}
