"""Holds a model file's compiled `start` and step to their Python, and explains a failed call."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from engine.base.arrays import Floats, Words
from engine.kernels.generator import GENERATOR_WORDS
from engine.model.distributions import Measured
from engine.model.parameters import Parameters
from engine.model.rules.kinds import ROLES
from engine.model.rules.rule import Rule
from engine.own_code.checking.comparing import Case, cases_wanted, compare
from engine.own_code.checking.interpreting import Call, interpret
from engine.own_code.compiling.random_numbers import Random
from engine.own_code.compiling.seats import compiled_call, given_by, on_rows
from engine.own_code.faults import RuleError, in_words, mistake_in, start_of
from engine.own_code.measuring import named_values

_CASES = 400
_TRIAL_AGENTS = 16
_PLAIN_MISTAKES = (NameError, TypeError, AttributeError)  # which Python explains better than numba


class _Agents(np.recarray):
    """Refuses `group.opinion = mean`, as numba does without naming the line."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in (self.dtype.names or ()):
            raise AttributeError(f"cannot set all of {name}")
        super().__setattr__(name, value)


@dataclass(frozen=True)
class Occasion:
    """One call of `start` or of the step, but for the seats, so that it can be made again."""

    point: Parameters
    role: str
    index: int
    time: float
    words: Words

    def in_python(self, seats: Floats, blame: bool = False) -> tuple[Call, Floats]:
        rule = self.point.rule
        after = seats.copy()
        agents = after.view(rule.agent_type).view(_Agents)
        others = agents[1:]
        others.flags.writeable = False
        seated = {
            "a": agents[0],
            "b": agents[-1],
            "agent": agents[0],
            "others": others,
            "group": agents,
            "index": self.index,
        }
        leading = [seated[each] for each in ROLES[self.role].leading]
        named = named_values(self.point, self.role, self.time, random=Random(self.words.copy()))
        return interpret(rule.function(self.role), leading, named, blame), after

    def compiled(self, seats: Floats) -> Floats:
        rule = self.point.rule
        after = seats.copy()
        count = len(seats) // rule.width
        call = on_rows(compiled_call(rule, self.role))
        given = given_by(self.point)
        is_fine = call(after[None], count, self.index, self.time, self.words.copy(), given)
        return after if is_fine else after * np.nan

    def label(self, at: int) -> str:
        """The user's name for a number in the seats, such as "b.opinion"."""
        rule = self.point.rule
        seat, field = divmod(at, rule.width)
        names = list(inspect.signature(rule.function(self.role)).parameters)
        trait = ("opinion", *rule.trait_names)[field]
        if self.role == "discuss":
            return f"{names[0]}[{seat}].{trait}"
        if self.role == "listen" and seat:
            return f"{names[1]}[{seat - 1}].{trait}"
        return f"{names[seat]}.{trait}"

    def text(self, seats: Floats) -> str:
        shown = [f"{self.label(at)} {value:.4g}" for at, value in enumerate(seats[:6])]
        if self.role == "start":
            shown.insert(0, f"index {self.index}")
        return f"for {', '.join(shown)}{', ...' if len(seats) > 6 else ''}"

    def fault(self, seats: Floats) -> RuleError | None:
        """What goes wrong with this call as Python, if anything."""
        call, after = self.in_python(seats, blame=True)
        is_opinion = np.arange(len(after)) % self.point.rule.width == 0
        lost = np.flatnonzero(np.isnan(after) | (is_opinion & np.isinf(after)))
        if call.error:
            problem = in_words(call.error, self.text(seats))
        elif call.returned is not None:
            problem = f"{self.role} must return nothing, and set {self.label(0)} or a trait instead"
        elif lost.size:
            problem = f"{self.label(lost[0])} becomes {after[lost[0]]} {self.text(seats)}"
        else:
            return None
        return mistake_in(self.point.rule, self.role, call.place, problem)

    def explained(self, seats: Floats) -> RuleError:
        """For a call that has failed in compiled code."""
        rule = self.point.rule
        problem = f"once compiled, fails {self.text(seats)}"
        place = start_of(rule.function(self.role))
        return self.fault(seats) or mistake_in(rule, self.role, place, problem)


def _trial_agents(rule: Rule, chance: np.random.Generator) -> Floats:
    agents = chance.random((_TRIAL_AGENTS, rule.width))
    for column, (_, start) in enumerate(rule.traits, 1):
        if isinstance(start, float):
            agents[:, column] = start
        elif isinstance(start, Measured):
            agents[:, column] = chance.choice(start.slices[:, 0], len(agents))
    return agents


def _seats_taken(point: Parameters, role: str, chance: np.random.Generator) -> int:
    if role == "start":
        return 1
    if role == "interact":
        return 2
    most = min(point.group_size if role == "discuss" else point.agents, _TRIAL_AGENTS)
    return most if point.well_mixed else int(chance.integers(2, most + 1))


def _trial_index(number: int, agents: int, chance: np.random.Generator) -> int:
    """The first agents are often special, or else the last."""
    choices = (number // 3, -1 - number // 3, int(chance.integers(agents)))
    return choices[number % 3] % agents


def _cases(point: Parameters, role: str, agents: Floats, count: int) -> Iterator[Case]:
    """The calls for a small trial population, whose traits so take values like those of a run."""
    chance = np.random.default_rng(count)
    unstarted = agents.copy()
    for number in range(count):
        members = chance.permutation(len(agents))[: _seats_taken(point, role, chance)]
        index = 0
        time = 0.0
        if role == "start":
            agents[members] = unstarted[members]
            index = _trial_index(number, point.agents, chance)
        elif number % 2:  # or all would soon agree
            opinions = chance.random(len(members))
            time = 10 ** chance.uniform(-1, 5)
            agents[members, 0] = opinions.round(1) if number % 5 == 0 else opinions
        words = chance.integers(2**64, size=GENERATOR_WORDS, dtype=np.uint64)
        occasion = Occasion(point, role, index, time, words)
        seats = agents[members].ravel()
        call, after = occasion.in_python(seats)
        if call.returned is not None or isinstance(call.error, _PLAIN_MISTAKES):
            raise occasion.explained(seats)
        text = partial(occasion.text, seats)
        yield Case(seats, call, after, occasion.in_python, occasion.compiled, text, occasion.label)
        if not call.error and not np.isnan(after).any() and np.isfinite(after[0]):
            agents[members] = after.reshape(len(members), -1)
            agents[:, 0] = agents[:, 0] % 1 if point.periodic else agents[:, 0].clip(0, 1)


def check_model_file(point: Parameters) -> None:
    """Compile `start` and the step, and raise RuleError unless they do what their Python does."""
    rule = point.rule
    with cases_wanted(point, _CASES) as count:
        if count:
            agents = _trial_agents(rule, np.random.default_rng(0))
            if "start" in rule.arguments:
                compare(rule, "start", _cases(point, "start", agents, count // 3))
            compare(rule, rule.form, _cases(point, rule.form, agents, count))
