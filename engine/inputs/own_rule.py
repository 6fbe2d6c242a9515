"""Turns a rule's name, file or function into a `Rule`. This is where a user's code is run."""

import hashlib
import inspect
import math
import numbers
import os
import textwrap
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any

from engine.base.errors import suggestion
from engine.inputs.text import decode, read_bytes
from engine.model.rules.built_in import RULES
from engine.model.rules.faults import mistake, passed_by_name
from engine.model.rules.rule import MOST_CONSTANTS, Constants, Rule
from engine.model.settings import MODEL, constant_setting

_MAX_BYTES = 100_000
_SHAPE = "def meet(own, other, epsilon, mu):"


def _constants(name: str, meet: Callable[..., float]) -> Iterator[tuple[str, float | None]]:
    line, parameters = meet.__code__.co_firstlineno, [*inspect.signature(meet).parameters.values()]
    if len(parameters) < 2 or any(each.kind.name.startswith("VAR_") for each in parameters):
        raise mistake(name, line, f"begin it as {_SHAPE} and name each further constant")
    for each in parameters[2:]:
        if each.name in passed_by_name(meet):
            continue
        if each.default is each.empty:
            yield each.name, None
        elif isinstance(each.default, numbers.Real) and math.isfinite(each.default):
            yield each.name, float(each.default)
        else:
            raise mistake(name, line, f"the constant {each.name} must be a number")


def _used_values(function: Callable[..., Any]) -> dict[str, Any]:
    used = inspect.getclosurevars(function)
    return {
        name: getattr(v, "py_func", v) for name, v in {**used.globals, **used.nonlocals}.items()
    }


def with_helpers(function: Any, seen: list[Any]) -> list[Any]:
    seen.append(function)
    for value in _used_values(function).values():
        if inspect.isfunction(value) and value not in seen:
            with_helpers(value, seen)
    return seen


def _refuse_chance(name: str, meet: Callable[..., float]) -> None:
    for function in with_helpers(meet, []):
        values = _used_values(function).values()
        homes = (type(getattr(value, "__self__", value)).__module__ for value in values)
        modules = (value.__name__ for value in values if inspect.ismodule(value))
        if "random" in function.__code__.co_names or any("random" in x for x in (*homes, *modules)):
            problem = "a rule may draw no random numbers, as the seed would not fix them"
            raise mistake(name, function.__code__.co_firstlineno, problem)


def _fingerprint(code: CodeType) -> str:
    values = [_fingerprint(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    return hashlib.sha256(repr((code.co_code, code.co_names, values)).encode()).hexdigest()[:16]


def _source_lines(meet: Callable[..., float]) -> Iterator[str]:
    """The function with all that it uses, so that a change to any of it shows."""
    for function in reversed(with_helpers(meet, [])):
        for name, value in _used_values(function).items():
            if inspect.ismodule(value):
                yield f"import {value.__name__}" + f" as {name}" * (name != value.__name__) + "\n"
            elif not callable(value):
                yield f"{name} = {getattr(value, 'tolist', lambda value=value: value)()!r}\n"
        try:
            yield textwrap.dedent(inspect.getsource(function))
        except OSError:
            shape = f"{function.__name__}{inspect.signature(function)}"
            yield f"# Python kept no source of {shape}: {_fingerprint(function.__code__)}\n"


def _own_rule(name: str, meet: Any, source: str = "") -> Rule:
    _refuse_chance(name, meet)
    # What a file imports from its neighbours is part of the rule too.
    home = meet.__code__.co_filename
    foreign = [each for each in with_helpers(meet, []) if each.__code__.co_filename != home]
    sources = [source, *(line for each in foreign for line in _source_lines(each))]
    text = "".join(sources if source else _source_lines(meet))
    if len(defaults := tuple(_constants(name, meet))) > MOST_CONSTANTS:
        raise mistake(name, meet.__code__.co_firstlineno, f"has over {MOST_CONSTANTS} constants")
    return Rule(name, meet, source=text, defaults=defaults, file_source=source)


def _read_rule(path: Path) -> Rule:
    name, source = str(path), decode(path, read_bytes(path, _MAX_BYTES)).content
    names: dict[str, Any] = {"__name__": "rule", "__file__": name}
    try:
        exec(compile(source, name, "exec", dont_inherit=True), names)
    except SyntaxError as error:
        raise mistake(name, error.lineno, error.msg) from None
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line = next((each.lineno for each in reversed(frames) if each.filename == name), None)
        raise mistake(name, line, f"{type(error).__name__}: {error}") from None
    meet = getattr(names.get("meet"), "py_func", names.get("meet"))
    if not inspect.isfunction(meet):
        raise mistake(name, None, f"has no function meet. Begin one as {_SHAPE}")
    return _own_rule(name, meet, source)


def is_rule_name(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() in RULES


def unloaded(name: str, source: str = "", defaults: Any = ()) -> Rule:
    """One's own rule as a file mentions it. Nothing is read or run."""
    pairs = tuple((str(key), None if value is None else float(value)) for key, value in defaults)
    return Rule(str(name), source=str(source) or "# not read\n", defaults=pairs)


def as_rule(value: Any) -> Rule:
    """Never call this with text from a file; see `unloaded`."""
    if isinstance(value, Rule):
        return value
    if isinstance(value, dict) and {"label", "source", "defaults"} <= value.keys():
        return unloaded(value["label"], value["source"], value["defaults"])
    if is_rule_name(value):
        return RULES[value.strip().lower()]
    if inspect.isfunction(function := getattr(value, "py_func", value)):
        return _own_rule(f"{function.__name__}()", function)
    if isinstance(value, str | os.PathLike) and str(value).lower().endswith(".py"):
        return _read_rule(Path(os.path.expanduser(value)))
    hint = suggestion(str(value), [*RULES, "FILE.py"])
    raise MODEL["rule"].refuse(value, f"not a rule, a .py file or a plain function. {hint}")


def as_constants(value: Any) -> Constants:
    """Accept a mapping, or NAME=VALUE once or in a list."""
    if not isinstance(value, dict | list | tuple):
        value = [value]
    pairs = value.items() if isinstance(value, dict) else map(_as_pair, value)
    return tuple({str(n): constant_setting(str(n), None).parse(v) for n, v in pairs}.items())


def _as_pair(item: Any) -> tuple[str, Any]:
    if isinstance(item, list | tuple) and len(item) == 2:
        return item[0], item[1]
    name, equals, number = str(item).partition("=")
    if not (equals and name.strip()):
        raise MODEL["set"].refuse(item, "write it as NAME=VALUE.")
    return name.strip(), number


def completed(rule: Rule, given: Constants) -> Constants:
    """A value for each of the rule's constants, in its order."""
    values = dict(rule.defaults) | dict(given)
    for name, value in values.items():
        if value is None:
            raise MODEL["set"].refuse(name, f"{rule} has no default for it. Give {name}=VALUE.")
    return tuple((name, value) for name, value in values.items() if value is not None)
