"""Makes a `Rule` of a user's functions, or of a built-in one, once they have the right form."""

import dataclasses
import difflib
import inspect
from collections.abc import Callable
from typing import Any

from engine.base.bytecode import instructions, line_of, names_mentioned, reads_argument, texts_in
from engine.model.rules import deffuant
from engine.model.rules.kinds import MEASURE_PREFIX, STARTING, STEPS, Kind
from engine.model.rules.rule import MOST_CONSTANTS, Rule
from engine.model.settings import constant_key
from engine.own_code.copying import Copier
from engine.own_code.faults import mistake, mistake_at, short_path
from engine.own_code.functions import Code, Function, as_python, is_users, with_helpers
from engine.own_code.identity.source import source_of
from engine.own_code.identity.values import text_of
from engine.own_code.reading.arguments import (
    MEET_HEADING,
    Defaults,
    FromSetup,
    constants_of_meet,
    passed_by_name,
    read_arguments,
    stated_defaults,
)
from engine.own_code.reading.chance import shared_draw, unseeded_draw
from engine.own_code.reading.declarations import (
    counts_new_names,
    ignored_names,
    is_compiled,
    read_settings,
)
from engine.own_code.reading.traits import read_traits


def unused_among(used: list[str] | tuple[str, ...]) -> tuple[str, ...]:
    """The `unused` of a rule that reads these arguments."""
    return tuple(name for name in ("epsilon", "mu") if name not in used)


def _arguments_read(function: Function) -> list[str]:
    names = inspect.signature(function).parameters
    return [name for name in names if reads_argument(function.__code__, name)]


def _refuse_chance(code: Code, role: str, function: Function, compiled: bool = True) -> None:
    place = unseeded_draw(function, role == "meet") if compiled else shared_draw(function)
    if place is None:
        return
    if role == "meet":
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


def _refuse_globals(code: Code, function: Function, compiled: bool = True) -> None:
    """All realizations would share such a variable, and no saved state would hold it."""
    for helper in with_helpers(function, compiled):
        for each in instructions(helper.__code__):
            if each.opname == "STORE_GLOBAL":
                name = each.argval
                problem = (
                    f"a run cannot keep {name} in a global variable, so keep it in an array from "
                    f'setup. For a counter, let setup return {{"{name}": np.zeros(1)}}, give the '
                    f"step an argument {name}, and write {name}[0] += 1. That needs a model file "
                    "with step, or with the line EDITION = 2"
                )
                raise mistake_at(code, helper, problem, line_of(each))


def _pair_rule(code: Code, meet: Function) -> Rule:
    """All that a built-in rule and a user's have in common."""
    _refuse_chance(code, "meet", meet)
    _refuse_globals(code, meet)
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
        stated_defaults=stated_defaults([meet]),
    )


def _functions(code: Code, roles: Callable[[str], Any]) -> dict[str, Function]:
    """Those whose names `roles` accepts."""
    found = {name: as_python(each) for name, each in code.names.items() if roles(str(name))}
    for name, each in found.items():
        if callable(each) and not inspect.isfunction(each):
            raise mistake(code.name, None, f"{name} must be a plain function, made with def")
    return {name: each for name, each in found.items() if inspect.isfunction(each)}


def _the_step(code: Code) -> str:
    """Beside any other kind of step, a function named `step` is a mere helper."""
    steps = _functions(code, lambda name: name in STEPS and name != "step")
    steps = steps or _functions(code, lambda name: name == "step")
    if not steps:
        problem = (
            f"has no function {', '.join(('meet', *STEPS[:-1]))} or {STEPS[-1]}. "
            f"Begin one as {MEET_HEADING} or start from `deffuant-tui template`"
        )
        raise mistake(code.name, None, problem)
    first, *others = steps
    if others:
        problem = f"has both {first} and {others[0]}, and a model takes one kind of step"
        raise mistake_at(code, steps[others[0]], problem)
    return first


def _called_functions(code: Code, form: str) -> dict[str, Function]:
    """Those that the engine calls. One under a misspelt name would be left out in silence."""
    optional = ["start", "converged"]
    if counts_new_names(code, form):
        optional.append("setup")
    functions = _functions(code, lambda name: name in (form, *optional) or _is_measure(name))
    used = {helper for each in functions.values() for helper in with_helpers(each, False)}
    missing = [role for role in optional if role not in functions]
    for name, each in code.names.items():
        close = difflib.get_close_matches(str(name).lower(), missing, n=1, cutoff=0.8)
        is_idle = inspect.isfunction(each) and is_users(each, False) and each not in used
        if close and is_idle and name not in STEPS:
            raise mistake_at(code, each, f"nothing calls {name}. Did you mean {close[0]}?")
    return functions


def _is_measure(name: str) -> bool:
    return name.startswith(MEASURE_PREFIX)


def _makes_edges(setup: Function) -> bool:
    """Whether it spells out "edges". A setup that does so and returns none is refused.

    Whether runs have a network must be known before anything runs.
    """
    helpers = with_helpers(setup, compiled=False)
    return any("edges" in texts_in(each.__code__) for each in helpers)


def _uses_index(code: Code, step: Function) -> bool:
    """Whether the step looks up an agent's `index`, which it may not set."""
    helpers = with_helpers(step)
    for helper in helpers:
        for each in instructions(helper.__code__):
            if each.opname == "STORE_ATTR" and each.argval == "index":
                problem = "an agent's index is its number, and cannot be changed"
                raise mistake_at(code, helper, problem, line_of(each))
    return any("index" in names_mentioned(each.__code__) for each in helpers)


def _source_of_model(code: Code, rule: Rule, functions: dict[str, Function]) -> str:
    compiled = [each for role, each in functions.items() if rule.compiles(role)]
    ordinary = [each for role, each in functions.items() if not rule.compiles(role)]
    # The engine reads these, and calls each function under the name that it was handed in by.
    stated: dict[str, Any] = {"TRAITS": dict(code.names["TRAITS"])} if rule.traits else {}
    if not rule.is_compiled:
        stated["COMPILE"] = False
    return source_of(code, compiled, ordinary, stated | functions)


def _model(code: Code) -> Rule:
    form = _the_step(code)
    functions = _called_functions(code, form)
    setup = functions.get("setup")
    rule = Rule(
        code.name,
        form=form,
        traits=read_traits(code),
        is_compiled=is_compiled(code, form),
        makes_edges=setup is not None and _makes_edges(setup),
        setup_digest=text_of(setup) if setup else "",
    )
    moving = {role: each for role, each in functions.items() if role in (form, *STARTING)}
    for role, each in moving.items():
        _refuse_chance(code, role, each, rule.compiles(role))
        _refuse_globals(code, each, rule.compiles(role))
    needs = "" if counts_new_names(code, form) else " in a file that says EDITION = 2"
    defaults = Defaults()
    from_setup = FromSetup(setup is not None, rule.makes_edges, needs)
    arguments = read_arguments(code, functions, defaults, from_setup)
    if len(defaults) > MOST_CONSTANTS:
        raise mistake(code.name, None, f"has over {MOST_CONSTANTS} constants")
    can_have_index = not rule.takes_own_steps and "index" not in rule.trait_names
    copies = {}
    for role, each in functions.items():
        # Compiled code would not see what `setup` writes into an array outside it.
        freezes = role == "setup" and rule.is_compiled
        copies[role] = Copier(rule.compiles(role), freezes).function(each)
    return dataclasses.replace(
        rule,
        defaults=tuple(defaults.items()),
        functions=copies,
        arguments=arguments,
        unused=unused_among([name for each in moving.values() for name in _arguments_read(each)]),
        has_index=can_have_index and _uses_index(code, functions[form]),
        stated_defaults=stated_defaults(list(moving.values())),
        source=_source_of_model(code, rule, functions),
    )


def rule_of(code: Code) -> Rule:
    meet = as_python(code.names.get("meet"))
    rule = _own_pair_rule(code, meet) if inspect.isfunction(meet) else _model(code)
    return dataclasses.replace(
        rule,
        file_source=code.text,
        files=code.files,
        settings=read_settings(code, rule.form),
        ignored=ignored_names(code, rule.form),
    )


def add_measures(rule: Rule, code: Code) -> Rule:
    measures = _functions(code, _is_measure)
    if not measures:
        raise mistake(code.name, None, "has no measure. Begin one as def measure_NAME(agents):")
    for role, each in measures.items():
        if role in rule.arguments:
            raise mistake_at(code, each, f"{rule} has a {role} already")
    defaults = dict(rule.defaults)
    arguments = read_arguments(
        code, measures, defaults, FromSetup(rule.has_setup, rule.makes_edges)
    )
    copies = {role: Copier(compiled=False).function(each) for role, each in measures.items()}
    constants = [constant_key(name) for name in defaults if name not in dict(rule.defaults)]
    return dataclasses.replace(
        rule,
        defaults=tuple(defaults.items()),
        functions={**rule.functions, **copies},
        arguments={**rule.arguments, **arguments},
        measures_file=code.name,
        measures_source=source_of(code, [], list(measures.values()), measures),
        added=(*measures, *constants),
    )
