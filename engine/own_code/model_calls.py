"""A model file's `start` and its step as compiled code.

A call works on *seats*: a flat array with a row for each agent in it, of the opinion and then the
traits. So the user's code never sees the population, and cannot change more than it may.
"""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.core import cgutils

from engine.base.arrays import Floats, Words
from engine.kernels.compiler import inner, kernel
from engine.kernels.generator import GENERATOR_WORDS
from engine.kernels.intrinsics import intrinsic
from engine.model.distributions import Measured
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.comparing import Case, cases_wanted, compare
from engine.own_code.compiling import ConstantValues, adapted, constants_of
from engine.own_code.faults import Call, RuleError, in_words, interpret, mistake_in, start_of
from engine.own_code.measuring import named_values
from engine.own_code.random_numbers import Random, random_from

# The seats, how many are taken, the index for `start`, the time, the generator, and `Given`.
# It returns whether all went well.
ModelCall = Callable[[Floats, int, int, float, Words, "Given"], bool]

_ADAPTER = """
def adapted(seats, count, index, time, words, given):
    epsilon, mu, size, constants = given
    agents, others = as_agents(seats, 0, count), as_others(seats, 1, count - 1)
    random = random_from(words)
    try:
        returns_nothing = function({arguments}) is None
    except Exception:
        return False
    return returns_nothing and are_numbers(seats, count if all_may_change else 1, width)
"""
_LEADING = {
    "interact": ("agents[0]", "agents[-1]"),
    "listen": ("agents[0]", "others"),
    "discuss": ("agents",),
    "start": ("agents[0]", "index"),
}
_CASES = 400
_TRIAL_AGENTS = 16
_PLAIN_MISTAKES = (NameError, TypeError, AttributeError)  # which Python explains better than numba


class Given(NamedTuple):
    epsilon: float
    mu: float
    size: int
    constants: ConstantValues


def given_by(point: Parameters) -> Given:
    return Given(point.epsilon, point.mu, point.agents, constants_of(point))


def agent_type(rule: Rule) -> np.dtype[Any]:
    return np.dtype([(name, np.float64) for name in ("opinion", *rule.trait_names)], align=True)


@cache
def _viewer(kind: np.dtype[Any], readonly: bool) -> Any:
    """An intrinsic that sees seats as an array of agents. It counts no references to them."""
    agents, width = (
        types.Array(numba.from_dtype(kind), 1, "C", readonly=readonly),
        kind.itemsize // 8,
    )

    def view(_: Any, seats: Any, first: Any, count: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            floats = context.make_array(seats)(context, builder, arguments[0])
            array = context.make_array(agents)(context, builder)
            start = builder.gep(floats.data, [builder.mul(arguments[1], cgutils.intp_t(width))])
            size, data = cgutils.intp_t(8 * width), builder.bitcast(start, array.data.type)
            context.populate_array(
                array, data=data, shape=[arguments[2]], strides=[size], itemsize=size, meminfo=None
            )
            return array._getvalue()

        return agents(seats, types.intp, types.intp), generate

    return intrinsic(view)


@inner
def _are_numbers(seats: Floats, count: int, width: int) -> bool:
    """A trait may be infinite."""
    fine = True
    for seat in range(count):
        fine &= abs(seats[np.uint64(seat * width)]) < math.inf
        for at in range(1, width):
            fine &= not math.isnan(seats[np.uint64(seat * width + at)])
    return fine


@lru_cache(maxsize=16)
def compiled_call(rule: Rule, role: str) -> ModelCall:
    """Of "start" or of the rule's step, for other kernels to use."""
    kind, names = agent_type(rule), inspect.signature(rule.function(role)).parameters
    values = {name: name for name in ("epsilon", "mu", "time", "size", "random")}
    values |= dict(zip(names, _LEADING[role], strict=False))
    call: ModelCall = adapted(
        rule,
        role,
        _ADAPTER,
        values,
        as_agents=_viewer(kind, False),
        as_others=_viewer(kind, True),
        random_from=random_from,
        are_numbers=_are_numbers,
        all_may_change=role != "listen",
        width=1 + len(rule.traits),
    )
    return call


@lru_cache(maxsize=16)
def on_rows(call: ModelCall) -> Callable[..., int]:
    """A kernel that makes a call for each row of seats. It returns how many went well."""

    def call_for_each(
        rows: Floats, count: int, index: int, time: float, words: Words, given: Given
    ) -> int:
        for row in range(len(rows)):
            if not call(rows[row], count, index + row, time, words, given):
                return row
        return len(rows)

    return kernel(call_for_each)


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
        rule, after = self.point.rule, seats.copy()
        agents = after.view(agent_type(rule)).view(_Agents)
        others = agents[1:]
        others.flags.writeable = False
        known = {"agents": agents, "others": others, "index": self.index}
        known |= {"agents[0]": agents[0], "agents[-1]": agents[-1]}
        leading = [known[each] for each in _LEADING[self.role]]
        named = named_values(self.point, self.role, self.time, random=Random(self.words.copy()))
        return interpret(rule.function(self.role), leading, named, blame), after

    def compiled(self, seats: Floats) -> Floats:
        rule, after = self.point.rule, seats.copy()
        count, given = len(seats) // (1 + len(rule.traits)), given_by(self.point)
        call = on_rows(compiled_call(rule, self.role))
        is_fine = call(after[None], count, self.index, self.time, self.words.copy(), given)
        return after if is_fine else after * np.nan

    def label(self, at: int) -> str:
        """The user's name for a number in the seats, such as "b.opinion"."""
        rule = self.point.rule
        seat, field = divmod(at, 1 + len(rule.traits))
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
        is_opinion = np.arange(len(after)) % (1 + len(self.point.rule.traits)) == 0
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
        rule, problem = self.point.rule, f"once compiled, fails {self.text(seats)}"
        place = start_of(rule.function(self.role))
        return self.fault(seats) or mistake_in(rule, self.role, place, problem)


def _trial_agents(rule: Rule, chance: np.random.Generator) -> Floats:
    agents = chance.random((_TRIAL_AGENTS, 1 + len(rule.traits)))
    for column, (_, start) in enumerate(rule.traits, 1):
        if isinstance(start, float):
            agents[:, column] = start
        elif isinstance(start, Measured):
            agents[:, column] = chance.choice(start.slices[:, 0], len(agents))
    return agents


def _seats_taken(point: Parameters, role: str, chance: np.random.Generator) -> int:
    if role in ("start", "interact"):
        return 1 if role == "start" else 2
    most = min(point.group_size if role == "discuss" else point.agents, _TRIAL_AGENTS)
    return most if point.well_mixed else int(chance.integers(2, most + 1))


def _trial_index(number: int, agents: int, chance: np.random.Generator) -> int:
    """The first agents are often special, or else the last."""
    choices = (number // 3, -1 - number // 3, int(chance.integers(agents)))
    return choices[number % 3] % agents


def _cases(point: Parameters, role: str, agents: Floats, count: int) -> Iterator[Case]:
    """The calls for a small trial population, whose traits so take values like those of a run."""
    chance, unstarted = np.random.default_rng(count), agents.copy()
    for number in range(count):
        members = chance.permutation(len(agents))[: _seats_taken(point, role, chance)]
        index, time = 0, 0.0
        if role == "start":
            agents[members], index = unstarted[members], _trial_index(number, point.agents, chance)
        elif number % 2:  # or all would soon agree
            opinions, time = chance.random(len(members)), 10 ** chance.uniform(-1, 5)
            agents[members, 0] = opinions.round(1) if number % 5 == 0 else opinions
        words = chance.integers(2**64, size=GENERATOR_WORDS, dtype=np.uint64)
        occasion, seats = Occasion(point, role, index, time, words), agents[members].ravel()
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
