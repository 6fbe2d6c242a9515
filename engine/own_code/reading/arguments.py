"""Reads what a user's functions ask for: the names that the engine offers, and constants."""

import inspect
import math
import numbers
from inspect import Parameter

from engine.base.errors import listing, suggestion
from engine.model.rules.kinds import MEASURE_PREFIX, MEET, ROLES, Role, role_of
from engine.own_code.faults import mistake_at
from engine.own_code.functions import Code, Function

Defaults = dict[str, float | None]  # of constants

MEET_HEADING = "def meet(own, other, epsilon, mu):"

_OFFERED_TO_SOME = {name for role in ROLES.values() for name in role.offered}


def _parameters(function: Function) -> list[Parameter]:
    return list(inspect.signature(function).parameters.values())


def _has_default(parameter: Parameter) -> bool:
    return parameter.default is not parameter.empty


def _has_stars(parameters: list[Parameter]) -> bool:
    return any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in parameters)


def _is_bare(parameter: Parameter) -> bool:
    """Whether it must be given, and can be by its position."""
    return not _has_default(parameter) and parameter.kind is not parameter.KEYWORD_ONLY


def _default(code: Code, function: Function, parameter: Parameter) -> float | None:
    if not _has_default(parameter):
        return None
    if isinstance(parameter.default, numbers.Real) and math.isfinite(parameter.default):
        return float(parameter.default)
    raise mistake_at(code, function, f"the constant {parameter.name} must be a number")


def passed_by_name(meet: Function) -> dict[str, str]:
    """Which of the function's parameters get ε and μ. It may leave them out, or rename them."""
    rest = _parameters(meet)[len(MEET.leading) :]
    found = {each.name: each.name for each in rest if each.name in MEET.offered}
    for each, meaning in zip(rest, MEET.offered, strict=False):
        if _is_bare(each) and each.name not in found and meaning not in found.values():
            found[each.name] = meaning
    return found


def constants_of_meet(code: Code, meet: Function) -> Defaults:
    parameters = _parameters(meet)
    if len(parameters) < len(MEET.leading) or _has_stars(parameters):
        raise mistake_at(code, meet, f"begin it as {MEET_HEADING} and name each further constant")
    passed = passed_by_name(meet)
    constants = [each for each in parameters[len(MEET.leading) :] if each.name not in passed]
    return {each.name: _default(code, meet, each) for each in constants}


def _named_parameters(code: Code, role: Role, function: Function) -> list[Parameter]:
    """Those after the leading ones, which must be there."""
    parameters = _parameters(function)
    count = len(role.leading)
    leading = [each for each in parameters[:count] if _is_bare(each)]
    is_complete = len(leading) == count and not any(each.name in role.offered for each in leading)
    if not is_complete or _has_stars(parameters):
        problem = f"begin it as {role.heading} and name all else that it needs"
        raise mistake_at(code, function, problem)
    return parameters[count:]


def _add_constant(code: Code, function: Function, parameter: Parameter, defaults: Defaults) -> None:
    name = parameter.name
    default = _default(code, function, parameter)
    earlier = defaults.get(name)
    if earlier is None:
        defaults[name] = default
    elif default not in (None, earlier):
        problem = (
            f"the constant {name} is {default:g} here, but {earlier:g} elsewhere. "
            "It has one value in all functions"
        )
        raise mistake_at(code, function, problem)


def _asked_for(code: Code, role: Role, function: Function, defaults: Defaults) -> tuple[str, ...]:
    parameters = _named_parameters(code, role, function)
    for each in parameters:
        if each.name in role.offered:
            continue
        is_meant_as_constant = _has_default(each) and each.name != "random"
        if each.name in _OFFERED_TO_SOME and not is_meant_as_constant:
            offered = listing(role.offered)
            problem = f"{role.name} cannot ask for {each.name}, only for {offered} and constants"
            raise mistake_at(code, function, problem)
        _add_constant(code, function, each, defaults)
    return tuple(each.name for each in parameters)


def read_arguments(
    code: Code, functions: dict[str, Function], defaults: Defaults
) -> dict[str, tuple[str, ...]]:
    """What each function of a model asks for by name. Its constants are added to `defaults`."""
    known_before = set(defaults)
    roles = [role for role in map(role_of, functions) if role]
    found = {role.name: _asked_for(code, role, functions[role.name], defaults) for role in roles}
    without_value = {name for name, value in defaults.items() if value is None} - known_before
    for role in roles:
        function = functions[role.name]
        for name in found[role.name]:
            if name in without_value:
                hint = suggestion(name, role.offered)
                cure = f"A constant needs a default, as in {name}=0.5"
                raise mistake_at(code, function, f"{name} is not known. {hint} {cure}")
        if role.name == MEASURE_PREFIX or role.name.endswith("_stderr"):
            problem = "a measure needs a name after measure_, which does not end in _stderr"
            raise mistake_at(code, function, problem)
    return found
