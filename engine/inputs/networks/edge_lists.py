"""Reads a file, or a pandas table, that has one edge in each row."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import listing, shortened
from engine.inputs.networks.ambiguities import (
    check_ends,
    check_lists,
    check_zeros,
)
from engine.inputs.networks.assembly import WEIGHT, Ties, as_weights
from engine.inputs.networks.columns import Column, number_nodes
from engine.inputs.networks.first_line import check_first_line
from engine.inputs.networks.headers import find_columns
from engine.inputs.networks.layout import KONECT, MASKS, Layout, plain_name, unmasked
from engine.inputs.networks.literals import literal_lines
from engine.inputs.networks.names import check_names
from engine.inputs.networks.parsers import read_columns
from engine.inputs.numbers import parse_column
from engine.inputs.text import Text
from engine.model.data_settings import NETWORK_DATA
from engine.model.networks import Graph

_COMPARED_COLUMNS = 4


def two_mode_names(first: Sequence[str], second: Sequence[str]) -> list[str]:
    """Sides that share no name keep theirs."""
    if set(first).isdisjoint(second):
        return [*first, *second]
    return [*(f"a{name}" for name in first), *(f"b{name}" for name in second)]


def _two_mode_ties(label: str, first: Column, second: Column) -> Ties:
    (left, a, _), (right, b, _) = number_nodes(first, first), number_nodes(second, second)
    ties = Ties(label, two_mode_names(left, right), a, b.astype(np.int64) + len(left))
    ties.notes.append(f"two modes, of {len(left):,} and {len(right):,} nodes")
    return ties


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
    """Whether 1,234 is above a thousand depends on the rest of its column."""
    if column.words is None:
        return column.numbers()
    values = as_weights(column.words)
    marked = [at for at, word in enumerate(column.words) if "," in word or "." in word]
    if marked := [at for at in marked if not np.isnan(values[at])]:
        cells = [column.words[at] for at in marked]
        values[marked] = parse_column(layout.text, [0] * len(cells), cells, layout.delimiter)
    weights: Floats = values[column.cells]
    return weights


def read_edge_list(layout: Layout, two_mode: bool = False, has_header: bool = False) -> Graph:
    text, wanted = layout.text, layout.options.get("edge_weight")
    find_columns(layout, has_header)
    for line, cells in layout.body:
        if len(cells) > 1 and cells[1].startswith(("{}", "{'")):
            raise text.error(line, "a multiline adjacency list. Save it with write_edgelist.")
    konect = KONECT.match(text.content)
    layout.ends_are_known |= bool(konect)
    weight = _weight_column(layout, konect)
    compared = range(layout.ends[0], min(layout.width, layout.ends[0] + _COMPARED_COLUMNS))
    needed = [*layout.ends, *([] if layout.ends_are_known else compared)]
    columns = read_columns(layout, needed + ([] if weight is None else [weight]))
    first, second = (columns[at] for at in layout.ends)
    if first.words and any(mask in text.content for mask in MASKS.values()):
        first = columns[layout.ends[0]] = Column(first.cells, list(map(unmasked, first.words)))
    if two_mode:
        ties = _two_mode_ties(str(text.path), first, second)
    else:
        ties = Ties(str(text.path), *number_nodes(first, second))
        check_lists(layout, first)
        check_ends(layout, columns, ties)
        check_first_line(layout, ties)
    if weight is not None:
        ties.weights = _weights(layout, columns[weight]) if wanted else columns[weight].numbers()
    if not konect:
        check_zeros(layout, columns, ties)
    unused = [layout.title(at) for at in range(layout.width) if at not in (*layout.ends, weight)]
    if unused:
        layout.note(f"column{'s' * (len(unused) > 1)} {listing(unused, 8)} not used")
    ties.notes += layout.notes
    if not two_mode:
        check_names(text, ties, "network_format" in layout.options)
    return ties.graph(wanted, WEIGHT if weight is None else layout.title(weight))


def read_attributed_list(text: Text, options: dict[str, Any]) -> Graph:
    """What networkx's `write_edgelist` writes by default."""
    ends: list[str] = []
    values, wanted = [], options.get("edge_weight")
    for line, cells, attributes in literal_lines(text):
        if len(cells) != 2:
            raise text.error(line, f"an edge needs two nodes, not '{shortened(' '.join(cells))}'.")
        ends += map(unmasked, cells)
        values.append(attributes or {})
    ties = Ties.between(str(text.path), ends)
    ties.notes = text.notes()
    check_names(text, ties, "network_format" in options)
    return ties.graph(wanted, ties.weigh_by(values, wanted))
