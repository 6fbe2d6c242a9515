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
_MOST_TITLES = 3  # lines above a matrix
_CELL_BYTES = 40
_NAME_BY_R = re.compile(r"[VX]\d+")  # R's name for a column that had none, or a number
_WORDS = {"true": 1.0, "false": 0.0, "-": np.nan}


def _without_empty_cells(dense: Any, has_diagonal: bool) -> tuple[Any, int]:
    """A sparse matrix with 0 for NaN, and how many of those could have been an edge."""
    from scipy.sparse import coo_array

    places = np.nonzero(dense)
    values = dense[places].astype(np.float64)
    is_empty = np.isnan(values)
    sparse = coo_array((np.where(is_empty, 0.0, values), places), dense.shape)
    sparse.eliminate_zeros()
    if has_diagonal:
        is_empty &= places[0] != places[1]
    return sparse, int(np.count_nonzero(is_empty))


def matrix_edges(
    label: str, matrix: Any, rows: Sequence[Any], columns: Sequence[str] | None = None
) -> Edges:
    """From a sparse or a dense matrix. With `columns`, those are another kind of node than `rows`.

    The two halves of a symmetric matrix are the same edges, and count once.
    """
    from scipy.sparse import coo_array

    notes = []
    if isinstance(matrix, np.ndarray):
        matrix, empty = _without_empty_cells(matrix, has_diagonal=not columns)
        if empty:
            notes.append(f"{plural(empty, 'empty cell')} read as no edge")
    entries = coo_array(matrix, dtype=np.float64, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    first, second = entries.coords
    if columns is not None:
        notes.append(f"two modes, of {len(rows):,} and {len(columns):,} nodes")
        second = second.astype(np.int64) + len(rows)
        names = two_mode_names(rows, columns)
        return Edges(label, names, first, second, entries.data, notes, is_matrix=True)
    if (entries != entries.T).nnz:
        notes.append("not symmetric, so an entry in either direction is an edge")
        return Edges(label, rows, first, second, entries.data, notes, is_matrix=True)
    upper = first <= second
    values = entries.data[upper]
    return Edges(
        label, rows, first[upper], second[upper], values, notes, is_matrix=True, is_half=True
    )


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
    def has_both_labels(self) -> bool:
        return bool(self.rows and self.columns)

    @property
    def labels_agree(self) -> bool:
        return bool(self.rows) and sorted(self.rows) == sorted(self.columns)

    @property
    def is_binary(self) -> bool:
        return bool(np.isin(np.nan_to_num(self.values), (0, 1)).all())


def _entry(cell: str) -> float | None:
    return np.nan if is_blank(cell) else _WORDS.get(cell.lower(), as_number(cell))


def _grid(rows: list[NumberedLine], has_header: bool, has_labels: bool) -> _Grid | None:
    """One way to read the table, or None if that leaves no rectangle of numbers."""
    top = 1 if has_header else 0
    left = 1 if has_labels else 0
    body = [cells for _, cells in rows[top:]]
    if len(set(map(len, body))) != 1:
        return None
    size = len(body[0]) - left
    if size < 2:
        return None
    header = rows[0][1] if has_header else []
    if has_header and len(header) not in (size, size + left):
        return None
    spellings = {cell for row in body for cell in row[left:]}
    entries = {cell: _entry(cell) for cell in spellings}
    if None in entries.values():
        return None
    values = np.array([[entries[cell] for cell in row[left:]] for row in body], np.float64)
    labels = [as_label(unmasked(row[0])) for row in body] if has_labels else []
    return _Grid(values, labels, [as_label(unmasked(cell)) for cell in header[-size:]])


def _grids(rows: list[NumberedLine]) -> list[_Grid]:
    """Every way to read the table, the one without labels first."""
    if not rows:
        return []
    top = rows[0][1]
    if not top[0] and _entry(top[-1]) is None:  # an empty corner, beside words
        ways = [(True, True)]
    else:
        ways = [(False, False), (True, True), (True, False), (False, True)]
    grids = (_grid(rows, has_header, has_labels) for has_header, has_labels in ways)
    return [grid for grid in grids if grid is not None]


def _check_unique_labels(label: str, grid: _Grid) -> None:
    for labels in (grid.rows, grid.columns):
        if len(set(labels)) < len(labels):
            raise InputError(f"{label}: two rows or columns of the matrix have the same name.")


def _check_same_order(label: str, grid: _Grid) -> None:
    shared = set(grid.rows) & set(grid.columns)
    for row, column in zip(grid.rows, grid.columns, strict=True):
        if row != column and row in shared:
            raise InputError(
                f"{label}: {shortened(row)} names a row and another column, but not all rows "
                "have a column. Give the rows and columns of the matrix the same names."
            )


def _square_edges(layout: Layout, grid: _Grid) -> Edges:
    label = str(layout.text.path)
    _check_unique_labels(label, grid)
    values = grid.values
    notes = ["read as a matrix", *layout.notes]
    if grid.labels_agree:
        place = {name: at for at, name in enumerate(grid.columns)}
        values = values[:, [place[name] for name in grid.rows]]
    elif grid.has_both_labels:
        _check_same_order(label, grid)
        notes.append("columns taken to be in the order of the rows, whose names differ")
    names = grid.rows or grid.columns or numbered_names(label, len(values), 0)
    edges = matrix_edges(label, values, names)
    edges.notes[:0] = notes
    return edges


def _two_mode_edges(layout: Layout, grid: _Grid) -> Edges:
    label = str(layout.text.path)
    _check_unique_labels(label, grid)
    height, width = grid.values.shape
    rows = grid.rows or numbered_names(label, height, 0)
    columns = grid.columns or numbered_names(label, width, 0)
    edges = matrix_edges(label, grid.values, rows, columns)
    edges.notes[:0] = ["read as a matrix", *layout.notes]
    return edges


def _count_titles(rows: list[NumberedLine]) -> int:
    """How many lines at the top hold one cell of words each."""
    count = 0
    while count < min(_MOST_TITLES, len(rows) - 1) and sum(map(bool, rows[count][1])) <= 1:
        count += 1
    are_words = all(_entry(cells[0]) is None for _, cells in rows[:count])
    return count if are_words else 0


def _table(layout: Layout, is_chosen: bool) -> list[NumberedLine]:
    """The rows, if there are few enough of them for a matrix."""
    width = len(layout.head[-1][1])
    rows = []
    for row in layout.all_rows():
        rows.append(row)
        if len(rows) > width + 1 + _FEW_COLUMNS and not is_chosen:
            return []
    require_memory(_CELL_BYTES * width * len(rows), str(layout.text.path))
    ends_in_separator = all(len(cells) > 3 and not cells[-1] for _, cells in rows)
    if ends_in_separator:
        rows = [(line, cells[:-1]) for line, cells in rows]
    titles = _count_titles(rows)
    layout.notes += skipped(titles, "title line")
    return rows[titles:]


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


def _read_two_mode(layout: Layout) -> Edges | None:
    """None if the table is a list of edges."""
    grids = _grids(_table(layout, is_chosen=True)) if _is_incidence(layout) else []
    has_empty_corner = not layout.head[0][1][0]
    if has_empty_corner:
        grids = [grid for grid in grids if grid.columns]
    if grids:
        # Numbers that label the rows or columns must not pass for entries.
        binary = [grid for grid in grids if grid.is_binary]
        barest = min(binary or grids, key=lambda grid: bool(grid.rows) + bool(grid.columns))
        return _two_mode_edges(layout, barest)
    if _has_many_zeros(layout):
        raise InputError(
            f"{layout.text.path}: may be a matrix (then save an edge in each line, or the array as "
            ".npy), or a list of edges (give its ends with --edge-columns)."
        )
    return None


def _has_empty_diagonal(rows: list[NumberedLine]) -> bool:
    return all(at >= len(cells) or is_blank(cells[at]) for at, (_, cells) in enumerate(rows))


def _likeliest_square(layout: Layout, rows: list[NumberedLine], is_chosen: bool) -> _Grid | None:
    squares = [grid for grid in _grids(rows) if grid.is_square]
    if not squares:
        return None
    has_empty_corner = not rows[0][1][0]
    if has_empty_corner:
        # It stands above names, unless it only begins an empty diagonal.
        is_above_names = not _has_empty_diagonal(rows)
        for grid in squares:
            if (is_above_names and grid.has_both_labels) or _may_have_names(grid):
                return grid
    elif not is_chosen and len(rows) > _FEW_COLUMNS and any(map(_may_have_names, squares[1:])):
        raise InputError(
            f"{layout.text.path}: its first row and column may be names (then empty the corner), "
            "or entries of the matrix (--network-format matrix)."
        )
    return squares[0]


def _is_plainly_matrix(square: _Grid) -> bool:
    """Whether no list of edges would look like this."""
    size = len(square.values)
    if square.labels_agree:
        # pandas writes two edges with the labels 0, 1 as well.
        return size > 3 or looks_adjacent(square.values)
    if square.has_both_labels and not all(map(_NAME_BY_R.fullmatch, square.columns)):
        return False
    if square.is_binary:
        return size > 2
    return size > _FEW_COLUMNS and looks_adjacent(square.values)


def _refuse_doubtful(layout: Layout, square: _Grid) -> None:
    """Only a small square that is unlike an adjacency matrix goes on to be read as edges."""
    size = len(square.values)
    if size > _FEW_COLUMNS or (size > 2 and looks_adjacent(square.values)):
        has_names = bool(square.rows or square.columns)
        may_be_two_mode = has_names and square.is_binary and _is_incidence(layout)
        two_mode = ", two kinds of node (--network-format two-mode)" if may_be_two_mode else ""
        raise InputError(
            f"{layout.text.path}: may be an adjacency matrix (--network-format matrix){two_mode} "
            "or a list of edges (--network-format edges)."
        )


def _not_square(layout: Layout) -> InputError:
    # Under two-mode, any other table than one of incidence would be read as a list of edges.
    cure = "give" if _is_incidence(layout) else "save an edge in each line, and give"
    return InputError(
        f"{layout.text.path}: an adjacency matrix has as many rows as columns, all of numbers. "
        f"If rows and columns are two kinds of node, {cure} --network-format two-mode. "
        "If each row is an edge, give --network-format edges."
    )


def read_matrix(layout: Layout, chosen: str | None) -> Edges | None:
    """The edges if the table is a matrix, and None if it is for another reader.

    `chosen` is the user's --network-format.
    """
    header_names_ends = any(named_ends(cells) for _, cells in layout.head[:5])
    if header_names_ends and chosen != "matrix":
        return None
    if chosen == "two-mode":
        return _read_two_mode(layout)
    is_chosen = chosen is not None
    earlier_notes = list(layout.notes)
    rows = _table(layout, is_chosen)
    if square := _likeliest_square(layout, rows, is_chosen):
        if is_chosen or _is_plainly_matrix(square):
            return _square_edges(layout, square)
        _refuse_doubtful(layout, square)
    _refuse_flawed(layout.text, rows or layout.head)
    if is_chosen or _is_incidence(layout):
        raise _not_square(layout)
    layout.notes = earlier_notes
    return None
