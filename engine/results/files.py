"""Results as .npz and .csv files, in both directions."""

import csv
import io
import itertools
import json
import math
import typing
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.base.errors import InputError
from engine.base.version import __version__
from engine.inputs.limited_json import parse_json
from engine.inputs.text import Text, as_label, read_text, sniff_delimiter, split_rows
from engine.measures.observations import Group, MeanGroup, Outcome, count_major
from engine.measures.resampling import box_centres
from engine.model.settings import RUN
from engine.results.archive import (
    FORMAT,
    PROGRAM,
    check_format,
    read_archive,
    understood,
    write_archive,
)
from engine.results.output import whole_file
from engine.results.provenance import unpack_settings
from engine.results.result import SCALARS, Result, make_result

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
_GROUP_FIELDS = {"position": np.float64, "mass": np.float64, "major": np.bool_}


def _kind(name: str) -> Any:
    return (typing.get_args(SCALARS[name]) or (SCALARS[name],))[0]


def _column(name: str, results: Sequence[Result]) -> Any:
    if _kind(name) is dict:
        return np.array([json.dumps(getattr(each, name)) for each in results], "S")
    if name == "rule_source":  # as JSON pairs of a source and its number of rows
        sources = [getattr(each, name) or "" for each in results]
        return np.array(
            json.dumps([[s, len([*run])] for s, run in itertools.groupby(sources)]), "S"
        )
    absent = {str: "", int: 0}.get(_kind(name), math.nan)
    values = [absent if (value := getattr(each, name)) is None else value for each in results]
    kind = float if SCALARS[name] == bool | None else _kind(name)
    return np.array(values, np.uint64 if name == "seed" else kind)


def _outcome_arrays(results: Sequence[Result]) -> Arrays:
    found = [(row, each) for row, result in enumerate(results) for each in result.outcomes or ()]
    groups = [group for _, outcome in found for group in outcome.groups]
    return {
        "outcome_row": np.array([row for row, _ in found], np.int64),
        "outcome_major_groups": np.array([each.major_groups for _, each in found], np.int64),
        "outcome_share": np.array([each.share for _, each in found], np.float64),
        "outcome_position": np.array([group.position for group in groups], np.float64),
        "outcome_mass": np.array([group.mass for group in groups], np.float64),
    }


def _outcomes_by_row(arrays: Arrays) -> dict[int, tuple[Outcome, ...]]:
    if "outcome_row" not in arrays:
        return {}
    rows, counts, shares, positions, masses = (
        arrays[f"outcome_{name}"].tolist()
        for name in ("row", "major_groups", "share", "position", "mass")
    )
    groups = (
        MeanGroup(position=None if math.isnan(position) else position, mass=mass)
        for position, mass in zip(positions, masses, strict=True)
    )
    found: dict[int, tuple[Outcome, ...]] = {}
    for row, count, share in zip(rows, counts, shares, strict=True):
        own = tuple(itertools.islice(groups, count))
        found[row] = (*found.get(row, ()), Outcome(major_groups=count, share=share, groups=own))
    return found


def _as_arrays(results: Sequence[Result]) -> Arrays:
    arrays = {name: _column(name, results) for name in SCALARS} | _outcome_arrays(results)
    arrays["x"] = box_centres(results[0].bins)
    arrays["density"] = np.array([result.density for result in results])
    groups = [(row, group) for row, result in enumerate(results) for group in result.groups]
    arrays["group_row"] = np.array([row for row, _ in groups], np.int64)
    for name, kind in _GROUP_FIELDS.items():
        arrays[f"group_{name}"] = np.array([getattr(group, name) for _, group in groups], kind)
    most = max(max(result.major_groups or [0]) for result in results)
    shares = arrays["major_groups"] = np.zeros((len(results), most + 1))
    for row, result in enumerate(results):
        if result.major_groups is None:
            shares[row] = math.nan
        else:
            shares[row, list(result.major_groups)] = list(result.major_groups.values())
    if results[0].times is not None:
        arrays["t"], arrays["history"] = results[0].times, np.array([r.history for r in results])
    return arrays


def results_from_arrays(arrays: Arrays) -> list[Result]:
    def plain(name: str, value: Any) -> Any:
        if _kind(name) is dict:
            return parse_json(value.decode())
        optional = type(None) in typing.get_args(SCALARS[name])
        absent = math.isnan(value) if isinstance(value, float) else not value
        return None if optional and absent else _kind(name)(value)

    columns = {name: arrays[name].tolist() for name in SCALARS if name in arrays}
    if "rule_source" in columns:
        runs, rows = parse_json(columns["rule_source"].decode()), len(arrays["density"])
        repeated = (itertools.repeat(source, count) for source, count in runs)
        columns["rule_source"] = [*itertools.islice(itertools.chain(*repeated), rows)]
    outcomes = _outcomes_by_row(arrays)
    groups: list[list[Group]] = [[] for _ in arrays["density"]]
    for at, row in enumerate(arrays["group_row"]):
        groups[row].append(Group(**{n: arrays[f"group_{n}"][at].item() for n in _GROUP_FIELDS}))
    return [
        make_result(
            **{name: plain(name, column[row]) for name, column in columns.items()},
            outcomes=outcomes.get(row),
            groups=tuple(groups[row]),
            major_groups={n: share for n, share in enumerate(shares) if share > 0} or None,
            density=arrays["density"][row],
            times=arrays.get("t"),
            history=arrays["history"][row] if "history" in arrays else None,
        )
        for row, shares in enumerate(arrays["major_groups"].tolist())
    ]


def write_csv(path: Path, rows: Iterable[dict[str, Any]]) -> None:
    """Write rows so that a spreadsheet takes no text in them for a formula."""

    def cell(value: Any) -> Any:
        if isinstance(value, list | dict):
            return json.dumps(value)
        is_risky = isinstance(value, str) and value.startswith(_FORMULA_STARTS)
        return f"'{value}" if is_risky else value

    with whole_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="", write_through=True)
        writer = csv.writer(text)
        for number, row in enumerate(rows):
            if number == 0:
                writer.writerow(row)
            writer.writerow(map(cell, row.values()))
        text.detach()


def write_results_csv(path: Path, results: Sequence[Result], selection: dict[str, Any]) -> None:
    origin = {
        "selection": selection or None,
        "version": __version__,
        "format": FORMAT,
        "rows": len(results),  # last, so that any truncation shows
    }
    rows = (each.as_dict() | {"major_count": count_major(each.groups)} | origin for each in results)
    write_csv(path, rows)


def write_results(
    path: Path,
    results: Sequence[Result],
    origin: tuple[dict[str, Any], Arrays],
    selection: dict[str, Any],
) -> None:
    """`origin` is the packed batch, and `selection` the options that its data was read with."""
    if path.suffix.lower() == ".csv":
        write_results_csv(path, results, selection)
        return
    settings, inputs = origin
    arrays = _as_arrays(results) | prefixed("input", inputs)
    write_archive(path, "result", {"settings": settings}, arrays)


def _cell_value(name: str, cell: str, decimal_comma: bool) -> Any:
    kind = _kind(name)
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
    fields = dict(record)
    fields["groups"] = tuple(MeanGroup(**each) for each in record["groups"])
    return Outcome(**fields)


def _from_row(text: Text, line: int, row: dict[str, str], decimal_comma: bool) -> Result:
    readers: dict[str, Callable[[Any], Any]] = {
        "outcomes": lambda outcomes: outcomes and tuple(map(_as_outcome, outcomes)),
        "groups": lambda groups: tuple(Group(**group) for group in groups),
        "major_groups": lambda shares: shares and {int(n): share for n, share in shares.items()},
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
        return results_from_arrays(arrays)


def read_batch_settings(path: Path) -> dict[str, Any]:
    meta, arrays = _read_result_archive(path)
    with understood(path):
        return unpack_settings(meta["settings"], section("input", arrays))
