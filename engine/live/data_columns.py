"""What a file offers as opinions, be it a table or a graph."""

from pathlib import Path
from typing import Any

from engine.inputs.networks.attributes import holds_graph
from engine.inputs.networks.graphs import read_graph
from engine.inputs.surveys.columns import ColumnSummary, list_columns


def columns_of(path: Path, **selection: Any) -> list[ColumnSummary]:
    if not holds_graph(path):
        return list_columns(path, **selection)
    attributes = read_graph(path).attributes
    return list_columns(path, dict(attributes), **selection) if attributes else []
