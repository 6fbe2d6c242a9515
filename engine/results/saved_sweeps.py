"""A sweep as a file records it, in both directions. A swept setting is a list of its values."""

import dataclasses
import json
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, prefixed, section
from engine.inputs.batch_file import UnreadCode
from engine.inputs.gate import make_parameters
from engine.inputs.limits import parse_json
from engine.inputs.sweeps import is_numeric
from engine.model.batch_settings import RUN, TABLES
from engine.model.distributions import Measured
from engine.model.networks import Graph
from engine.model.parameters import Parameters
from engine.model.settings import MODEL, constant_key
from engine.results.provenance import pack_parameters, unpack_settings

# A file that could say these could name a rule to run, or a file to write.
_NEVER_SAVED = ("vary", "measures", *TABLES)


@cache
def _plain() -> Parameters:
    return make_parameters({"seed": 0})


def _pack_value(name: str, value: Any, with_ids: bool) -> tuple[Any, Arrays]:
    """As in a model that has nothing else."""
    if isinstance(value, str):
        return value, {}
    size = {"agents": value.nodes} if isinstance(value, Graph) else {}
    record, arrays = pack_parameters(_plain().having(**{name: value}, **size))
    if with_ids and isinstance(value, Measured) and value.ids:  # to match it to each network
        arrays["ids"] = np.array(json.dumps([*map(str, value.ids)]), "S")
    return record.get(name, MODEL[name].default), arrays


def _unpack_value(name: str, entry: Any, arrays: Arrays) -> Any:
    value = unpack_settings(_plain().describe() | {name: entry}, arrays)[name]
    if "ids" in arrays:
        ids = tuple(map(str, parse_json(arrays["ids"].item().decode())))
        if not isinstance(value, Measured) or len(ids) != len(value.slices):
            raise ValueError(f"the ids of {name} do not fit it")
        value = dataclasses.replace(value, ids=ids)
    return value


def _constants(models: Sequence[Parameters], axes: dict[str, tuple[Any, ...]]) -> dict[str, Any]:
    """One that differs between two rules is each rule's default, which needs no record."""
    found: dict[str, set[float]] = {}
    for model in models:
        for name, value in model.set:
            found.setdefault(name, set()).add(value)
    same = {name: values.pop() for name, values in found.items() if len(values) == 1}
    return {
        n: list(axes[constant_key(n)]) if constant_key(n) in axes else x for n, x in same.items()
    }


def pack_sweep(
    models: Sequence[Parameters], axes: dict[str, tuple[Any, ...]], unsettled: dict[str, Any]
) -> tuple[dict[str, Any], Arrays]:
    sources = {name: (unsettled[name],) for name in ("initial", "network") if name in unsettled}
    listed = {name: values for name, values in axes.items() if not is_numeric(name)} | sources
    record, arrays = pack_parameters(models[0].having(**{n: _plain().value(n) for n in listed}))
    record |= unsettled | {name: list(axes[name]) for name in axes if name in MODEL}
    if constants := _constants(models, axes):
        record["set"] = constants
    elif record.get("set"):
        record["set"] = None
    with_ids = any("id_column" in model.selection() for model in models)
    for name, values in listed.items():
        record[name] = []
        for number, value in enumerate(values):
            entry, own = _pack_value(name, value, with_ids)
            record[name].append(entry)
            arrays |= prefixed(f"{name}.{number}", own)
    return record, arrays


def unpack_sweep(record: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Undo `pack_sweep`, as the settings of a batch."""
    code = {"measures": UnreadCode(str(file))} if (file := record.get("measures_file")) else {}
    record = {
        n: record[n] for n in (*MODEL, *RUN, "measure") if n in record and n not in _NEVER_SAVED
    }
    listed = [name for name in MODEL if isinstance(record.get(name), list) and not is_numeric(name)]
    settings = unpack_settings(record | {name: MODEL[name].default for name in listed}, arrays)
    for name in listed:
        settings[name] = [
            _unpack_value(name, entry, section(f"{name}.{number}", arrays))
            for number, entry in enumerate(record[name])
        ]
    return settings | code
