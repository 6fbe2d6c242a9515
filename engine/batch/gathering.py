"""Gathers a batch's settings from its options, its file, its preset and its rules.

This is the one step at which a batch runs users' files. All later steps are handed `Rule` objects.
"""

import os
import re
import shlex
from pathlib import Path
from typing import Any, NamedTuple

from engine.base.errors import InputError, shortened
from engine.inputs.batch_file import BATCH_KEYS, UnreadCode, read_toml_settings
from engine.inputs.rule_defaults import shared_defaults
from engine.inputs.style_files import runs_latex
from engine.inputs.sweeps import alternatives, constants_in, without_vary
from engine.model.presets import with_preset
from engine.model.rules.rule import Rule
from engine.model.settings import MODEL, check_names
from engine.own_code.loading import as_rule, with_measures
from engine.results.files import read_batch_settings


class Gathered(NamedTuple):
    """`rule` is a list of rules that have been read, and hold any `measures`.

    Whatever `vary` named is a list under its own name.
    """

    settings: dict[str, Any]
    from_rules: tuple[str, ...]  # the names of those settings that the rules have filled in


def _is_result(file: Path | None) -> bool:
    return file is not None and file.suffix.lower() == ".npz"


def read_batch_file(path: Path) -> dict[str, Any]:
    """The settings in a TOML file, or those that an earlier result was made with."""
    if _is_result(path):
        return read_batch_settings(path)
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path}: a batch is a .toml or a .npz result. Data goes after --initial.")
    if re.fullmatch(r"[\d.e]+", str(path)) and not os.path.exists(path):
        raise InputError(f"{path}: no such batch file. A list has commas and no spaces: 0.1,0.2")
    return read_toml_settings(path)


def _read_rules(value: Any) -> list[Rule]:
    """This runs users' code, each file once. A rule that a file merely names stays unloaded."""
    distinct = {}
    for each in alternatives(MODEL["rule"], value):
        is_name = isinstance(each, str | Path)
        distinct[each if is_name else id(each)] = each
    return [as_rule(each) for each in distinct.values()]


def _with_measures(rules: list[Rule], measures: Any) -> list[Rule]:
    if isinstance(measures, UnreadCode):
        raise InputError(
            f"This uses the measures in {shortened(measures.name)}, and code runs only if you name "
            "it yourself. Read it, then give it with --measures (in Python, measures=)."
        )
    return [with_measures(rule, measures) if rule.is_loaded else rule for rule in rules]


def _require_loaded(rules: list[Rule]) -> None:
    unread = [rule for rule in rules if not rule.is_loaded]
    if unread and len(rules) > 1:
        raise InputError(
            f"This compares rules, among them {shortened(unread[0])}, and code runs only if you "
            "name it yourself. Read it, then give every rule with --vary rule= (in Python, rule=)."
        )
    rules[0].require_loaded()


def _refuse_latex(saved: dict[str, Any], options: dict[str, Any]) -> None:
    style = saved.get("figure_style")
    if isinstance(style, str) and "figure_style" not in options and runs_latex(style):
        raise InputError(
            f"{style} sets text.usetex, which runs LaTeX code, and code runs only if you name it "
            f"yourself. Read it, then give `--figure-style {shlex.quote(style)}`."
        )


def _overridden(saved: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """An option replaces the file's value, and a constant replaces only its namesake."""
    settings = saved | options
    if constants := constants_in(saved) | constants_in(options):
        settings["set"] = constants
    return with_preset(settings)


def gather_settings(options: dict[str, Any], file: Path | None = None) -> Gathered:
    """The options come first, then the file, then the preset, and last the rules' SETTINGS."""
    saved = read_batch_file(file) if file else {}
    check_names(options, BATCH_KEYS)
    options = {name: value for name, value in options.items() if value is not None}
    options = without_vary(options, constants=None)
    _refuse_latex(saved, options)

    # The rules come first, since only they can tell a constant's name from a setting's.
    chosen = with_preset(saved | options)
    rules = _read_rules(chosen.get("rule", MODEL["rule"].default))
    if "measures" in chosen:
        rules = _with_measures(rules, chosen["measures"])
    _require_loaded(rules)

    if _is_result(file) and not any(rule.is_pairwise for rule in rules):
        saved.pop("pairing", None)  # every result records one, and these rules leave no choice

    constants = {name for rule in rules for name, _ in rule.defaults}
    saved = without_vary(saved | {"rule": rules}, constants)
    options = without_vary(options | {"rule": rules}, constants)
    settings = _overridden(saved, options)
    settings.pop("measures", None)
    # A result has recorded all its settings, even where it says nothing of one.
    defaults = {} if _is_result(file) else shared_defaults(rules, settings)
    return Gathered(defaults | settings, tuple(defaults))
