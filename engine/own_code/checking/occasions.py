"""One call of a model file's `start` or step, which can be made as Python or as compiled code."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.base.arrays import Arrays, Counts, Floats, Words
from engine.kernels.compiler import address_of, kernel
from engine.model.parameters import Parameters
from engine.model.rules.kinds import ROLES
from engine.own_code.arrays import arrays_for, read_only
from engine.own_code.calling import OwnAgents, named_values
from engine.own_code.checking.interpreting import Call, interpret
from engine.own_code.compiling.failures import attempt, no_failure
from engine.own_code.compiling.random_numbers import Random
from engine.own_code.compiling.seats import (
    Given,
    compiled_call,
    given_by,
    on_rows,
    seat_type,
    seat_width,
    whole_step,
)
from engine.own_code.faults import RuleError, in_words, mistake_in, mistake_of

_NO_NUMBER = -1.2345e300  # stands for NaN in an array, where that is no failure


class _AgentsAsCompiled(OwnAgents):
    """Refuses `group.opinion = mean`, as numba does without naming the line."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in (self.dtype.names or ()):
            raise AttributeError(f"cannot set all of {name}")
        super().__setattr__(name, value)


@kernel
def _attempt_step(
    address: int, seats: Floats, time: float, words: Words, given: Given, failure: Counts
) -> bool:
    return bool(attempt(address, (seats, time, words, given), failure))


def _as_floats(array: Any) -> Floats:
    """A complex number counts as the sum of its parts."""
    values = np.add(array.real, array.imag, dtype=np.float64).ravel()
    return np.where(np.isnan(values), _NO_NUMBER, values)


@dataclass(frozen=True)
class Occasion:
    """All of a call but its seats, which hold the opinion and traits of each of the `members`.

    A call changes only copies. Its results are the seats, and after them the entries of the arrays.
    """

    point: Parameters
    role: str
    members: Counts
    time: float
    words: Words
    arrays: Arrays

    def _seated(self, seats: Floats) -> Floats:
        """A copy, in rows as compiled code has them."""
        rule = self.point.rule
        rows = np.empty((len(self.members), seat_width(rule, self.role)))
        rows.view(np.int64)[:, -1] = self.members  # their `index`, if they have one
        rows[:, : rule.width] = seats.reshape(len(rows), -1)
        return rows

    def _copied_arrays(self) -> Arrays:
        asked = arrays_for(self.point, self.role, self.arrays)
        return {name: each.copy() if each.flags.writeable else each for name, each in asked.items()}

    def _results(self, rows: Floats, arrays: Arrays) -> Floats:
        changeable = (_as_floats(each) for each in arrays.values() if each.flags.writeable)
        return np.concatenate([rows[:, : self.point.rule.width].ravel(), *changeable])

    def arrays_in(self, results: Floats) -> Arrays:
        """The real arrays that these results stand for, as nearly as floats can say."""
        values = np.where(results == _NO_NUMBER, np.nan, results)
        at = len(self.members) * self.point.rule.width
        found = {}
        for name, array in arrays_for(self.point, self.role, self.arrays).items():
            if array.flags.writeable:
                with np.errstate(all="ignore"):
                    found[name] = (
                        values[at : at + array.size].astype(array.dtype).reshape(array.shape)
                    )
                at += array.size
        return found

    def call(self, seats: Floats, blame: bool = False) -> tuple[Call, Floats, Arrays]:
        """As Python. Also gives the agents' rows and the arrays as the call leaves them."""
        rule = self.point.rule
        rows = self._seated(seats)
        arrays = self._copied_arrays()
        kind = _AgentsAsCompiled if rule.is_compiled else OwnAgents
        agents = rows.view(seat_type(rule, self.role))[:, 0].view(np.recarray).view(kind)
        seated = {
            "a": agents[0],
            "b": agents[-1],
            "agent": agents[0],
            "others": read_only(agents[1:]),
            "group": agents,
            "agents": agents,
            "index": int(self.members[0]),
        }
        leading = [seated[each] for each in ROLES[self.role].leading]
        random = Random(self.words.copy())
        named = named_values(self.point, self.role, self.time, random=random, **arrays)
        call = interpret(rule.function(self.role), leading, named, blame)
        return call, rows[:, : rule.width], arrays

    def in_python(self, seats: Floats) -> tuple[Call, Floats]:
        call, rows, arrays = self.call(seats)
        return call, self._results(rows, arrays)

    def compiled(self, seats: Floats) -> Floats:
        rule = self.point.rule
        rows = self._seated(seats)
        arrays = self._copied_arrays()
        given = given_by(self.point, self.role, self.arrays)._replace(arrays=tuple(arrays.values()))
        if self.role == "step":
            arguments = (rows.reshape(-1), self.time, self.words.copy(), given)
            address = address_of(whole_step(rule), *arguments)
            is_fine = _attempt_step(address, *arguments, no_failure())
        else:
            call = on_rows(compiled_call(rule, self.role))
            index = int(self.members[0])
            is_fine = bool(
                call(rows.reshape(1, -1), len(rows), index, self.time, self.words.copy(), given)
            )
        results = self._results(rows, arrays)
        return results if is_fine else results * np.nan

    def _label_in_arrays(self, at: int) -> str:
        for name, array in arrays_for(self.point, self.role, self.arrays).items():
            if array.flags.writeable and at < array.size:
                return f"{name}[{', '.join(map(str, np.unravel_index(at, array.shape)))}]"
            at -= array.size * array.flags.writeable
        raise IndexError(at)

    def label(self, at: int) -> str:
        """The user's name for one of the results, such as "b.opinion"."""
        rule = self.point.rule
        seat, field = divmod(at, rule.width)
        if seat >= len(self.members):
            return self._label_in_arrays(at - len(self.members) * rule.width)
        names = list(inspect.signature(rule.function(self.role)).parameters)
        trait = ("opinion", *rule.trait_names)[field]
        if self.role in ("discuss", "step"):
            return f"{names[0]}[{seat}].{trait}"
        if self.role == "listen" and seat:
            return f"{names[1]}[{seat - 1}].{trait}"
        return f"{names[seat]}.{trait}"

    def text(self, seats: Floats) -> str:
        if self.role == "step":
            return f"in a trial with {len(self.members):,} agents"
        shown = [f"{self.label(at)} {value:.4g}" for at, value in enumerate(seats[:6])]
        if self.role == "start":
            shown.insert(0, f"index {self.members[0]}")
        return f"for {', '.join(shown)}{', ...' if len(seats) > 6 else ''}"

    def fault(self, seats: Floats) -> RuleError | None:
        """What goes wrong with this call as Python, if anything."""
        call, rows, _ = self.call(seats, blame=True)
        is_lost = np.isnan(rows)
        is_lost[:, 0] |= np.isinf(rows[:, 0])
        if call.error:
            problem = in_words(call.error, self.text(seats))
        elif call.returned is not None:
            problem = f"{self.role} must return nothing, and set {self.label(0)} or a trait instead"
        elif is_lost.any():
            at = int(is_lost.argmax())
            problem = f"{self.label(at)} becomes {rows.flat[at]} {self.text(seats)}"
        else:
            return None
        return mistake_in(self.point.rule, self.role, call.place, problem)

    def explained(self, seats: Floats) -> RuleError:
        """For a call that has failed in compiled code."""
        problem = f"once compiled, fails {self.text(seats)}"
        return self.fault(seats) or mistake_of(self.point.rule, self.role, problem)
