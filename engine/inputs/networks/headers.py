"""Finds the header of an edge list, and the columns that hold an edge's ends."""

import itertools

from engine.base.errors import InputError, listing
from engine.files.text import (
    NumberedLine,
    commented_headers,
    counts_from_0,
    folded,
    skipped,
    usual_width,
)
from engine.inputs.networks.edges import WEIGHT
from engine.inputs.networks.layout import TIME_NAME, Layout, named_ends, plain_name, wanted_columns
from engine.inputs.numbers import as_number, is_blank
from engine.inputs.titles import check_titles
from engine.model.data_settings import NETWORK_DATA

_TITLE_ROWS = 5


def _heads_numbers(head: list[NumberedLine]) -> bool:
    """Whether the first row is all words, and one of them stands above a column of numbers."""
    top, below = head[0][1], [cells for _, cells in head[1:]]
    if not below or any(as_number(cell) is not None for cell in top):
        return False
    return any(
        not is_blank(top[at]) and all(len(c) > at and as_number(c[at]) is not None for c in below)
        for at in range(2, len(top))
    )


def _has_row_names(header: list[str], body: list[NumberedLine]) -> bool:
    """Whether each row has one cell more than the header, and may begin with a name of its own."""
    if len(body) < 3 or any(len(cells) != len(header) + 1 or not cells[-1] for _, cells in body):
        return False
    a, b = named_ends(header) or (0, 1)
    labels, first, second = ([cells[at] for _, cells in body] for at in (0, a + 1, b + 1))
    numbers = [int(label) for label in labels if label.isdecimal() and len(label) < 20]
    if len(numbers) == len(body) and all(a < b for a, b in itertools.pairwise(numbers)):
        return True
    # Sorted or sampled rows keep their names, in any order.
    are_ends = not set(first).isdisjoint(second) and not any(map(str.__eq__, first, second))
    return len(set(labels)) == len(labels) and are_ends


def _widened(layout: Layout, header: list[str]) -> list[str]:
    """A header that is one name short. R writes row names without a heading of their own."""
    labels = [cells[0] for _, cells in layout.body]
    if len(set(labels)) == len(labels) and '"' in layout.text.content[:1000]:
        return ["", *header]
    a, b = named_ends(header) or (0, 1)
    has_fractions = any((as_number(cells[b + 1]) or 0) % 1 for _, cells in layout.body)
    if has_fractions or not _has_row_names(header, layout.body):
        return [*header, ""]
    readings = {f"{a + 2},{b + 2}": ["", *header], f"{a + 1},{b + 1}": [*header, ""]}
    if (chosen := layout.options.get("edge_columns")) in readings:
        return readings[chosen]
    raise InputError(
        "{}: its header is one name short. If the first column numbers the rows, as R writes "
        "them, give --edge-columns {}. If not, give --edge-columns {}.".format(
            layout.text.path, *readings
        )
    )


def _rows_above(head: list[NumberedLine], names: list[str]) -> int:
    keys = {folded(name) for name in names if not name.isdecimal() or name == "0"}
    for at, (_, cells) in enumerate(head[:_TITLE_ROWS]):
        if named_ends(cells) or keys & set(map(folded, cells)):
            return at + 1
    if len(head[0][1]) > 2 and not head[0][1][0]:
        return 1
    top = head[0][1]
    may_name = as_number(top[0]) is None or counts_from_0(top)
    if len(top) > 1 and may_name and _has_row_names(top, head[1:]):
        return 1
    numbered = [[as_number(cell) is not None for cell in cells[:2]] for _, cells in head]
    start = next((at for at, numbers in enumerate(numbered) if any(numbers)), 0)
    if start and start <= _TITLE_ROWS and all(all(numbers) for numbers in numbered[start:]):
        return start
    return int(_heads_numbers(head))


def _header_in_comment(layout: Layout, wanted: list[str]) -> list[str]:
    """A comment is the header only if its words say so, since prose may have as many."""
    line, keys = layout.body[0][0], {folded(name) for name in wanted}
    for names in commented_headers(layout.text, line, layout.delimiter, layout.width):
        plain, ends = list(map(plain_name, names)), named_ends(names)
        if ends and abs(ends[0] - ends[1]) > 1 and layout.delimiter == " ":
            continue  # from pupil to teacher
        is_pair = layout.width > 2 and len(plain[1]) == len(plain[2])  # i j, or id1 id2
        is_timed = is_pair and TIME_NAME.fullmatch(plain[0])
        if ends or is_timed or WEIGHT in plain[2:] or keys.intersection(map(folded, names)):
            return names
    return []


def _take_header(layout: Layout) -> None:
    """The last row above the edges is their header, unless it is too short for that."""
    header = layout.head[layout.start - 1][1] if layout.start else []
    if len(header) < 2 or (len(header) < layout.width - 1 and not named_ends(header)):
        return
    if header[0] and not any(header[1:]):  # a title, which a spreadsheet has padded
        return
    if all(len(cells) == len(header) + 1 and cells[-1] for _, cells in layout.body):
        header = _widened(layout, header)
    layout.header = header
    layout.width = max(len(header), layout.width)


def _known_ends(layout: Layout) -> tuple[int, int] | None:
    """The columns that the user or the header names as an edge's ends."""
    if "edge_columns" not in layout.options:
        return named_ends(layout.header)
    chosen = layout.options["edge_columns"]
    first, second = (layout.column("edge_columns", name) for name in chosen.split(","))
    if first == second:
        raise NETWORK_DATA["edge_columns"].refuse(chosen, "name two columns.")
    return first, second


def _usual_ends(header: list[str]) -> tuple[int, int]:
    numbers_rows = len(header) > 2 and not header[0]  # as pandas and R do
    has_index_of_pairs = len(header) == 3 and header[:2] == ["", ""]  # pandas again
    return (1, 2) if numbers_rows and not has_index_of_pairs else (0, 1)


def find_columns(layout: Layout, has_header: bool = False) -> None:
    """Fill in the layout's `start`, `width`, `header` and `ends`."""
    wanted = wanted_columns(layout.options)
    layout.start = 1 if has_header else _rows_above(layout.head, wanted)
    if not layout.body:
        raise InputError(f"{layout.text.path}: holds no edges.")
    layout.width = max(2, usual_width(layout.body))
    _take_header(layout)
    titles = layout.head[: layout.start - bool(layout.header)]
    check_titles(layout.text, titles, layout.body, has_header=bool(layout.header))
    layout.notes += skipped(len(titles), "title line")
    if not layout.header:
        layout.header = _header_in_comment(layout, wanted)
    known = _known_ends(layout)
    layout.ends_are_known = known is not None
    layout.ends = known or _usual_ends(layout.header)
    if layout.header and not known:
        layout.note(f"ends taken from the columns {listing(map(layout.title, layout.ends))}")
