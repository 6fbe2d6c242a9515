"""The first line of an edge list may be no edge, and a header may come again further down."""

import re
import shlex
from string import digits

import numpy as np

from engine.base.errors import shortened
from engine.files.text import counts_from_0
from engine.inputs.networks.edges import Edges, Numerals
from engine.inputs.networks.layout import Layout
from engine.inputs.numbers import as_number, is_blank

_FEW_EDGES = 6  # among so few, an edge often looks like their count
_UNIT = re.compile(
    r"[-_=:/\u2013\u2014]+|[(\[][^\d,]*[)\]]|id|name|node|person|text|str(ing)?|int(eger)?", re.I
)


def _new_nodes(edges: Edges) -> int:
    """How many of the first line's nodes never come again."""
    top, rest = {edges.first[0], edges.second[0]}, (edges.first[1:], edges.second[1:])
    return sum(not any(np.any(end == node) for end in rest) for node in top)


def _stands_out(layout: Layout) -> bool:
    """Whether 0,1,... goes on too long for an edge, or is spelled as nothing below it is."""
    columns = zip(*(cells for _, cells in layout.head[1:]), strict=False)
    unlike = [cell for cells in columns if not any(map(str.isdecimal, cells)) for cell in cells]
    is_clear = len(layout.head) > _FEW_EDGES or any(
        cell.endswith(".0") or as_number(cell) is None for cell in unlike
    )
    return layout.width > 3 or (bool(unlike) and is_clear)


def _check_header(layout: Layout, edges: Edges) -> None:
    line, cells = layout.head[0]
    a, b = (cells[at] for at in layout.ends)
    by_pandas = line == 1 and len(cells) == layout.width and counts_from_0(cells)
    if not by_pandas and (as_number(a) is not None or as_number(b) is not None):
        return
    stems = {
        cell.rstrip(digits) for _, row in layout.head[1:] for cell in row if cell[-1:].isdigit()
    }
    if not by_pandas and a.rstrip(digits) in stems and a[-1].isdigit():
        return  # p7 among p1 and p2
    is_apart = _new_nodes(edges) == 2 and not (by_pandas and layout.delimiter == " ")
    is_usual = len(edges.names) == 2 * len(edges.first)  # no node has a second edge
    option = f"--edge-columns {shlex.quote(shortened(f'{a},{b}'))}"
    has_evidence = (is_apart and not is_usual) or (by_pandas and _stands_out(layout))
    if has_evidence and "network_format" not in layout.options:
        raise layout.text.error(
            line, f"may be a header ({option}) or an edge (--network-format edges)."
        )
    if has_evidence or is_apart or (by_pandas and layout.delimiter != " "):
        layout.note(f"line {line} read as an edge (if it is a header, give {option})")


def _may_count_few(edges: Edges, nodes: int, highest: str) -> bool:
    """Among few edges the counts often fit by chance, so the first line must stand out too."""
    top, *rest = zip(edges.first.tolist(), edges.second.tolist(), strict=True)
    is_out_of_order = len(rest) > 2 and rest == sorted(rest) and top > rest[-1]
    is_gapless = set(edges.names) <= set(map(str, range(nodes + 1)))
    return is_gapless and (is_out_of_order or highest == str(nodes - 1))


def _may_count(layout: Layout, edges: Edges) -> bool:
    """Whether the first line may give the numbers of nodes and of edges."""
    cells = layout.head[0][1]
    are_counts = all(cell.isdecimal() and len(cell) < 12 for cell in cells)
    if len(cells) not in (2, 3) or not are_counts:
        return False
    declared_nodes = int(cells[0])
    declared_edges = int(cells[-1])
    listed = len(edges.first) - 1
    has_weight = len(cells) == layout.width == 3 and cells[0] != cells[1]
    if has_weight or declared_edges not in (listed, 2 * listed, listed / 2):
        return False
    nodes_fit = declared_nodes == len(edges.names) - _new_nodes(edges)
    highest = edges.names[max(edges.first[1:].max(), edges.second[1:].max())]
    if listed > _FEW_EDGES:
        return nodes_fit or (highest.isdecimal() and float(highest) <= declared_nodes)
    return nodes_fit and declared_edges == listed and _may_count_few(edges, declared_nodes, highest)


def _check_repeated_header(layout: Layout, edges: Edges) -> None:
    titles = [layout.header[at] for at in layout.ends]
    if all(as_number(title) is None and title in edges.names for title in titles):
        a, b = map(edges.names.index, titles)
        if np.any((edges.first == a) & (edges.second == b)):
            layout.doubt(0, "a later line may repeat the header of a joined file (then remove it)")


def _has_units(layout: Layout, edges: Edges) -> bool:
    """Whether the first row names nodes that never come again, and is unlike the other rows."""
    (_, top), *rest = layout.body
    if _new_nodes(edges) < len({edges.first[0], edges.second[0]}):
        return False
    if all(_UNIT.fullmatch(top[at]) for at in layout.ends):
        return True
    above_numbers = {
        at
        for at, cell in enumerate(top)
        if as_number(cell) is None and not is_blank(cell)
        if all(at < len(row) and as_number(row[at]) is not None for _, row in rest)
    }
    is_all_words = all(as_number(cell) is None for cell in top)
    return is_all_words and bool(above_numbers)


def check_units(layout: Layout, edges: Edges) -> None:
    if layout.is_plain and layout.header and len(layout.body) > 1 and _has_units(layout, edges):
        line, cells = layout.body[0]
        raise layout.text.error(
            line,
            f"'{shortened(','.join(cells))}' looks like a row of units, or more of the header. "
            "Remove it. If it is an edge after all, move it to the end.",
        )


def check_first_line(layout: Layout, edges: Edges) -> None:
    if not layout.is_plain or len(edges.first) < 3:
        return
    line, cells = layout.body[0]
    if not layout.start:
        _check_header(layout, edges)
    if layout.start and layout.header and not isinstance(edges.names, Numerals):
        _check_repeated_header(layout, edges)
    if not layout.start and _may_count(layout, edges):
        cure = "then start it with '# '"
        if int(cells[0]) > len(edges.names) - _new_nodes(edges):
            cure += ", and add a line such as '7 7' for each node that has no edge"
        layout.doubt(line, f"may count the nodes and edges ({cure})")
