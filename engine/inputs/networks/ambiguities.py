"""Edge lists that can be read in two ways. Each check names both, and the option that chooses."""

import re
import shlex
from collections import Counter
from itertools import combinations

import numpy as np

from engine.base.arrays import Indices
from engine.base.errors import InputError, shortened
from engine.files.text import as_label, folded
from engine.inputs.columns import Column, Mask
from engine.inputs.networks.edges import WEIGHT, Edges, Numerals, conditions_of, number_nodes
from engine.inputs.networks.layout import ON_HYPEREDGES, TIME_NAME, Layout, named_ends, plain_name
from engine.inputs.numbers import as_number, is_blank

_ROW_NUMBER = re.compile(r"|(edge|row)?(id)?|index|key|unnamed0")
_NEARLY_ALL = 0.9
# Shares of their names that two columns have in common.
_SOME_OVERLAP = 0.1
_CLEAR_OVERLAP = 0.25
_ROUNDED = re.compile(r"\d([.,]\d{1,5})?E\+[12]\d")
_LONGEST_BLANK = 6
_SHEET_ERROR = re.compile(r"#(DIV/0|NAME|NUM|REF|VALUE)[!?]")


def _ends_option(layout: Layout, ends: tuple[int, int]) -> str:
    return f"--edge-columns {shlex.quote(','.join(map(layout.title, ends)))}"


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


def _count_at_ends(edges: Edges) -> list[int]:
    """How many different nodes stand first in an edge, and how many second."""
    return [int(np.count_nonzero(np.bincount(end))) for end in (edges.first, edges.second)]


def _is_star(layout: Layout, edges: Edges, is_simple: bool) -> bool:
    """Whether one node stands at the same end of every edge, which explains a lack of overlap."""
    firsts, seconds = _count_at_ends(edges)
    if is_simple and firsts == 1:
        return True
    second_cell = layout.body[0][1][layout.ends[1]]
    has_link_word = seconds == 1 and as_number(second_cell) is None  # as in a -- b
    is_short = 1 < len(edges.first) < 10
    return 1 in (firsts, seconds) and is_short and not has_link_word


def _rival_ends(layout: Layout, columns: dict[int, Column], edges: Edges) -> tuple[int, int] | None:
    """Two columns that share names as ends do, where the first two hardly do."""
    a, b = layout.ends
    if layout.header and b + 1 < layout.width and TIME_NAME.fullmatch(plain_name(layout.title(a))):
        return b, b + 1
    others = [at for at in columns if at not in layout.ends and _may_name_nodes(columns[at])]
    if not others:
        return None
    own_overlap = sum(_count_at_ends(edges)) / len(edges.names) - 1
    has_loops = bool(np.any(edges.first == edges.second))
    if own_overlap >= _CLEAR_OVERLAP and not has_loops:
        return None
    is_simple = not has_loops and not _has_repeats(edges.first, edges.second)
    if _is_star(layout, edges, is_simple):
        return None
    pairs = [pair for pair in combinations([a, b, *others], 2) if pair != layout.ends]
    if is_simple and not np.isnan(columns[b].numbers()).any():
        pairs = [pair for pair in pairs if b in pair]  # a number seldom stands between the ends
    for one, other in pairs:
        overlap = _overlap(columns[one], columns[other])
        is_better = overlap > 2 * own_overlap or (has_loops and overlap >= 0.8 * own_overlap)
        if overlap >= _SOME_OVERLAP and is_better and not _has_loops(columns[one], columns[other]):
            return one, other
    return None


def _counts(column: Column) -> bool:
    return bool(np.all(np.diff(column.numbers()) == 1))


def _may_number_rows(layout: Layout, columns: dict[int, Column]) -> bool:
    """Whether the first end counts the rows, and the two columns after it would do as ends."""
    a, b = layout.ends
    counter, second, third = columns[a], columns[b], columns[b + 1]
    names_of_third = (plain_name(layout.title(b + 1)), str(b + 2))
    is_weight = layout.options.get("edge_weight", WEIGHT) in names_of_third
    if is_weight or not _may_name_nodes(third) or not _counts(counter) or _counts(second):
        return False
    names, one, other = number_nodes(second, third)
    repeats = _has_repeats(one, other)
    if np.any(one == other):
        return not repeats and len(one) == len(names) ** 2 > 4  # every cell of a matrix
    return _overlap(second, third) >= (0.5 if repeats else _SOME_OVERLAP)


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


def _check_rival_ends(layout: Layout, columns: dict[int, Column], edges: Edges) -> None:
    path = layout.text.path
    own = _ends_option(layout, layout.ends)
    if _may_be_transposed(layout, len(edges.first)):
        raise InputError(
            f"{path}: has {layout.width:,} columns and hardly any lines. If each column is an "
            f"edge, save it transposed. If each line is, give {own}."
        )
    hint = ""
    if layout.delimiter == " ":
        hint = " Names with spaces need quotes, or tabs between them."
    if rival := _rival_ends(layout, columns, edges):
        raise InputError(
            f"{path}: either of two pairs of columns may hold the ends of its edges. "
            f"Give {_ends_option(layout, rival)} or {own}.{hint}"
        )
    if len(edges.names) <= 2 and len(edges.first) > 3:
        raise InputError(f"{path}: all lines begin alike. If they are edges, give {own}.{hint}")


def _check_line_for_each_node(layout: Layout, columns: dict[int, Column], edges: Edges) -> None:
    """Where no two lines begin alike, their first cell may be no end of an edge."""
    second = layout.ends[1]
    if len(edges.first) <= 3 or second + 1 not in columns or np.bincount(edges.first).max() > 1:
        return
    readings = []
    if not layout.options.get("network_format") and _may_list_neighbours(layout, columns):
        readings.append("a node and its neighbours (--network-format adjacency)")
    if _may_number_rows(layout, columns):
        later_ends = _ends_option(layout, (second, second + 1))
        readings.append(f"a row's number and an edge ({later_ends})")
    if readings:
        raise InputError(
            f"{layout.text.path}: each line may be {', '.join(readings)}, or one edge and its "
            f"attributes ({_ends_option(layout, layout.ends)})."
        )


def _check_groups(layout: Layout) -> None:
    """Groups of several sizes look like edges with attributes, once a spreadsheet has padded them.

    Their later cells are nodes too, are blank in some rows, and never repeat a row's other nodes.
    """
    rows = [list(map(as_label, cells[layout.ends[0] :])) for _, cells in layout.body]
    groups = [[cell for cell in cells if not is_blank(cell)] for cells in rows]
    is_padded = all(group == cells[: len(group)] for group, cells in zip(groups, rows, strict=True))
    has_repeats = any(len(set(group)) < len(group) for group in groups)
    if len(set(map(len, groups))) < 2 or not is_padded or has_repeats:
        return
    ends = {cell for group in groups for cell in group[:2]}
    later = {cell for group in groups for cell in group[2:]}
    if len(later & ends) >= max(2, _SOME_OVERLAP * len(later)):
        raise InputError(
            f"{layout.text.path}: its lines name different numbers of nodes. {ON_HYPEREDGES} If "
            "each line is a node and its neighbours, give --network-format adjacency. If it is "
            f"one edge, give {_ends_option(layout, layout.ends)}."
        )


def check_ends(layout: Layout, columns: dict[int, Column], edges: Edges) -> None:
    """Where nothing names the ends, the first two columns may not be they."""
    if layout.ends_are_known:
        return
    if [plain_name(layout.title(at)) for at in layout.ends] in (["id", "label"], ["id", "name"]):
        raise InputError(
            f"{layout.text.path}: may list nodes (then give the file of edges) or edges "
            f"({_ends_option(layout, layout.ends)})."
        )
    if layout.width > 2:
        if "network_format" not in layout.options:
            _check_groups(layout)
        _check_rival_ends(layout, columns, edges)
        _check_line_for_each_node(layout, columns, edges)


def check_lists(layout: Layout, first: Column) -> None:
    """A cell such as `bo;cy` may name several nodes."""
    for line, cells in layout.body:
        cell = "".join(cells[layout.ends[1] : layout.ends[1] + 1])
        parts = {each.strip(" '[]") for each in re.split(r"[;,|]", cell)}
        if len(parts) > 1 and cell not in first.distinct and parts <= first.distinct:
            several = "may list several neighbours (then save an edge in each line)"
            layout.doubt(line, f"'{shortened(cell)}' {several}", "be one name")
            return


def _lists_all_pairs(edges: Edges) -> bool:
    nodes = len(edges.names)
    firsts, seconds = _count_at_ends(edges)
    has_two_modes = firsts + seconds == nodes
    pairs = firsts * seconds if has_two_modes else nodes * (nodes - 1) / 2
    return bool(len(edges.first) >= _NEARLY_ALL * pairs)


def _is_time_or_number(layout: Layout, at: int) -> bool:
    """Whether the header calls a column something in which 0 is a value like any other."""
    if at >= len(layout.header):
        return False
    name = plain_name(layout.header[at])
    return bool(TIME_NAME.fullmatch(name) or _ROW_NUMBER.fullmatch(name))


def check_zeros(layout: Layout, columns: dict[int, Column], edges: Edges, used: set[int]) -> None:
    """A 0 may mean no edge, in the only other column or in any column of a list of all pairs."""
    unused = (at for at in range(layout.width) if at not in used)
    others = [at for at in unused if not _is_time_or_number(layout, at)]
    if edges.weights is not None or not others:
        return
    if len(others) > 1 and not _lists_all_pairs(edges):
        return
    if unread := [at for at in others if at not in columns]:
        columns = columns | layout.read_columns(unread)
    for at in others:
        is_zero = columns[at].numbers()[slice(None) if edges.kept is None else edges.kept] == 0
        zeros = np.count_nonzero(is_zero & (edges.first != edges.second))
        if not zeros or is_zero.all():
            continue
        title = layout.title(at)
        form = layout.options.get("network_format")
        found = f"column {title} is 0 in {zeros:,} of {len(edges.first):,} rows"
        option = f"--edge-weight {shlex.quote(title)}"
        if "edge_columns" in layout.options and (form or not _lists_all_pairs(edges)):
            layout.note(f"{found} (if that means no edge, give {option})")
            return
        raise InputError(
            f"{layout.text.path}: {found}. If that means no edge, give {option}. If every row is "
            f"an edge, give --network-format {form or 'edges'} {_ends_option(layout, layout.ends)}."
        )


def check_runs(layout: Layout, kept: Mask | None) -> None:
    """--final-network writes the edges of all runs, after the columns that tell the runs apart."""
    if layout.header[-3:] != ["realization", "source", "target"]:
        return
    columns = layout.read_columns(list(range(len(layout.header) - 2)))
    options = [
        f"--edges-where {shlex.quote(f'{layout.title(at)}={shortened(layout.body[0][1][at])}')}"
        for at, column in columns.items()
        if layout.title(at) not in conditions_of(layout.options, layout.header)
        if len((column if kept is None else column.only(kept)).distinct) > 1
    ]
    if options:
        problem = f"holds the networks of several runs. Choose one, as in {' '.join(options)}."
        raise layout.text.error(0, problem)


def _flaw_of_names(content: str, names: list[str], blanks: list[str]) -> str:
    if rounded := next(filter(_ROUNDED.fullmatch, names), None):
        return f"{rounded} may be a long id that a spreadsheet has rounded (then save ids as text)"
    for blank in blanks:
        is_bare = f'"{blank}"' not in content and all(
            f'"{name}"' in content for name in names[:10] if name not in blanks
        )  # as R writes what is missing
        if is_bare or not blank.isalpha() or sum(not n.isdecimal() for n in names) == len(blanks):
            cure = "then put its line's other node in its place, which adds no edge"
            return f"{blank} may stand for nobody ({cure})"
    if all((name[0] in "([") + (name[-1] in ")]") == 1 for name in filter(None, names)):
        return f"'{shortened(names[0])}' may hold a pair's bracket (then remove the brackets)"
    return ""


def check_names(layout: Layout, edges: Edges) -> None:
    """Names may not be the nodes that they seem to be."""
    if isinstance(edges.names, Numerals):
        return
    names = list(edges.names)
    blanks = [name for name in names if len(name) <= _LONGEST_BLANK and is_blank(name)]
    blanks += filter(_SHEET_ERROR.fullmatch, names)
    if flaw := _flaw_of_names(layout.text.content, names, blanks):
        layout.doubt(0, flaw, "be a node's name")
    layout.notes += [f"{blank} read as a node's name" for blank in blanks]
    spellings: dict[str, str] = {}
    for name in names:
        if (other := spellings.setdefault(folded(name).rstrip("."), name)) != name:
            layout.note(f"names such as {shortened(other)} and {shortened(name)} are two nodes")
            return
