"""Writes the tables of runs, agents, samples and edges as CSV, in blocks."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from engine.base.arrays import Floats
from engine.base.notices import announce
from engine.batch.plan import Batch
from engine.batch.saving.headings import given_graphs
from engine.batch.saving.rows import Place, TableReader, type_of
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.results.files import as_text_cell

_NODES = ("node", "node_id", "source", "target")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?", re.ASCII)  # which no spreadsheet runs
_PLAIN_WORD = re.compile(r"[\w.]+")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _word_entry(text: str) -> str:
    """Of a heading, or a word of our own. Only a plain name goes without quotes."""
    return text if _PLAIN_WORD.fullmatch(text) else _quoted(as_text_cell(text))


def _shared_entry(column: str, value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    return _quoted(as_text_cell(value)) if column.startswith("setting.") else _word_entry(value)


def _node_entry(name: str) -> str:
    return _quoted(name if _NEGATIVE_NUMBER.fullmatch(name) else as_text_cell(name))


def _node_entries(column: str, values: Floats, point: Parameters) -> Iterable[str]:
    graph = point.network
    nodes = values.astype(np.int64).tolist()
    if not isinstance(graph, Graph) or not len(graph.names):
        return map(str, nodes)
    names = graph.aliases if column == "node_id" and graph.aliases else graph.names
    return (_node_entry(str(names[node])) for node in nodes)


def _entries(column: str, values: Floats, point: Parameters) -> Iterable[str]:
    if column in _NODES:
        return _node_entries(column, values, point)
    kind = type_of(column)
    return ("" if math.isnan(value) else repr(kind(value)) for value in values.tolist())


def _places(batch: Batch, groups_found_by: Iterator[str | None]) -> Iterator[Place]:
    """Of the agents, in the order of their results."""
    for index in range(0, batch.ensemble_count, len(batch.methods)):
        ensemble = batch.ensemble(index)
        for stop in range(len(ensemble.stops)):
            yield Place(ensemble, stop, next(groups_found_by))


def _lines(reader: TableReader, groups_found_by: Sequence[str | None]) -> Iterator[str]:
    yield ",".join(map(_word_entry, reader.headings.values())) + "\r\n"
    for place in _places(reader.batch, iter(groups_found_by)):
        shared = {name: _shared_entry(name, each) for name, each in reader.shared(place).items()}
        for block in reader.blocks(place):
            size = len(block["realization"])
            cells = {name: _entries(name, values, place.point) for name, values in block.items()}
            cells |= {name: repeat(entry, size) for name, entry in shared.items()}
            rows = zip(*(cells[name] for name in reader.headings), strict=True)
            yield "".join([",".join(row) + "\r\n" for row in rows])


def _tell_of_marked_names(path: Path, batch: Batch) -> None:
    names = (str(name) for each in given_graphs(batch) for name in (*each.names, *each.aliases))
    if any(_node_entry(name) != _quoted(name) for name in names):
        announce(
            f"{path}: node names that a spreadsheet could run as formulas have a ' in front. "
            'Before a join in pandas, take it off with .str.removeprefix("\'").'
        )


def write_table(
    path: Path, file: BinaryIO, reader: TableReader, groups_found_by: Sequence[str | None]
) -> None:
    """`groups_found_by` has that key of each result of the agents."""
    for text in _lines(reader, groups_found_by):
        file.write(text.encode("utf-8", "backslashreplace"))
    if reader.kind in ("opinions", "final_network"):
        _tell_of_marked_names(path, reader.batch)
