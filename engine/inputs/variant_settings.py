"""The part of the gate for the variants: constants, and values that follow from others."""

import math
from typing import Any

import numpy as np

from engine.base.errors import InputError
from engine.model.constants import as_constants, completed
from engine.model.data_settings import DATA
from engine.model.distributions import Measured, mean_of
from engine.model.networks import COMPLETE
from engine.model.rules.rule import Constants
from engine.model.settings import MODEL


def _refuse_idle(given: dict[str, Any], valid: dict[str, Any], values: dict[str, Any]) -> None:
    """Refuse a detail, such as --media-from, without the setting that it belongs to."""
    named = given.keys() | valid.keys()
    for name, setting in MODEL.items():
        is_set = name in given and str(values[name]) != str(setting.default)
        if not (is_set and setting.needs):
            continue
        chief, value = setting.needs
        if chief not in named:
            raise InputError(f"{setting.flag}: needs {MODEL[chief].flag} {value}.")


def _refuse_misplaced_columns(given: dict[str, Any], values: dict[str, Any]) -> None:
    start = values["initial"]
    bounds = values["epsilon_from"]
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
    start = values["initial"]
    found = {}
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


def _constants(values: dict[str, Any], are_kept: bool) -> Constants:
    """A value for each of the rule's. Of those kept from another rule, it takes what it can use."""
    rule = values["rule"]
    constants = as_constants(values["set"] or ())
    if are_kept:
        constants = tuple((name, value) for name, value in constants if name in dict(rule.defaults))
    return completed(rule, constants)


def _pairing(values: dict[str, Any], given: dict[str, Any], valid: dict[str, Any]) -> Any:
    rule = values["rule"]
    if values["network"] == COMPLETE and not rule.makes_edges:
        return values["pairing"]
    if not rule.is_pairwise:
        if given.get("pairing") and values["pairing"] == "edge":
            raise InputError(
                f"--pairing edge: under --rule {rule} a step picks a node, with all its neighbours."
            )
        return "node"
    prefers_nodes = any(values[name] for name, setting in MODEL.items() if setting.by_node)
    if prefers_nodes and "pairing" not in given | valid:
        return "node"
    return values["pairing"]


def settle_variants(
    values: dict[str, Any], given: dict[str, Any], valid: dict[str, Any]
) -> dict[str, Any]:
    """The settings among `values` that are still to be worked out."""
    _refuse_idle(given, valid, values)
    _refuse_misplaced_columns(given, values)
    found: dict[str, Any] = {"set": _constants(values, are_kept="set" in valid)}
    for name, (number, option) in _from_data(values).items():
        if name in given and not math.isclose(values[name], number):
            raise InputError(f"{MODEL[name].flag}: {option} decides that. Give one of the two.")
        if name == "epsilon" and number == 0:
            raise InputError(f"{option}: someone needs a confidence above 0.")
        found[name] = number
    return found | {"pairing": _pairing(values, given, valid)}
