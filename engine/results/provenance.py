"""A model as a file records it, in both directions."""

import dataclasses
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, writable
from engine.inputs.network_forms import as_network, network_options
from engine.model.distribution_forms import as_distribution, means_start
from engine.model.distributions import AnswerScale, Measured
from engine.model.format_1 import EXACT_GRAPH, EXACT_TIES, marks_of
from engine.model.networks import Graph, Listing, Recipe, is_scale_free
from engine.model.parameters import Parameters
from engine.model.settings import DISTRIBUTIONS, MODEL, VARIANTS
from engine.model.ties import sources_of_ties
from engine.own_code.loading import is_rule_name, recorded_rule, rule_record

_NAME_LISTS = ("names", "aliases")
_TRAITS = {"bounds": ("epsilon_column", np.float64), "zealous": ("zealots_column", np.bool_)}
_AFTER_NAME = b"\xff"  # no text in UTF-8 holds it


def _pack_names(names: Sequence[Any]) -> Any:
    """As bytes, since an array of text gives every name the room of the longest."""
    encoded = (str(name).encode(errors="replace") for name in names)
    return np.frombuffer(_AFTER_NAME.join(encoded), np.uint8)


def _pack_graph(graph: Graph) -> Arrays:
    arrays: Arrays = {"network_edges": graph.edges}
    if graph.weights is not None:
        arrays["network_weights"] = graph.weights
    if graph.listing:
        arrays |= graph.listing.arrays()
    lists = {kind: getattr(graph, kind) for kind in _NAME_LISTS}
    return arrays | {f"network_{kind}": _pack_names(each) for kind, each in lists.items() if each}


def _unpack_graph(record: dict[str, Any], arrays: Arrays) -> Graph:
    edges, nodes, weights = arrays["network_edges"], record["nodes"], arrays.get("network_weights")
    if edges.min() < 0 or edges.max() >= nodes:
        raise ValueError("an edge leaves the network")
    if weights is not None:
        weights = writable(weights, np.float64)
        if weights.shape != (len(edges),) or not np.all(weights > 0):
            raise ValueError("the weights do not fit the edges")
    lists: dict[str, Any] = {}
    for kind in _NAME_LISTS:
        if (packed := arrays.get(f"network_{kind}")) is not None:
            lists[kind] = tuple(name.decode() for name in packed.tobytes().split(_AFTER_NAME))
            if len(lists[kind]) != nodes:
                raise ValueError("the names do not fit the nodes")
    graph = Graph.from_pairs(record["label"], nodes, edges, weights=weights)
    return dataclasses.replace(
        graph,
        selection=network_options(dict(record.get("selection", {}))),
        listing=Listing.of_arrays(arrays, nodes),
        **lists,
    )


def _pack_opinions(name: str, source: Measured) -> tuple[dict[str, Any], Arrays]:
    record = {key: getattr(source, key) for key in ("label", "one_per_agent", "selection")}
    if source.answer_scale:
        record["answer_scale"] = dataclasses.asdict(source.answer_scale)
    columns = {"slices": source.slices} | source.traits
    return record, {f"{name}_{kind}": column for kind, column in columns.items()}


def _unpack_scale(record: dict[str, Any]) -> AnswerScale:
    labels, counts = tuple(map(str, record["labels"])), tuple(map(float, record["counts"]))
    if len(labels) != len(counts) or not (min(counts) >= 0 and 0 < sum(counts) < np.inf):
        raise ValueError("the answers do not fit their counts")
    return AnswerScale(labels, counts, int(record["rows"]), float(record["squared_weights"]))


def _unpack_opinions(name: str, record: dict[str, Any], arrays: Arrays) -> Measured:
    slices = writable(arrays[f"{name}_slices"], np.float64)
    if slices.ndim != 2 or slices.shape[1] != 3 or not _valid_slices(slices):
        raise ValueError(f"{name} holds no opinions")
    found: dict[str, Any] = {}
    for kind, (option, dtype) in _TRAITS.items():
        if f"{name}_{kind}" in arrays or option in record["selection"]:
            column = found[kind] = writable(arrays[f"{name}_{kind}"], dtype)
            if column.shape != (len(slices),) or not np.all((column >= 0) & (column <= 1)):
                raise ValueError(f"the {option} does not fit the opinions")
    if "answer_scale" in record:
        found["answer_scale"] = _unpack_scale(record["answer_scale"])
    return Measured(slices=slices, **record | found)


def _summed_up(settings: dict[str, Any]) -> list[str]:
    """Numbers that follow from a column or a distribution, and must not outlive it."""
    traits = getattr(settings["initial"], "traits", {})
    follows = {
        "epsilon": "bounds" in traits or settings.get("epsilon_from") is not None,
        "zealots": "zealous" in traits,
    }
    return [name for name in follows if follows[name]]


def pack_parameters(parameters: Parameters) -> tuple[dict[str, Any], Arrays]:
    """JSON values and the arrays of any data, so that a file needs no other file."""
    record, arrays = parameters.describe(), Arrays()
    for name in DISTRIBUTIONS:
        source = getattr(parameters, name)
        if isinstance(source, Measured) and not source.label.startswith(("counts:", "at:")):
            record[name], columns = _pack_opinions(name, source)
            arrays |= columns
    rule = parameters.rule
    if rule.is_own:
        record["rule"] = rule_record(rule)
    if all(record[name] == MODEL[name].default for name in VARIANTS):
        record = {name: value for name, value in record.items() if name not in VARIANTS}
    if not isinstance(parameters.network, Recipe):
        arrays |= _pack_graph(parameters.network)
        record["network"] = {"label": parameters.network.label, "nodes": parameters.agents}
        if parameters.network.selection:
            record["network"]["selection"] = parameters.network.selection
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
    if "rule" in record and not is_rule_name(record["rule"]):
        settings["rule"] = recorded_rule(record["rule"])
    for name in DISTRIBUTIONS:
        if isinstance(record.get(name), dict):
            settings[name] = _unpack_opinions(name, record[name], arrays)
    for name in _summed_up(settings):
        settings.pop(name, None)
    if isinstance(record["network"], dict):
        graph = settings["network"] = _unpack_graph(record["network"], arrays)
        start = settings["initial"]
        is_matched = isinstance(start, Measured) and "id_column" in start.selection
        if is_matched and len(start.slices) == len(graph.names):
            settings["initial"] = dataclasses.replace(start, ids=graph.names)
    return settings | older_meanings(settings, arrays)


def _valid_slices(slices: Any) -> bool:
    low, high, weight = slices.T
    return bool(len(slices) and np.all((low >= 0) & (low <= high) & (high <= 1) & (weight > 0)))
