"""The first line of an edge list may be no edge, and a header may come again further down."""

import shlex
from string import digits

import numpy as np

from engine.base.errors import InputError, shortened
from engine.inputs.networks.assembly import Numerals, Ties
from engine.inputs.networks.layout import Layout
from engine.inputs.numbers import as_number
from engine.inputs.text import counts_from_0

_FEW_EDGES = 6  # among so few, an edge often looks like their count


def _new_nodes(ties: Ties) -> int:
    """How many of the first line's nodes never come again."""
    top, rest = {ties.first[0], ties.second[0]}, (ties.first[1:], ties.second[1:])
    return sum(not any(np.any(end == node) for end in rest) for node in top)


def _stands_out(layout: Layout) -> bool:
    """Whether 0,1,... goes on too long for an edge, or is spelled as nothing below it is."""
    columns = zip(*(cells for _, cells in layout.head[1:]), strict=False)
    unlike = [cell for cells in columns if not any(map(str.isdecimal, cells)) for cell in cells]
    is_clear = len(layout.head) > _FEW_EDGES or any(
        cell.endswith(".0") or as_number(cell) is None for cell in unlike
    )
    return layout.width > 3 or (bool(unlike) and is_clear)


def _check_header(layout: Layout, ties: Ties) -> None:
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
    is_apart = _new_nodes(ties) == 2 and not (by_pandas and layout.delimiter == " ")
    is_usual = len(ties.names) == 2 * len(ties.first)  # no node has a second edge
    option = f"--edge-columns {shlex.quote(shortened(f'{a},{b}'))}"
    has_evidence = (is_apart and not is_usual) or (by_pandas and _stands_out(layout))
    if has_evidence and "network_format" not in layout.options:
        raise layout.text.error(
            line, f"may be a header ({option}) or an edge (--network-format edges)."
        )
    if has_evidence or is_apart or (by_pandas and layout.delimiter != " "):
        layout.note(f"line {line} read as an edge (if it is a header, give {option})")


def _may_count(layout: Layout, ties: Ties) -> bool:
    cells, edges = layout.head[0][1], len(ties.first) - 1
    if not (2 <= len(cells) <= 3 and all(each.isdecimal() and len(each) < 12 for each in cells)):
        return False
    declared, *_, count = map(int, cells)
    has_weight = len(cells) == layout.width == 3 and cells[0] != cells[1]
    if has_weight or count not in (edges, 2 * edges, edges / 2):
        return False
    new, highest = _new_nodes(ties), ties.names[max(ties.first[1:].max(), ties.second[1:].max())]
    fits = declared == len(ties.names) - new
    if edges > _FEW_EDGES:
        return fits or (highest.isdecimal() and float(highest) <= declared)
    pairs = list(zip(ties.first.tolist(), ties.second.tolist(), strict=True))
    is_out_of_order = pairs[1:] == sorted(pairs[1:]) and pairs[0] > pairs[-1] and edges > 2
    is_gapless = {*ties.names} <= set(map(str, range(declared + 1)))
    return (
        fits and count == edges and is_gapless and (is_out_of_order or highest == str(declared - 1))
    )


def _check_repeated_header(layout: Layout, ties: Ties) -> None:
    titles = [layout.header[at] for at in layout.ends]
    if all(as_number(title) is None and title in ties.names for title in titles):
        a, b = map(ties.names.index, titles)
        if np.any((ties.first == a) & (ties.second == b)):
            raise InputError(
                f"{layout.text.path}: a later line may repeat the header, as in files that were "
                "joined (then remove it), or be an edge (--network-format edges)."
            )


def check_first_line(layout: Layout, ties: Ties) -> None:
    if not layout.is_plain or len(ties.first) < 3:
        return
    if not layout.start:
        _check_header(layout, ties)
    if "network_format" in layout.options:
        return
    if layout.header and not isinstance(ties.names, Numerals):
        _check_repeated_header(layout, ties)
    if not layout.start and _may_count(layout, ties):
        raise layout.text.error(
            layout.head[0][0],
            "may count the nodes and edges (then start it with '# '), or be an edge "
            "(--network-format edges).",
        )
