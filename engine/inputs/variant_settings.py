"""The part of the gate for the variants: the rule, and values that follow from other settings."""

import math
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.model.data_settings import DATA
from engine.model.distributions import Measured, mean_of
from engine.model.networks import COMPLETE
from engine.model.settings import MODEL
from engine.own_code.faults import probe
from engine.own_code.loading import as_constants, as_rule, completed


def _refuse_idle(given: dict[str, Any], valid: dict[str, Any], values: dict[str, Any]) -> None:
    for name, setting in MODEL.items():
        is_set = name in given and str(values[name]) != str(setting.default)
        if is_set and setting.needs and setting.needs[0] not in given | valid:
            chief, value = setting.needs
            raise InputError(f"{setting.flag}: needs {MODEL[chief].flag} {value}.")


def _refuse_misplaced_columns(given: dict[str, Any], values: dict[str, Any]) -> None:
    start, bounds = values["initial"], values["epsilon_from"]
    selection = getattr(start, "selection", {})
    for name in ("epsilon_column", "zealots_column"):
        if given.get(name) is not None and name not in selection:
            raise InputError(f"{DATA[name].flag}: only for the table that --initial names.")
    if "column" in selection and str(bounds) == str(start) and bounds.selection == selection:
        raise InputError(
            "--epsilon-from: would take the opinions of --initial for confidences. "
            "Name their column with --epsilon-column."
        )


def _from_data(values: dict[str, Any]) -> dict[str, tuple[float, str]]:
    """Numbers that only sum up what each agent has for itself, with the options that say so."""
    start, found = values["initial"], {}
    if values["epsilon_from"] is not None:
        found["epsilon"] = mean_of(values["epsilon_from"]), "--epsilon-from"
    if isinstance(start, Measured) and start.bounds is not None:
        if found:
            raise InputError("--epsilon-column: cannot be combined with --epsilon-from.")
        found["epsilon"] = np.average(start.bounds, weights=start.slices[:, 2]), "--epsilon-column"
    if isinstance(start, Measured) and start.zealous is not None:
        if str(values["zealots_from"]) != MODEL["zealots_from"].default:
            raise InputError("--zealots-from: those of --zealots-column keep their own opinions.")
        found["zealots"] = np.average(start.zealous, weights=start.slices[:, 2]), "--zealots-column"
    return {name: (float(f"{number:.12g}"), option) for name, (number, option) in found.items()}


def settle_variants(
    values: dict[str, Any], given: dict[str, Any], valid: dict[str, Any]
) -> dict[str, Any]:
    """The settings among `values` that are still to be read or worked out."""
    _refuse_idle(given, valid, values)
    _refuse_misplaced_columns(given, values)
    rule, constants = as_rule(values["rule"]), as_constants(values["set"] or ())
    if "set" in valid:  # another rule keeps those of the values that it has a use for
        constants = tuple(pair for pair in constants if pair[0] in dict(rule.defaults))
    found: dict[str, Any] = {"rule": rule, "set": completed(rule, constants)}
    for name, (number, option) in _from_data(values).items():
        if name in given and not math.isclose(values[name], number):
            raise InputError(f"{MODEL[name].flag}: {option} decides that. Give one of the two.")
        if name == "epsilon" and number == 0:
            raise InputError(f"{option}: someone needs a confidence above 0.")
        found[name] = number
    by_node = any(values[name] for name, setting in MODEL.items() if setting.by_node)
    if values["network"] != COMPLETE and not rule.is_pairwise:
        if given.get("pairing") and values["pairing"] == "edge":
            raise InputError(
                f"--pairing edge: under --rule {rule} a step picks a node, with all its neighbours."
            )
        found["pairing"] = "node"
    elif values["network"] != COMPLETE and by_node and "pairing" not in given | valid:
        found["pairing"] = "node"
    if rule.is_own and rule.is_loaded and "rule" in given:
        known = tuple(pair for pair in found["set"] if pair[0] in dict(rule.defaults))
        probe(rule, known, found.get("epsilon", values["epsilon"]), values["mu"])
    return found
