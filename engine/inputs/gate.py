"""The one place where text, files and arrays become a `Parameters`."""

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
from engine.inputs.placement import follow_network, match_to_nodes
from engine.inputs.surveys.memory import TABLE_LABEL, is_table
from engine.inputs.variant_settings import settle_variants
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.distributions import ARRAY_LABEL, Distribution, FromStart, Measured
from engine.model.networks import Graph, Network
from engine.model.parameters import Parameters, draw_seed
from engine.model.presets import with_preset
from engine.model.settings import (
    DISTRIBUTIONS,
    MODEL,
    PRESET,
    check_names,
    constant_name,
    parse_all,
)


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


def _count_agents(initial: Distribution, network: Network) -> int:
    if isinstance(network, Graph):
        return network.nodes
    if not (isinstance(initial, Measured) and initial.one_per_agent):
        return int(MODEL["agents"].default)
    if len(initial.slices) < 2:
        raise InputError(f"{initial}: one opinion is no population. Give --agents.")
    return len(initial.slices)


def assemble(given: dict[str, Any], valid: dict[str, Any]) -> Parameters:
    """Check the `given` settings, whose names are known, and join them to those `valid` already."""
    values = parse_all({name: MODEL[name] for name in MODEL if name not in valid}, given) | valid
    before, network = values["initial"], read_network(values["network"], given)
    if isinstance(values["epsilon_from"], str) and values["epsilon_from"].lower() == "none":
        values["epsilon_from"] = None
    selection = {name: given[name] for name in DATA if name in given}
    values |= read_distributions(values, selection, network)
    initial = values["initial"]
    if isinstance(initial, Measured) and "id_column" in initial.selection:
        place = follow_network if initial is before else match_to_nodes
        initial, network = place(initial, network)
    if means_start(values["noise_from"]):
        values["noise_from"] = FromStart(initial)
    is_array = isinstance(initial, Measured) and initial.label == ARRAY_LABEL
    if is_array and isinstance(network, Graph) and len(initial.slices) != network.nodes:
        raise InputError(
            f"--initial: {len(initial.slices):,} opinions for {network.nodes:,} nodes."
        )
    if "agents" not in given | valid:
        values["agents"] = _count_agents(initial, network)
    if values["seed"] is None:
        values["seed"] = draw_seed()
    values |= {"initial": initial, "network": network}
    return Parameters(**values | settle_variants(values, given, valid)).checked()


def make_parameters(settings: dict[str, Any], **valid: Any) -> Parameters:
    """Check settings, fill in defaults and read the files they name."""
    check_names(settings, [*MODEL, *DATA, *NETWORK_DATA, PRESET.name])
    return assemble(with_preset(settings), valid)


def revised(parameters: Parameters, changes: dict[str, Any]) -> Parameters:
    """Apply changes as a user gives them. None stands for a setting's default."""
    constants = dict(parameters.set)
    check_names(changes, [*MODEL, *DATA, *NETWORK_DATA, *parameters.constant_keys, *constants])
    keys = parameters.constants_among(name for name in changes if name not in DATA | NETWORK_DATA)
    if own := {constant_name(key): changes[key] for key in keys}:
        changes = {name: changes[name] for name in changes if name not in keys}
        changes["set"] = constants | own
    given = {name: value for name, value in changes.items() if value is not None}
    kept = {name: value for name, value in parameters.values().items() if name not in changes}
    return assemble(given, kept).succeeding(parameters)
