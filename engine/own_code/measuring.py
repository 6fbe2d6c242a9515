"""Runs a user's measures, and a model file's `converged`. Both are ordinary Python."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Floats, Indices
from engine.base.errors import shortened
from engine.model.parameters import Parameters
from engine.model.rules.kinds import MEASURE_PREFIX
from engine.model.rules.rule import Rule
from engine.own_code.arrays import given_edges, names_of_arrays
from engine.own_code.calling import (
    Agents,
    each_as_agents,
    explained,
    guard_of,
    named_values,
    rows_of,
)
from engine.own_code.faults import as_number, mistake_of

_repeatable: set[tuple[Rule, str]] = set()


class _Observer:
    """A function that looks at a run. It gets copies, which it may sort or change as it likes."""

    def __init__(self, point: Parameters, role: str) -> None:
        self.role = role
        self._point = point
        self._function = point.rule.function(role)
        self._arrays = names_of_arrays(point.rule, role)
        self._wants_first = point.rule.asks(role, "first")
        self._named = named_values(point, role, 0.0, first=None, **dict.fromkeys(self._arrays))
        self._guard = guard_of(point.rule)

    def _array(self, name: str, edges: Indices | None, arrays: Arrays) -> Any:
        if name != "edges" or name in arrays:
            return arrays[name].copy()
        return given_edges(self._point).copy() if edges is None else edges.astype(np.int64)

    def __call__(
        self, rows: Floats, times: list[float], first: Any, edges: Indices | None, arrays: Arrays
    ) -> list[Any]:
        """What it returns at each of the times. `rows` has the agents at each, and is used up."""
        rule = self._point.rule
        named = self._named.copy()
        wants_time = "time" in named
        returned = []
        try:
            with self._guard, np.errstate(all="ignore"):
                for agents, time in zip(each_as_agents(rule, rows), times, strict=True):
                    if wants_time:
                        named["time"] = np.float64(time)
                    if self._wants_first:
                        named["first"] = first.copy().view(np.recarray)
                    for name in self._arrays:
                        named[name] = self._array(name, edges, arrays)
                    returned.append(self._function(agents, **named))
        except (Exception, SystemExit) as error:
            raise explained(rule, self.role, error, times[len(returned)]) from None
        return returned


class Measurer:
    """The measures with these names, or else all of the rule's. It is made once for many samples.

    A value is NaN where a measure has none, or where the rule has no such measure.
    """

    def __init__(self, point: Parameters, names: Iterable[str] | None = None) -> None:
        self._rule = rule = point.rule
        roles = [MEASURE_PREFIX + name for name in (rule.measure_names if names is None else names)]
        known = [role for role in roles if role in rule.arguments]
        self._observers = [_Observer(point, role) if role in known else None for role in roles]
        self._untried = {role for role in known if (rule, role) not in _repeatable}
        arrays = {name for role in known for name in names_of_arrays(rule, role)}
        if not (point.rewiring or rule.changes_edges or rule.makes_edges):
            arrays.discard("edges")
        self.needs_each_state = bool(arrays)  # and not only its agents

    def _number(self, role: str, returned: Any) -> float:
        if returned is None:
            return math.nan
        number = float(returned) if isinstance(returned, float) else as_number(returned)
        if number is None:
            problem = f"{role} must return one number, not {shortened(repr(returned), 40)}"
            raise mistake_of(self._rule, role, problem)
        return number if math.isfinite(number) else math.nan

    def _require_same(self, role: str, value: float, again: float) -> None:
        if not np.isclose(value, again, rtol=1e-9, atol=1e-12, equal_nan=True):
            problem = (
                f"{role} gives {value:.6g} and then {again:.6g} for the same agents, so a "
                "seed would not repeat. Give its random numbers a fixed seed"
            )
            raise mistake_of(self._rule, role, problem)
        self._untried.discard(role)
        _repeatable.add((self._rule, role))

    def over(
        self,
        opinions: Floats,
        traits: Floats | None,
        times: Floats,
        first: Agents | None = None,
        edges: Indices | None = None,
        arrays: Arrays | None = None,
    ) -> Floats:
        """A row for each of the times, from the first so many of `opinions` and `traits`.

        All share the other arguments. `edges` is None on the complete graph, and one among
        `arrays` takes its place.
        """

        def measured(observer: _Observer, count: int) -> list[float]:
            rows = rows_of(opinions[:count], None if traits is None else traits[:count])
            returned = observer(rows, times[:count].tolist(), first, edges, arrays or {})
            return [self._number(observer.role, each) for each in returned]

        values = np.full((len(times), len(self._observers)), np.nan)
        for column, observer in enumerate(self._observers):
            if observer and len(times):
                values[:, column] = measured(observer, len(times))
                if observer.role in self._untried:
                    self._require_same(observer.role, values[0, column], measured(observer, 1)[0])
        return values

    def __call__(
        self,
        opinions: Floats,
        traits: Floats | None,
        time: float,
        first: Agents | None = None,
        edges: Indices | None = None,
        arrays: Arrays | None = None,
    ) -> list[float]:
        """The same for one state."""
        as_sample = None if traits is None else traits[None]
        return list(
            self.over(opinions[None], as_sample, np.array([time]), first, edges, arrays)[0].tolist()
        )


def _rows(agents: Agents) -> Floats:
    return np.array(agents).view(np.float64).reshape(len(agents), -1)


def measure_agents(
    point: Parameters,
    agents: Agents,
    time: float,
    first: Agents | None = None,
    edges: Indices | None = None,
    arrays: Arrays | None = None,
) -> Floats:
    """All of the rule's measures once, in the order of its `measure_names`."""
    rows = _rows(agents)
    return np.array(Measurer(point)(rows[:, 0], rows[:, 1:], time, first, edges, arrays))


def has_converged(
    point: Parameters,
    agents: Agents,
    time: float,
    edges: Indices | None = None,
    arrays: Arrays | None = None,
) -> bool:
    """What the model file's own `converged` says."""
    (answer,) = _Observer(point, "converged")(
        _rows(agents)[None], [time], None, edges, arrays or {}
    )
    if not isinstance(answer, bool | np.bool_):
        problem = f"converged must return True or False, not {shortened(repr(answer), 40)}"
        raise mistake_of(point.rule, "converged", problem)
    return bool(answer)
