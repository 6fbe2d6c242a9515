"""The points of a batch, which are the product of its axes, and how settings become them."""

import dataclasses
import hashlib
import itertools
import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from engine.base.arrays import Arrays
from engine.base.errors import InputError, shortened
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
from engine.model.settings import MODEL, SWEEPABLE, constant_key, constant_name, suggest_setting
from engine.own_code.faults import probe
from engine.results.saved_sweeps import pack_sweep

Positions = dict[str, int]  # along each axis
_Axes = dict[str, tuple[Any, ...]]
_MOST_PROBES = 100


@dataclass(frozen=True)
class Sweep:
    """Made by `make_sweep`.

    `models` has a point for each combination of the axes that are not numbers, as the gate made
    it, with the first of each number. Settings such as `agents` may follow from those axes;
    `unsettled` has what was given for each that does.
    """

    models: tuple[Parameters, ...]
    axes: _Axes = field(default_factory=dict)  # the slowest first; a constant is set.NAME
    unsettled: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @cached_property
    def numbers(self) -> dict[str, tuple[Any, ...]]:
        return {name: values for name, values in self.axes.items() if is_numeric(name)}

    def values(self, name: str) -> tuple[Any, ...]:
        """All that a setting of the model takes, swept or not."""
        return self.numbers.get(name) or tuple(dict.fromkeys(m.value(name) for m in self.models))

    def label(self, name: str) -> str:
        """Of an axis in results and tables. A constant has its plain name, if that is free."""
        plain = constant_name(name)
        return name if plain in (*self.axes, *self.unsettled, *SWEEPABLE, "seed") else plain

    def positions(self, index: int, without: str | None = None) -> Positions:
        found = {}
        for name, values in reversed(self.axes.items()):
            index, found[name] = divmod(index, 1 if name == without else len(values))
        return found

    def index(self, positions: Positions, names: Iterable[str]) -> int:
        """In the product of only the axes with these names."""
        index = 0
        for name in names:
            index = index * len(self.axes[name]) + positions[name]
        return index

    def at(self, positions: Positions) -> Parameters:
        model = self.models[self.index(positions, (n for n in self.axes if n not in self.numbers))]
        return with_numbers(model, {n: values[positions[n]] for n, values in self.numbers.items()})

    def spread(self, numbers: dict[str, tuple[Any, ...]]) -> Iterator[Parameters]:
        """Each model with each combination of these numbers."""
        for model in self.models:
            for values in itertools.product(*numbers.values()):
                yield with_numbers(model, dict(zip(numbers, values, strict=True)))

    @cached_property
    def corners(self) -> list[Parameters]:
        """Each model with its numbers at their extremes, which is where any limit is passed."""
        return list(self.spread({n: (min(each), max(each)) for n, each in self.numbers.items()}))

    def changed(self, **values: Any) -> "Sweep":
        models = tuple(dataclasses.replace(model, **values) for model in self.models)
        return dataclasses.replace(self, models=models)

    def pack(self) -> tuple[dict[str, Any], Arrays]:
        return pack_sweep(self.models, self.axes, self.unsettled)

    def by_content(self, record: dict[str, Any]) -> dict[str, Any]:
        """A packed record in short, with digests in place of the names of files."""
        found = dict(record)
        for name, entry in record.items():
            if name == "set":
                found[name] = entry and {key: _in_brief(each) for key, each in entry.items()}
            elif isinstance(entry, list):
                values = self.axes.get(name) or (self.unsettled[name],)
                found[name] = _in_brief([*map(_digested, entry, values)])
            elif isinstance(entry, dict):
                found[name] = _digested(entry, self.models[0].value(name))
        return found


def _digested(entry: Any, value: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    return f"{'code' if isinstance(value, Rule) else 'data'} {value.digest[:16]}"


def _in_brief(value: Any) -> Any:
    if not isinstance(value, list) or len(value) <= 5:
        return value
    digest = hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]
    return f"{len(value)} values from {value[0]} to {value[-1]} ({digest})"


def with_numbers(model: Parameters, numbers: dict[str, Any]) -> Parameters:
    """A rule is not given the constants of another."""
    own = {
        name: each for name, each in numbers.items() if name in MODEL or name in model.constant_keys
    }
    return model.having(**own) if own else model


def _require_few(lengths: dict[str, int], factor: int, limit: int, what: str) -> None:
    if (count := math.prod(lengths.values()) * factor) > limit:
        sizes = (f"{n:,} of {setting_named(name).flag}" for name, n in lengths.items() if n > 1)
        raise InputError(f"{count:,} {what} ({' x '.join(sizes)}): the limit is {limit:,}.")


def _parse_numbers(given: dict[str, Any], others: dict[str, int], factor: int) -> _Axes:
    """`others` are the lengths of the axes that are not numbers."""
    constants = {constant_key(name): value for name, value in constants_in(given).items()}
    values = {name: given[name] for name in MODEL if name in given and is_numeric(name)} | constants
    values = {name: as_listed(setting_named(name), value) for name, value in values.items()}
    lengths = {name: setting_named(name).sweep_length(value) for name, value in values.items()}
    _require_few(lengths | others, factor, MAX_POINTS, "points")
    return {name: setting_named(name).parse_sweep(value) for name, value in values.items()}


def _constants_of(rules: list[Rule], numbers: _Axes) -> list[str]:
    """Those of any of the rules, in their order. No other may have been given."""
    if len(rules) > 1 and (unread := [rule for rule in rules if not rule.is_loaded]):
        raise InputError(
            f"This compares rules, among them {shortened(unread[0])}, and code runs only if you "
            "name it yourself. Read it, then give every rule with --vary rule= (in Python, rule=)."
        )
    rules[0].require_loaded()
    known = list(dict.fromkeys(name for rule in rules for name, _ in rule.defaults))
    for name in (constant_name(each) for each in numbers if each not in MODEL):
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


def _model(given: dict[str, Any], numbers: _Axes) -> Parameters:
    """With the first of each number, and one pairing for all of its points."""
    first = {name: values[0] for name, values in numbers.items() if name in MODEL}
    switches = [name for name in first if MODEL[name].by_node]
    names = [name for name, _ in given["rule"].defaults if constant_key(name) in numbers]
    constants = {name: numbers[constant_key(name)][0] for name in names}
    model = assemble(given | {"set": constants}, first | {n: max(numbers[n]) for n in switches})
    return with_numbers(model, {name: first[name] for name in switches})


def _labels(values: tuple[Any, ...]) -> list[str]:
    """Arrays, graph objects and functions may share a name, and results must tell them apart."""
    counts = Counter(map(str, values))
    return [
        f"{value} {number}" if counts[str(value)] > 1 else str(value)
        for number, value in enumerate(values, 1)
    ]


def _labelled(value: Any, label: str) -> Any:
    return dataclasses.replace(value, **{"name" if isinstance(value, Rule) else "label": label})


def _make_models(given: dict[str, Any], choices: _Axes, numbers: _Axes) -> list[Parameters]:
    labels, models = {name: _labels(values) for name, values in choices.items()}, []
    some_share_epsilon = "none" in choices.get("epsilon_from", ())
    for positions in itertools.product(*(range(len(values)) for values in choices.values())):
        at = dict(zip(choices, positions, strict=True))
        settings = given | {name: choices[name][at[name]] for name in choices}
        if some_share_epsilon and settings["epsilon_from"] != "none":
            settings.pop("epsilon", None)
        model = _model(settings, numbers)
        for name in choices:
            if (label := labels[name][at[name]]) != str(settings[name]):
                model = model.having(**{name: _labelled(model.value(name), label)})
        models.append(model)
    return models


def _check_points(sweep: Sweep) -> None:
    for model in sweep.models:
        for name, meaning in (("epsilon", "has its own confidence"), ("zealots", "is one or not")):
            if name in sweep.axes and name not in model.live_names:
                raise InputError(f"{MODEL[name].flag}: cannot be swept when each agent {meaning}.")
    for point in sweep.corners:
        point.checked()
    for network in dict.fromkeys(model.network for model in sweep.models):
        if isinstance(network, Recipe):
            for agents in sweep.numbers.get("agents", ()):
                network.check(agents)
    used = {
        n: each for n, each in sweep.numbers.items() if n in ("epsilon", "mu") or n not in MODEL
    }
    if used and any(model.rule.is_own for model in sweep.models):
        is_few = math.prod(map(len, used.values())) <= _MOST_PROBES
        points = sweep.spread(used) if is_few else sweep.corners
        for trial in dict.fromkeys((p.rule, p.set, p.epsilon, p.mu) for p in points):
            if trial[0].is_own:
                probe(*trial)


def make_sweep(given: dict[str, Any], hysteresis: bool) -> Sweep:
    """Check the model's settings among those `given`, at every point."""
    given = {"seed": draw_seed()} | given
    names = [name for name in MODEL if name in given and not is_numeric(name) and name != "set"]
    listed = {name: alternatives(MODEL[name], given[name]) for name in names}
    lengths = {name: len(values) for name, values in listed.items()}
    _require_few(lengths, 1, MAX_MODELS, "combinations of settings that are not numbers")
    numbers = _parse_numbers(given, lengths, 2 if hysteresis else 1)
    choices, given = read_alternatives({"rule": [MODEL["rule"].default]} | listed, given)
    order = [*MODEL, *_constants_of([*choices["rule"]], numbers)]
    choices = {name: choices[name] for name in MODEL if name in choices}
    models = _make_models(given, choices, numbers)
    if len(numbers.get("agents", ())) > 1 and any(isinstance(m.network, Graph) for m in models):
        raise InputError("--agents: cannot be swept on a given network, which fixes it.")
    for name, values in choices.items():
        if len(values) > 1:
            named = zip(values, _labels(values), strict=True)
            choices[name] = tuple(
                v if str(v) == label else _labelled(v, label) for v, label in named
            )
    every = numbers | choices
    axes = {name: every[name] for name in order if len(every.get(name, ())) > 1}
    plain = [name for name in MODEL if is_numeric(name) or MODEL[name].kind == "choice"]
    unsettled = {
        name: every.get(name, (None,))[0]
        for name in plain
        if name not in axes and len({getattr(model, name) for model in models}) > 1
    }
    if len(models) > 1 and any("id_column" in model.selection() for model in models):
        # Each pair of the two is matched in its own way.
        unsettled |= {
            n: choices[n][0] for n in ("initial", "network") if n in choices.keys() - axes
        }
    sweep = Sweep(tuple(models), axes, unsettled)
    _check_points(sweep)
    return sweep
