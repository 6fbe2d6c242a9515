"""The one place where text, files and arrays become a `Parameters`."""

from typing import Any

from engine.base.errors import InputError
from engine.inputs.rule_defaults import naming_origins, shared_defaults, with_origins
from engine.inputs.sources import read_sources
from engine.inputs.variant_settings import settle_variants
from engine.model.data_settings import DATA, NETWORK_DATA
from engine.model.distributions import Distribution, Measured
from engine.model.networks import Graph, Network
from engine.model.parameters import Parameters, draw_seed
from engine.model.presets import with_preset
from engine.model.rule_settings import OF_THE_MODEL
from engine.model.rules.rule import Rule
from engine.model.settings import (
    MODEL,
    PRESET,
    check_names,
    constant_name,
    parse_all,
)
from engine.own_code.checking.probing import probe
from engine.own_code.loading import as_rule


def _count_agents(initial: Distribution, network: Network, rule: Rule) -> int:
    if isinstance(network, Graph):
        return network.nodes
    if not (isinstance(initial, Measured) and initial.one_per_agent):
        return int(rule.settings.get("agents", MODEL["agents"].default))
    if len(initial.slices) < 2:
        raise InputError(f"{initial}: one opinion is no population. Give --agents.")
    return len(initial.slices)


def assemble(given: dict[str, Any], valid: dict[str, Any]) -> Parameters:
    """Check the `given` settings, whose names are known, and join them to those `valid` already.

    A rule that is given must have been read, as no user's code runs here.
    """
    values = parse_all({name: MODEL[name] for name in MODEL if name not in valid}, given) | valid
    if isinstance(values["epsilon_from"], str) and values["epsilon_from"].lower() == "none":
        values["epsilon_from"] = None
    if "rule" not in given | valid:
        values["rule"] = as_rule(MODEL["rule"].default)
    values |= read_sources(values, given)
    if "agents" not in given | valid:
        values["agents"] = _count_agents(values["initial"], values["network"], values["rule"])
    if values["seed"] is None:
        values["seed"] = draw_seed()
    values |= settle_variants(values, given, valid)
    defaulted = frozenset(name for name in MODEL if name not in given and name not in valid)
    return Parameters(**values, defaulted=defaulted).checked()


def _under_new_rule(given: dict[str, Any], valid: dict[str, Any]) -> Parameters:
    """This runs the user's code: it reads the rule that is given, and tries it."""
    if "rule" in given:
        given = given | {"rule": as_rule(given["rule"])}
    point = assemble(given, valid)
    probe(point.rule, point.set, point.epsilon, point.mu)
    return point


def make_parameters(settings: dict[str, Any], **valid: Any) -> Parameters:
    """Check settings, fill in the rule's defaults and the program's, and read any files."""
    check_names(settings, [*MODEL, *DATA, *NETWORK_DATA, PRESET.name])
    given = with_preset(settings)
    if "rule" not in given:
        return assemble(given, valid)
    rule = as_rule(given["rule"])
    defaults = shared_defaults([rule], given | valid, OF_THE_MODEL)
    with naming_origins([rule], defaults):
        point = _under_new_rule(defaults | given | {"rule": rule}, valid)
    return with_origins(point, defaults)


def recorded_parameters(settings: dict[str, Any]) -> Parameters:
    """The model of a saved file. It has all its settings, so a rule's SETTINGS have no say."""
    check_names(settings, [*MODEL, *DATA, *NETWORK_DATA])
    given = {name: value for name, value in settings.items() if value is not None}
    return _under_new_rule(given, {})


def _with_constants_gathered(parameters: Parameters, changes: dict[str, Any]) -> dict[str, Any]:
    """The same changes, with those of the rule's constants under `set`."""
    keys = parameters.constants_among(name for name in changes if name not in DATA | NETWORK_DATA)
    if not keys:
        return changes
    constants = dict(parameters.set) | {constant_name(key): changes[key] for key in keys}
    others = {name: value for name, value in changes.items() if name not in keys}
    return others | {"set": constants}


def revised(parameters: Parameters, changes: dict[str, Any]) -> Parameters:
    """Apply changes as a user gives them. None stands for a setting's default."""
    constants = [*parameters.constant_keys, *dict(parameters.set)]
    check_names(changes, [*MODEL, *DATA, *NETWORK_DATA, *constants])
    changes = _with_constants_gathered(parameters, changes)
    given = {name: value for name, value in changes.items() if value is not None}
    kept = {name: value for name, value in parameters.values().items() if name not in changes}
    if "rule" in changes:
        return _under_new_rule(given, kept).revising(parameters, changes)
    return assemble(given, kept).revising(parameters, changes)
