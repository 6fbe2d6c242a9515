"""Reads a network from an edge list, GraphML or GML."""

import dataclasses
import io
import itertools
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from engine.base.errors import InputError, shortened
from engine.inputs.limits import check_brackets, check_depth
from engine.inputs.network_forms import from_networkx
from engine.inputs.numbers import as_number
from engine.inputs.text import (
    Row,
    Text,
    as_label,
    decode,
    folded,
    read_bytes,
    sniff_delimiter,
    split_lines,
    split_rows,
)
from engine.model.networks import Graph

_INSPECTED_ROWS = 200
_TITLE_ROWS = 5
_GML_STRING_OR_COMMENT = re.compile(r'"[^"]*"?|#.*')
_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("fromnodeid", "tonodeid"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
    ("sender", "receiver"),
    ("ego", "alter"),
)


def _find_columns(head: list[Row]) -> tuple[int, int, int]:
    """The number of rows above the edges, and the columns of their two ends."""
    for at, (_, cells) in enumerate(head[:_TITLE_ROWS]):
        names = [re.sub(r"[\W_]", "", folded(cell)) for cell in cells]
        for first, second in _END_NAMES:
            if first in names and second in names:
                return at + 1, names.index(first), names.index(second)
    if len(head[0][1]) > 2 and not head[0][1][0]:  # the unnamed row numbers of pandas and R
        return 1, 1, 2
    numbered = [[as_number(cell) is not None for cell in cells[:2]] for _, cells in head]
    start = next((at for at, numbers in enumerate(numbered) if any(numbers)), 0)
    only_numbers = all(all(numbers) for numbers in numbered[start:])
    return (start if only_numbers and start <= _TITLE_ROWS else 0), 0, 1


def _ends(text: Text, rows: Iterator[Row], first: int, second: int) -> Iterator[str]:
    needed = max(first, second) + 1
    for line, cells in rows:
        if len(cells) < needed or not (cells[first] and cells[second]):
            raise text.error(line, f"an edge needs two nodes, not '{shortened(' '.join(cells))}'.")
        yield cells[first]
        yield cells[second]


def _named_ends(ends: Iterator[str]) -> tuple[list[str], Any]:
    """The distinct names, and each end as an index into them."""
    seen: defaultdict[str, int] = defaultdict(itertools.count().__next__)
    pairs = np.frombuffer(array("I", map(seen.__getitem__, ends)), np.uint32)
    return list(seen), pairs


def _numbered_ends(
    text: Text, delimiter: str, first_line: int, columns: tuple[int, int]
) -> tuple[list[str], Any] | None:
    """The same by NumPy's parser, several times as fast, if every name is a plain whole number."""
    if re.search(r"[\s,;|]0\d", f" {text.content}"):  # 007 is another name than 7
        return None
    try:
        ends = np.loadtxt(
            split_lines(text.content),
            np.int64,
            delimiter=None if delimiter == " " else delimiter,
            skiprows=first_line - 1,
            usecols=columns,
        )
    except (ValueError, TypeError):
        return None
    names, pairs = np.unique(ends.ravel(), return_inverse=True)
    return list(map(str, names.tolist())), pairs


def _node_order(name: str) -> tuple[bool, int, str]:
    is_number = name.isascii() and name.removeprefix("-").isdigit() and len(name) < 100
    return not is_number, int(name) if is_number else 0, name


def _in_name_order(label: str, written: list[str], pairs: Any) -> Graph:
    """Number the nodes by their names, so that the order of a file's lines does not matter."""
    labels = [as_label(name) for name in written]
    names = sorted(set(labels), key=_node_order)
    number = {name: index for index, name in enumerate(names)}
    renumbered = np.array([number[name] for name in labels], np.uint32)[pairs]
    return Graph.from_pairs(label, len(names), renumbered, names)


def _read_edge_list(text: Text) -> Graph:
    delimiter = sniff_delimiter(text)
    rows = split_rows(text, delimiter)
    head = list(itertools.islice(rows, _INSPECTED_ROWS))
    if not head:
        raise InputError(f"{text.path}: holds no edges.")
    if len(head) > 3 and all(
        len(cells) >= len(head) - 1 and _is_binary(cells[1:]) for _, cells in head[1:]
    ):
        raise InputError(f"{text.path}: looks like an adjacency matrix. Save it as an edge list.")
    start, first, second = _find_columns(head)
    numbered = head[start:] and _numbered_ends(text, delimiter, head[start][0], (first, second))
    ends = _ends(text, itertools.chain(head[start:], rows), first, second)
    written, pairs = numbered or _named_ends(ends)
    graph = _in_name_order(str(text.path), written, pairs)
    notes = text.notes()
    if not start and len(pairs) > 2 and pairs[2:].min() > 1 and as_number(head[0][1][0]) is None:
        notes.append(f"line {head[0][0]} read as an edge (if it is a header, start it with #)")
    spellings: dict[str, str] = {}
    for name in graph.names:
        if not name.isdigit() and spellings.setdefault(folded(name).rstrip("."), name) != name:
            twin = spellings[folded(name).rstrip(".")]
            notes.append(f"names such as {shortened(twin)} and {shortened(name)} are two nodes")
            break
    return dataclasses.replace(graph, notes=tuple(notes))


def _is_binary(cells: list[str]) -> bool:
    return len(cells) > 2 and all(as_number(cell) in (0, 1) for cell in cells)


def _check_xml_depth(document: bytes) -> None:
    depth = 0

    def move(step: int) -> None:
        nonlocal depth
        depth += step
        check_depth(depth)

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda *_: move(1)
    parser.EndElementHandler = lambda _: move(-1)
    parser.Parse(document, True)


def _read_marked_up(text: Text, is_xml: bool) -> Graph:
    import networkx

    try:
        if is_xml:
            undeclared = re.sub(r"^\s*<\?xml[^>]*\?>", "", text.content).encode()
            _check_xml_depth(undeclared)
            graph = networkx.read_graphml(io.BytesIO(undeclared))
        else:
            check_brackets(_GML_STRING_OR_COMMENT.sub("", text.content))
            # networkx refuses repeated edges unless the file declares them.
            declared = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text.content, count=1)
            graph = networkx.parse_gml(declared, label=None)
    # Its parsers let through whatever error a malformed file happens to cause.
    except Exception as error:
        kind = "GraphML" if is_xml else "GML"
        raise InputError(f"{text.path}: not valid {kind} ({shortened(error, 120)}).") from None
    labels = [str(data.get("label", node)) for node, data in graph.nodes(data=True)]
    if is_xml or len(set(labels)) < len(labels):
        labels = [str(node) for node in graph.nodes]
    found = from_networkx(graph, str(text.path))
    ordered = _in_name_order(found.label, labels, found.edges)
    return dataclasses.replace(ordered, self_loops=found.self_loops, repeats=found.repeats)


def read_graph(path: Path) -> Graph:
    text = decode(path, read_bytes(path))
    is_xml = bool(re.match(r"\s*<(\?xml|graphml|!--)", text.content))
    if is_xml or re.search(r"^\s*graph\s*\[", text.content[:5000], re.MULTILINE):
        return _read_marked_up(text, is_xml)
    return _read_edge_list(text)
