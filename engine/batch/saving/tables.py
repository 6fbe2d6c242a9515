"""Writes the tables of runs, agents, samples and edges from a batch's records, in blocks."""

import math
import re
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
from engine.model.rules.rule import MEASURE_PREFIX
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


def _columns(kind: str, batch: Batch) -> list[str]:
    """After the point's. Those that only some batches have come last."""
    models = batch.sweep.models
    if kind == "final_network":
        return ["realization", "source", "target"]
    if kind == "series":
        taken = {key for model in models for key in measures_at(model)}
        direction = ["circular_mean"] if "circular_variance" in taken else []
        return ["realization", "t", *(key for key in OVER_TIME if key in taken), *direction]
    if kind == "runs":
        columns = [
            "realization",
            *MEASURES,
            "circular_mean",
            "major_groups",
            "frozen",
            "frozen_time",
        ]
        if batch.until_converged:
            columns += ["converged", "convergence_time"]
        if batch.stays:
            columns += RUN_TOTALS
        return [*columns, *dict.fromkeys(name for m in models for name in own_measures_at(m))]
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


def _headings(settings: list[str], columns: list[str]) -> list[str]:
    """A user's trait or measure has its plain name, unless another column has that."""
    plain = [each.removeprefix(MEASURE_PREFIX).replace("trait.", "") for each in columns]
    names = [
        name if [*settings, *plain].count(name) == 1 else column.replace(".", "_")
        for name, column in zip(plain, columns, strict=True)
    ]
    return [*(f"{name}_setting" if name in names else name for name in settings), *names]


def _circular_means(block: Block, point: Parameters) -> Floats:
    """There is none where the direction turned during the run, as for a result."""
    parts = zip(*(block[n].tolist() for n in ("cosine", "sine", "circular_variance")), strict=True)
    means = [
        direction_of(cosine, sine, point.agents)
        if math.hypot(cosine, sine) > (1 - spread) / 2
        else None
        for cosine, sine, spread in parts
    ]
    return np.array(means, np.float64)


def _entries(column: str, values: Floats, point: Parameters) -> Iterable[str]:
    if column in _NODES:
        graph, nodes = point.network, values.astype(np.int64).tolist()
        if not isinstance(graph, Graph) or not len(graph.names):
            return map(str, nodes)
        names = graph.aliases if column == "node_id" and graph.aliases else graph.names
        return (_node_entry(str(names[node])) for node in nodes)
    kind = bool if column in _FLAGS else int if column in _COUNTS else float
    return ("" if math.isnan(value) else repr(kind(value)) for value in values.tolist())


def _blocks(
    table: TableKey, columns: list[str], batch: Batch, series: Ensemble, records: Records
) -> Iterator[Block]:
    """With every column of the table, which is NaN where it does not apply to this point."""
    kind, _, stop = table
    point, done = series.stops[stop], 0
    rows_per_run = {"runs": 1, "opinions": point.agents}.get(kind)
    count = rows_per_run and rows_per_run * series.realizations
    idle = MEASURES.keys() - measures_at(point)
    if not batch.until_frozen:
        idle |= {"frozen", "frozen_time"}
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
    columns = _columns(kind, batch)
    ours = ["direction", *columns] if batch.hysteresis else columns
    yield ",".join(_headings([*map(sweep.label, names)], ours)) + "\r\n"
    for index in range(0, batch.series_count, len(batch.methods)):  # those of the agents
        series = batch.series(index)
        for stop, point in enumerate(series.stops):
            settings = point.describe() | {constant_key(name): value for name, value in point.set}
            entries = [_setting_entry(settings.get(name)) for name in names]
            place = ",".join([*entries, series.direction(stop)] if batch.hysteresis else entries)
            for block in _blocks((kind, index, stop), columns, batch, series, records):
                rows = zip(*(_entries(*column, point) for column in block.items()), strict=True)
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
