"""Calls a user's function as ordinary Python."""

import re
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import lru_cache
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.faults import RuleError, in_words, mistake_in, place_of, start_of

Agents = np.recarray[Any, Any]

_ONE_AT_A_TIME = threading.RLock()


class OwnAgents(np.recarray):
    """Refuses to set a trait that does not exist, which NumPy would keep as a mere attribute."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in (self.dtype.names or (name,)) and not hasattr(np.recarray, name):
            raise AttributeError(f"recarray has no attribute {name}")
        super().__setattr__(name, value)


@lru_cache(maxsize=16)
def _record_type(rule: Rule) -> np.dtype[Any]:
    return np.dtype((np.record, rule.agent_type))


def as_agents(rule: Rule, rows: Floats) -> Agents:
    """A view of rows that each hold an agent's opinion and traits."""
    return np.ndarray.__new__(OwnAgents, len(rows), _record_type(rule), rows)


def each_as_agents(rule: Rule, samples: Floats) -> Iterator[Agents]:
    """The same for several samples, as plain record arrays."""
    kind = _record_type(rule)
    for rows in samples:
        yield np.ndarray.__new__(np.recarray, len(rows), kind, rows)


def rows_of(opinions: Floats, traits: Floats | None) -> Floats:
    """A copy, with a row for each agent, of one sample or of several."""
    if traits is None or not traits.shape[-1]:
        return opinions[..., None].copy()
    rows = np.empty((*opinions.shape, 1 + traits.shape[-1]))
    rows[..., 0] = opinions
    rows[..., 1:] = traits
    return rows


def named_values(point: Parameters, role: str, time: float, **more: Any) -> dict[str, Any]:
    """What a function asks for by name. NumPy's floats divide by zero as compiled code does."""
    floats = dict(point.set) | {"epsilon": point.epsilon, "mu": point.mu, "time": time}
    known = more | {name: np.float64(value) for name, value in floats.items()}
    known["size"] = point.agents
    return {name: known[name] for name in point.rule.arguments[role]}


@lru_cache(maxsize=16)
def guard_of(rule: Rule) -> AbstractContextManager[Any]:
    """Threads share `np.random`, so code that may seed it takes turns. Other code need not wait."""
    may_seed = re.search(r"seed|set_?state", rule.source + rule.measures_source)
    return _ONE_AT_A_TIME if may_seed else nullcontext()


def explained(rule: Rule, role: str, error: BaseException, time: float) -> RuleError:
    place = place_of(error) or start_of(rule.function(role))
    return mistake_in(rule, role, place, in_words(error, f"at time {time:g}"))


@contextmanager
def running(rule: Rule, role: str, time: float) -> Iterator[None]:
    """Around a call of the function `role`. Whatever that raises becomes a RuleError."""
    try:
        with guard_of(rule), np.errstate(all="ignore"):
            yield
    except (Exception, SystemExit) as error:
        raise explained(rule, role, error, time) from None


def lost_number(rule: Rule, rows: Floats) -> str:
    """Names the first opinion that is no finite number, or trait that is NaN, if there is one."""
    is_lost = np.isnan(rows)
    is_lost[:, 0] |= np.isinf(rows[:, 0])
    for agent, field in np.argwhere(is_lost)[:1]:
        name = ("opinion", *rule.trait_names)[field]
        return f"the {name} of agent {agent} becomes {rows[agent, field]}"
    return ""
