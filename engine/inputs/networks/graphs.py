"""Finds the format of a network's file, and hands it to that format's reader."""

import dataclasses
import re
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.inputs.networks.edge_lists import read_attributed_list, read_edge_list
from engine.inputs.networks.foreign import refuse_foreign
from engine.inputs.networks.layout import KONECT, open_layout, with_marked_names
from engine.inputs.networks.literals import has_literals, literal_lines
from engine.inputs.networks.markup import read_marked_up
from engine.inputs.networks.matrices import read_matrix
from engine.inputs.networks.matrix_market import read_matrix_market
from engine.inputs.networks.neighbour_lists import read_adjacency_list, read_lgl, read_seldon
from engine.inputs.networks.pajek import read_pajek
from engine.inputs.text import Text, decode
from engine.inputs.unpacking import read_content
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph

MARKED_UP = ("graphml", "gexf", "gml")
OPENING = 5000  # characters in which a format shows itself

_BYTES_PER_CHARACTER = 20  # in the formats whose every edge becomes Python's objects
_COMMENTS = r"\A(?:[ \t]*+(?:[%#].*+)?\n)*+[ \t]*"
_SIGNATURES = {
    "gexf": r"\A\s*(?:<[?!][^>]*+>\s*)*+<(\w+:)?gexf\b",
    "graphml": r"\A\s*<(\?xml|graphml|!--|!DOCTYPE)",
    "gml": r"(?m)^[ \t]*graph\s*\[",
    "matrix-market": r"(?i)\A\s*%{1,2}MatrixMarket",
    "pajek": rf"(?i){_COMMENTS}\*(vertices|network)\b",
    "seldon": r"\A#\s*idx_agent,\s*n_neighbou?rs",
    "adjacency": r"\A#.*\n# GMT ",  # networkx's heading
}
_SUFFIXES = {".adjlist": "adjacency", ".lgl": "lgl"}
_LGL_OPENING = re.compile(r"(?:# \S+\n)+[^\s#]+( \S+)?\n(?:[^\s#]+( \S+)?\n)*+(# \S+\n)?")
_WHOLE_FILES = {"pajek": read_pajek, "seldon": read_seldon, "lgl": read_lgl}


def signed_format(opening: str) -> str | None:
    return next((form for form, mark in _SIGNATURES.items() if re.search(mark, opening)), None)


def _find_format(text: Text, name: str) -> str | None:
    """The format if it is certain. A table's is found from its rows."""
    opening, suffix = text.content[:OPENING], Path(name.lower().removesuffix(".gz")).suffix
    form = signed_format(opening) or _SUFFIXES.get(suffix)
    if form in (None, "gml"):  # DOT has `graph [` too
        refuse_foreign(text, opening, suffix)
    if form:
        return form
    if (konect := KONECT.match(opening)) and konect[1] == "bip":
        return "two-mode"
    if (lgl := _LGL_OPENING.match(opening)) and lgl[3]:
        if not lgl[1] and not lgl[2]:
            return "lgl"
        raise InputError(
            f"{text.path}: lines such as '{lgl[3].strip()}' may open a node (--network-format lgl) "
            "or be comments (--network-format edges)."
        )
    return None


def _read_table(text: Text, form: str | None, options: dict[str, Any]) -> Graph:
    chosen = options.get("network_format")
    text = with_marked_names(text, chosen)
    if has_literals(text) and next(literal_lines(text))[2] is not None:
        if form not in (None, "edges") or "edge_columns" in options:
            raise InputError(
                f"{text.path}: is an edge list of networkx. It takes --edge-weight only."
            )
        return read_attributed_list(text, options)
    layout = open_layout(text, options)
    may_be_matrix = form != "edges" and "edge_columns" not in options
    if may_be_matrix and not KONECT.match(text.content) and (graph := read_matrix(layout, form)):
        return graph
    return read_edge_list(layout, two_mode=form == "two-mode")


def _read_text(path: Path) -> tuple[Text, str]:
    content = read_content(path)
    return dataclasses.replace(decode(path, content.data), unpacking=content.notes), content.name


def read_graph(path: Path, options: dict[str, Any] | None = None) -> Graph:
    """`options` holds checked settings from `settings.NETWORK_DATA`."""
    options = options or {}
    text, name = _read_text(path)
    chosen, wanted = options.get("network_format"), options.get("edge_weight")
    form, signed = chosen or _find_format(text, name), signed_format(text.content[:OPENING])
    if (signed, chosen) == ("matrix-market", "two-mode"):
        form = signed
    is_certain = signed in (*MARKED_UP, "matrix-market", "pajek")
    if is_certain and form != signed and (signed, form) != ("graphml", "gexf"):
        raise NETWORK_DATA["network_format"].refuse(chosen, f"{path} says that it is {signed}.")
    if "edge_columns" in options and form not in (None, "edges", "two-mode"):
        reason = f"only for a list of edges, and {path} is read as {form}."
        raise NETWORK_DATA["edge_columns"].refuse(options["edge_columns"], reason)
    if form in (*MARKED_UP, *_WHOLE_FILES, "adjacency"):
        require_memory(_BYTES_PER_CHARACTER * len(text.content), f"{path}, read as {form}")
    if form in MARKED_UP:
        return read_marked_up(text, form, wanted)
    if form == "matrix-market":
        return read_matrix_market(text, wanted, two_mode=chosen == "two-mode")
    if form == "adjacency":
        return read_adjacency_list(with_marked_names(text, chosen, form), wanted)
    if form in _WHOLE_FILES:
        return _WHOLE_FILES[form](text, wanted)
    return _read_table(text, form, options)
