"""Networks that Python passes: networkx graphs, SciPy matrices and pandas tables."""

import csv
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from engine.inputs.networks.assembly import WEIGHT, Ties, check_weight_name
from engine.inputs.networks.edge_lists import read_edge_list
from engine.inputs.networks.layout import open_layout
from engine.inputs.networks.matrices import matrix_ties, read_matrix
from engine.inputs.text import Text
from engine.model.networks import Graph
from engine.model.settings import MODEL

Nodes = dict[Any, dict[str, Any]]
Edge = tuple[Any, Any, dict[str, Any]]


def is_table(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_csv")


def is_networkx(value: Any) -> bool:
    return hasattr(value, "nodes") and callable(getattr(value, "edges", None))


def from_records(label: str, nodes: Nodes, edges: list[Edge], wanted: str | None) -> Graph:
    index = {node: number for number, node in enumerate(nodes)}
    first, second = (np.fromiter((index[edge[at]] for edge in edges), np.int64) for at in (0, 1))
    ties = Ties(label, list(nodes), first, second)
    key = ties.weigh_by([values for *_, values in edges], wanted)
    titles = dict.fromkeys(name for values in nodes.values() for name in values)
    attributes = {str(name): [values.get(name) for values in nodes.values()] for name in titles}
    return dataclasses.replace(ties.graph(wanted, key), attributes=attributes)


def from_networkx(graph: Any, wanted: str | None = None) -> Graph:
    return from_records("graph", dict(graph.nodes(data=True)), list(graph.edges(data=True)), wanted)


def from_sparse(matrix: Any, wanted: str | None) -> Graph:
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        reason = "an adjacency matrix must be square."
        raise MODEL["network"].refuse(f"of shape {matrix.shape}", reason)
    check_weight_name("the matrix", wanted, [WEIGHT])
    return matrix_ties("matrix", matrix, range(matrix.shape[0])).graph(wanted)


def from_table(table: Any, options: dict[str, Any]) -> Graph:
    """A table goes the way of the file that it would be saved as, through the same checks."""
    form = options.get("network_format")
    if form not in (None, "edges", "matrix", "two-mode"):
        raise MODEL["network"].refuse("table", f"a pandas table cannot be read as {form}.")
    is_square = (
        set(table.index) == set(table.columns) if len(table) == len(table.columns) else False
    )
    is_matrix = form == "matrix" or (is_square and not form and "edge_columns" not in options)
    content = table.to_csv(index=is_matrix, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    layout = open_layout(Text(Path("table"), content), options)
    matrix = read_matrix(layout, form) if is_matrix else None
    if matrix is None and is_matrix:
        return from_table(table, options | {"network_format": "edges"})
    return matrix or read_edge_list(layout, form == "two-mode", has_header=True)
