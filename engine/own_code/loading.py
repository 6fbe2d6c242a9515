"""Turns a rule's name, file or functions into a `Rule`, and a `Rule` into a record and back."""

import dataclasses
import dis
import inspect
import itertools
import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from engine.base.errors import InputError, shortened, suggestion
from engine.model.rules.built_in import RULES
from engine.model.rules.rule import MEASURE_PREFIX, MOST_TRAITS, STEPS, Constants, Rule
from engine.model.setting import Setting
from engine.model.settings import MODEL, constant_key, constant_setting
from engine.own_code.files import Code, run_file
from engine.own_code.forms import add_measures, is_role, rule_of, trait_start
from engine.own_code.functions import OWN_MODULE, Function, as_python
from engine.own_code.gallery import GALLERY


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
    found = [as_python(each) for each in (value if isinstance(value, list | tuple) else [value])]
    return found if all(map(inspect.isfunction, found)) else []


def is_one_model(value: Any) -> bool:
    """Whether a list holds the functions of one model, and not several rules to compare."""
    functions = _as_functions(value)
    steps = [each for each in functions if each.__name__ in STEPS]
    return len(steps) == 1 and _is_step(steps[0]) and all(is_role(f.__name__) for f in functions)


def _as_code(value: Any, label: str) -> Code | None:
    """Of a file, a module, or a mapping from the names that a file would have."""
    if isinstance(value, str | os.PathLike) and str(value).lower().endswith(".py"):
        return run_file(Path(os.path.expanduser(value)))
    if isinstance(value, ModuleType):
        return Code(f"module {value.__name__}", vars(value))
    names = vars(value) if isinstance(value, SimpleNamespace) else value
    if isinstance(names, Mapping) and any(map(callable, names.values())):
        if unknown := [n for n in names if n not in ("TRAITS", "meet") and not is_role(str(n))]:
            known = ["TRAITS", *STEPS, "start", "converged", "measure_NAME"]
            hint = suggestion(str(unknown[0]), known)
            raise InputError(f"{label}: {shortened(unknown[0])} is no part of a model. {hint}")
        return Code(f"{next((n for n in ('meet', *STEPS) if n in names), label)}()", dict(names))
    return None


def as_rule(value: Any) -> Rule:
    """This runs the user's code, so never call it with text from a file; see `unloaded`."""
    if isinstance(value, Rule):
        return value
    if isinstance(value, dict) and {"label", "source", "defaults"} <= value.keys():
        return recorded_rule(value)
    if is_rule_name(value):
        name = value.strip().lower()
        return RULES.get(name) or _from_gallery(name)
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
    record = {"label": rule.name, "source": rule.source, "defaults": tuple(defaults)}
    if not rule.is_model_file:
        return record
    return record | {
        "form": rule.form,
        "traits": {
            n: start if isinstance(start, float) else str(start) for n, start in rule.traits
        },
        "arguments": {
            role: each for role, each in rule.arguments.items() if role not in rule.added
        },
    }


def recorded_rule(record: dict[str, Any]) -> Rule:
    """Undo `rule_record`. No code is run but the gallery's, and that only if it is unchanged."""
    rule = unloaded(record["label"], record["source"], record["defaults"])
    if rule.name in GALLERY and _from_gallery(rule.name) == rule:
        return _from_gallery(rule.name)
    if "form" not in record:
        return rule
    traits, arguments = dict(record["traits"]), dict(record["arguments"])
    if record["form"] not in STEPS or len(traits) > MOST_TRAITS or "opinion" in traits:
        raise ValueError("the record is of no model file")
    return dataclasses.replace(
        rule,
        form=record["form"],
        traits=tuple((name, trait_start(name, start)) for name, start in traits.items()),
        arguments={role: tuple(map(str, names)) for role, names in arguments.items()},
    )


def named_pairs(setting: Setting, value: Any) -> Iterator[tuple[str, Any]]:
    """Of a mapping, or of NAME=VALUE once or in a list."""
    if isinstance(value, dict):
        value = list(value.items())
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, list | tuple) and len(item) == 2:
            yield str(item[0]), item[1]
            continue
        name, equals, text = str(item).partition("=")
        if not (equals and name.strip()):
            raise setting.refuse(item, "write it as NAME=VALUE.")
        yield name.strip(), text


def as_constants(value: Any) -> Constants:
    pairs = named_pairs(MODEL["set"], value)
    return tuple({name: constant_setting(name, None).parse(v) for name, v in pairs}.items())


def completed(rule: Rule, given: Constants) -> Constants:
    """A value for each of the rule's constants, in its order."""
    values = dict(rule.defaults) | dict(given)
    for name, value in values.items():
        if value is None:
            raise MODEL["set"].refuse(name, f"{rule} has no default for it. Give {name}=VALUE.")
    return tuple((name, value) for name, value in values.items() if value is not None)
