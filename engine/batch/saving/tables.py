"""Writes the tables of runs, agents, samples and edges from a batch's records, in blocks."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from engine.base.arrays import Floats
from engine.base.notices import announce
from engine.batch.plan import Batch, Ensemble
from engine.batch.recording import measures_at, own_measures_at
from engine.batch.saving.records import Block, Records, TableKey
from engine.measures.observations import direction_of
from engine.measures.table import MEASURES, OVER_TIME
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.model.settings import SWEEPABLE, constant_key
from engine.results.files import as_text_cell
from engine.results.stays import RUN_TOTALS

_FLAGS = ("frozen", "converged", "zealot")
_COUNTS = (
    *("realization", "group_count", "major_groups", "domains", "components"),
    *("degree", "initial_degree", "group", "departures_low", "departures_high"),
)
_NODES = ("node", "node_id", "source", "target")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)  # which no spreadsheet runs


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _setting_entry(value: Any) -> str:
    if isinstance(value, str):
        return _quoted(as_text_cell(value))
    return "" if value is None else str(value)


def _node_entry(name: str) -> str:
    return _quoted(name if _NEGATIVE_NUMBER.fullmatch(name) else as_text_cell(name))


def _graphs(batch: Batch) -> list[Graph]:
    networks = {id(model.network): model.network for model in batch.sweep.models}
    return [each for each in networks.values() if isinstance(each, Graph)]


def _sample_columns(batch: Batch) -> list[str]:
    taken = {key for model in batch.sweep.models for key in measures_at(model)}
    columns = ["realization", "t", *(key for key in OVER_TIME if key in taken)]
    if "circular_variance" in taken:
        columns.append("circular_mean")
    return columns


def _run_columns(batch: Batch) -> list[str]:
    columns = ["realization", *MEASURES, "circular_mean", "major_groups", "frozen", "frozen_time"]
    if batch.until_converged:
        columns += ["converged", "convergence_time"]
    if batch.stays:
        columns += RUN_TOTALS
    own = (name for model in batch.sweep.models for name in own_measures_at(model))
    return [*columns, *dict.fromkeys(own)]


def _agent_columns(batch: Batch) -> list[str]:
    models = batch.sweep.models
    optional = {
        "node_id": any(graph.aliases for graph in _graphs(batch)),
        "zealot": any(batch.sweep.values("zealots")),
        "confidence": any(model.has_own_confidence for model in models),
        "initial_degree": batch.rewires,
    }
    columns = ["realization", "node", "degree", "initial", "final", "group"]
    columns += [name for name in optional if optional[name]]
    for trait in dict.fromkeys(name for model in models for name in model.rule.trait_names):
        columns += [f"initial_trait.{trait}", f"trait.{trait}"]
    return columns


def _edge_columns(_: Batch) -> list[str]:
    return ["realization", "source", "target"]


# The columns after the point's. In each table, those that only some batches have come last.
_COLUMNS = {
    "runs": _run_columns,
    "opinions": _agent_columns,
    "series": _sample_columns,
    "final_network": _edge_columns,
}


def _headings(settings: list[str], columns: list[str]) -> list[str]:
    """A user's trait or measure has its plain name, unless another column has that."""
    plain = [each.removeprefix(MEASURE_PREFIX).replace("trait.", "") for each in columns]
    uses = Counter([*settings, *plain])
    of_values = [
        name if uses[name] == 1 else column.replace(".", "_")
        for name, column in zip(plain, columns, strict=True)
    ]
    of_settings = [f"{name}_setting" if name in of_values else name for name in settings]
    return [*of_settings, *of_values]


def _circular_means(block: Block, point: Parameters) -> Floats:
    """There is none where the direction turned during the run, as for a result."""
    means = np.full(len(block["cosine"]), np.nan)
    rows = np.column_stack([block["cosine"], block["sine"], block["circular_variance"]])
    for at, (cosine, sine, circular_variance) in enumerate(rows.tolist()):
        if math.hypot(cosine, sine) > (1 - circular_variance) / 2:
            direction = direction_of(cosine, sine, point.agents)
            means[at] = math.nan if direction is None else direction
    return means


def _node_entries(column: str, values: Floats, point: Parameters) -> Iterable[str]:
    graph = point.network
    nodes = values.astype(np.int64).tolist()
    if not isinstance(graph, Graph) or not len(graph.names):
        return map(str, nodes)
    names = graph.aliases if column == "node_id" and graph.aliases else graph.names
    return (_node_entry(str(names[node])) for node in nodes)


def _type_of(column: str) -> type:
    if column in _FLAGS:
        return bool
    return int if column in _COUNTS else float


def _entries(column: str, values: Floats, point: Parameters) -> Iterable[str]:
    if column in _NODES:
        return _node_entries(column, values, point)
    kind = _type_of(column)
    return ("" if math.isnan(value) else repr(kind(value)) for value in values.tolist())


def _blocks(
    table: TableKey, columns: list[str], batch: Batch, ensemble: Ensemble, records: Records
) -> Iterator[Block]:
    """With every column of the table, which is NaN where it does not apply to this point."""
    kind, _, stop = table
    point = ensemble.stops[stop]
    rows_per_run = {"runs": 1, "opinions": point.agents}.get(kind)
    count = None if rows_per_run is None else rows_per_run * ensemble.realizations
    idle = MEASURES.keys() - measures_at(point)
    if not batch.until_frozen:
        idle |= {"frozen", "frozen_time"}
    done = 0
    for block in records.blocks(table, [*columns, "cosine", "sine"], count):
        size = len(block["realization"])
        if rows_per_run:
            realization, node = np.divmod(np.arange(done, done + size, dtype=float), rows_per_run)
            block |= {"realization": realization, "node": node, "node_id": node}
        if point.periodic and "circular_mean" in block:
            block["circular_mean"] = _circular_means(block, point)
        yield {name: np.full(size, np.nan) if name in idle else block[name] for name in columns}
        done += size


def _lines(kind: str, batch: Batch, records: Records) -> Iterator[str]:
    sweep = batch.sweep
    named = dict.fromkeys([*SWEEPABLE, "seed", *sweep.axes, *sweep.unsettled])
    names = [name for name in named if name in sweep.axes or name not in ("initial", "network")]
    columns = _COLUMNS[kind](batch)
    ours = ["direction", *columns] if batch.hysteresis else columns
    yield ",".join(_headings([*map(sweep.label, names)], ours)) + "\r\n"
    for index in range(0, batch.ensemble_count, len(batch.methods)):  # those of the agents
        ensemble = batch.ensemble(index)
        for stop, point in enumerate(ensemble.stops):
            settings = point.describe() | {constant_key(name): value for name, value in point.set}
            entries = [_setting_entry(settings.get(name)) for name in names]
            if batch.hysteresis:
                entries.append(ensemble.direction(stop))
            place = ",".join(entries)
            for block in _blocks((kind, index, stop), columns, batch, ensemble, records):
                cells = (_entries(name, values, point) for name, values in block.items())
                rows = zip(*cells, strict=True)
                yield "".join([f"{place},{','.join(row)}\r\n" for row in rows])


def _tell_of_marked_names(path: Path, batch: Batch) -> None:
    names = (str(name) for each in _graphs(batch) for name in (*each.names, *each.aliases))
    if any(_node_entry(name) != _quoted(name) for name in names):
        announce(
            f"{path}: node names that a spreadsheet could run as formulas have a ' in front. "
            'Before a join in pandas, take it off with .str.removeprefix("\'").'
        )


def write_table(path: Path, file: BinaryIO, kind: str, batch: Batch, records: Records) -> None:
    for text in _lines(kind, batch, records):
        file.write(text.encode("utf-8", "backslashreplace"))
    if kind in ("opinions", "final_network"):
        _tell_of_marked_names(path, batch)
