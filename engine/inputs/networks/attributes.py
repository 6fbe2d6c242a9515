"""Opinions from an attribute of a graph's nodes."""

import gzip
import zlib
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.inputs.networks.graphs import MARKED_UP, OPENING, signed_format
from engine.inputs.opinions import read_opinions
from engine.inputs.text import read_bytes
from engine.model.distributions import Measured
from engine.model.networks import Graph, Network


def holds_graph(path: Path) -> bool:
    """Whether a file is of a format whose nodes have attributes. A pipe can be read only once."""
    try:
        if not path.is_file():
            return False
        if path.suffix.lower() == ".zip":
            opening = read_bytes(path)[:OPENING]
        else:
            with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
                opening = file.read(OPENING)
    except (OSError, EOFError, zlib.error):
        return False  # the reader of opinions says what is wrong
    text = opening.replace(b"\0", b"").decode("ascii", "ignore")
    form = signed_format(text)
    return form in MARKED_UP and (form != "graphml" or "graphml" in text)


def read_attribute(graph: Graph, selection: dict[str, Any], network: Network) -> Measured:
    """On a given network each opinion follows its node, whatever the order of the nodes."""
    if not graph.attributes:
        raise InputError(f"{graph}: its nodes have no attributes to take opinions from.")
    key = "node"
    while key in graph.attributes:
        key += "_"
    if not isinstance(network, Graph) or selection.get("id_column", key) != key:
        return read_opinions(graph.label, selection, graph.attributes)
    known = set(map(str, network.names))
    names = max(
        graph.names, graph.aliases, key=lambda each: len(known.intersection(map(str, each)))
    )
    columns = graph.attributes | {key: list(names)}
    return read_opinions(graph.label, selection | {"id_column": key}, columns)
