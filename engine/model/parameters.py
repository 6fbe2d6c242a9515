"""The frozen, validated description of one model, and its way into and out of files."""

import os
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, writable
from engine.base.errors import InputError, listing
from engine.inputs.placement import describe_placement, follow_network, match_to_nodes
from engine.inputs.reports import find_cautions
from engine.model import distributions, networks
from engine.model.distributions import (
    ARRAY_LABEL,
    Distribution,
    FromStart,
    Measured,
    as_distribution,
    means_start,
)
from engine.model.format_1 import EXACT_TIES, marks_of, older_meanings, present_meanings
from engine.model.networks import (
    COMPLETE,
    Graph,
    Network,
    Recipe,
    as_network,
)
from engine.model.presets import with_preset
from engine.model.settings import DATA, MODEL, check_names, parse_all
from engine.model.ties import reach_without_ties

_DISTRIBUTIONS = ("initial", "noise_from")


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Made by `make_parameters`. `settings.MODEL` describes the fields."""

    epsilon: float
    noise: float
    mu: float
    agents: int
    seed: int
    boundary: str
    initial: Distribution
    noise_from: Distribution
    noise_rule: str
    bins: int
    grid: int | None
    network: Network
    pairing: str

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def well_mixed(self) -> bool:
        return self.network == COMPLETE

    @property
    def reach(self) -> float:
        """Agents meet if their gap is less than this: ε, less round-off where gaps can equal ε."""
        can_tie = EXACT_TIES in marks_of(self.values())
        return reach_without_ties(self.epsilon) if can_tie else self.epsilon

    @property
    def agent_bytes(self) -> int:
        return self.agents * (16 if self.noise_rule == "basal" else 8)

    @property
    def graph_bytes(self) -> int:
        """Peak memory while the network is built."""
        if isinstance(self.network, Graph):
            return 40 * len(self.network.edges)
        return 100 * self.network.edge_count(self.agents)

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in MODEL}

    def replace(self, **changes: Any) -> "Parameters":
        changed = make_parameters(self.values() | changes)
        if (changed.seed, changed.agents) == (self.seed, self.agents):
            return changed
        # Another population has no older file to be true to.
        return make_parameters(changed.values() | present_meanings(changed.values()))

    def describe(self) -> dict[str, Any]:
        """Plain values for JSON."""
        plain = self.values()
        return plain | {name: str(plain[name]) for name in (*_DISTRIBUTIONS, "network")}

    def selection(self) -> dict[str, Any]:
        """The options that opinions were read from a file with."""
        sources = [each for each in (self.noise_from, self.initial) if isinstance(each, Measured)]
        return {name: value for each in sources for name, value in each.selection.items()}

    def input_files(self) -> list[str]:
        sources = (self.initial, self.noise_from, self.network)
        return [each.label for each in sources if isinstance(each, Measured | Graph)]

    def reports(self) -> list[str]:
        """What was read from files, what was skipped, and the cautions."""
        sources = (self.initial, self.noise_from, self.network)
        found = (each.report for each in sources if isinstance(each, Measured | Graph))
        reports = [report for report in dict.fromkeys(found) if report] + self.cautions()
        if isinstance(self.initial, Measured) and self.initial.report and not self.well_mixed:
            reports.append(describe_placement(self.initial, self.network, self.agents))
        return reports

    def cautions(self) -> list[str]:
        return list(dict.fromkeys(find_cautions(self)))


def draw_seed() -> int:
    return secrets.randbelow(10**9)


def _as_path(value: Any, is_named: Callable[[str], bool]) -> Path | None:
    if isinstance(value, os.PathLike):
        return Path(value)
    if isinstance(value, str) and value and not is_named(value):
        path = os.path.expanduser(value)
        if os.path.exists(path) or (":" not in value and ("." in value or "/" in value)):
            return Path(path)
    return None


def _read_distributions(given: dict[str, Any]) -> dict[str, Distribution]:
    """The start, and the noise unless that is the start too."""
    selection = {name: given[name] for name in DATA if name in given}
    names = ("initial",) if means_start(given.get("noise_from")) else _DISTRIBUTIONS
    values = {name: given.get(name, MODEL[name].default) for name in names}
    paths = {
        name: path for name in values if (path := _as_path(values[name], distributions.is_named))
    }
    if selection and not paths:
        flags = listing(DATA[name].flag for name in selection)
        raise InputError(f"{flags}: only for a file given to --initial or --noise-from.")
    if paths:
        from engine.inputs.opinions import read_opinions

        read = {path: read_opinions(path, selection) for path in dict.fromkeys(paths.values())}
        values |= {name: read[path] for name, path in paths.items()}
    return {name: as_distribution(MODEL[name], value) for name, value in values.items()}


def _read_network(value: Any) -> Network:
    path = _as_path(value, networks.is_named)
    if path is None:
        return as_network(value)
    from engine.inputs.graphs import read_graph

    return read_graph(path)


def _count_agents(given: Any, initial: Distribution, network: Network) -> int:
    agents = None if given is None else MODEL["agents"].parse(given)
    if isinstance(network, Graph):
        if agents not in (None, network.nodes):
            raise MODEL["agents"].refuse(agents, f"the network has {network.nodes:,} nodes.")
        return network.nodes
    if agents is None and isinstance(initial, Measured) and initial.one_per_agent:
        agents = len(initial.slices)
        if agents < 2:
            raise InputError(f"{initial}: one opinion is no population. Give --agents.")
    agents = agents or int(MODEL["agents"].default)
    network.check(agents)
    return int(agents)


def make_parameters(settings: dict[str, Any]) -> Parameters:
    """Check settings, fill in defaults and read the files they name."""
    check_names(settings, [*MODEL, *DATA, "preset"])
    given = with_preset(settings)
    values = parse_all(MODEL, given)
    values |= _read_distributions(given)
    initial, network = values["initial"], _read_network(values["network"])
    if isinstance(initial, Measured) and "id_column" in initial.selection:
        place = follow_network if initial is given.get("initial") else match_to_nodes
        initial, network = place(initial, network)
    if means_start(values["noise_from"]):
        values["noise_from"] = FromStart(initial)
    is_array = isinstance(initial, Measured) and initial.label == ARRAY_LABEL
    if is_array and isinstance(network, Graph) and len(initial.slices) != network.nodes:
        raise InputError(
            f"--initial: {len(initial.slices):,} opinions for {network.nodes:,} nodes."
        )
    values |= {
        "initial": initial,
        "network": network,
        "agents": _count_agents(given.get("agents"), initial, network),
        "seed": draw_seed() if values["seed"] is None else values["seed"],
    }
    return Parameters(**values)


def pack_parameters(parameters: Parameters) -> tuple[dict[str, Any], Arrays]:
    """JSON values and the arrays of any data, so that a file needs no other file."""
    record, arrays = parameters.describe(), Arrays()
    for name in _DISTRIBUTIONS:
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


def unpack_settings(record: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Undo `pack_parameters`, as settings."""
    settings = dict(record)
    for name in _DISTRIBUTIONS:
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
