"""Runs what a user's file does as ordinary Python: its measures, and `converged`."""

import math
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Indices
from engine.base.errors import shortened
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.model.rules.rule import Rule
from engine.own_code.faults import RuleError, as_number, in_words, mistake_in, place_of, start_of

Agents = np.recarray[Any, Any]

_MOST_PAIRS = 10_000_000  # that stand for the edges of the complete graph
_repeatable: set[Rule] = set()


def named_values(point: Parameters, role: str, time: float, **more: Any) -> dict[str, Any]:
    """What a function asks for by name. NumPy's floats divide by zero as compiled code does."""
    floats = dict(point.set) | {"epsilon": point.epsilon, "mu": point.mu, "time": time}
    known = {name: np.float64(value) for name, value in floats.items()} | {"size": point.agents}
    offered = {name: each for name, each in more.items() if name not in floats}
    return {name: (known | offered)[name] for name in point.rule.arguments[role]}


def _mistake(rule: Rule, role: str, problem: str) -> RuleError:
    return mistake_in(rule, role, start_of(rule.function(role)), problem)


def _called(point: Parameters, role: str, agents: Agents, time: float, **more: Any) -> Any:
    """Each call gets copies, which it may sort or change as it likes."""
    function = point.rule.function(role)
    named = named_values(point, role, time, **more)
    named = {name: each.copy() if name in more else each for name, each in named.items()}
    try:
        with np.errstate(all="ignore"):
            return function(agents.copy(), **named)
    except (Exception, SystemExit) as error:
        problem = in_words(error, f"at time {time:g}")
        raise mistake_in(point.rule, role, place_of(error) or start_of(function), problem) from None


def _measured(point: Parameters, role: str, agents: Agents, time: float, **more: Any) -> float:
    returned = _called(point, role, agents, time, **more)
    if returned is None:
        return math.nan
    number = as_number(returned)
    if number is None:
        problem = f"{role} must return one number, not {shortened(repr(returned), 40)}"
        raise _mistake(point.rule, role, problem)
    return number if math.isfinite(number) else math.nan


def _edges(point: Parameters, edges: Indices | None) -> Any:
    if edges is not None:
        return edges.astype(np.int64)
    if math.comb(point.agents, 2) > _MOST_PAIRS:
        role = next(role for role, names in point.rule.arguments.items() if "edges" in names)
        problem = (
            f"{role} asks for edges, and without --network {point.agents:,} agents have too many"
        )
        raise _mistake(point.rule, role, problem)
    return np.column_stack(np.triu_indices(point.agents, 1))


def measure_agents(
    point: Parameters,
    agents: Agents,
    time: float,
    first: Agents | None = None,
    edges: Indices | None = None,
) -> Floats:
    """In the order of the rule's `measure_names`; NaN where one has no value.

    `edges` is None on the complete graph.
    """
    rule = point.rule
    more: dict[str, Any] = {}
    if first is not None:
        more["first"] = first.view(np.recarray)
    if rule.measures_want("edges"):
        more["edges"] = _edges(point, edges)
    roles = [MEASURE_PREFIX + name for name in rule.measure_names]
    values = np.array([_measured(point, role, agents, time, **more) for role in roles])
    if rule not in _repeatable:
        for role, value in zip(roles, values, strict=True):
            again = _measured(point, role, agents, time, **more)
            if not np.isclose(value, again, rtol=1e-9, atol=1e-12, equal_nan=True):
                problem = (
                    f"{role} gives {value:.6g} and then {again:.6g} for the same agents, so a "
                    "seed would not repeat. Give its random numbers a fixed seed"
                )
                raise _mistake(rule, role, problem)
        _repeatable.add(rule)
    return values


def has_converged(point: Parameters, agents: Agents, time: float) -> bool:
    """What the model file's own `converged` says."""
    answer = _called(point, "converged", agents, time)
    if not isinstance(answer, bool | np.bool_):
        problem = f"converged must return True or False, not {shortened(repr(answer), 40)}"
        raise _mistake(point.rule, "converged", problem)
    return bool(answer)
