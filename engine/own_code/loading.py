"""Turns a rule's name, file or functions into a `Rule`, and a `Rule` into a record and back."""

import dataclasses
import dis
import inspect
import itertools
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from engine.base.errors import InputError, shortened, suggestion
from engine.model.rules.built_in import RULES
from engine.model.rules.kinds import MEASURE_PREFIX, ROLES, STEPS, role_of
from engine.model.rules.rule import MOST_TRAITS, Rule
from engine.model.settings import MODEL, constant_key
from engine.own_code.functions import OWN_MODULE, Code, Function, as_python
from engine.own_code.gallery import GALLERY
from engine.own_code.reading.declarations import EDITION
from engine.own_code.reading.files import run_file
from engine.own_code.reading.rules import add_measures, built_in_rule, rule_of, unused_among
from engine.own_code.reading.traits import trait_start

_DECLARATIONS = ("TRAITS", "SETTINGS", "COMPILE", "EDITION")
# What the record of a model file keeps of its `Rule`, with the type of each.
_FACTS = {"is_compiled": bool, "has_index": bool, "makes_edges": bool, "setup_digest": str}

_built_in = cache(built_in_rule)


def is_rule_name(value: Any) -> bool:
    """Whether it names a rule that is built in or in the gallery, and so is no user's code."""
    return isinstance(value, str) and value.strip().lower() in RULES.keys() | GALLERY.keys()


@cache
def _from_gallery(name: str) -> Rule:
    entry = GALLERY[name]
    names: dict[str, Any] = {"__name__": OWN_MODULE}
    exec(compile(entry.text, name, "exec", dont_inherit=True), names)
    return rule_of(Code(name, names, entry.text))


def _returns_a_value(function: Function) -> bool:
    for before, each in itertools.pairwise(dis.get_instructions(function)):
        if each.opname in ("RETURN_CONST", "RETURN_VALUE"):
            returned = each if each.opname == "RETURN_CONST" else before
            if "CONST" not in returned.opname or returned.argval is not None:
                return True
    return False


def _is_step(function: Function) -> bool:
    """A function that is handed over alone and returns an opinion is `meet`, whatever its name."""
    return function.__name__ in STEPS and not _returns_a_value(function)


def _as_functions(value: Any) -> list[Function]:
    """The functions in a list, or one alone. Empty if there is anything else."""
    items = value if isinstance(value, list | tuple) else [value]
    found = [as_python(each) for each in items]
    return found if all(map(inspect.isfunction, found)) else []


def is_one_model(value: Any) -> bool:
    """Whether a list holds the functions of one model, and not several rules to compare."""
    functions = _as_functions(value)
    steps = [each for each in functions if each.__name__ in STEPS]
    all_have_roles = all(role_of(each.__name__) for each in functions)
    return len(steps) == 1 and _is_step(steps[0]) and all_have_roles


def _as_code(value: Any, label: str) -> Code | None:
    """Of a file, a module, or a mapping from the names that a file would have."""
    if isinstance(value, str | os.PathLike) and str(value).lower().endswith(".py"):
        return run_file(Path(os.path.expanduser(value)))
    if isinstance(value, ModuleType):
        return Code(f"module {value.__name__}", vars(value))
    names = vars(value) if isinstance(value, SimpleNamespace) else value
    if not (isinstance(names, Mapping) and any(map(callable, names.values()))):
        return None
    for name in names:
        if name not in (*_DECLARATIONS, "meet") and not role_of(str(name)):
            hint = suggestion(str(name), [*_DECLARATIONS, *ROLES])
            raise InputError(f"{label}: {shortened(name)} is no part of a model. {hint}")
    step = next((name for name in ("meet", *STEPS) if name in names), label)
    # A mapping has no helpers, so whatever it holds is meant to count.
    idle = {"step", "COMPILE", "setup"} if step == "meet" else {"step", "COMPILE"}
    for name in sorted(idle & names.keys()):
        if step != "step":
            raise InputError(f"{label}: {name} has no meaning beside {step}.")
    return Code(f"{step}()", {"EDITION": EDITION, **names})


def as_rule(value: Any) -> Rule:
    """This runs the user's code, so never call it with text from a file; see `unloaded`."""
    if isinstance(value, Rule):
        return value
    if isinstance(value, dict) and {"label", "source", "defaults"} <= value.keys():
        return recorded_rule(value)
    if is_rule_name(value):
        name = value.strip().lower()
        return _built_in(name, RULES[name]) if name in RULES else _from_gallery(name)
    if is_one_model(value):
        value = {each.__name__: each for each in _as_functions(value)}
    elif inspect.isfunction(function := as_python(value)):
        return rule_of(Code(f"{function.__name__}()", {"meet": function}))
    if code := _as_code(value, "rule"):
        return rule_of(code)
    hint = suggestion(str(value), [*RULES, *GALLERY, "FILE.py"])
    raise MODEL["rule"].refuse(value, f"not a rule, a .py file or a plain function. {hint}")


def with_measures(rule: Rule, value: Any) -> Rule:
    """The rule with the measures of --measures. Like `as_rule`, this runs the user's code."""
    functions = _as_functions(value)
    named = {each.__name__: each for each in functions} or value
    if isinstance(named, Mapping):  # outside a file, a measure needs no prefix to be found
        if "<lambda>" in named or len(named) < len(functions):
            raise InputError('measures: give each a name of its own, as in {"spread": function}.')
        named = {MEASURE_PREFIX + str(n).removeprefix(MEASURE_PREFIX): f for n, f in named.items()}
    if code := _as_code(named, "measures"):
        return add_measures(rule, code)
    raise InputError(f"--measures {shortened(value)}: not a .py file, a module or functions.")


def unloaded(name: str, source: str = "", defaults: Any = ()) -> Rule:
    """One's own rule as a file mentions it. Nothing is read or run."""
    pairs = tuple((str(key), None if value is None else float(value)) for key, value in defaults)
    return Rule(str(name), source=str(source) or "# not read\n", defaults=pairs)


def rule_record(rule: Rule) -> dict[str, Any]:
    """Plain values for JSON, without what --measures has added."""
    defaults = [pair for pair in rule.defaults if constant_key(pair[0]) not in rule.added]
    record = {
        "label": rule.name,
        "source": rule.source,
        "defaults": tuple(defaults),
        "unused": rule.unused,
    }
    if not rule.is_model_file:
        return record
    traits = {
        name: start if isinstance(start, float) else str(start) for name, start in rule.traits
    }
    arguments = {role: each for role, each in rule.arguments.items() if role not in rule.added}
    facts = {name: getattr(rule, name) for name in _FACTS}
    return record | facts | {"form": rule.form, "traits": traits, "arguments": arguments}


def _with_model_file(rule: Rule, record: dict[str, Any]) -> Rule:
    traits = dict(record["traits"])
    if record["form"] not in STEPS or len(traits) > MOST_TRAITS or "opinion" in traits:
        raise ValueError("the record is of no model file")
    arguments = {role: tuple(map(str, names)) for role, names in dict(record["arguments"]).items()}
    facts: dict[str, Any] = {
        name: kind(record[name]) for name, kind in _FACTS.items() if name in record
    }
    return dataclasses.replace(
        rule,
        **facts,
        form=record["form"],
        traits=tuple((name, trait_start(name, start)) for name, start in traits.items()),
        arguments=arguments,
        # An older record knows only what was asked for.
        unused=unused_among(arguments.get(record["form"], ()) + arguments.get("start", ())),
    )


def recorded_rule(record: dict[str, Any]) -> Rule:
    """Undo `rule_record`. No code is run but the gallery's, and that only if it is unchanged."""
    rule = unloaded(record["label"], record["source"], record["defaults"])
    if rule.name in GALLERY and _from_gallery(rule.name) == rule:
        return _from_gallery(rule.name)
    if "form" in record:
        rule = _with_model_file(rule, record)
    return dataclasses.replace(rule, unused=tuple(map(str, record.get("unused", rule.unused))))
