"""Holds a model file's compiled `start` and step to their Python."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np

from engine.base.arrays import Floats
from engine.model.parameters import Parameters
from engine.own_code.checking.comparing import Case, cases_wanted, compare
from engine.own_code.checking.occasions import Occasion
from engine.own_code.checking.repeating import require_repeatable
from engine.own_code.checking.trials import Trial, occasion_in, random_words, trials, unstarted
from engine.own_code.faults import EndlessLoopError, RuleError
from engine.own_code.setting_up import confine

_CASES = 400
_SEATED_AGENTS = 16
_MEETINGS_PER_STEP = 8  # a `step` gets one in so many of the cases, as each is a whole MCS
_PLAIN_MISTAKES = (NameError, TypeError, AttributeError)  # which Python explains better than numba


def _case(occasion: Occasion, seats: Floats) -> Case:
    call, results = occasion.in_python(seats)
    if call.returned is not None or isinstance(call.error, _PLAIN_MISTAKES):
        raise occasion.explained(seats)
    text = partial(occasion.text, seats)
    return Case(seats, call, results, occasion.in_python, occasion.compiled, text, occasion.label)


def _went_well(case: Case) -> bool:
    return not case.call.error and not np.isnan(case.python).any() and np.isfinite(case.python[0])


def _trial_index(number: int, agents: int, chance: np.random.Generator) -> int:
    """The first agents are often special, or else the last."""
    choices = (number // 3, -1 - number // 3, int(chance.integers(agents)))
    return choices[number % 3] % agents


def _start_cases(point: Parameters, rows: Floats, count: int) -> Iterator[Case]:
    """They leave `rows` with values like those that a run starts from."""
    chance = np.random.default_rng(count)
    before = rows.copy()
    for number in range(count):
        row = chance.integers(len(rows))
        index = np.array([_trial_index(number, point.agents, chance)])
        case = _case(Occasion(point, "start", index, 0.0, random_words(chance), {}), before[row])
        yield case
        if _went_well(case):
            rows[row] = case.python
            confine(point, rows[:, 0])


def _step_cases(trial: Trial, count: int) -> Iterator[Case]:
    """Each goes on from the last, so that traits and arrays take values like those of a run."""
    chance = np.random.default_rng(count)
    trial = trial._replace(rows=trial.rows.copy())
    is_whole = trial.point.rule.takes_own_steps
    for number in range(count):
        time = float(number * is_whole)
        # Or all would soon agree. Among equal opinions, NumPy and numba also sort differently.
        if number % 2 or (is_whole and number):
            opinions = chance.random(len(trial.rows))
            trial.rows[:, 0] = opinions.round(1) if number % 5 == 0 and not is_whole else opinions
        if number % 2:
            time = float(np.round(10 ** chance.uniform(-1, 5), 0 if is_whole else 6))
        occasion, seats = occasion_in(trial, time, chance)
        case = _case(occasion, seats)
        if is_whole and isinstance(case.call.error, EndlessLoopError):
            return  # it may only be slow, and a run has a limit of its own
        yield case
        if _went_well(case):
            trial.rows[occasion.members] = case.python[: seats.size].reshape(
                -1, trial.rows.shape[1]
            )
            confine(trial.point, trial.rows[:, 0])
            trial = trial._replace(arrays=trial.arrays | occasion.arrays_in(case.python))


def _needs_population(point: Parameters) -> bool:
    """Whether the step can be tried only among agents who were all started together."""
    return point.rule.has_setup or point.rule.takes_own_steps


@lru_cache(maxsize=1)
def _working_trial(point: Parameters) -> Trial | None:
    """The smallest on which the step runs as Python. One that fails in each may fail in a run."""
    for trial in trials(point):
        occasion, seats = occasion_in(trial, 0.0, np.random.default_rng(0))
        if _went_well(_case(occasion, seats)):
            return trial
    return None


def is_uncompared(point: Parameters) -> bool:
    """Whether the step's Python failed, or was too slow, on each population that was tried."""
    rule = point.rule
    if not (rule.is_loaded and rule.is_compiled and _needs_population(point)):
        return False
    try:
        return _working_trial(point) is None
    except RuleError:  # which stops the run
        return False


def fault_in_trial(point: Parameters) -> RuleError | None:
    """Where a `step` first loses a number in a few calls on a small population, if it does."""
    for trial in trials(point):
        chance = np.random.default_rng(0)
        for time in range(10):
            occasion, seats = occasion_in(trial, float(time), chance)
            call, rows, arrays = occasion.call(seats)
            if call.error:
                break
            if fault := None if np.isfinite(rows).all() else occasion.fault(seats):
                return fault
            confine(point, rows[:, 0])
            trial = trial._replace(rows=rows, arrays=trial.arrays | arrays)
        else:
            return None
    return None


def _compare_compiled(point: Parameters, count: int) -> None:
    rule = point.rule
    rows = unstarted(point, _SEATED_AGENTS, np.random.default_rng(0))[: point.agents]
    if "start" in rule.arguments:
        compare(rule, "start", _start_cases(point, rows, count // 3))
    trial = _working_trial(point) if _needs_population(point) else Trial(point, rows, {})
    if rule.takes_own_steps:
        count //= _MEETINGS_PER_STEP
    if trial:
        compare(rule, rule.form, _step_cases(trial, count))


def check_model_file(point: Parameters) -> None:
    """Raise RuleError unless compiled code does what its Python does, and Python repeats itself."""
    rule = point.rule
    with cases_wanted(point, _CASES) as count:
        if count == _CASES and (rule.has_setup or not rule.is_compiled):
            require_repeatable(point)
        if count and rule.is_compiled:
            _compare_compiled(point, count)
