"""Writes the tables of `--runs` and `--opinions` from a batch's records, a block at a time."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from engine.base.arrays import Floats
from engine.base.notices import announce
from engine.batch.plan import Batch, Series
from engine.batch.recording import AGENT_COLUMNS, RUN_COLUMNS, keys_of
from engine.batch.saving.records import Records
from engine.measures.observations import direction_of
from engine.measures.table import MEASURES
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.settings import SWEEPABLE, constant_key
from engine.results.files import as_text_cell

_MEASURED = (*MEASURES, "circular_mean", "major_groups", "frozen", "frozen_time")
_HEADINGS = {
    "runs": ("realization", *_MEASURED),
    "opinions": ("realization", "node", *AGENT_COLUMNS),
}
_COUNTS = ("group_count", "domains", "major_groups")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)  # which no spreadsheet runs


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return _quoted(as_text_cell(value))
    return "" if value is None or math.isnan(value) else str(value)


def _node_cell(name: str) -> str:
    return _quoted(name if _NEGATIVE_NUMBER.fullmatch(name) else as_text_cell(name))


def _run_lines(point: Parameters, until_frozen: bool, first: int, rows: Floats) -> Iterator[str]:
    keys = keys_of(point, until_frozen)
    for number, row in enumerate(rows.tolist(), first):
        noted = dict(zip(RUN_COLUMNS, row, strict=True))
        values: dict[str, Any] = {key: noted[key] for key in keys if not math.isnan(noted[key])}
        values |= {key: int(values[key]) for key in _COUNTS if key in values}
        if until_frozen:
            values["frozen"] = bool(noted["frozen"])
        if point.periodic and math.hypot(noted["cosine"], noted["sine"]) > (
            (1 - noted["circular_variance"]) / 2  # or else it turned, as for a result
        ):
            values["circular_mean"] = direction_of(noted["cosine"], noted["sine"], point.agents)
        yield f"{number},{','.join([_cell(values.get(key)) for key in _MEASURED])}"


def _agent_lines(point: Parameters, with_ids: bool, first: int, rows: Floats) -> Iterator[str]:
    graph = point.network
    names, aliases = (graph.names, graph.aliases) if isinstance(graph, Graph) else ((), ())
    for index, (degree, initial, final, group) in enumerate(rows.tolist(), first):
        realization, agent = divmod(index, point.agents)
        node = _node_cell(str(names[agent])) if len(names) else agent
        number = "" if math.isnan(group) else int(group)
        end = f",{_node_cell(aliases[agent]) if aliases else node}" if with_ids else ""
        yield f"{realization},{node},{int(degree)},{initial!r},{final!r},{number}{end}"


def _stops(batch: Batch) -> Iterator[tuple[Series, int]]:
    """Those of the agents, in the order of the results."""
    for index in range(0, batch.series_count, len(batch.methods)):
        series = batch.series(index)
        for stop in range(len(series.stops)):
            yield series, stop


def _graphs(batch: Batch) -> list[Graph]:
    networks = {id(model.network): model.network for model in batch.sweep.models}
    return [each for each in networks.values() if isinstance(each, Graph)]


def _lines(kind: str, batch: Batch, records: Records) -> Iterator[str]:
    sweep = batch.sweep
    named = dict.fromkeys([*SWEEPABLE, "seed", *sweep.axes, *sweep.unsettled])
    names = [name for name in named if name in sweep.axes or name not in ("initial", "network")]
    with_ids = kind == "opinions" and any(graph.aliases for graph in _graphs(batch))
    own = [*["direction"] * batch.hysteresis, *_HEADINGS[kind], *["node_id"] * with_ids]
    headings = [f"{name}_setting" if name in own else name for name in map(sweep.label, names)]
    yield ",".join([*headings, *own]) + "\r\n"
    for series, stop in _stops(batch):
        point = series.stops[stop]
        settings = point.describe() | {constant_key(name): value for name, value in point.set}
        cells = [_cell(settings.get(name)) for name in names]
        cells += ["up" if stop < len(series.stops) / 2 else "down"] * batch.hysteresis
        place, done = ",".join(cells), 0
        count = series.realizations * (point.agents if kind == "opinions" else 1)
        for rows in records.blocks((kind, series.index, stop), count):
            if kind == "runs":
                lines = _run_lines(point, batch.until_frozen, done, rows)
            else:
                lines = _agent_lines(point, with_ids, done, rows)
            yield "".join([f"{place},{line}\r\n" for line in lines])
            done += len(rows)


def _tell_of_marked_names(path: Path, batch: Batch) -> None:
    names = (str(name) for each in _graphs(batch) for name in (*each.names, *each.aliases))
    if any(_node_cell(name) != _quoted(name) for name in names):
        announce(
            f"{path}: node names that a spreadsheet could run as formulas have a ' in front. "
            'Before a join in pandas, take it off with .str.removeprefix("\'").'
        )


def write_table(path: Path, file: BinaryIO, kind: str, batch: Batch, records: Records) -> None:
    for text in _lines(kind, batch, records):
        file.write(text.encode("utf-8", "backslashreplace"))
    if kind == "opinions":
        _tell_of_marked_names(path, batch)
