"""Networks that Python passes as objects of networkx, pandas or SciPy."""

import csv
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.files.text import Text
from engine.inputs.networks.edge_lists import read_edge_list
from engine.inputs.networks.edges import Edges, Options
from engine.inputs.networks.layout import open_layout
from engine.inputs.networks.matrices import matrix_edges, read_matrix
from engine.inputs.objects import is_networkx
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph
from engine.model.settings import MODEL

_SETTING = MODEL["network"]


def _networkx_edges(graph: Any, options: Options) -> Edges:
    nodes = dict(graph.nodes(data=True))
    return Edges.of_records("graph", nodes, list(graph.edges(data=True)), options)


def from_networkx(graph: Any) -> Graph:
    return _networkx_edges(graph, {}).graph({})


def _table_edges(table: Any, options: Options) -> Edges:
    """A table goes the way of the file that it would be saved as, through the same checks."""
    form = options.get("network_format")
    if form not in (None, "edges", "matrix", "two-mode"):
        raise _SETTING.refuse("table", f"a pandas table cannot be read as {form}.")
    is_square = len(table) == len(table.columns) and set(table.index) == set(table.columns)
    is_matrix = form == "matrix" or (is_square and not form and "edge_columns" not in options)
    content = table.to_csv(index=is_matrix, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    layout = open_layout(Text(Path("table"), content), options)
    matrix = read_matrix(layout, form) if is_matrix else None
    if matrix is None and is_matrix:
        return _table_edges(table, options | {"network_format": "edges"})
    return matrix or read_edge_list(layout, form == "two-mode", has_header=True)


def object_edges(value: Any, options: Options) -> Edges:
    if hasattr(value, "columns") and hasattr(value, "to_csv"):
        return _table_edges(value, options)
    if not (is_networkx(value) or hasattr(value, "tocoo")):
        reason = "must be a name, a file, a networkx graph, a pandas table or a sparse matrix."
        raise _SETTING.refuse(value, reason)
    for name in ("network_format", "edge_columns"):
        if name in options:
            flag = NETWORK_DATA[name].flag
            raise InputError(
                f"{flag}: only for a file or a table given to --network along with it."
            )
    if is_networkx(value):
        return _networkx_edges(value, options)
    if len(value.shape) != 2 or value.shape[0] != value.shape[1]:
        raise _SETTING.refuse(f"of shape {value.shape}", "an adjacency matrix must be square.")
    return matrix_edges("matrix", value, range(value.shape[0]))
