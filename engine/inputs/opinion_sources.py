"""Opinions from a file, a table or the nodes of a graph."""

from collections.abc import Container, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.inputs.network_forms import (
    network_options,
)
from engine.inputs.networks.graphs import holds_graph, read_graph
from engine.inputs.networks.objects import from_networkx
from engine.inputs.objects import is_networkx, is_pandas
from engine.inputs.placement import names_in_index
from engine.inputs.surveys.columns import ColumnSummary, list_columns
from engine.inputs.surveys.formats import TABLE_LABEL, is_table
from engine.inputs.surveys.opinions import read_opinions
from engine.model.distribution_forms import as_distribution
from engine.model.distributions import ARRAY_LABEL, Distribution, Measured
from engine.model.networks import Graph, Network
from engine.model.settings import MODEL


def _unused_name(taken: Container[Any]) -> str:
    name = "node"
    while name in taken:
        name += "_"
    return name


def _on_nodes(opinions: Measured, names: Sequence[Any]) -> Measured:
    """The rows' numbers stood in for their nodes, whose names need not survive as cells."""
    return replace(opinions, ids=tuple(str(names[int(row)]) for row in opinions.ids))


def _read_attribute(graph: Graph, selection: dict[str, Any], network: Network) -> Measured:
    """On a given network each opinion follows its node, whatever the order of the nodes."""
    if not graph.attributes:
        raise InputError(f"{graph}: its nodes have no attributes to take opinions from.")
    key = _unused_name(graph.attributes)
    if not isinstance(network, Graph) or selection.get("id_column", key) != key:
        return read_opinions(graph.label, selection, graph.attributes)
    known = {str(name).strip() for name in network.names}
    names = max(
        graph.names, graph.aliases, key=lambda each: len(known & {str(n).strip() for n in each})
    )
    columns = graph.attributes | {key: range(len(names))}
    return _on_nodes(read_opinions(graph.label, selection | {"id_column": key}, columns), names)


def read_file(path: Path, selection: dict[str, Any], network: Network) -> Measured:
    if isinstance(network, Graph) and network.attributes and network.label == str(path):
        return _read_attribute(network, selection, network)
    if holds_graph(path):
        return _read_attribute(read_graph(path, network_options(selection)), selection, network)
    return read_opinions(path, selection)


def _read_start(value: Any, selection: dict[str, Any], network: Network) -> Distribution:
    """A pandas object, whose index may name the nodes."""
    label = TABLE_LABEL if selection else ARRAY_LABEL
    is_settled = selection.keys() & {"id_column", "weight"} or selection.get("transpose")
    names, caution = ([], "") if is_settled else names_in_index(value.index, network)
    if not is_table(value, selection):
        start = as_distribution(MODEL["initial"], value)
        assert isinstance(start, Measured)
        start = replace(start, ids=tuple(names), selection={"id_column": "node"} if names else {})
    elif names:
        frame = value.to_frame() if value.ndim == 1 else value
        key = _unused_name([*frame.columns, *frame.index.names])
        numbered = frame.assign(**{key: range(len(frame))})
        start = _on_nodes(read_opinions(label, selection | {"id_column": key}, numbered), names)
    else:
        start = read_opinions(label, selection, value)
    return replace(start, caution=f"{start.caution} {caution}".strip())


def holds_data(value: Any, selection: dict[str, Any]) -> bool:
    """Whether the options that select opinions apply to an object."""
    return is_networkx(value) or is_table(value, selection)


def read_object(name: str, value: Any, selection: dict[str, Any], network: Network) -> Any:
    """The value of the setting `name`. A plain array of opinions comes back as it is."""
    if is_networkx(value):
        return _read_attribute(from_networkx(value), selection, network)
    if name == "initial" and is_pandas(value):
        return _read_start(value, selection, network)
    if is_table(value, selection):  # a bare column must fit its network
        return read_opinions(TABLE_LABEL if selection else ARRAY_LABEL, selection, value)
    return value


def offered_columns(path: Path, **selection: Any) -> list[ColumnSummary]:
    """What a file offers as opinions, be it a table or a graph."""
    if not holds_graph(path):
        return list_columns(path, **selection)
    attributes = read_graph(path, network_options(selection)).attributes
    return list_columns(path, dict(attributes), **selection) if attributes else []
