"""Results as .npz and .csv files, in both directions."""

import codecs
import csv
import json
import math
import typing
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.base.errors import InputError
from engine.base.version import __version__
from engine.files.text import Text, as_label, read_text, sniff_delimiter, split_rows
from engine.inputs.limits import parse_json
from engine.measures.observations import Group, MeanGroup, Outcome, count_major
from engine.model.batch_settings import RUN
from engine.results.archive import (
    FORMAT,
    PROGRAM,
    check_format,
    fill_archive,
    read_archive,
    understood,
)
from engine.results.columns import kind_of, results_as_arrays, results_from_arrays
from engine.results.output import whole_file
from engine.results.result import SCALARS, Difference, Result, make_result
from engine.results.run_rows import pack_runs, unpack_runs
from engine.results.saved_sweeps import unpack_sweep
from engine.results.stays import Stays

ENDINGS = (".npz", ".csv")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
# Every format has these columns. Files of earlier releases lack the others.
_FIRST_KEYS = frozenset(
    [
        "method",
        "epsilon",
        "noise",
        "mu",
        "agents",
        "seed",
        "boundary",
        "initial",
        "noise_from",
        "noise_rule",
        "bins",
        "grid",
        "network",
        "pairing",
        "time",
        "burn_in",
        "sample_every",
        "realizations",
        "until_frozen",
        "direction",
        "g_m",
        "g_m_stderr",
        "mean",
        "mean_stderr",
        "variance",
        "variance_stderr",
        "frozen_share",
        "frozen_time",
        "groups",
        "major_groups",
        "density",
    ]
)


def as_text_cell(text: str) -> str:
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def _fill_csv(file: BinaryIO, rows: Iterable[dict[str, Any]]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, list | dict):
            return json.dumps(value)
        return as_text_cell(value) if isinstance(value, str) else value

    writer = csv.writer(codecs.getwriter("utf-8")(file, "backslashreplace"))
    for number, row in enumerate(rows):
        if number == 0:
            writer.writerow(map(as_text_cell, row))
        writer.writerow(map(cell, row.values()))


def write_csv(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    """Write rows so that a spreadsheet takes no text in them for a formula."""
    with whole_file(path) as file:
        _fill_csv(file, rows)


def _result_rows(results: Sequence[Result], selection: dict[str, Any]) -> Iterable[dict[str, Any]]:
    origin = {
        "selection": selection or None,
        "version": __version__,
        "format": FORMAT,
        "rows": len(results),  # last, so that any truncation shows
    }
    return (
        each.as_dict()
        | {"major_count": None if each.groups is None else count_major(each.groups)}
        | origin
        for each in results
    )


def write_results_csv(path: Path, results: Sequence[Result], selection: dict[str, Any]) -> None:
    write_csv(path, _result_rows(results, selection))


def write_results(
    path: Path,
    file: BinaryIO,
    results: Sequence[Result],
    origin: tuple[dict[str, Any], Arrays],
    selection: dict[str, Any],
    tables: dict[str, str],
) -> None:
    """Fill the `file` that will be `path`, in the format of its ending.

    `origin` is the packed batch, `selection` has the options that its data was read with, and
    `tables` names the files that were written with it.
    """
    if path.suffix.lower() == ".csv":
        _fill_csv(file, _result_rows(results, selection))
        return
    settings, inputs = origin
    arrays = results_as_arrays(results) | prefixed("input", inputs)
    arrays |= pack_runs([result.runs for result in results])
    fill_archive(file, "result", {"settings": settings, **tables}, arrays)


def _cell_value(name: str, cell: str, decimal_comma: bool) -> Any:
    kind = kind_of(name)
    if not cell and type(None) in typing.get_args(SCALARS[name]):
        return None
    if kind is dict:
        return dict(parse_json(cell))
    if kind is bool:
        return {"true": True, "false": False}[cell.lower()]
    if kind is str:
        return RUN[name].parse(cell) if name == "method" else cell.removeprefix("'")
    value = kind(as_label(cell.replace(",", ".") if decimal_comma and kind is float else cell))
    if not math.isfinite(value):
        raise ValueError(cell)
    return value


def _as_outcome(record: dict[str, Any]) -> Outcome:
    groups = []
    for group in record["groups"]:
        ranges = {key: tuple(ends) for key, ends in group.items() if isinstance(ends, list)}
        groups.append(MeanGroup(**group | ranges))
    return Outcome(major_groups=record["major_groups"], share=record["share"], groups=tuple(groups))


def _from_row(text: Text, line: int, row: dict[str, str], decimal_comma: bool) -> Result:
    readers: dict[str, Callable[[Any], Any]] = {
        "outcomes": lambda outcomes: outcomes and tuple(map(_as_outcome, outcomes)),
        "groups": lambda groups: None if groups is None else tuple(Group(**g) for g in groups),
        "major_groups": lambda shares: shares and {int(n): share for n, share in shares.items()},
        "differences": lambda found: found and tuple(Difference(**each) for each in found),
        "measures": lambda own: own and dict(own),
        "stay_details": lambda details: details and Stays.from_dict(details),
        "density": lambda density: np.array(density, np.float64).reshape(values["bins"]),
    }
    values: dict[str, Any] = {"outcomes": None}
    for name in (*SCALARS, *readers):
        if name not in row and name not in _FIRST_KEYS:
            continue
        try:
            if name in readers:
                values[name] = readers[name](parse_json(row[name] or "null"))
            else:
                values[name] = _cell_value(name, row[name], decimal_comma)
        except (KeyError, TypeError, ValueError, AttributeError):
            raise text.error(line, f"the column {name} is missing or was changed.") from None
    return make_result(**values)


def _read_csv(path: Path) -> list[Result]:
    text = read_text(path)
    csv.field_size_limit(max(csv.field_size_limit(), 2**20))  # a density of 10,000 boxes
    delimiter = sniff_delimiter(text)
    rows = split_rows(text, delimiter)
    headings = ([cell.lower() for cell in cells] for _, cells in rows)
    names = next((names for names in headings if {"format", "rows", "g_m"} <= set(names)), None)
    if names is None:
        raise InputError(f"{path}: not a result that {PROGRAM} wrote.")
    results, expected = [], 1
    with understood(path):
        for line, cells in rows:
            row = dict(zip(names, cells, strict=False))
            if not row.get("rows"):
                raise text.error(line, "the file is truncated here.")
            check_format(path, int(as_label(row["format"])))
            results.append(_from_row(text, line, row, decimal_comma=delimiter != ","))
            expected = max(expected, int(as_label(row["rows"])))
    if len(results) < expected:
        raise InputError(f"{path}: truncated; it has {len(results)} of {expected} rows.")
    return results


def _read_result_archive(path: Path) -> tuple[dict[str, Any], Arrays]:
    meta, arrays = read_archive(path)
    if meta.get("kind") != "result":
        raise InputError(f"{path}: is a {meta.get('kind')} file, not a result of run.")
    return meta, arrays


def read_results(path: Path) -> list[Result]:
    if path.suffix.lower() == ".csv":
        return _read_csv(path)
    _, arrays = _read_result_archive(path)
    with understood(path):
        results = results_from_arrays(arrays)
        for row, runs in unpack_runs(arrays).items():
            results[row] = replace(results[row], runs=runs)
        return results


def read_batch_settings(path: Path) -> dict[str, Any]:
    meta, arrays = _read_result_archive(path)
    with understood(path):
        return unpack_sweep(meta["settings"], section("input", arrays))
