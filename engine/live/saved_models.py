"""The model behind one point of a saved result. No file that the result names is read or run."""

from typing import Any

from engine.base.errors import InputError, listing, shortened
from engine.inputs.distribution_forms import is_distribution_form, means_start
from engine.inputs.gate import make_parameters
from engine.inputs.network_forms import is_network_form
from engine.inputs.own_rule import as_rule, is_rule_name
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.model.settings import DISTRIBUTIONS, MODEL
from engine.results.result import Result
from engine.solvers.equation.grid import grid_cells


def is_recorded(rule: Rule, result: Result) -> bool:
    """A CSV need not keep the ends of lines."""
    return rule.source.strip().splitlines() == (result.rule_source or "").strip().splitlines()


def _source(name: str, label: str | None, recorded: dict[str, Any]) -> Any:
    """A distribution or a network."""
    held = recorded.get(name)
    for each in held if isinstance(held, list) else [held]:
        if not isinstance(each, str | None) and str(each) == label:
            return each
    is_form = is_network_form if name == "network" else is_distribution_form
    if label is None or is_form(label) or (name == "noise_from" and means_start(label)):
        return label
    raise InputError(
        f"This file has only the name of {shortened(label)}, and not its data. A result saved "
        "as .npz holds both."
    )


def _rule(result: Result, own: Rule | None) -> Rule:
    if is_rule_name(result.rule) and (own is None or not result.rule_source):
        return as_rule(result.rule)
    if own is None:
        raise InputError(
            f"This point uses the rule in {shortened(result.rule)}, and code runs only if you "
            "name it. Read that file, and open the result again with --rule FILE."
        )
    return own


def model_of(result: Result, recorded: dict[str, Any], own: Rule | None) -> Parameters:
    """`recorded` has the batch's settings, if the file does. `own` is a rule the user named."""
    rule = _rule(result, own)
    settings = {name: getattr(result, name) for name in MODEL}
    settings |= {"rule": rule, "grid": None}
    settings["set"] = {n: v for n, v in (result.set or {}).items() if n in dict(rule.defaults)}
    settings |= {n: _source(n, settings[n], recorded) for n in (*DISTRIBUTIONS, "network")}
    model = make_parameters({name: each for name, each in settings.items() if each is not None})
    if result.method == "me" and result.grid and result.grid != grid_cells(model):
        model = model.replace(grid=result.grid)
    found = model.describe()
    names = [name for name in MODEL if name not in ("rule", "set", "grid")]
    if unlike := [name for name in names if found[name] != getattr(result, name)]:
        raise InputError(f"The model of this point cannot be made again: {listing(unlike)} differ.")
    return model


def departures(result: Result, model: Parameters) -> list[str]:
    """How a live run of the model differs from what was saved."""
    notes = {
        f"{model.rule} differs from the rule that the result recorded. The run uses it.": (
            model.rule.is_own and not is_recorded(model.rule, result)
        ),
        "The saved point went on from the one before it, so this run may end in another state.": (
            result.direction
        ),
        "The saved runs had a new graph each.": result.new_graphs,
        "An earlier release made the result; its graphs and its ties at ε may differ.": (
            result.outcomes is None and result.unclear_share is None
        ),
    }
    return [note for note, applies in notes.items() if applies]
