"""Results as the arrays of a .npz file, in both directions."""

import itertools
import json
import math
import typing
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.inputs.limits import parse_json
from engine.measures.observations import Group, MeanGroup, Outcome
from engine.measures.resampling import box_centres
from engine.results.result import DIFFERENCES, SCALARS, Difference, Result, make_result
from engine.results.stays import Stays

_SOURCES = ("rule_source", "measures_source")
_RANGES = ("position_range", "mass_range")
_GROUP_FIELDS = {"position": np.float64, "mass": np.float64, "major": np.bool_}


def kind_of(name: str) -> Any:
    return (typing.get_args(SCALARS[name]) or (SCALARS[name],))[0]


def _as_json(values: list[Any]) -> Any:
    return np.array([json.dumps(value) for value in values], "S")


def _from_json(arrays: Arrays, name: str, row: int) -> Any:
    return parse_json(arrays[name][row].decode()) if name in arrays else None


def _column(name: str, results: Sequence[Result]) -> Any:
    if kind_of(name) is dict:
        return _as_json([getattr(each, name) for each in results])
    if name in _SOURCES:  # as JSON pairs of a source and its number of rows
        sources = [getattr(each, name) or "" for each in results]
        return np.array(
            json.dumps([[s, len([*run])] for s, run in itertools.groupby(sources)]), "S"
        )
    if name == "switches":  # for the others of its kind, 0 stands for null
        return np.array([getattr(each, name) for each in results], np.float64)
    absent = {str: "", int: 0}.get(kind_of(name), math.nan)
    values = [absent if (value := getattr(each, name)) is None else value for each in results]
    kind = float if SCALARS[name] == bool | None else kind_of(name)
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
    } | {
        f"outcome_{name}": np.array(
            [getattr(group, name) or (None, None) for group in groups], np.float64
        ).reshape(-1, 2)
        for name in _RANGES
    }


def _outcomes_by_row(arrays: Arrays) -> dict[int, tuple[Outcome, ...]]:
    if "outcome_row" not in arrays:
        return {}
    rows, counts, shares, positions, masses = (
        arrays[f"outcome_{name}"].tolist()
        for name in ("row", "major_groups", "share", "position", "mass")
    )
    absent = np.full((len(masses), 2), math.nan)  # before format 3
    ranges = (arrays.get(f"outcome_{name}", absent).tolist() for name in _RANGES)
    groups = (
        MeanGroup(
            position=None if math.isnan(position) else position,
            mass=None if math.isnan(mass) else mass,
            position_range=None if math.isnan(places[0]) else tuple(places),
            mass_range=None if math.isnan(sizes[0]) else tuple(sizes),
        )
        for position, mass, places, sizes in zip(positions, masses, *ranges, strict=True)
    )
    found: dict[int, tuple[Outcome, ...]] = {}
    for row, count, share in zip(rows, counts, shares, strict=True):
        own = tuple(itertools.islice(groups, count))
        found[row] = (*found.get(row, ()), Outcome(major_groups=count, share=share, groups=own))
    return found


def _difference_arrays(results: Sequence[Result]) -> Arrays:
    found = [(row, each) for row, result in enumerate(results) for each in result.differences or ()]
    if not found:
        return {}
    return {
        "difference_row": np.array([row for row, _ in found], np.int64),
        "difference_setting": np.array([each.setting for _, each in found]),
        "difference_baseline": np.array([json.dumps(each.baseline) for _, each in found]),
        "difference_measures": _as_json([each.measures for _, each in found]),
    } | {
        f"difference_{key}": np.array([getattr(each, key) for _, each in found], np.float64)
        for key in DIFFERENCES
    }


def _differences_by_row(arrays: Arrays) -> dict[int, tuple[Difference, ...]]:
    found: dict[int, tuple[Difference, ...]] = {}
    keys = [key for key in DIFFERENCES if f"difference_{key}" in arrays]
    for at, row in enumerate(arrays.get("difference_row", np.empty(0)).tolist()):
        values = {key: arrays[f"difference_{key}"][at].item() for key in keys}
        difference = Difference(
            setting=str(arrays["difference_setting"][at]),
            baseline=parse_json(str(arrays["difference_baseline"][at])),
            measures=_from_json(arrays, "difference_measures", at),
            **{key: value for key, value in values.items() if not math.isnan(value)},
        )
        found[row] = (*found.get(row, ()), difference)
    return found


def _optional_arrays(results: Sequence[Result]) -> Arrays:
    """Of the fields that only some batches have. Those with arrays have the row in their name."""
    arrays: Arrays = {}
    if any(each.measures for each in results):
        arrays["measures"] = _as_json([each.measures for each in results])
    if any(details := [each.stay_details for each in results]):
        arrays["stay_details"] = _as_json([each and each.as_dict() for each in details])
    for row, result in enumerate(results):
        arrays |= prefixed(f"series.{row}", result.series or {})
        arrays |= prefixed(f"first_run.{row}", result.first_run or {})
        for name in ("lattice", "convergence_times"):
            if (array := getattr(result, name)) is not None:
                arrays[f"{name}.{row}"] = array
    return arrays


def _section_of(field: str, arrays: Arrays, row: int) -> Arrays | None:
    return section(f"{field}.{row}", arrays) if f"{field}.{row}.t" in arrays else None


def _optional_fields(arrays: Arrays, row: int) -> dict[str, Any]:
    details = _from_json(arrays, "stay_details", row)
    return {
        "measures": _from_json(arrays, "measures", row),
        "stay_details": details and Stays.from_dict(details),
        "series": _section_of("series", arrays, row),
        "first_run": _section_of("first_run", arrays, row),
        "lattice": arrays.get(f"lattice.{row}"),
        "convergence_times": arrays.get(f"convergence_times.{row}"),
    }


def results_as_arrays(results: Sequence[Result]) -> Arrays:
    arrays = {name: _column(name, results) for name in SCALARS} | _outcome_arrays(results)
    arrays |= _difference_arrays(results) | _optional_arrays(results)
    arrays["x"] = box_centres(max(result.bins for result in results))
    arrays["density"] = np.full((len(results), len(arrays["x"])), math.nan)
    for row, result in enumerate(results):
        arrays["density"][row, : result.bins] = result.density
    groups = [(row, group) for row, result in enumerate(results) for group in result.groups or ()]
    arrays["groups_known"] = np.array([result.groups is not None for result in results])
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
        if kind_of(name) is dict:
            return parse_json(value.decode())
        optional = type(None) in typing.get_args(SCALARS[name])
        absent = math.isnan(value) if isinstance(value, float) else not value
        return None if optional and absent else kind_of(name)(value)

    columns = {name: arrays[name].tolist() for name in SCALARS if name in arrays}
    for name in columns.keys() & _SOURCES:
        runs, rows = parse_json(columns[name].decode()), len(arrays["density"])
        repeated = (itertools.repeat(source, count) for source, count in runs)
        columns[name] = [*itertools.islice(itertools.chain(*repeated), rows)]
    outcomes, differences = _outcomes_by_row(arrays), _differences_by_row(arrays)
    groups: list[list[Group]] = [[] for _ in arrays["density"]]
    are_known = arrays.get("groups_known", [True] * len(groups))
    for at, row in enumerate(arrays["group_row"]):
        groups[row].append(Group(**{n: arrays[f"group_{n}"][at].item() for n in _GROUP_FIELDS}))
    return [
        make_result(
            **{name: plain(name, column[row]) for name, column in columns.items()},
            **_optional_fields(arrays, row),
            outcomes=outcomes.get(row),
            groups=tuple(groups[row]) if are_known[row] else None,
            major_groups={n: share for n, share in enumerate(shares) if share > 0} or None,
            differences=differences.get(row),
            density=arrays["density"][row, : columns["bins"][row]],
            times=arrays.get("t"),
            history=arrays["history"][row] if "history" in arrays else None,
        )
        for row, shares in enumerate(arrays["major_groups"].tolist())
    ]
