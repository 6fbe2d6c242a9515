"""Makes a `Sweep` of settings, any of which may have several values.

There are two kinds of axis. Numbers are only checked, since a million points must cost nothing
before they run. Each combination of the other settings, the choices, goes through the gate.
"""

import dataclasses
import itertools
import math
from collections import Counter
from typing import Any

from engine.base.errors import InputError, shortened
from engine.batch.sweep import Axes, Sweep, with_numbers
from engine.inputs.gate import assemble
from engine.inputs.sources import read_alternatives
from engine.inputs.sweeps import (
    MAX_MODELS,
    alternatives,
    as_listed,
    constants_in,
    is_numeric,
    setting_named,
)
from engine.model.networks import Graph, Recipe
from engine.model.parameters import Parameters, draw_seed
from engine.model.rules.rule import Rule
from engine.model.setting import MAX_POINTS
from engine.model.settings import MODEL, constant_key, constant_name, suggest_setting
from engine.own_code.checking.probing import probe

_MOST_TRIALS = 100  # of one's own rule, before the batch starts


def _require_few(lengths: dict[str, int], factor: int, limit: int, what: str) -> None:
    count = math.prod(lengths.values()) * factor
    if count > limit:
        sizes = (
            f"{length:,} of {setting_named(name).flag}"
            for name, length in lengths.items()
            if length > 1
        )
        raise InputError(f"{count:,} {what} ({' x '.join(sizes)}): the limit is {limit:,}.")


def _list_choices(given: dict[str, Any]) -> dict[str, list[Any]]:
    """The values of each setting that is not a number, still unread."""
    return {
        name: alternatives(MODEL[name], given[name])
        for name in MODEL
        if name in given and name != "set" and not is_numeric(name)
    }


def _parse_numbers(given: dict[str, Any], choice_counts: dict[str, int], hysteresis: bool) -> Axes:
    """The values of each number and constant, which are counted before they are made."""
    written = {name: given[name] for name in MODEL if name in given and is_numeric(name)}
    written |= {constant_key(name): value for name, value in constants_in(given).items()}
    listed = {name: as_listed(setting_named(name), value) for name, value in written.items()}
    lengths = {name: setting_named(name).sweep_length(value) for name, value in listed.items()}
    _require_few(lengths | choice_counts, 2 if hysteresis else 1, MAX_POINTS, "points")
    return {name: setting_named(name).parse_sweep(value) for name, value in listed.items()}


def _constants_of(rules: tuple[Rule, ...], numbers: Axes) -> list[str]:
    """Those of any of the rules, in their order. No other may have been given."""
    known = list(dict.fromkeys(name for rule in rules for name, _ in rule.defaults))
    given = [constant_name(key) for key in numbers if key not in MODEL]
    for name in given:
        if name in known:
            continue
        owners = " or ".join(map(shortened, rules))
        if name in MODEL:
            problem = f"no constant of the rule {owners}. Use {MODEL[name].flag}."
            raise MODEL["set"].refuse(name, problem)
        raise InputError(
            f"{shortened(name)}: no setting of the model, and no constant of the rule {owners}. "
            + suggest_setting(name, [*known, *MODEL])
        )
    return [constant_key(name) for name in known]


def _labels(values: tuple[Any, ...]) -> list[str]:
    """Arrays, graph objects and functions may share a name, and results must tell them apart."""
    counts = Counter(map(str, values))
    return [
        f"{value} {number}" if counts[str(value)] > 1 else str(value)
        for number, value in enumerate(values, 1)
    ]


def _labelled(value: Any, label: str) -> Any:
    if isinstance(value, Rule):
        return dataclasses.replace(value, name=label)
    return dataclasses.replace(value, label=label)


def _told_apart(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(values) == 1:
        return values
    return tuple(
        value if str(value) == label else _labelled(value, label)
        for value, label in zip(values, _labels(values), strict=True)
    )


def _make_model(settings: dict[str, Any], numbers: Axes) -> Parameters:
    """One combination of the choices, with the first of each number."""
    first = {name: values[0] for name, values in numbers.items() if name in MODEL}
    constants = {
        name: numbers[constant_key(name)][0]
        for name, _ in settings["rule"].defaults
        if constant_key(name) in numbers
    }
    # Some numbers change the pairing once they are above 0. All of a sweep must have the same, so
    # the gate sees the largest of those.
    deciding = [name for name in first if MODEL[name].by_node]
    largest = {name: max(numbers[name]) for name in deciding}
    model = assemble(settings | {"set": constants}, first | largest)
    return with_numbers(model, {name: first[name] for name in deciding})


def _make_models(given: dict[str, Any], choices: Axes, numbers: Axes) -> tuple[Parameters, ...]:
    labels = {name: _labels(values) for name, values in choices.items()}
    some_share_epsilon = "none" in choices.get("epsilon_from", ())
    models = []
    for combination in itertools.product(*(range(len(values)) for values in choices.values())):
        positions = dict(zip(choices, combination, strict=True))
        settings = given | {name: choices[name][at] for name, at in positions.items()}
        if some_share_epsilon and settings["epsilon_from"] != "none":
            settings.pop("epsilon", None)  # it is meant for the others
        model = _make_model(settings, numbers)
        for name, at in positions.items():
            label = labels[name][at]
            if label != str(settings[name]):
                model = model.having(**{name: _labelled(model.value(name), label)})
        models.append(model)
    return tuple(models)


def _unsettled(models: tuple[Parameters, ...], values: Axes, axes: Axes) -> dict[str, Any]:
    """What was given for each setting that is not swept, and yet differs between the models."""
    found = {}
    for name, setting in MODEL.items():
        is_plain = is_numeric(name) or setting.kind == "choice"
        if is_plain and name not in axes and len({model.value(name) for model in models}) > 1:
            found[name] = values[name][0] if name in values else None
    if len(models) > 1 and any("id_column" in model.selection() for model in models):
        for name in ("initial", "network"):  # each pair of the two is matched in its own way
            if name in values and name not in axes:
                found[name] = values[name][0]
    return found


def _check_axes(sweep: Sweep) -> None:
    fixed_by_agents = {"epsilon": "has its own confidence", "zealots": "is one or not"}
    sizes = sweep.numbers.get("agents", ())
    for model in sweep.models:
        if sizes and isinstance(model.network, Graph):
            raise InputError("--agents: cannot be swept on a given network, which fixes it.")
        for name, meaning in fixed_by_agents.items():
            if name in sweep.axes and name not in model.live_names:
                raise InputError(f"{MODEL[name].flag}: cannot be swept when each agent {meaning}.")
    for point in sweep.corners:
        point.checked()
    for network in dict.fromkeys(model.network for model in sweep.models):
        if isinstance(network, Recipe):
            for agents in sizes:
                network.check(agents)


def _try_rules(sweep: Sweep) -> None:
    """With each combination of the numbers that a rule can see, or with only the extremes."""
    if not any(model.rule.needs_table for model in sweep.models):
        return
    seen = {
        name: values
        for name, values in sweep.numbers.items()
        if name in ("epsilon", "mu") or name not in MODEL
    }
    are_few = math.prod(map(len, seen.values())) <= _MOST_TRIALS
    points = sweep.spread(seen) if are_few else sweep.corners
    trials = ((point.rule, point.set, point.epsilon, point.mu) for point in points)
    for trial in dict.fromkeys(trials):
        probe(*trial)


def make_sweep(given: dict[str, Any], hysteresis: bool) -> Sweep:
    """Check the model's settings among those that `gather_settings` gave, at every point."""
    given = {"seed": draw_seed()} | given
    listed = _list_choices(given)
    counts = {name: len(values) for name, values in listed.items()}
    _require_few(counts, 1, MAX_MODELS, "combinations of settings that are not numbers")
    numbers = _parse_numbers(given, counts, hysteresis)

    read, given = read_alternatives(listed, given)
    choices = {name: read[name] for name in MODEL if name in read}
    constants = _constants_of(choices["rule"], numbers)
    models = _make_models(given, choices, numbers)

    values = numbers | {name: _told_apart(each) for name, each in choices.items()}
    axes = {name: values[name] for name in (*MODEL, *constants) if len(values.get(name, ())) > 1}
    sweep = Sweep(models, axes, _unsettled(models, values, axes))
    _check_axes(sweep)
    _try_rules(sweep)
    return sweep
