"""Finds the line of a user's rule at which it goes wrong, by running it as plain Python."""

import inspect
import itertools
import math
import numbers
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from engine.base.errors import InputError, shortened
from engine.model.rules.rule import Constants, Rule

_PROBES = (0.0, 0.013, 0.1, 0.25, 0.37, 0.5, 0.61, 0.75, 0.9, 1.0)


class RuleError(InputError):
    """A mistake in one's own rule."""


def mistake(name: str, line: int | None, problem: str) -> RuleError:
    where = f"{name}, line {line}" if line else name
    return RuleError(f"{where}: {shortened(problem, 160).rstrip('.')}.")


def passed_by_name(meet: Callable[..., float]) -> dict[str, str]:
    """Which of the function's parameters get ε and μ. It may leave them out, or rename them."""
    rest = list(inspect.signature(meet).parameters.values())[2:]
    found = {each.name: each.name for each in rest if each.name in ("epsilon", "mu")}
    for each, meaning in zip(rest, ("epsilon", "mu"), strict=False):
        is_bare = each.default is each.empty and each.kind is not each.KEYWORD_ONLY
        if is_bare and each.name not in found and meaning not in found.values():
            found[each.name] = meaning
    return found


def _trace(meet: Callable[..., float], *opinions: Any, **rest: Any) -> tuple[Any, int]:
    """What the rule returns or raises, and the line that made it or the first NaN."""
    file, line, culprit = meet.__code__.co_filename, meet.__code__.co_firstlineno, 0

    def follow(frame: FrameType, event: str, _: Any) -> Any:
        nonlocal line, culprit
        if frame.f_code.co_filename != file:
            return None
        has_nan = any(isinstance(x, float) and math.isnan(x) for x in frame.f_locals.values())
        if not culprit and (has_nan or event == "exception"):
            culprit = line
        line = frame.f_lineno if event == "line" else line
        return follow

    tracer = sys.gettrace()
    sys.settrace(follow)
    try:
        with np.errstate(all="ignore"):
            return meet(*opinions, **rest), culprit or line
    except (Exception, SystemExit) as error:
        return error, culprit or line
    finally:
        sys.settrace(tracer)


def fault_at(
    rule: Rule, constants: Constants, own: float, other: float, epsilon: float, mu: float
) -> RuleError | None:
    assert rule.meet is not None
    known = {"epsilon": epsilon, "mu": mu}
    values = dict(constants) | {name: known[of] for name, of in passed_by_name(rule.meet).items()}
    # NumPy's numbers divide by zero as compiled code does.
    rest = {name: np.float64(value) for name, value in values.items()}
    given, line = _trace(rule.meet, np.float64(own), np.float64(other), **rest)
    if isinstance(given, numbers.Real) and math.isfinite(given):
        return None
    if isinstance(given, NameError):
        return mistake(rule.name, line, str(given))
    problem = "returns nothing" if given is None else f"gives {shortened(given, 20)}"
    if isinstance(given, BaseException):
        problem = f"raises {type(given).__name__} ({shortened(given, 60)})"
    return mistake(rule.name, line, f"{problem} for own {own:.4g} and other {other:.4g}")


def probe(rule: Rule, constants: Constants, epsilon: float, mu: float) -> None:
    """Try a spread of opinions, so that most mistakes show before any work is done."""
    for own, other in itertools.product(_PROBES, _PROBES):
        if fault := fault_at(rule, constants, own, other, epsilon, mu):
            raise fault
