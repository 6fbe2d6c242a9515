"""Puts the SETTINGS of a rule's file in the place of the program's defaults."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, listing, shortened
from engine.inputs.batch_file import beside
from engine.inputs.network_forms import is_network_form
from engine.inputs.sweeps import alternatives
from engine.model.data_settings import DATA, NETWORK_DATA, TEXT_OPTIONS
from engine.model.distribution_forms import is_distribution_form
from engine.model.parameters import Parameters
from engine.model.rule_settings import ALLOWED, OF_THE_MODEL, READING, as_option
from engine.model.rules.rule import Rule
from engine.model.settings import DISTRIBUTIONS, MODEL

# A default gives way to the user's value, and also to these options, which it would contradict.
_CONTRADICTED_BY = {
    "epsilon": ("epsilon_from", "epsilon_column"),
    "epsilon_from": ("epsilon", "epsilon_column"),
    "epsilon_column": ("epsilon", "epsilon_from"),
    "zealots_column": ("zealots", "zealots_from"),
    "zealots": ("zealots_column",),
    "zealots_from": ("zealots_column",),
    "until_converged": ("until_frozen", "hysteresis"),
    "until_frozen": ("until_converged", "hysteresis"),
    "burn_in": ("until_converged", "until_frozen"),
    "stays": ("until_converged", "until_frozen"),
    "sample_every": ("until_frozen",),
}
# A detail counts only together with the setting that it belongs to.
_DETAIL_OF = {name: setting.needs[0] for name, setting in MODEL.items() if setting.needs}
_DETAIL_OF |= {"tolerance": "until_converged", "quorum": "until_converged"}


def _defaults_of(rule: Rule) -> dict[str, Any]:
    """A file that takes its own steps has no noise, unless it says so."""
    defaults: dict[str, Any] = {"noise": 0.0} if rule.takes_own_steps else {}
    for name, value in rule.settings.items():
        is_form = ALLOWED[name].kind in ("distribution", "network")
        if is_form and len(alternatives(MODEL[name], value)) > 1:
            raise InputError(f"{rule}: SETTINGS takes a single value for {name}, and no sweep.")
        defaults[name] = beside(Path(rule.files[0]), name, value) if rule.files else value
    return defaults


def model_defaults(rule: Rule) -> dict[str, Any]:
    """Those of the rule's defaults that describe the model, and not how long or often it runs."""
    return _open_defaults(rule, {}, OF_THE_MODEL)


def _is_on(value: Any) -> bool:
    is_none = isinstance(value, str) and value.strip().lower() == "none"
    return not (value is None or value is False or is_none)


def _is_data(name: str, settings: Mapping[str, Any]) -> bool:
    """Whether the network or that distribution is a file or an object, and not a form."""
    is_form = is_network_form if name == "network" else is_distribution_form
    values = alternatives(MODEL[name], settings[name]) if name in settings else []
    forms = ("none", "initial")
    return not all(isinstance(each, str) and (each in forms or is_form(each)) for each in values)


def _has_data_to_read(option: str, rule: Rule, given: dict[str, Any]) -> bool:
    """An option for reading belongs to the rule's own data. If it has none, to the user's."""
    sources = [*DISTRIBUTIONS] if option in DATA else []
    if option in NETWORK_DATA or option in TEXT_OPTIONS:
        sources.append("network")
    own = [name for name in sources if _is_data(name, rule.settings)]
    if own:
        return any(name not in given for name in own)
    return any(_is_data(name, given) for name in sources)


def _gives_way(name: str, value: Any, rule: Rule, given: dict[str, Any]) -> bool:
    if name in given:
        return True
    if name in READING and not _has_data_to_read(name, rule, given):
        return True
    if name == "agents":  # the gate falls back on it if the data fixes no number after all
        return _is_data("network", given) or _is_data("initial", given)
    if name == "burn_in" and "time" in given and value > ALLOWED["time"].parse(given["time"]):
        return True
    return any(_is_on(given.get(rival)) for rival in _CONTRADICTED_BY.get(name, ()))


def _open_defaults(rule: Rule, given: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The rule's defaults for whatever the user has left open."""
    defaults = {
        name: value
        for name, value in _defaults_of(rule).items()
        if name in names and not _gives_way(name, value, rule, given)
    }
    together = {"rule": rule} | defaults | given
    return {
        name: value
        for name, value in defaults.items()
        if name not in _DETAIL_OF or _is_on(together.get(_DETAIL_OF[name]))
    }


def _require_agreement(rules: Sequence[Rule], defaults: list[dict[str, Any]]) -> None:
    disputes = {}
    for name in dict.fromkeys(name for each in defaults for name in each):
        values = [each.get(name, ALLOWED[name].default) for each in defaults]
        if len(set(values)) > 1:
            disputes[ALLOWED[name].flag] = ", ".join(
                f"{shortened(rule)} has {_in_words(value)}"
                for rule, value in zip(rules, values, strict=True)
            )
    if disputes:
        listed = listing(f"{flag} ({values})" for flag, values in disputes.items())
        raise InputError(
            f"The rules have different defaults for {listed}. They would not be compared under "
            f"the same conditions, so give {listing(disputes)} yourself."
        )


def _in_words(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "it on" if value else "it off"
    return f"{value:g}" if isinstance(value, float) else shortened(value)


def shared_defaults(
    rules: Sequence[Rule], given: dict[str, Any], names: Collection[str] = ALLOWED
) -> dict[str, Any]:
    """The values that the rules give to those of these settings that the user has left open."""
    defaults = [_open_defaults(rule, given, names) for rule in rules]
    _require_agreement(rules, defaults)
    shared = {name: value for each in defaults for name, value in each.items()}
    for rule in rules:
        if rule.takes_own_steps and "pairing" in given | shared:
            raise InputError(f"--pairing: under --rule {rule} the file decides who meets whom.")
    return shared


def with_origins(point: Parameters, defaults: Collection[str]) -> Parameters:
    """Note which values came from the rule's SETTINGS, of the `defaults` that were applied."""
    offered = point.rule.settings
    names = {*defaults}
    if "agents" in point.defaulted and offered.get("agents") == point.agents:
        names.add("agents")
    return dataclasses.replace(point, from_rule=tuple(name for name in offered if name in names))


@contextmanager
def naming_origins(rules: Sequence[Rule], defaults: Collection[str]) -> Iterator[None]:
    """A refusal may name an option that the user never gave. Then say where it came from."""
    try:
        yield
    except InputError as error:
        named = set(re.findall(r"--[a-z-]+", str(error)))
        for rule in rules:
            options = [
                as_option(name, value)
                for name, value in rule.settings.items()
                if name in defaults and ALLOWED[name].flag in named
            ]
            if options:
                origin = f"SETTINGS in {rule} gives {listing(options)}, unless you say otherwise."
                raise type(error)(f"{error} {origin}") from None
        raise
