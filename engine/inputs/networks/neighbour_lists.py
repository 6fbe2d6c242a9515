"""Formats that list a node and then its neighbours: adjacency lists, Seldon's files and LGL."""

import re

from engine.base.errors import shortened
from engine.inputs.networks.assembly import WEIGHT, Ties, as_weights, check_weight_name
from engine.inputs.networks.layout import unmasked
from engine.inputs.networks.literals import has_literals, literal_rows
from engine.inputs.numbers import as_number
from engine.inputs.text import Row, Text, numbered_lines, split_rows, with_progress
from engine.model.networks import Graph, counted


def _rows(text: Text) -> tuple[list[Row], str]:
    """Many lines may hold one name alone, so any delimiter that occurs at all is the one."""
    if has_literals(text):
        return list(literal_rows(text)), " "
    bare = re.sub(r'^[#%].*|"[^"\n]*"', "", text.content, flags=re.MULTILINE)
    delimiter = next((mark for mark in "\t;|," if mark in bare), " ")
    rows = with_progress(text, split_rows(text, delimiter))
    return [(line, list(filter(None, cells))) for line, cells in rows], delimiter


def _finish(text: Text, ties: Ties, weights: list[str | None], wanted: str | None) -> Graph:
    has_weights = any(each is not None for each in weights)
    check_weight_name(str(text.path), wanted, [WEIGHT] * has_weights)
    ties.weights = as_weights(weights) if has_weights else None
    return ties.graph(wanted)


def read_adjacency_list(text: Text, wanted: str | None) -> Graph:
    rows, delimiter = _rows(text)
    ends, nodes, missing = [], [], 0
    for line, cells in rows:
        if any(cell.startswith("{") for cell in cells) or (len(cells) == 2 and cells[1] == "{}"):
            raise text.error(line, "an adjacency list holds names alone, not attributes.")
        node, *rest = re.split(r"\s*:(?:\s+|$)", unmasked(cells[0]), maxsplit=1)
        nodes.append(node)
        for other in filter(None, [*rest, *cells[1:]]):
            if other == "NA":  # R pads short rows so
                missing += 1
            elif other != ":":
                ends += [node, other]
    if "NA" in nodes and missing:
        raise text.error(rows[nodes.index("NA")][0], "NA names a node, and may pad rows too.")
    if delimiter != " " and len(rows) > 2 and len(top := rows[0][1]) > 1:
        below = {cell for _, cells in rows[1:] for cell in cells}
        if below.isdisjoint(top) and not any(cell.isdecimal() for cell in top):
            raise text.error(
                rows[0][0],
                "none of these names comes again. If it is a header, start it with '# '. If not, "
                f"add a line with {shortened(top[1])} alone.",
            )
    ties = Ties.between(str(text.path), ends, nodes)
    ties.notes = ["read as an adjacency list", *text.notes()]
    ties.notes += [f"{counted({'NA cell': missing})} skipped"] * bool(missing)
    return _finish(text, ties, [], wanted)


def read_seldon(text: Text, wanted: str | None) -> Graph:
    """Each line has an agent, its number of neighbours, those, and perhaps a weight for each."""
    ends, nodes = [], []
    weights: list[str | None] = []
    for line, (node, *rest) in _rows(text)[0]:
        count = int(rest[0]) if rest and rest[0].isdecimal() and len(rest[0]) < 10 else -1
        others, given = rest[1 : 1 + count], rest[1 + count :]
        is_whole = count >= 0 and all(each.isdecimal() for each in (node, *others))
        if not is_whole or len(rest) - 1 not in (count, 2 * count) or None in map(as_number, given):
            raise text.error(
                line, "Seldon's lines hold an agent, a count, so many agents, and their weights."
            )
        nodes.append(node)
        ends += [end for other in others for end in (node, other)]
        weights += given or [None] * count
    ties = Ties.between(str(text.path), ends, nodes)
    ties.notes = ["read as Seldon's network", *text.notes()]
    return _finish(text, ties, weights, wanted)


def read_lgl(text: Text, wanted: str | None) -> Graph:
    """`# name` opens a node, and each line below it is a neighbour, perhaps with a weight."""
    ends: list[str] = []
    nodes: list[str] = []
    weights: list[str | None] = []
    for line, content in numbered_lines(text):
        match content.split():
            case []:
                pass
            case ["#", node]:
                nodes.append(node)
            case [node] if node.startswith("#") and node != "#":
                nodes.append(node[1:])
            case [other, *rest] if nodes and len(rest) < 2 and None not in map(as_number, rest):
                ends += [nodes[-1], other]
                weights.append(rest[0] if rest else None)
            case _:
                raise text.error(line, "LGL has '# name', or a neighbour and perhaps its weight.")
    ties = Ties.between(str(text.path), ends, nodes)
    ties.notes = ["read as LGL"]
    return _finish(text, ties, weights, wanted)
