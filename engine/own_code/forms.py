"""Checks that a user's functions have the right form, and makes a `Rule` of them."""

import dataclasses
import difflib
import inspect
import keyword
import math
import numbers
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from engine.base.errors import InputError, listing, suggestion
from engine.model.distribution_forms import as_distribution
from engine.model.distributions import Distribution
from engine.model.rules.rule import MEASURE_PREFIX, MOST_CONSTANTS, MOST_TRAITS, STEPS, Form, Rule
from engine.model.setting import Setting
from engine.model.settings import constant_key
from engine.own_code.chance import unseeded_draw
from engine.own_code.faults import RuleError, mistake, passed_by_name, short_path
from engine.own_code.files import Code
from engine.own_code.functions import Copier, Function, as_python, with_helpers
from engine.own_code.identity import source_of

Defaults = dict[str, float | None]

_MEET = "def meet(own, other, epsilon, mu):"
# What each function is given first, and what else it may ask for by name.
_FOR_ALL = ("epsilon", "mu", "time", "size")
_SHAPES = {
    "interact": (("a", "b"), (*_FOR_ALL, "random")),
    "listen": (("agent", "others"), (*_FOR_ALL, "random")),
    "discuss": (("group",), (*_FOR_ALL, "random")),
    "start": (("agent", "index"), (*_FOR_ALL, "random")),
    "converged": (("agents",), _FOR_ALL),
    MEASURE_PREFIX: (("agents",), (*_FOR_ALL, "first", "edges")),
}
_OFFERED = {name for _, offered in _SHAPES.values() for name in offered}
_COMPILED = (*STEPS, "start")


def is_role(name: str) -> bool:
    """Whether a function of this name in a model file is called by the engine."""
    return name in _SHAPES or name.startswith(MEASURE_PREFIX)


def _mistake_at(code: Code, function: Function, problem: str, line: int | None = None) -> RuleError:
    file = function.__code__.co_filename
    name = short_path(file) if code.text and file != code.name else code.name
    return mistake(name, line or function.__code__.co_firstlineno, problem)


def _default(code: Code, function: Function, parameter: inspect.Parameter) -> float | None:
    if parameter.default is parameter.empty:
        return None
    if isinstance(parameter.default, numbers.Real) and math.isfinite(parameter.default):
        return float(parameter.default)
    raise _mistake_at(code, function, f"the constant {parameter.name} must be a number")


def _refuse_chance(code: Code, function: Function, is_meet: bool) -> None:
    if place := unseeded_draw(function, is_meet):
        problem = (
            "meet may draw no random numbers. Write interact(a, b, random), whose draws follow the "
            "seed"
            if is_meet
            else "these random numbers would not follow the seed. Give the function an argument "
            "named random, and draw from that, as in random.normal(0, 0.1)"
        )
        is_at_home = place.file == function.__code__.co_filename
        if is_at_home:
            raise _mistake_at(code, function, problem, place.line)
        raise mistake(short_path(place.file), place.line, problem)


def _pair_rule(code: Code, meet: Function) -> Rule:
    _refuse_chance(code, meet, is_meet=True)
    parameters, passed = [*inspect.signature(meet).parameters.values()], passed_by_name(meet)
    if len(parameters) < 2 or any(each.kind.name.startswith("VAR_") for each in parameters):
        raise _mistake_at(code, meet, f"begin it as {_MEET} and name each further constant")
    defaults = {p.name: _default(code, meet, p) for p in parameters[2:] if p.name not in passed}
    if len(defaults) > MOST_CONSTANTS:
        raise _mistake_at(code, meet, f"has over {MOST_CONSTANTS} constants")
    return Rule(
        code.name,
        Copier().function(meet),
        defaults=tuple(defaults.items()),
        source=source_of(code, [meet], [], {"meet": meet} if code.text else {}),
        file_source=code.text,
        files=code.files,
        arguments={"meet": (*passed.values(), *defaults)},
    )


def _arguments(code: Code, role: str, function: Function, defaults: Defaults) -> tuple[str, ...]:
    """What the function asks for by name. Its constants are added to `defaults`."""
    leading, offered = _SHAPES.get(role) or _SHAPES[MEASURE_PREFIX]
    parameters = [*inspect.signature(function).parameters.values()]
    first, rest = parameters[: len(leading)], parameters[len(leading) :]
    is_short = len(first) < len(leading) or any(
        each.name in offered or each.default is not each.empty or each.kind is each.KEYWORD_ONLY
        for each in first
    )
    if is_short or any(each.kind.name.startswith("VAR_") for each in parameters):
        shape = f"def {role}({', '.join(leading)}):"
        raise _mistake_at(code, function, f"begin it as {shape} and name all else that it needs")
    for each in rest:
        if each.name in offered:
            continue
        if each.name in _OFFERED and (each.default is each.empty or each.name == "random"):
            problem = (
                f"{role} cannot ask for {each.name}, only for {listing(offered)} and constants"
            )
            raise _mistake_at(code, function, problem)
        default, earlier = _default(code, function, each), defaults.get(each.name)
        if None not in (default, earlier) and default != earlier:
            problem = f"the constant {each.name} is {default:g} here, but {earlier:g} elsewhere"
            raise _mistake_at(code, function, f"{problem}. It has one value in all functions")
        defaults[each.name] = earlier if default is None else default
    return tuple(each.name for each in rest)


def _signatures(
    code: Code, functions: dict[str, Function], defaults: Defaults
) -> dict[str, tuple[str, ...]]:
    given = set(defaults)
    found = {role: _arguments(code, role, each, defaults) for role, each in functions.items()}
    for role, names in found.items():
        for name in names:
            if name not in given and defaults.get(name, 0.0) is None:
                offered = (_SHAPES.get(role) or _SHAPES[MEASURE_PREFIX])[1]
                problem = (
                    f"{name} is not known. {suggestion(name, offered)} A constant needs a default"
                )
                raise _mistake_at(code, functions[role], f"{problem}, as in {name}=0.5")
        if role == MEASURE_PREFIX or role.endswith("_stderr"):
            problem = "a measure needs a name after measure_, which does not end in _stderr"
            raise _mistake_at(code, functions[role], problem)
    return found


def _functions(code: Code) -> dict[str, Function]:
    found = {name: as_python(each) for name, each in code.names.items() if is_role(str(name))}
    for name, each in found.items():
        if callable(each) and not inspect.isfunction(each):
            raise mistake(code.name, None, f"{name} must be a plain function, made with def")
    return {name: each for name, each in found.items() if inspect.isfunction(each)}


def _refuse_misspelt(code: Code, functions: dict[str, Function]) -> None:
    """A `start` under another name would be left out in silence."""
    used = {helper for each in functions.values() for helper in with_helpers(each, False)}
    missing = [role for role in ("start", "converged") if role not in functions]
    for name, each in code.names.items():
        close = difflib.get_close_matches(str(name).lower(), missing, n=1, cutoff=0.8)
        if close and inspect.isfunction(each) and each not in used:
            raise _mistake_at(code, each, f"nothing calls {name}. Did you mean {close[0]}?")


def trait_start(name: str, start: Any) -> float | Distribution:
    """Raises InputError unless it is a number or names a distribution."""
    setting = Setting(name, "distribution", None, "", flag_text=f"the trait {name} starts from")
    if isinstance(start, numbers.Real) and not math.isnan(start):
        return float(start)
    if not isinstance(start, str):
        raise setting.refuse(start, 'give a number, or a distribution such as "uniform".')
    return as_distribution(setting, start)


def _traits(code: Code) -> tuple[tuple[str, float | Distribution], ...]:
    traits, lines = code.names.get("TRAITS", {}), code.text.splitlines()
    line = next((at for at, text in enumerate(lines, 1) if text.startswith("TRAITS")), None)
    if not isinstance(traits, Mapping):
        raise mistake(code.name, line, 'write it as TRAITS = {"uncertainty": 0.5}')
    if len(traits) > MOST_TRAITS:
        raise mistake(code.name, line, f"has over {MOST_TRAITS} traits")
    for name in traits:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise mistake(code.name, line, f"the trait {name!r} needs a name that suits a variable")
        if name == "opinion":
            problem = "every agent has an opinion. Set its start with --initial, or in start"
            raise mistake(code.name, line, problem)
        if hasattr(np.recarray, name) or hasattr(np.record, name):
            problem = (
                f"agents.{name} has a meaning in NumPy already, so give that trait another name"
            )
            raise mistake(code.name, line, problem)
    try:
        return tuple((name, trait_start(name, start)) for name, start in traits.items())
    except InputError as error:
        raise mistake(code.name, line, str(error)) from None


def _copies(functions: dict[str, Function]) -> dict[str, Function]:
    return {role: Copier(role in _COMPILED).function(each) for role, each in functions.items()}


def _model(code: Code) -> Rule:
    functions, defaults = _functions(code), Defaults()
    steps = [role for role in functions if role in STEPS]
    if not steps:
        problem = f"has no function meet, interact, listen or discuss. Begin one as {_MEET}"
        raise mistake(code.name, None, f"{problem} or start from `deffuant-tui template`")
    if len(steps) > 1:
        problem = f"has both {steps[0]} and {steps[1]}, and a model takes one kind of step"
        raise _mistake_at(code, functions[steps[1]], problem)
    _refuse_misspelt(code, functions)
    compiled = [each for role, each in functions.items() if role in _COMPILED]
    for each in compiled:
        _refuse_chance(code, each, is_meet=False)
    arguments, traits = _signatures(code, functions, defaults), _traits(code)
    if len(defaults) > MOST_CONSTANTS:
        raise mistake(code.name, None, f"has over {MOST_CONSTANTS} constants")
    ordinary = [each for role, each in functions.items() if role not in _COMPILED]
    # The engine reads TRAITS, and calls each function under the name that it was handed in by.
    stated = ({"TRAITS": dict(code.names["TRAITS"])} if traits else {}) | functions
    return Rule(
        code.name,
        form=cast(Form, steps[0]),
        defaults=tuple(defaults.items()),
        source=source_of(code, compiled, ordinary, stated),
        file_source=code.text,
        files=code.files,
        traits=traits,
        functions=_copies(functions),
        arguments=arguments,
    )


def rule_of(code: Code) -> Rule:
    meet = as_python(code.names.get("meet"))
    return _pair_rule(code, meet) if inspect.isfunction(meet) else _model(code)


def add_measures(rule: Rule, code: Code) -> Rule:
    found = {n: each for n, each in _functions(code).items() if n.startswith(MEASURE_PREFIX)}
    if not found:
        raise mistake(code.name, None, "has no measure. Begin one as def measure_NAME(agents):")
    for role, each in found.items():
        if role in rule.arguments:
            raise _mistake_at(code, each, f"{rule} has a {role} already")
    defaults = dict(rule.defaults)
    arguments = _signatures(code, found, defaults)
    constants = [constant_key(name) for name in defaults if name not in dict(rule.defaults)]
    return dataclasses.replace(
        rule,
        defaults=tuple(defaults.items()),
        functions={**rule.functions, **_copies(found)},
        arguments={**rule.arguments, **arguments},
        measures_file=code.name,
        measures_source=source_of(code, [], list(found.values()), found),
        added=(*found, *constants),
    )
