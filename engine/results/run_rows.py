"""Each run's own values, as a result keeps them for `to_dataframe("runs")`."""

import itertools
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.base.arrays import Arrays, Floats
from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.inputs.limits import parse_json

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_KEPT_RUNS = 100_000  # in a batch


@dataclass(frozen=True, eq=False)
class RunColumns:
    """The columns of `--runs`, which all results of a batch share."""

    headings: tuple[str, ...]
    types: dict[str, str]  # "bool", "int" or "float", of those that differ from run to run

    @property
    def shared(self) -> list[str]:
        """The others, such as the settings, which have one value at each point."""
        return [heading for heading in self.headings if heading not in self.types]


@dataclass(frozen=True, eq=False)
class RunRows:
    """One point's rows."""

    columns: RunColumns
    shared: tuple[Any, ...]  # the values of `columns.shared`
    values: Floats  # a row for each run, and a column for each of `columns.types`


def _as_frame(parts: Sequence[RunRows]) -> "DataFrame":
    """Of the points of one batch. The types are those that pandas would read from the CSV."""
    import pandas

    columns = parts[0].columns
    shared = pandas.DataFrame([part.shared for part in parts], columns=columns.shared)
    shared = shared.astype({name: float for name in shared if shared[name].isna().all()})
    shared = shared.loc[shared.index.repeat([len(part.values) for part in parts])]
    table = pandas.DataFrame(
        np.concatenate([part.values for part in parts]), columns=[*columns.types]
    )
    complete = {name: kind for name, kind in columns.types.items() if table[name].notna().all()}
    whole = pandas.concat([shared.reset_index(drop=True), table.astype(complete)], axis=1)
    return whole[[*columns.headings]]


def runs_as_dataframe(results: Sequence[Any]) -> "DataFrame":
    import pandas

    parts = [result.runs for result in results if result.method == "mc"]
    if not parts:
        raise InputError("runs: only agents have runs, and there are no results of agents here.")
    if any(part is None for part in parts):
        raise InputError(
            "runs: these results do not hold the values of single runs. `run` and its .npz keep "
            f"them for batches of up to {MOST_KEPT_RUNS:,} runs, but a .csv and the work of "
            'earlier releases do not. Run it again with runs="FILE.csv".'
        )
    batches = itertools.groupby(parts, key=lambda part: part.columns)
    return pandas.concat([_as_frame([*alike]) for _, alike in batches], ignore_index=True)


def pack_runs(parts: Sequence[RunRows | None]) -> Arrays:
    """Of a batch's results, in their order."""
    kept = {row: part for row, part in enumerate(parts) if part is not None}
    if not kept:
        return {}
    columns = next(iter(kept.values())).columns
    values = np.concatenate([part.values for part in kept.values()])
    is_used = ~np.isnan(values).all(axis=0)
    layout = {
        "headings": columns.headings,
        "types": columns.types,
        "columns": [name for name, used in zip(columns.types, is_used, strict=True) if used],
        "shared": [part.shared for part in kept.values()],
    }
    return {
        "run_row": np.repeat([*kept], [len(part.values) for part in kept.values()]),
        "run_values": values[:, is_used],
        "run_layout": np.array(json.dumps(layout), "S"),
    }


def unpack_runs(arrays: Arrays) -> dict[int, RunRows]:
    """By the rows of their results."""
    if "run_layout" not in arrays:
        return {}
    layout = parse_json(arrays["run_layout"].item().decode())
    columns = RunColumns(tuple(map(str, layout["headings"])), dict(layout["types"]))
    is_sound = (
        set(columns.types.values()) <= {"bool", "int", "float"}
        and columns.types.keys() <= set(columns.headings)
        and all(len(shared) == len(columns.shared) for shared in layout["shared"])
        and len(arrays["run_row"]) == len(arrays["run_values"]) <= MOST_KEPT_RUNS
    )
    if not is_sound:
        raise ValueError("the values of single runs do not fit their columns")
    shape = (len(arrays["run_row"]), len(columns.types))
    require_memory(8 * math.prod(shape), "The values of single runs")
    values = np.full(shape, np.nan)
    values[:, [[*columns.types].index(name) for name in layout["columns"]]] = arrays["run_values"]
    rows, starts = np.unique(arrays["run_row"], return_index=True)
    parts = zip(rows.tolist(), layout["shared"], np.split(values, starts[1:]), strict=True)
    return {row: RunRows(columns, tuple(shared), own) for row, shared, own in parts}
