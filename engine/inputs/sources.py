"""Reads the values of a sweep's settings ahead of the gate, so that no file is read twice."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, listing
from engine.inputs.distribution_forms import as_distribution, is_distribution_form, means_start
from engine.inputs.network_forms import as_network, is_network_form, network_options
from engine.inputs.networks.attributes import holds_graph, read_attribute
from engine.inputs.networks.graphs import read_graph
from engine.inputs.networks.objects import from_networkx, is_networkx
from engine.inputs.opinions import read_opinions
from engine.inputs.own_rule import as_rule
from engine.inputs.placement import follow_network, match_to_nodes
from engine.inputs.surveys.columns import ColumnSummary, list_columns
from engine.inputs.surveys.memory import TABLE_LABEL, is_table
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.distributions import ARRAY_LABEL, START_LABEL, Distribution, FromStart, Measured
from engine.model.networks import COMPLETE, Graph, Network
from engine.model.settings import DISTRIBUTIONS, MODEL


def as_path(value: Any, is_named: Callable[[str], bool]) -> Path | None:
    if isinstance(value, os.PathLike):
        return Path(value)
    if isinstance(value, str) and value and not is_named(value):
        path = os.path.expanduser(value)
        if os.path.exists(path) or (":" not in value and ("." in value or "/" in value)):
            return Path(path)
    return None


def _read_file(path: Path, selection: dict[str, Any], network: Network) -> Measured:
    if isinstance(network, Graph) and network.attributes and network.label == str(path):
        return read_attribute(network, selection, network)
    if holds_graph(path):
        return read_attribute(read_graph(path), selection, network)
    return read_opinions(path, selection)


def read_distributions(
    given: dict[str, Any], selection: dict[str, Any], network: Network
) -> dict[str, Distribution]:
    """All that are in use, but for noise that follows the start."""
    values = {name: given[name] for name in DISTRIBUTIONS if given[name] is not None}
    if means_start(given["noise_from"]):
        del values["noise_from"]
    paths = {name: path for name in values if (path := as_path(values[name], is_distribution_form))}
    tables = {name: each for name, each in values.items() if is_table(each, selection)}
    graphs = {name: from_networkx(value) for name, value in values.items() if is_networkx(value)}
    label = TABLE_LABEL if selection else ARRAY_LABEL  # a bare column must fit its network
    if selection and not (paths or graphs or tables):
        flags = listing(DATA[name].flag for name in selection)
        raise InputError(f"{flags}: only for a file given to --initial or --noise-from.")
    read = {path: _read_file(path, selection, network) for path in dict.fromkeys(paths.values())}
    values |= {name: read[path] for name, path in paths.items()}
    values |= {name: read_opinions(label, selection, each) for name, each in tables.items()}
    values |= {name: read_attribute(graph, selection, network) for name, graph in graphs.items()}
    return {name: as_distribution(MODEL[name], value) for name, value in values.items()}


def read_network(value: Any, given: dict[str, Any]) -> Network:
    return as_network(as_path(value, is_network_form) or value, network_options(given))


def read_sources(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The network and the distributions among `values`, read with the options in `given`."""
    network = read_network(values["network"], given)
    selection = {name: given[name] for name in DATA if name in given}
    found: dict[str, Any] = read_distributions(values, selection, network)
    initial = found["initial"]
    if isinstance(initial, Measured) and "id_column" in initial.selection:
        place = follow_network if initial is values["initial"] else match_to_nodes
        initial, network = place(initial, network)
    if means_start(values["noise_from"]):
        found["noise_from"] = FromStart(initial)
    is_array = isinstance(initial, Measured) and initial.label == ARRAY_LABEL
    if is_array and isinstance(network, Graph) and len(initial.slices) != network.nodes:
        raise InputError(
            f"--initial: {len(initial.slices):,} opinions for {network.nodes:,} nodes."
        )
    return found | {"initial": initial, "network": network}


def columns_of(path: Path, **selection: Any) -> list[ColumnSummary]:
    """What a file offers as opinions, be it a table or a graph."""
    if not holds_graph(path):
        return list_columns(path, **selection)
    attributes = read_graph(path).attributes
    return list_columns(path, dict(attributes), **selection) if attributes else []


class _Reader:
    def __init__(self, given: dict[str, Any]) -> None:
        self._given = given
        self._opinions: dict[Path, Distribution] = {}
        self.graph: Network = COMPLETE  # one with names, for opinions that follow their nodes
        self.used: set[str] = set()  # of the options that say how to read

    def _options(self, table: dict[str, Any], apply: bool) -> dict[str, Any]:
        options = {name: self._given[name] for name in table if apply and name in self._given}
        self.used |= options.keys()
        return options

    def _network(self, value: Any) -> Network:
        is_form = isinstance(value, str) and is_network_form(value)
        network = read_network(value, self._options(NETWORK_DATA, not is_form))
        if isinstance(network, Graph) and self.graph == COMPLETE:
            self.graph = network
        return network

    def _distribution(self, name: str, value: Any) -> Any:
        if name == "noise_from" and means_start(value):
            return START_LABEL
        if name == "epsilon_from" and (value is None or str(value).strip().lower() == "none"):
            return "none"
        path = as_path(value, is_distribution_form)
        if path in self._opinions:
            return self._opinions[path]
        is_data = path is not None or not isinstance(value, str | Distribution)
        alone = dict.fromkeys(DISTRIBUTIONS) | {name: "" if value is None else value}
        found = read_distributions(alone, self._options(DATA, is_data), self.graph)[name]
        if path is not None:
            self._opinions[path] = found
        return found

    def read(self, name: str, value: Any) -> Any:
        if name in DISTRIBUTIONS:
            return self._distribution(name, value)
        if name == "network":
            return self._network(value)
        return as_rule(value) if name == "rule" else MODEL[name].parse(value)

    def distinct(self, name: str, values: list[Any]) -> tuple[Any, ...]:
        once = {each if isinstance(each, str | Path) else id(each): each for each in values}
        read = (self.read(name, value) for value in once.values())
        return tuple({(str(value), value): value for value in read}.values())


def read_alternatives(
    listed: dict[str, list[Any]], given: dict[str, Any]
) -> tuple[dict[str, tuple[Any, ...]], dict[str, Any]]:
    """The distinct values of each setting, and `given` less the data options that are used up.

    Where there is but one model, its files are left for the gate.
    """
    reader = _Reader(given)
    if all(len(values) == 1 for values in listed.values()):
        only = {name: values[0] for name, values in listed.items()}
        return {"rule": reader.distinct("rule", listed["rule"])}, given | only
    networks_first = sorted(listed, key=lambda name: name != "network")
    choices = {name: reader.distinct(name, listed[name]) for name in networks_first}
    if "id_column" in reader.used and reader.graph == COMPLETE:
        for start in choices.get("initial", ()):
            match_to_nodes(start, COMPLETE)  # refuses
    return choices, {name: value for name, value in given.items() if name not in reader.used}
