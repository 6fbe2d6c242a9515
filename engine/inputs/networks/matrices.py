"""Adjacency matrices: as tables of text, and as arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.errors import InputError, listing, plural, shortened
from engine.base.machine import require_memory
from engine.files.text import NumberedLine, Text, as_label, skipped
from engine.inputs.networks.edges import Edges, numbered_names, two_mode_names
from engine.inputs.networks.layout import Layout, named_ends, unmasked
from engine.inputs.numbers import as_number, is_blank

_FEW_COLUMNS = 4  # as many as an edge list with a weight and a time has
_WORDS = {"true": 1.0, "false": 0.0, "-": np.nan}


def matrix_edges(
    label: str, matrix: Any, rows: Sequence[Any], columns: Sequence[str] | None = None
) -> Edges:
    """From a sparse or a dense matrix. With `columns`, those are another kind of node than `rows`.

    The two halves of a symmetric matrix are the same edges, and count once.
    """
    from scipy.sparse import coo_array

    notes = []
    if isinstance(matrix, np.ndarray):
        places = np.nonzero(matrix)
        values = matrix[places].astype(np.float64)
        is_empty = np.isnan(values)
        if empty := np.count_nonzero(is_empty & ((places[0] != places[1]) | bool(columns))):
            notes.append(f"{plural(int(empty), 'empty cell')} read as no edge")
        matrix = coo_array((np.where(is_empty, 0.0, values), places), matrix.shape)
        matrix.eliminate_zeros()
    entries = coo_array(matrix, dtype=np.float64, copy=True)
    if columns is not None:
        notes.append(f"two modes, of {len(rows):,} and {len(columns):,} nodes")
        second = entries.col.astype(np.int64) + len(rows)
        return Edges(label, two_mode_names(rows, columns), entries.row, second, entries.data, notes)
    entries.sum_duplicates()
    kept = entries.data != 0
    if (entries != entries.T).nnz:
        notes.append("not symmetric, so an entry in either direction is an edge")
    else:
        kept &= entries.row <= entries.col
    return Edges(label, rows, entries.row[kept], entries.col[kept], entries.data[kept], notes)


def looks_adjacent(values: Any) -> bool:
    values = np.nan_to_num(values)
    is_symmetric = len(values) > 2 and bool(np.array_equal(values, values.T))
    return bool(np.isin(values, (0, 1)).all()) or not values.diagonal().any() or is_symmetric


@dataclass(frozen=True)
class _Grid:
    """The numbers of a table, without any labels around them."""

    values: Floats
    rows: list[str]
    columns: list[str]

    @property
    def is_square(self) -> bool:
        return bool(len(self.values) == self.values.shape[1])

    @property
    def labels_agree(self) -> bool:
        return bool(self.rows) and sorted(self.rows) == sorted(self.columns)

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(np.nan_to_num(self.values), (0, 1)).all())


def _entry(cell: str) -> float | None:
    return np.nan if is_blank(cell) else _WORDS.get(cell.lower(), as_number(cell))


def _grid(rows: list[NumberedLine], has_header: bool, has_labels: bool) -> _Grid | None:
    body = [cells for _, cells in rows[has_header:]]
    if not body or len(set(map(len, body))) > 1 or (size := len(body[0]) - has_labels) < 2:
        return None
    header = rows[0][1] if has_header else []
    if has_header and len(header) not in (size, size + has_labels):
        return None
    known = {cell: _entry(cell) for cell in {each for row in body for each in row[has_labels:]}}
    if None in known.values():
        return None
    values = np.array([[known[cell] for cell in row[has_labels:]] for row in body], np.float64)
    labels = [as_label(unmasked(row[0])) for row in body] if has_labels else []
    return _Grid(values, labels, [as_label(unmasked(cell)) for cell in header[-size:]])


def _grids(rows: list[NumberedLine]) -> list[_Grid]:
    """Every way to read the table, those with fewer labels first."""
    ways = [(True, True)]
    if rows[0][1][0] or _entry(rows[0][1][-1]) is not None:
        ways = [(False, False), (True, True), (True, False), (False, True)]
    return [grid for way in ways if (grid := _grid(rows, *way))]


def _as_edges(layout: Layout, grid: _Grid, two_mode: bool = False) -> Edges:
    label, values = str(layout.text.path), grid.values
    for labels in (grid.rows, grid.columns):
        if len(set(labels)) < len(labels):
            raise InputError(f"{label}: two rows or columns of the matrix have the same name.")
    names, notes = grid.rows or grid.columns, list(layout.notes)
    if grid.labels_agree and not two_mode:
        place = {name: at for at, name in enumerate(grid.columns)}
        values = values[:, [place[name] for name in names]]
    elif grid.rows and grid.columns and not two_mode:
        shared = set(grid.rows) & set(grid.columns)
        if moved := [a for a, b in zip(names, grid.columns, strict=True) if a != b and a in shared]:
            raise InputError(
                f"{label}: {shortened(moved[0])} names a row and another column, but not all rows "
                "have a column. Give the rows and columns of the matrix the same names."
            )
        notes.append("columns taken to be in the order of the rows, whose names differ")
    if two_mode:
        names, columns = grid.rows, grid.columns or numbered_names(label, values.shape[1], 0)
    names = names or numbered_names(label, len(values), 0)
    edges = matrix_edges(label, values, names, columns if two_mode else None)
    edges.notes[:0] = ["read as a matrix", *notes]
    return edges


def _table(layout: Layout, is_chosen: bool) -> list[NumberedLine]:
    """The rows, if there are few enough of them for a matrix."""
    width, rows = len(layout.head[-1][1]), []
    for row in layout.all_rows():
        rows.append(row)
        if len(rows) > width + 1 + _FEW_COLUMNS and not is_chosen:
            return []
    require_memory(40 * width * len(rows), str(layout.text.path))
    if not any(cells[-1] for _, cells in rows) and min(len(cells) for _, cells in rows) > 3:
        rows = [(line, cells[:-1]) for line, cells in rows]  # a separator ends each line
    titles = next(
        at
        for at, (_, cells) in enumerate(rows)
        if sum(map(bool, cells)) > 1 or at > 2 or at == len(rows) - 1
    )
    if titles and all(_entry(cells[0]) is None for _, cells in rows[:titles]):
        layout.notes += skipped(titles, "title line")
        return rows[titles:]
    return rows


def _is_incidence(layout: Layout) -> bool:
    """Whether the rows, whatever their labels, are too wide and too alike for edges."""
    body = [cells[1:] for _, cells in layout.head[1:]]
    if len(body) < 3 or min(map(len, body)) < 3:
        return False
    entries = {cell for cells in body for cell in cells}
    if all(is_blank(cell) or _entry(cell) in (0, 1) for cell in entries):
        return True
    mostly_zero = sum(_entry(cells[0]) == 0 for cells in body) > len(body) / 2
    return mostly_zero and len(body[0]) > _FEW_COLUMNS and None not in map(_entry, entries)


def _has_many_zeros(layout: Layout) -> bool:
    """Whether more columns hold a 0 than those of two ends and a weight could."""
    columns = zip(*(cells for _, cells in layout.head), strict=False)
    return sum(0 in map(_entry, cells) for cells in columns) > 3


def _may_have_names(grid: _Grid) -> bool:
    return (
        grid.labels_agree and looks_adjacent(grid.values) and len(set(grid.rows)) == len(grid.rows)
    )


def _refuse_flawed(text: Text, rows: list[NumberedLine]) -> None:
    """What is plainly meant as a matrix must not go on to be read as edges."""
    if len(rows) <= _FEW_COLUMNS:
        return
    labels = [cells[0] for _, cells in rows[1:]]
    header = rows[0][1]
    if len(set(labels)) == len(labels) and set(labels) <= set(header):
        if others := [name for name in header[1:] if name not in labels]:
            raise InputError(
                f"{text.path}: looks like a matrix, but no row is named {listing(others, 5)}. "
                "Remove such columns, or add their rows."
            )
        for line, cells in rows[1:]:
            if words := [cell for cell in cells[1:] if _entry(cell) is None]:
                problem = f"'{shortened(words[0])}' in a matrix. Write a number, and 0 for no edge."
                raise text.error(line, problem)
    steps = set(np.diff([len(cells) for _, cells in rows]).tolist())
    if steps in ({1}, {-1}) and len(set(labels)) < len(labels):
        raise InputError(f"{text.path}: looks like half a matrix. Fill it up to a square with 0.")


def read_matrix(layout: Layout, chosen: str | None) -> Edges | None:
    """The edges if the table is a matrix, and None if it is for another reader."""
    path = layout.text.path
    if chosen != "matrix" and any(named_ends(cells) for _, cells in layout.head[:5]):
        return None
    if chosen == "two-mode":
        grids = _grids(_table(layout, True)) if _is_incidence(layout) else []
        has_corner = not layout.head[0][1][0]
        grids = [grid for grid in grids if grid.columns or not has_corner]
        # Numbers that label the rows or columns must not pass for entries.
        grids.sort(key=lambda grid: (not grid.is_binary, bool(grid.rows) + bool(grid.columns)))
        if not grids and _has_many_zeros(layout):
            raise InputError(
                f"{path}: may be a matrix (then save an edge in each line, or the array as .npy), "
                "or a list of edges (give its ends with --edge-columns)."
            )
        return _as_edges(layout, grids[0], two_mode=True) if grids else None
    notes = list(layout.notes)
    rows = _table(layout, bool(chosen))
    squares = [grid for grid in (_grids(rows) if rows else []) if grid.is_square]
    if rows and not rows[0][1][0]:
        # An empty corner stands above names, unless it only begins an empty diagonal.
        has_diagonal = not all(is_blank("".join(c[at : at + 1])) for at, (_, c) in enumerate(rows))
        squares.sort(
            key=lambda grid: (
                not ((has_diagonal and grid.rows and grid.columns) or _may_have_names(grid))
            )
        )
    elif not chosen and len(rows) > _FEW_COLUMNS and any(map(_may_have_names, squares[1:])):
        raise InputError(
            f"{path}: its first row and column may be names (then empty the corner), or entries "
            "of the matrix (--network-format matrix)."
        )
    for grid in squares[:1]:
        size, has_names = len(grid.values), bool(grid.rows or grid.columns)
        is_plain_to_see = (size > 2 and grid.is_binary) or (
            size > _FEW_COLUMNS and looks_adjacent(grid.values)
        )
        if grid.rows and grid.columns:  # pandas writes two edges with the labels 0, 1 as well
            is_plain_to_see |= grid.labels_agree and (size > 3 or looks_adjacent(grid.values))
            is_plain_to_see &= grid.labels_agree or all(
                re.fullmatch(r"[VX]\d+", c) for c in grid.columns
            )
        if chosen or is_plain_to_see:
            return _as_edges(layout, grid)
        if size > _FEW_COLUMNS or (size > 2 and looks_adjacent(grid.values)):
            can_be_two = has_names and grid.is_binary and _is_incidence(layout)
            sides = ", two kinds of node (--network-format two-mode)" if can_be_two else ""
            raise InputError(
                f"{path}: may be an adjacency matrix (--network-format matrix){sides} or a "
                "list of edges (--network-format edges)."
            )
    _refuse_flawed(layout.text, rows or layout.head)
    if chosen or _is_incidence(layout):
        # Under two-mode, any other table would be read as a list of edges.
        cure = "give" if _is_incidence(layout) else "save an edge in each line, and give"
        raise InputError(
            f"{path}: an adjacency matrix has as many rows as columns, all of numbers. "
            f"If rows and columns are two kinds of node, {cure} --network-format two-mode. "
            "If each row is an edge, give --network-format edges."
        )
    layout.notes = notes
    return None
