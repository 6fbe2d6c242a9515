"""Finds the format of a network's file, and hands it to that format's reader."""

import gzip
import re
import zlib
from collections import Counter
from pathlib import Path

from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.files.text import Text, read_bytes, with_delimiter
from engine.files.unpacking import blamed_for_memory, read_content
from engine.inputs.foreign import NETWORK, OPENING, as_text, foreign_format, refusal_of_text
from engine.inputs.networks import line_formats
from engine.inputs.networks.edge_lists import read_attributed_list, read_edge_list
from engine.inputs.networks.edges import Edges, Options
from engine.inputs.networks.layout import KONECT, Layout, open_layout, with_marked_names
from engine.inputs.networks.literals import has_literals, literal_lines
from engine.inputs.networks.markup import read_marked_up
from engine.inputs.networks.matrices import read_matrix
from engine.inputs.networks.matrix_files import array_format, read_array_file, read_matrix_market
from engine.inputs.titles import with_whole_comments
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph

_MARKED_UP = ("graphml", "gexf", "gml")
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
_LGL_OPENING = re.compile(
    r"(?:# \S+\n)+"
    r"[^\s#]+(?P<weight> \S+)?\n"
    r"(?:[^\s#]+(?P<later_weight> \S+)?\n)*+"
    r"(?P<next_node># \S+\n)?"
)
_BY_LINES = {
    "pajek": line_formats.read_pajek,
    "seldon": line_formats.read_seldon,
    "lgl": line_formats.read_lgl,
    "ucinet": line_formats.read_ucinet,
}


def _signed_format(opening: str) -> str | None:
    return next((form for form, mark in _SIGNATURES.items() if re.search(mark, opening)), None)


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
    form = _signed_format(text)
    return form in _MARKED_UP and (form != "graphml" or "graphml" in text)


def _is_metis(text: Text, suffix: str) -> bool:
    """A count of nodes and edges, and then a line for each node that lists its neighbours."""
    counts = re.match(r"((?:%.*\n)*+)[ \t]*(\d{1,10})[ \t]+(\d{1,10}).*", text.content)
    lines = text.content.count("\n") + (not text.content.endswith("\n"))
    if not counts or int(counts[2]) != lines - counts[1].count("\n") - 1:
        return False
    if suffix in (".graph", ".metis"):
        return True
    # Each node is named as often as it has neighbours. Two names on every line pass for edges.
    rows = [line.split() for line in text.content[counts.end() + 1 :].splitlines()]
    degrees = Counter({str(node): len(row) for node, row in enumerate(rows, 1)})
    is_mutual = degrees == Counter(name for row in rows for name in row)
    return is_mutual and degrees.total() == 2 * int(counts[3]) and set(degrees.values()) != {2}


def _check_chosen(text: Text, chosen: str, signed: str | None) -> None:
    """Some formats name themselves beyond doubt."""
    is_certain = signed in (*_MARKED_UP, "matrix-market", "pajek")
    may_be_other_xml = signed == "graphml" and chosen == "gexf"
    if is_certain and chosen != signed and not may_be_other_xml:
        reason = f"{text.path} says that it is {signed}."
        raise NETWORK_DATA["network_format"].refuse(chosen, reason)


def _unsigned_format(text: Text, suffix: str) -> str | None:
    """The format of a file that does not name it, and whose user has not."""
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    if suffix == ".tgf":
        raise refusal_of_text(text, "TGF", NETWORK)
    if _is_metis(text, suffix):
        raise refusal_of_text(text, "METIS", NETWORK)
    opening = text.content[:OPENING]
    konect = KONECT.match(opening)
    if konect and konect[1] == "bip":
        return "two-mode"
    lgl = _LGL_OPENING.match(opening)
    if not (lgl and lgl["next_node"]):
        return None
    if lgl["weight"] or lgl["later_weight"]:
        raise InputError(
            f"{text.path}: lines such as '{lgl['next_node'].strip()}' may open a node "
            "(--network-format lgl) or be comments (--network-format edges)."
        )
    return "lgl"


def _find_format(text: Text, suffix: str, chosen: str | None) -> str | None:
    """The format if it is certain. A table's is found from its rows."""
    signed = _signed_format(text.content[:OPENING])
    foreign = foreign_format(text)
    if foreign == "UCINET's DL":
        return "ucinet"
    # DOT has `graph [` too. Names may look like JSON or Pajek, so there the user has the last word.
    is_doubtful = foreign == "Pajek" or (foreign == "JSON" and chosen)
    if foreign and signed in (None, "gml") and not is_doubtful:
        raise refusal_of_text(text, foreign, NETWORK)
    if signed == "matrix-market" and chosen == "two-mode":
        return signed
    if chosen:
        _check_chosen(text, chosen, signed)
        return chosen
    return signed or _unsigned_format(text, suffix)


def _read_table(text: Text, form: str | None, options: Options) -> Edges:
    text = with_marked_names(with_whole_comments(text), options)
    if has_literals(text) and next(literal_lines(text))[2] is not None:
        if form not in (None, "edges") or "edge_columns" in options:
            raise InputError(
                f"{text.path}: is an edge list of networkx. It takes --edge-weight and "
                "--edges-where only."
            )
        return read_attributed_list(Layout(text, " ", False, options, text.notes()))
    layout = open_layout(text, options)
    may_be_matrix = form != "edges" and "edge_columns" not in options
    if may_be_matrix and not KONECT.match(text.content) and (edges := read_matrix(layout, form)):
        return edges
    return read_edge_list(layout, two_mode=form == "two-mode")


def _read_edges(path: Path, options: Options) -> Edges:
    content, chosen = read_content(path), options.get("network_format")
    if array_format(content):
        return read_array_file(path, content, options)
    text, suffix = as_text(path, content, NETWORK, options.get("encoding", "")), content.suffix
    del content  # its bytes are as large as the text
    text = with_delimiter(text, options.get("delimiter"))
    form = _find_format(text, suffix, chosen)
    if "edge_columns" in options and form not in (None, "edges", "two-mode", "ucinet"):
        reason = f"only for a list of edges, and {path} is read as {form}."
        raise NETWORK_DATA["edge_columns"].refuse(options["edge_columns"], reason)
    if form in (*_MARKED_UP, *_BY_LINES, "adjacency"):
        require_memory(_BYTES_PER_CHARACTER * len(text.content), f"{path}, read as {form}")
    if form in _MARKED_UP:
        return read_marked_up(text, form, options)
    if form == "matrix-market":
        return read_matrix_market(text, options)
    if form == "adjacency":
        return line_formats.read_adjacency_list(with_marked_names(text, options, form))
    if form in _BY_LINES:
        return _BY_LINES[form](text, options)
    return _read_table(text, form, options)


def read_graph(path: Path, options: Options | None = None, is_listed: bool = False) -> Graph:
    with blamed_for_memory(path):
        return _read_edges(path, options or {}).graph(options or {}, is_listed)
