"""A model as a file records it, in both directions."""

import dataclasses
from collections.abc import Container
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, writable
from engine.inputs.distribution_forms import as_distribution, means_start
from engine.inputs.network_forms import as_network
from engine.model.distributions import Measured
from engine.model.format_1 import EXACT_GRAPH, EXACT_TIES, marks_of
from engine.model.networks import Graph, Recipe, is_scale_free
from engine.model.parameters import Parameters
from engine.model.settings import DISTRIBUTIONS, MODEL
from engine.model.ties import sources_of_ties


def pack_parameters(parameters: Parameters) -> tuple[dict[str, Any], Arrays]:
    """JSON values and the arrays of any data, so that a file needs no other file."""
    record, arrays = parameters.describe(), Arrays()
    for name in DISTRIBUTIONS:
        source = getattr(parameters, name)
        if isinstance(source, Measured) and not source.label.startswith("counts:"):
            arrays[f"{name}_slices"] = source.slices
            record[name] = {
                "label": source.label,
                "one_per_agent": source.one_per_agent,
                "selection": source.selection,
            }
    if not isinstance(parameters.network, Recipe):
        arrays["network_edges"] = parameters.network.edges
        record["network"] = {"label": parameters.network.label, "nodes": parameters.agents}
    return record, arrays | {mark: np.array(True) for mark in marks_of(parameters.values())}


def older_meanings(settings: dict[str, Any], marks: Container[str]) -> dict[str, Any]:
    """Those of the settings that mean something else in a file with only these marks."""
    found: dict[str, Any] = {}
    if EXACT_GRAPH not in marks and is_scale_free(network := as_network(settings["network"])):
        found["network"] = network
    if EXACT_TIES not in marks:
        names = ["initial"] if means_start(settings["noise_from"]) else ["initial", "noise_from"]
        found |= sources_of_ties({n: as_distribution(MODEL[n], settings[n]) for n in names})
    return {name: dataclasses.replace(value, format_1=True) for name, value in found.items()}


def unpack_settings(record: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Undo `pack_parameters`, as settings."""
    settings = dict(record)
    for name in DISTRIBUTIONS:
        if isinstance(record[name], dict):
            slices = writable(arrays[f"{name}_slices"], np.float64)
            if slices.ndim != 2 or slices.shape[1] != 3 or not _valid_slices(slices):
                raise ValueError(f"{name} holds no opinions")
            settings[name] = Measured(slices=slices, **record[name])
    if isinstance(record["network"], dict):
        edges, nodes = arrays["network_edges"], record["network"]["nodes"]
        if edges.min() < 0 or edges.max() >= nodes:
            raise ValueError("an edge leaves the network")
        settings["network"] = Graph.from_pairs(record["network"]["label"], nodes, edges)
    return settings | older_meanings(settings, arrays)


def _valid_slices(slices: Any) -> bool:
    low, high, weight = slices.T
    return bool(len(slices) and np.all((low >= 0) & (low <= high) & (high <= 1) & (weight > 0)))
