"""Reads a file, or a pandas table, that has one edge in each row."""

import re
from dataclasses import replace

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import listing, shortened
from engine.inputs.columns import Column, Mask, as_numbers
from engine.inputs.networks.ambiguities import (
    check_ends,
    check_lists,
    check_names,
    check_runs,
    check_zeros,
)
from engine.inputs.networks.edges import (
    WEIGHT,
    Edges,
    Record,
    caution_on_signs,
    conditions_of,
    kept_edges,
    number_nodes,
    two_mode_names,
)
from engine.inputs.networks.first_line import check_first_line, check_units
from engine.inputs.networks.headers import find_columns
from engine.inputs.networks.layout import KONECT, MASKS, TIME_NAME, Layout, plain_name, unmasked
from engine.inputs.networks.literals import literal_lines
from engine.inputs.numbers import as_number, is_blank, parse_column
from engine.model.data_settings import NETWORK_DATA

_LAYER_NAME = re.compile(r"layer(id)?|relation(ship)?|wave")
_COMPARED_COLUMNS = 4
_NEGATIVE = re.compile(r"[-\N{MINUS SIGN}](?<!\w.)[.,]?\d")


def _edges_of(label: str, first: Column, second: Column, two_mode: bool) -> Edges:
    if not two_mode:
        return Edges(label, *number_nodes(first, second))
    (left, a, _), (right, b, _) = number_nodes(first, first), number_nodes(second, second)
    notes = [f"two modes, of {len(left):,} and {len(right):,} nodes"]
    return Edges(label, two_mode_names(left, right), a, b.astype(np.int64) + len(left), None, notes)


def _weight_column(layout: Layout, konect: re.Match[str] | None) -> int | None:
    wanted = layout.options.get("edge_weight")
    if konect and layout.width > 2 and layout.ends == (0, 1):
        is_rating = konect[2] in ("weighted", "multiweighted")  # where 0 is a rating like any other
        if wanted == WEIGHT or (wanted is None and not is_rating):
            return 2
    if wanted is not None:
        if (at := layout.column("edge_weight", wanted)) in layout.ends:
            raise NETWORK_DATA["edge_weight"].refuse(wanted, "that column holds an edge's end.")
        return at
    names = enumerate(map(plain_name, layout.header))
    return next((at for at, name in names if name == WEIGHT and at not in layout.ends), None)


def _weights(layout: Layout, column: Column) -> Floats:
    if column.words is None or "edge_weight" not in layout.options:
        return column.numbers()
    values = as_numbers(column.words)
    marked = [at for at, word in enumerate(column.words) if "," in word or "." in word]
    if marked := [at for at in marked if not np.isnan(values[at])]:
        cells = [column.words[at] for at in marked]
        values[marked] = parse_column(
            cells, layout.delimiter, lambda _, why: layout.text.error(0, why)
        )
    weights: Floats = values[column.cells]
    return weights


def _filter_columns(layout: Layout) -> dict[str, int]:
    names = conditions_of(layout.options, layout.header)
    filters = {name: layout.column("edges_where", name) for name in names}
    if not layout.ends_are_known and (both := [n for n in filters if filters[n] in layout.ends]):
        reason = "that column would hold an edge's end. Name the ends with --edge-columns."
        raise NETWORK_DATA["edges_where"].refuse(both[0], reason)
    return filters


def _note_unused(layout: Layout, used: set[int]) -> None:
    if unused := [layout.title(at) for at in range(layout.width) if at not in used]:
        note = f"{'columns' if len(unused) > 1 else 'column'} {listing(unused, 8)} not used"
        layers = [title for title in unused if _LAYER_NAME.fullmatch(plain_name(title))]
        layout.note(f"{note} (--edges-where {layers[0]}=VALUE would keep one)" if layers else note)


def _may_hold_signs(layout: Layout, at: int) -> bool:
    is_time = TIME_NAME.fullmatch(plain_name(layout.title(at)))
    cells = {cells[at] for _, cells in layout.body if at < len(cells) and not is_blank(cells[at])}
    return not is_time and (not cells or any(as_number(cell) is not None for cell in cells))


def _caution_on_unused(
    layout: Layout, columns: dict[int, Column], used: set[int], kept: Mask | None
) -> str:
    unused = [at for at in range(layout.width) if at not in used and _may_hold_signs(layout, at)]
    if not (unused and _NEGATIVE.search(layout.text.content)):  # which spares reading them
        return ""
    if unread := [at for at in unused if at not in columns]:
        columns = columns | layout.read_columns(unread)
    rows = slice(None) if kept is None else kept
    values = {layout.title(at): columns[at].numbers()[rows] for at in unused}
    return caution_on_signs(str(layout.text.path), values)


def _refuse_multiline_list(layout: Layout) -> None:
    for line, cells in layout.body:
        if len(cells) > 1 and cells[1].startswith(("{}", "{'")):
            raise layout.text.error(line, "a multiline adjacency list. Save it with write_graphml.")


def _read_columns(layout: Layout, used: set[int]) -> dict[int, Column]:
    """The columns in use, and those that may hold the ends instead, if the ends are a guess."""
    start = layout.ends[0]
    wanted = set(used)
    if not layout.ends_are_known:
        wanted.update(range(start, min(layout.width, start + _COMPARED_COLUMNS)))
    columns = layout.read_columns(sorted(wanted))
    first = columns[start]
    if first.words and any(mask in layout.text.content for mask in MASKS.values()):
        columns[start] = Column(first.cells, list(map(unmasked, first.words)))
    return columns


def read_edge_list(layout: Layout, two_mode: bool = False, has_header: bool = False) -> Edges:
    options = layout.options
    label = str(layout.text.path)
    find_columns(layout, has_header)
    _refuse_multiline_list(layout)
    konect = KONECT.match(layout.text.content)
    layout.ends_are_known |= bool(konect)

    weight = _weight_column(layout, konect)
    filters = _filter_columns(layout)
    used = {*layout.ends, *filters.values()}
    if weight is not None:
        used.add(weight)
    columns = _read_columns(layout, used)

    first, second = (columns[at] for at in layout.ends)
    edges = _edges_of(label, first, second, two_mode)
    check_units(layout, edges)
    if not two_mode:
        check_lists(layout, first)
        check_ends(layout, columns, edges)
        check_first_line(layout, edges)

    conditions = conditions_of(options, layout.header).values()
    kept = kept_edges(label, conditions, lambda name: columns[filters[name]], layout.delimiter)
    if kept is not None:
        edges = replace(_edges_of(label, first.only(kept), second.only(kept), two_mode), kept=kept)
        edges.settled = filters
    check_runs(layout, kept)
    if weight is not None:
        cells_used = columns[weight] if kept is None else columns[weight].only(kept)
        edges.weights = _weights(layout, cells_used)
        edges.weight_name = options.get("edge_weight") or layout.title(weight)

    if not konect:
        check_zeros(layout, columns, edges, used)
    _note_unused(layout, used)
    edges.caution = _caution_on_unused(layout, columns, used, kept)
    if not two_mode:
        check_names(layout, edges)
    edges.notes += layout.notes
    return edges


def read_attributed_list(layout: Layout) -> Edges:
    """What networkx's `write_edgelist` writes by default."""
    text = layout.text
    records: list[Record] = []
    for line, cells, attributes in literal_lines(text):
        if len(cells) != 2:
            raise text.error(line, f"an edge needs two nodes, not '{shortened(' '.join(cells))}'.")
        records.append((unmasked(cells[0]), unmasked(cells[1]), attributes or {}))
    edges = Edges.of_records(str(text.path), None, records, layout.options)
    check_names(layout, edges)
    edges.notes[:0] = layout.notes
    return edges
