"""Edge lists that can be read in two ways. Each check names both, and the option that chooses."""

import re
import shlex
from collections import Counter
from itertools import combinations

import numpy as np

from engine.base.arrays import Indices
from engine.base.errors import InputError, shortened
from engine.inputs.networks.assembly import WEIGHT, Ties
from engine.inputs.networks.columns import Column, number_nodes
from engine.inputs.networks.layout import Layout, named_ends, plain_name
from engine.inputs.networks.parsers import read_columns
from engine.inputs.numbers import as_number

_TIME = re.compile(r"t|ts|(unix|date)?time(stamp|step)?|date|day|year|wave")
_ROW_NUMBER = re.compile(r"|(edge|row)?(id)?|index|key|unnamed0")
_NEARLY_ALL = 0.9


def _ends_option(layout: Layout, ends: tuple[int, int]) -> str:
    titles = [str(at + 1) if "," in layout.title(at) else layout.title(at) for at in ends]
    return f"--edge-columns {shlex.quote(shortened(','.join(titles)))}"


def _overlap(first: Column, second: Column) -> float:
    shared = len(first.distinct & second.distinct)
    return shared / (len(first.distinct) + len(second.distinct) - shared)


def _has_loops(first: Column, second: Column) -> bool:
    _, a, b = number_nodes(first, second)
    return bool(np.any(a == b))


def _has_repeats(first: Indices, second: Indices) -> bool:
    codes = np.sort(first.astype(np.int64) << 32 | second)
    return bool(np.any(codes[1:] == codes[:-1]))


def _may_name_nodes(column: Column) -> bool:
    return not np.any(np.nan_to_num(column.numbers(), posinf=0, neginf=0) % 1)


def _rival_ends(layout: Layout, columns: dict[int, Column], ties: Ties) -> tuple[int, int] | None:
    """Two columns that share names as ends do, where the first two hardly do."""
    a, b = layout.ends
    others = [at for at in columns if at not in layout.ends and _may_name_nodes(columns[at])]
    if layout.header and b + 1 < layout.width and _TIME.fullmatch(plain_name(layout.title(a))):
        return b, b + 1
    if not others:
        return None
    sizes = [np.count_nonzero(np.bincount(end)) for end in (ties.first, ties.second)]
    own, loops = sum(sizes) / len(ties.names) - 1, bool(np.any(ties.first == ties.second))
    has_link_word = sizes[1] == 1 and as_number(layout.body[0][1][b]) is None  # as in a -- b
    if (own >= 0.25 and not loops) or (
        min(sizes) == 1 < len(ties.first) < 10 and not has_link_word
    ):
        return None
    is_simple = not loops and not _has_repeats(ties.first, ties.second)
    if is_simple and sizes[0] == 1:  # a star
        return None
    for pair in combinations([a, b, *others], 2):
        if is_simple and b not in pair and not np.isnan(columns[b].numbers()).any():
            continue  # a number seldom stands between the ends
        first, second = columns[pair[0]], columns[pair[1]]
        if pair != layout.ends and (rival := _overlap(first, second)) >= 0.1:
            is_better = rival > 2 * own or (loops and rival >= 0.8 * own)
            if is_better and not _has_loops(first, second):
                return pair
    return None


def _counts(column: Column) -> bool:
    return bool(np.all(np.diff(column.numbers()) == 1))


def _may_number_rows(layout: Layout, columns: dict[int, Column]) -> bool:
    """Whether the first end counts the rows, and the two columns after it would do as ends."""
    a, b = layout.ends
    counter, second, third = columns[a], columns[b], columns[b + 1]
    is_weight = layout.options.get("edge_weight", WEIGHT) in (
        plain_name(layout.title(b + 1)),
        str(b + 2),
    )
    if is_weight or not _may_name_nodes(third) or not _counts(counter) or _counts(second):
        return False
    names, one, other = number_nodes(second, third)
    repeats = _has_repeats(one, other)
    if np.any(one == other):
        return not repeats and len(one) == len(names) ** 2 > 4  # every cell of a matrix
    return _overlap(second, third) >= (0.5 if repeats else 0.1)


def _may_be_transposed(layout: Layout, edges: int) -> bool:
    """Whether the columns of a very short file would do as edges."""
    if edges > 3 or layout.width < 2 + edges:
        return False
    if layout.header:
        is_numbered = layout.width > 5 and "".join(layout.header).isdecimal()
        return is_numbered or bool(named_ends([cells[0] for _, cells in layout.body]))
    if layout.width > 5 or edges < 2:
        return layout.width > 5
    pairs = list(zip(layout.body[0][1], layout.body[1][1], strict=False))
    counts = Counter(name for pair in pairs for name in pair)
    return all(a != b and counts[a] + counts[b] > 2 for a, b in pairs)


def _may_list_neighbours(layout: Layout, columns: dict[int, Column]) -> bool:
    a, b = layout.ends
    stems = [name.rstrip("0123456789") for name in (layout.header or layout.head[0][1])[a : b + 2]]
    if len(stems) == 3 and stems[0] != stems[1] == stems[2] != "":  # friend1, friend2
        return True
    listed = [columns[at].distinct - {"", "NA"} for at in sorted(columns) if at > a]
    never_itself = all(row[a] not in row[b:] for _, row in layout.body)
    are_nodes = all(each <= columns[a].distinct for each in listed)
    return never_itself and are_nodes and min(map(len, listed[:2])) > 1


def check_ends(layout: Layout, columns: dict[int, Column], ties: Ties) -> None:
    if layout.ends_are_known:
        return
    path, own = layout.text.path, _ends_option(layout, layout.ends)
    if [plain_name(layout.title(at)) for at in layout.ends] in (["id", "label"], ["id", "name"]):
        raise InputError(f"{path}: may list nodes (then give the file of edges) or edges ({own}).")
    if layout.width < 3:
        return
    if _may_be_transposed(layout, len(ties.first)):
        raise InputError(
            f"{path}: has {layout.width:,} columns and hardly any lines. If each column is an "
            f"edge, save it transposed. If each line is, give {own}."
        )
    spaces = " Names with spaces need quotes, or tabs between them." * (layout.delimiter == " ")
    if rival := _rival_ends(layout, columns, ties):
        raise InputError(
            f"{path}: either of two pairs of columns may hold the ends of its edges. "
            f"Give {_ends_option(layout, rival)} or {own}.{spaces}"
        )
    if len(ties.names) <= 2 and len(ties.first) > 3:
        raise InputError(f"{path}: all lines begin alike. If they are edges, give {own}.{spaces}")
    second = layout.ends[1]
    if len(ties.first) <= 3 or second + 1 not in columns or np.bincount(ties.first).max() > 1:
        return
    readings = []
    if not layout.options.get("network_format") and _may_list_neighbours(layout, columns):
        readings.append("a node and its neighbours (--network-format adjacency)")
    if _may_number_rows(layout, columns):
        readings.append(
            f"a row's number and an edge ({_ends_option(layout, (second, second + 1))})"
        )
    if readings:
        raise InputError(
            f"{path}: each line may be {', '.join(readings)}, or one edge and its attributes "
            f"({own})."
        )


def check_lists(layout: Layout, first: Column) -> None:
    """A cell such as `bo;cy` may name several nodes."""
    if layout.options.get("network_format"):
        return
    for line, cells in layout.body:
        cell = "".join(cells[layout.ends[1] : layout.ends[1] + 1])
        parts = {each.strip(" '[]") for each in re.split(r"[;,|]", cell)}
        if len(parts) > 1 and cell not in first.distinct and parts <= first.distinct:
            raise layout.text.error(
                line,
                f"'{shortened(cell)}' may list several neighbours (then save an edge in each "
                "line), or be one name (--network-format edges).",
            )


def _lists_all_pairs(ties: Ties) -> bool:
    nodes = len(ties.names)
    sides = [np.count_nonzero(np.bincount(end)) for end in (ties.first, ties.second)]
    pairs = sides[0] * sides[1] if sum(sides) == nodes else nodes * (nodes - 1) / 2
    return bool(len(ties.first) >= _NEARLY_ALL * pairs)


def check_zeros(layout: Layout, columns: dict[int, Column], ties: Ties) -> None:
    """A 0 may mean no tie, in the only other column or in any column of a list of all pairs."""
    if "edge_weight" in layout.options or ties.weights is not None:
        return
    names = {at: plain_name(layout.header[at]) for at in range(len(layout.header))}
    others = [
        at
        for at in range(layout.width)
        if at not in layout.ends
        and not (at in names and (_TIME.fullmatch(names[at]) or _ROW_NUMBER.fullmatch(names[at])))
    ]
    if not others or not (len(others) == 1 or _lists_all_pairs(ties)):
        return
    if "edge_columns" in layout.options and (
        layout.options.get("network_format") or not _lists_all_pairs(ties)
    ):
        return
    if unread := [at for at in others if at not in columns]:
        columns = columns | read_columns(layout, unread)
    for at in others:
        if zeros := np.count_nonzero((columns[at].numbers() == 0) & (ties.first != ties.second)):
            title, form = shortened(layout.title(at)), layout.options.get("network_format", "edges")
            raise InputError(
                f"{layout.text.path}: column {title} is 0 in {zeros:,} of {len(ties.first):,} "
                f"rows. If that means no tie, give --edge-weight {shlex.quote(title)}. If every "
                f"row is a tie, give --network-format {form} {_ends_option(layout, layout.ends)}."
            )
