"""Makes a `Rule` of a user's functions, or of a built-in one, once they have the right form."""

import dataclasses
import difflib
import inspect

from engine.base.bytecode import reads_argument
from engine.model.rules import deffuant
from engine.model.rules.kinds import MEASURE_PREFIX, STEPS, Kind, role_of
from engine.model.rules.rule import MOST_CONSTANTS, Rule
from engine.model.settings import constant_key
from engine.own_code.copying import Copier
from engine.own_code.faults import mistake, mistake_at, short_path
from engine.own_code.functions import Code, Function, as_python, with_helpers
from engine.own_code.identity.source import source_of
from engine.own_code.reading.arguments import (
    MEET_HEADING,
    Defaults,
    constants_of_meet,
    passed_by_name,
    read_arguments,
)
from engine.own_code.reading.chance import unseeded_draw
from engine.own_code.reading.traits import read_traits

_COMPILED = (*STEPS, "start")


def unused_among(used: list[str] | tuple[str, ...]) -> tuple[str, ...]:
    """The `unused` of a rule that reads these arguments."""
    return tuple(name for name in ("epsilon", "mu") if name not in used)


def _arguments_read(function: Function) -> list[str]:
    names = inspect.signature(function).parameters
    return [name for name in names if reads_argument(function.__code__, name)]


def _refuse_chance(code: Code, function: Function, is_meet: bool) -> None:
    place = unseeded_draw(function, is_meet)
    if place is None:
        return
    if is_meet:
        problem = (
            "meet may draw no random numbers. Write interact(a, b, random), whose draws follow the "
            "seed"
        )
    else:
        problem = (
            "these random numbers would not follow the seed. Give the function an argument "
            "named random, and draw from that, as in random.normal(0, 0.1)"
        )
    if place.file == function.__code__.co_filename:
        raise mistake_at(code, function, problem, place.line)
    raise mistake(short_path(place.file), place.line, problem)


def _pair_rule(code: Code, meet: Function) -> Rule:
    """All that a built-in rule and a user's have in common."""
    _refuse_chance(code, meet, is_meet=True)
    defaults = constants_of_meet(code, meet)
    if len(defaults) > MOST_CONSTANTS:
        raise mistake_at(code, meet, f"has over {MOST_CONSTANTS} constants")
    passed = passed_by_name(meet)
    used = [passed[name] for name in _arguments_read(meet) if name in passed]
    return Rule(
        code.name,
        defaults=tuple(defaults.items()),
        functions={"meet": meet},
        arguments={"meet": (*passed.values(), *defaults)},
        unused=unused_among(used),
    )


def built_in_rule(name: str, declared: Function | Kind) -> Rule:
    """It is known by its name, and so has no source."""
    if isinstance(declared, Kind):
        return Rule(name, form=declared.name, unused=unused_among(declared.offered))
    rule = _pair_rule(Code(name, {"meet": declared}), declared)
    return dataclasses.replace(rule, linear=declared is deffuant.meet)


def _own_pair_rule(code: Code, meet: Function) -> Rule:
    return dataclasses.replace(
        _pair_rule(code, meet),
        functions={"meet": Copier().function(meet)},
        source=source_of(code, [meet], [], {"meet": meet} if code.text else {}),
        file_source=code.text,
        files=code.files,
    )


def _functions(code: Code) -> dict[str, Function]:
    """Those that the engine calls, by their names."""
    found = {name: as_python(each) for name, each in code.names.items() if role_of(str(name))}
    for name, each in found.items():
        if callable(each) and not inspect.isfunction(each):
            raise mistake(code.name, None, f"{name} must be a plain function, made with def")
    return {name: each for name, each in found.items() if inspect.isfunction(each)}


def _the_step(code: Code, functions: dict[str, Function]) -> str:
    steps = [name for name in functions if name in STEPS]
    if not steps:
        problem = (
            f"has no function {', '.join(('meet', *STEPS[:-1]))} or {STEPS[-1]}. "
            f"Begin one as {MEET_HEADING} or start from `deffuant-tui template`"
        )
        raise mistake(code.name, None, problem)
    if len(steps) > 1:
        problem = f"has both {steps[0]} and {steps[1]}, and a model takes one kind of step"
        raise mistake_at(code, functions[steps[1]], problem)
    return steps[0]


def _refuse_misspelt(code: Code, functions: dict[str, Function]) -> None:
    """A `start` under another name would be left out in silence."""
    used = {helper for each in functions.values() for helper in with_helpers(each, False)}
    missing = [role for role in ("start", "converged") if role not in functions]
    for name, each in code.names.items():
        close = difflib.get_close_matches(str(name).lower(), missing, n=1, cutoff=0.8)
        if close and inspect.isfunction(each) and each not in used:
            raise mistake_at(code, each, f"nothing calls {name}. Did you mean {close[0]}?")


def _copies(functions: dict[str, Function]) -> dict[str, Function]:
    return {role: Copier(role in _COMPILED).function(each) for role, each in functions.items()}


def _model(code: Code) -> Rule:
    functions = _functions(code)
    step = _the_step(code, functions)
    _refuse_misspelt(code, functions)
    compiled = [each for role, each in functions.items() if role in _COMPILED]
    ordinary = [each for role, each in functions.items() if role not in _COMPILED]
    for each in compiled:
        _refuse_chance(code, each, is_meet=False)
    defaults = Defaults()
    arguments = read_arguments(code, functions, defaults)
    traits = read_traits(code)
    if len(defaults) > MOST_CONSTANTS:
        raise mistake(code.name, None, f"has over {MOST_CONSTANTS} constants")
    # The engine reads TRAITS, and calls each function under the name that it was handed in by.
    stated = {"TRAITS": dict(code.names["TRAITS"])} if traits else {}
    return Rule(
        code.name,
        form=step,
        defaults=tuple(defaults.items()),
        functions=_copies(functions),
        arguments=arguments,
        unused=unused_among([name for each in compiled for name in _arguments_read(each)]),
        source=source_of(code, compiled, ordinary, stated | functions),
        file_source=code.text,
        files=code.files,
        traits=traits,
    )


def rule_of(code: Code) -> Rule:
    meet = as_python(code.names.get("meet"))
    return _own_pair_rule(code, meet) if inspect.isfunction(meet) else _model(code)


def add_measures(rule: Rule, code: Code) -> Rule:
    functions = _functions(code)
    measures = {name: functions[name] for name in functions if name.startswith(MEASURE_PREFIX)}
    if not measures:
        raise mistake(code.name, None, "has no measure. Begin one as def measure_NAME(agents):")
    for role, each in measures.items():
        if role in rule.arguments:
            raise mistake_at(code, each, f"{rule} has a {role} already")
    defaults = dict(rule.defaults)
    arguments = read_arguments(code, measures, defaults)
    constants = [constant_key(name) for name in defaults if name not in dict(rule.defaults)]
    return dataclasses.replace(
        rule,
        defaults=tuple(defaults.items()),
        functions={**rule.functions, **_copies(measures)},
        arguments={**rule.arguments, **arguments},
        measures_file=code.name,
        measures_source=source_of(code, [], list(measures.values()), measures),
        added=(*measures, *constants),
    )
