"""Networks as users write them, or pass them as objects."""

import csv
import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError, listing, suggestion
from engine.files.text import Text
from engine.inputs.networks.edge_lists import read_edge_list
from engine.inputs.networks.edges import Edges, Options, conditions_of
from engine.inputs.networks.graphs import read_graph
from engine.inputs.networks.layout import open_layout
from engine.inputs.networks.matrices import matrix_edges, read_matrix
from engine.inputs.surveys.selection import normalized
from engine.model.data_settings import DATA, NETWORK_DATA, TEXT_OPTIONS
from engine.model.networks import Graph, Network, Recipe
from engine.model.setting import split_form
from engine.model.settings import MODEL, NETWORK_FORMS

_FORMS = {form.partition(":")[0]: form for form in NETWORK_FORMS.split(", ")}
_SETTING = MODEL["network"]
_OPTIONS = NETWORK_DATA | {name: DATA[name] for name in TEXT_OPTIONS}


def is_network_form(text: str) -> bool:
    return text.partition(":")[0].strip().lower() in _FORMS


def _from_text(text: str) -> Recipe:
    family = text.partition(":")[0].strip().lower()
    if family not in _FORMS:
        raise _SETTING.refuse(text, f"no such file or network. {suggestion(family, _FORMS)}")
    numbers = split_form(_SETTING, text, _FORMS[family])
    if family in ("ring", "small-world") and (numbers[0] < 2 or numbers[0] % 2):
        raise _SETTING.refuse(text, "K, the number of neighbours, must be even and at least 2.")
    if family == "small-world" and not 0 <= numbers[1] <= 1:
        raise _SETTING.refuse(text, "P, the chance of rewiring, must be in [0, 1].")
    if family == "scale-free" and (numbers[0] < 1 or numbers[0] % 1):
        raise _SETTING.refuse(text, "M, the edges of each new node, must be a whole number from 1.")
    if family == "random" and numbers[0] <= 0:
        raise _SETTING.refuse(text, "K, the mean number of neighbours, must be positive.")
    return Recipe(family, tuple(numbers))


def network_options(given: dict[str, Any]) -> Options:
    """Those of the settings that say how to read a network, checked and as text."""
    options = {}
    for name, setting in _OPTIONS.items():
        if given.get(name) is None:
            continue
        if name in (*TEXT_OPTIONS, "edges_where"):
            options[name] = normalized(setting, given[name])
            continue
        value = setting.parse(given[name])
        if name == "edge_columns":
            parts = value if isinstance(value, list | tuple) else str(value).split(",")
            value = ",".join(str(part).strip() for part in parts)
            if value.count(",") != 1 or not all(value.split(",")):
                raise setting.refuse(value, "write two names or numbers, as in 2,3.")
        options[name] = str(value).strip()
        if not options[name]:
            raise setting.refuse(value, "needs a name.")
    conditions_of(options)  # refuses what is no condition
    return options


def _refuse_options(names: set[str], place: str) -> None:
    if flags := [setting.flag for name, setting in NETWORK_DATA.items() if name in names]:
        raise InputError(f"{listing(flags)}: only for {place} given to --network along with it.")


def is_networkx(value: Any) -> bool:
    return hasattr(value, "nodes") and callable(getattr(value, "edges", None))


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


def _object_edges(value: Any, options: Options) -> Edges:
    if hasattr(value, "columns") and hasattr(value, "to_csv"):
        return _table_edges(value, options)
    if not (is_networkx(value) or hasattr(value, "tocoo")):
        reason = "must be a name, a file, a networkx graph, a pandas table or a sparse matrix."
        raise _SETTING.refuse(value, reason)
    _refuse_options(options.keys() - {"edge_weight", "edges_where"}, "a file or a table")
    if is_networkx(value):
        return _networkx_edges(value, options)
    if len(value.shape) != 2 or value.shape[0] != value.shape[1]:
        raise _SETTING.refuse(f"of shape {value.shape}", "an adjacency matrix must be square.")
    return matrix_edges("matrix", value, range(value.shape[0]))


def _with_listing(graph: Graph) -> Graph:
    """The graph was read for a model that had no use for its listing, so its file is read again."""
    path = Path(graph.label)
    if path.is_file():
        again = read_graph(path, graph.selection, is_listed=True)
        if np.array_equal(again.edges, graph.edges):
            return dataclasses.replace(graph, listing=again.listing)
    raise _SETTING.refuse(
        graph,
        "the model file asks for listed_edges or listed_weights, which were not kept when this "
        "network was read. Give --network again, together with --rule.",
    )


def as_network(value: Any, options: Options | None = None, is_listed: bool = False) -> Network:
    """Accept a network, its text, its path, or an object of networkx, pandas or SciPy.

    With `is_listed`, a graph of the user's comes with its listing.
    """
    options = options or {}
    if isinstance(value, Path):
        return dataclasses.replace(read_graph(value, options, is_listed), selection=options)
    options = {name: options[name] for name in options if name not in TEXT_OPTIONS}
    if not isinstance(value, Recipe | Graph | str):
        graph = _object_edges(value, options).graph(options, is_listed)
        return dataclasses.replace(graph, selection=options)
    network = _from_text(value) if isinstance(value, str) else value
    used = network.selection if isinstance(network, Graph) else {}
    _refuse_options({name for name in options if options[name] != used.get(name)}, "a file")
    if is_listed and isinstance(network, Graph) and network.listing is None:
        return _with_listing(network)
    return network
