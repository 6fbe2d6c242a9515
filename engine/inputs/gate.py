"""The one place where text, files and arrays become a `Parameters`."""

from typing import Any

from engine.base.errors import InputError
from engine.inputs.sources import read_sources
from engine.inputs.variant_settings import settle_variants
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.distributions import Distribution, Measured
from engine.model.networks import Graph, Network
from engine.model.parameters import Parameters, draw_seed
from engine.model.presets import with_preset
from engine.model.settings import (
    MODEL,
    PRESET,
    check_names,
    constant_name,
    parse_all,
)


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
    if isinstance(values["epsilon_from"], str) and values["epsilon_from"].lower() == "none":
        values["epsilon_from"] = None
    values |= read_sources(values, given)
    if "agents" not in given | valid:
        values["agents"] = _count_agents(values["initial"], values["network"])
    if values["seed"] is None:
        values["seed"] = draw_seed()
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
