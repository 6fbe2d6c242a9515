"""Reads what a user's functions ask for: the names that the engine offers, and constants."""

import inspect
import math
import numbers
from inspect import Parameter
from typing import NamedTuple

from engine.base.errors import listing, suggestion
from engine.model.rules.kinds import MEASURE_PREFIX, MEET, ROLES, STARTING, Role, role_of
from engine.own_code.faults import mistake_at
from engine.own_code.functions import Code, Function

Defaults = dict[str, float | None]  # of constants

MEET_HEADING = "def meet(own, other, epsilon, mu):"

OFFERED_NAMES = {name for role in ROLES.values() for name in role.offered}


class FromSetup(NamedTuple):
    """What a model's `setup` may give to its other functions."""

    exists: bool
    makes_edges: bool
    needs: str = ""  # to add to a message, where a file's `setup` would be ignored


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


def _is_offered(role: Role, parameter: Parameter) -> bool:
    """In files from before `converged` could ask for edges, that name may be a constant's."""
    is_constant = role.name == "converged" and isinstance(parameter.default, numbers.Real)
    return parameter.name in role.offered and not (parameter.name == "edges" and is_constant)


def _further_parameters(code: Code, role: Role, function: Function) -> list[Parameter]:
    """Those for constants and for the model's own arrays."""
    named = _named_parameters(code, role, function)
    return [each for each in named if not _is_offered(role, each)]


def _check_unknown_name(
    code: Code, role: Role, function: Function, name: str, setup: FromSetup
) -> None:
    """An argument without a default may be one of the model's own arrays, or else is a mistake."""
    can_have_arrays = setup.exists and role.name not in STARTING
    if can_have_arrays and name == "edges" and setup.makes_edges:
        return
    if name in OFFERED_NAMES:
        offered = listing(role.offered)
        problem = f"{role.name} cannot ask for {name}, only for {offered} and constants"
        raise mistake_at(code, function, problem)
    if not can_have_arrays:
        cure = f"A constant needs a default, as in {name}=0.5"
        if role.name not in STARTING:
            cure += f", and an array comes from setup{setup.needs}"
        hint = suggestion(name, role.offered)
        raise mistake_at(code, function, f"{name} is not known. {hint} {cure}")


def read_arguments(
    code: Code, functions: dict[str, Function], defaults: Defaults, setup: FromSetup
) -> dict[str, tuple[str, ...]]:
    """What each function of a model asks for by name. Its constants are added to `defaults`."""
    roles = {role: functions[role.name] for role in map(role_of, functions) if role}
    further = {role: _further_parameters(code, role, each) for role, each in roles.items()}
    with_default = {each.name for found in further.values() for each in found if _has_default(each)}
    constants = (with_default | set(defaults)) - {"random"}
    for role, function in roles.items():
        if role.name == MEASURE_PREFIX or role.name.endswith("_stderr"):
            problem = "a measure needs a name after measure_, which does not end in _stderr"
            raise mistake_at(code, function, problem)
        for each in further[role]:
            if each.name in constants:
                _add_constant(code, function, each, defaults)
            else:
                _check_unknown_name(code, role, function, each.name, setup)
    return {
        role.name: tuple(each.name for each in _named_parameters(code, role, function))
        for role, function in roles.items()
    }


def stated_defaults(functions: list[Function]) -> dict[str, float]:
    """The defaults that these functions write for ε and μ, which the options always replace."""
    return {
        each.name: float(each.default)
        for function in functions
        for each in _parameters(function)
        if each.name in ("epsilon", "mu") and isinstance(each.default, numbers.Real)
    }
