"""What a model file does without saying so, as far as a trial in Python shows. These are cautions.

Each is false, or 0, for any other rule, and where the file's code is not loaded or fails.
"""

import numpy as np

from engine.model.distributions import UNIFORM
from engine.model.parameters import Parameters
from engine.own_code.checking.trials import (
    Trial,
    drawn,
    occasion_in,
    random_words,
    smaller_models,
    started,
    trials,
    unstarted,
)

_SIZES = (2500,)  # a square, as a lattice needs
_MEETINGS = 200
_MOST_LINES = 50_000


def _has_own_start(point: Parameters) -> bool:
    rule = point.rule
    return rule.is_loaded and (rule.has_setup or "start" in rule.arguments)


def _start_from(point: Parameters, seed: int) -> Trial | None:
    """With opinions that `seed` draws from --initial. All other chance is always the same."""
    for small in smaller_models(point, _SIZES):
        chance = np.random.default_rng(0)
        rows = unstarted(small, small.agents, chance)
        rows[:, 0] = drawn(point.initial, small.agents, np.random.default_rng(seed))
        if trial := started(small, rows, random_words(chance)):
            return trial
    return None


def walled_share(point: Parameters) -> float:
    """About what share of the agents `start` and `setup` put beyond the walls."""
    trial = _start_from(point, 1) if _has_own_start(point) else None
    return trial.walled if trial else 0.0


def ignores_initial(point: Parameters) -> bool:
    """Whether `start` and `setup` leave no trace of the opinions that they were given."""
    if not _has_own_start(point):
        return False
    first = _start_from(point.having(initial=UNIFORM), 1)
    second = _start_from(point.having(initial=UNIFORM), 2)
    if not (first and second):
        return False
    pairs = [(first.rows, second.rows)]
    pairs += [(array, second.arrays.get(name, array)) for name, array in first.arrays.items()]
    return all(np.array_equal(one, other, equal_nan=True) for one, other in pairs)


def _changes_when_turned(trial: Trial) -> bool | None:
    """None if no call went well."""
    chance = np.random.default_rng(0)
    width = trial.point.rule.width
    lines = 0
    verdict = None
    for _ in range(_MEETINGS):
        # Within a narrow arc, so that they hear each other. The turn puts the seam in its middle.
        arc = min(1.0, trial.point.epsilon * chance.uniform(0.5, 3))
        trial.rows[:, 0] = 0.5 + arc * (chance.random(len(trial.rows)) - 0.5)
        occasion, seats = occasion_in(trial, 0.0, chance)
        turned = seats.copy()
        turned[::width] = (seats[::width] + 0.5) % 1
        call, rows, _ = occasion.call(seats)
        turned_call, turned_rows, _ = occasion.call(turned)
        if not (call.error or turned_call.error):
            gaps = turned_rows[:, 0] - 0.5 - rows[:, 0]
            if np.any(abs(gaps - np.rint(gaps)) > 1e-6):
                return True
            verdict = False
        lines += call.lines
        if lines > _MOST_LINES:
            break
    return verdict


def ignores_circle(point: Parameters) -> bool:
    """Whether, on the circle, the step does otherwise once all opinions are turned half way round.

    It then takes them to lie on a line, or singles out a place.
    """
    if not (point.periodic and point.rule.is_model_file and point.rule.is_loaded):
        return False
    verdicts = map(_changes_when_turned, trials(point))
    return next((each for each in verdicts if each is not None), False)
