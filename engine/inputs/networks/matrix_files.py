"""Matrices in the files of Matrix Market, MATLAB, NumPy and SciPy."""

import io
import math
import re
import shlex
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.errors import InputError, listing, shortened
from engine.base.machine import require_memory
from engine.files.text import Text
from engine.files.unpacking import NPZ_MARK, Content
from engine.inputs.foreign import reading_with
from engine.inputs.limits import read_array
from engine.inputs.networks.edges import Edges, Options, conditions_of, numbered_names
from engine.inputs.networks.matrices import looks_adjacent, matrix_edges

_NUMBER = r"[+-]?(?:(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?|(?i:nan|inf(?:inity)?))"
_FEW_ROWS = 4  # a square of so few may be a list of edges


def _edges_of(label: str, matrix: Any, options: Options, first_number: int) -> Edges:
    rows, columns = matrix.shape
    two_mode = options.get("network_format") == "two-mode"
    if rows != columns and not two_mode:
        raise InputError(
            f"{label}: {rows:,} rows and {columns:,} columns are no adjacency matrix. If they are "
            "two kinds of node, give --network-format two-mode. Save a list of edges as CSV."
        )
    others = numbered_names(label, columns, first_number) if two_mode else None
    return matrix_edges(label, matrix, numbered_names(label, rows, first_number), others)


def _checked_entries(text: Text, form: str, kind: str) -> str:
    """SciPy reads a number only as far as it makes sense: 0,5 as 0, and Fortran's 1.5D2 as 1.5."""
    size = re.search(r"(?m)^[ \t]*\d.*", text.content)
    start = size.end() if size else 0
    heading, body = text.content[:start], text.content[start:]
    if "D" in body or "d" in body:
        body = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", body)
    fields = [r"\d++"] * (0 if form == "array" else 2) + ([] if kind == "pattern" else [_NUMBER])
    entry = r"[ \t]++".join(fields)
    if wrong := re.search(rf"\n(?![ \t]*+(?:{entry}(?!\S)|$))(.*)", body, re.MULTILINE):
        line = heading.count("\n") + body.count("\n", 0, wrong.end()) + 1
        advice = " Write decimal points, not commas." if "," in wrong[1] else ""
        raise text.error(line, f"'{shortened(wrong[1])}' is no entry of Matrix Market.{advice}")
    return re.sub(r"(?i)\b(unsigned-)?integer\b", "real", heading, count=1) + body


def read_matrix_market(text: Text, options: Options) -> Edges:
    from scipy.io import mminfo, mmread

    def as_file(content: str) -> io.BytesIO:
        marked = re.sub(r"(?i)\A\s*%+matrixmarket", "%%MatrixMarket", content, count=1)
        return io.BytesIO(f"{marked}\n".encode())

    label = str(text.path)
    try:
        rows, columns, entries, form, kind, _ = mminfo(as_file(text.content))
        declared = max(entries, rows * columns if form == "array" else 0)
        if declared > 2 * len(text.content) or kind == "complex":
            raise ValueError("its entries are complex, or fewer than it declares")
        if not rows or not columns:
            raise ValueError("it is empty")
        matrix = mmread(as_file(_checked_entries(text, form, kind)), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"{label}: not valid Matrix Market ({shortened(error, 120)}).") from None
    edges = _edges_of(label, matrix, options, 1)
    edges.weights = None if kind == "pattern" else edges.weights
    return edges


def array_format(content: Content) -> str:
    """The usual suffix of a binary file of arrays, or nothing."""
    is_version_4 = content.suffix == ".mat" and content.data[:20].count(0) > 10
    if content.data.startswith(b"MATLAB 5.0") or is_version_4:
        return ".mat"
    if content.data.startswith(b"\x93NUMPY"):
        return ".npy"
    return ".npz" if re.match(NPZ_MARK, content.data) else ""


def _fields(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Also those within structures, such as the Problem.A of the SuiteSparse collection."""
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _read_arrays(path: Path, data: bytes, suffix: str) -> dict[str, Any]:
    with reading_with("scipy.io" if suffix == ".mat" else "scipy.sparse", path, suffix) as library:
        if suffix == ".npy":
            return {"": read_array(io.BytesIO(data), len(data))}
        if suffix == ".mat":
            shapes = (s for _, s, kind in library.whosmat(io.BytesIO(data)) if kind == "double")
            require_memory(8 * sum(map(math.prod, shapes)), str(path))
            found = dict(_fields(library.loadmat(io.BytesIO(data), simplify_cells=True)))
        else:
            found = {}
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                for member in archive.infolist():
                    with archive.open(member) as file:
                        found[member.filename[:-4]] = read_array(file, member.file_size)
            if {"format", "shape", "data"} <= found.keys():
                found = {"": library.load_npz(io.BytesIO(data))}
        for each in found.values():
            if hasattr(each, "check_format"):  # SciPy trusts a sparse matrix's indices
                each.check_format()
        return found


def read_array_file(path: Path, content: Content, options: Options) -> Edges:
    """A file of several matrices needs --edges-where matrix=NAME, unless only one is square."""
    suffix, label, form = array_format(content), str(path), options.get("network_format")
    if form not in (None, "matrix", "two-mode") or "edge_columns" in options:
        raise InputError(f"{label}: is read only as a matrix. Save a list of edges as CSV.")
    matrices = {
        name: each
        for name, each in _read_arrays(path, content.data, suffix).items()
        if getattr(each, "ndim", 0) == 2 and each.dtype.kind in "biuf" and min(each.shape) > 1
    }
    if not matrices:
        raise InputError(f"{label}: holds no matrix of real numbers, with rows and columns.")
    squares = [name for name, each in matrices.items() if each.shape[0] == each.shape[1]]
    names = squares if squares and form != "two-mode" else list(matrices)
    if condition := conditions_of(options).get("matrix"):
        names = condition.values
        if condition.bounds or len(names) != 1 or names[0] not in matrices:
            reason = f"give matrix=NAME once. {label} has {listing(matrices) or 'one matrix'}."
            raise condition.setting.refuse(condition, reason)
    if len(names) > 1:
        raise InputError(
            f"{label}: holds the matrices {listing(names)}. Choose one, as in --edges-where "
            f"{shlex.quote(f'matrix={shortened(names[0])}')}."
        )
    matrix = matrices[names[0]]
    is_small = names[0] in squares and isinstance(matrix, np.ndarray) and len(matrix) <= _FEW_ROWS
    if is_small and not form and not looks_adjacent(matrix):
        raise InputError(
            f"{label}: may be an adjacency matrix (--network-format matrix), or a list of edges "
            "(then save it as CSV)."
        )
    edges = _edges_of(label, matrix, options, first_number=int(suffix == ".mat"))
    edges.notes[:0] = [*content.notes, f"read as a matrix {shortened(names[0])}".strip()]
    edges.settled = ["matrix"]
    return edges
