"""Puts the SETTINGS of a rule's file in the place of the program's defaults."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, listing, shortened
from engine.inputs.batch_file import beside
from engine.inputs.network_forms import is_network_form
from engine.inputs.sweeps import alternatives
from engine.model.distribution_forms import is_distribution_form
from engine.model.parameters import Parameters
from engine.model.rule_settings import ALLOWED, as_option
from engine.model.rules.rule import Rule
from engine.model.settings import MODEL

# A default gives way to the user's value, and also to these options, which it would contradict.
_CONTRADICTED_BY = {
    "epsilon": ("epsilon_from", "epsilon_column"),
    "epsilon_from": ("epsilon", "epsilon_column"),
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
    return {name: value for name, value in _defaults_of(rule).items() if name in MODEL}


def _is_on(value: Any) -> bool:
    is_none = isinstance(value, str) and value.strip().lower() == "none"
    return not (value is None or value is False or is_none)


def _brings_a_population(given: dict[str, Any]) -> bool:
    """Whether the user's network or opinions are data, which may fix the number of agents."""
    for name, is_form in (("network", is_network_form), ("initial", is_distribution_form)):
        values = alternatives(MODEL[name], given[name]) if name in given else []
        if not all(isinstance(value, str) and is_form(value) for value in values):
            return True
    return False


def _gives_way(name: str, value: Any, given: dict[str, Any]) -> bool:
    if name in given:
        return True
    if name == "agents":  # the gate falls back on it if the data fixes no number after all
        return _brings_a_population(given)
    if name == "burn_in" and "time" in given and value > ALLOWED["time"].parse(given["time"]):
        return True
    return any(_is_on(given.get(rival)) for rival in _CONTRADICTED_BY.get(name, ()))


def _open_defaults(rule: Rule, given: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """The rule's defaults for whatever the user has left open."""
    defaults = {
        name: value
        for name, value in _defaults_of(rule).items()
        if name in names and not _gives_way(name, value, given)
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
