"""Any one measure of the running model, for the plot against time."""

import math
import os
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from engine.base.arrays import Arrays
from engine.base.errors import InputError
from engine.live.frames import Reading, Watched
from engine.measures.table import MEASURES
from engine.model.parameters import Parameters
from engine.model.rules.rule import Rule
from engine.own_code.loading import with_measures
from engine.results import sampled

if TYPE_CHECKING:
    from engine.solvers.agents.monte_carlo import MonteCarlo
    from engine.solvers.equation.master_equation import MasterEquation


@lru_cache(maxsize=4)
def _rule_with_measures(rule: Rule, file: str, saved_at: int) -> Rule:
    """The file is run again whenever it has been saved."""
    return with_measures(rule, file)


def with_own_measures(model: Parameters, file: str) -> Parameters:
    """The model with the measures in a file that the user has named, if any."""
    if not (file and model.rule.is_loaded):
        return model
    saved_at = 0
    with suppress(OSError):
        saved_at = os.stat(file).st_mtime_ns
    rule = _rule_with_measures(model.rule, file, saved_at)
    constants = dict(rule.defaults) | dict(model.set)
    return model.having(rule=rule).having(set=tuple(constants.items()))


def measure_label(key: str, model: Parameters) -> str:
    if key not in MEASURES or sampled.own_name(key, model.rule.measure_names):
        return key.rpartition(".")[2].replace("_", " ")
    measure = MEASURES[key]
    is_from_seam = model.periodic and measure.depends_on_seam
    return f"{measure.label} from the seam" if is_from_seam else measure.label


def measures_of(model: Parameters) -> dict[str, str]:
    """The labels of all that can be watched, by key. One's own come first."""
    own = model.rule.measure_names
    keys = [*map(sampled.own_key, own), *sampled.BUILT_IN]
    return {key: measure_label(key, model) for key in keys if not sampled.refusal(key, model, own)}


def checked_measure(name: str, model: Parameters) -> str:
    """The key of the measure that --measure names."""
    own = model.rule.measure_names
    key = sampled.state_key(name.removesuffix(":time"), own, "--measure")
    if reason := sampled.refusal(key, model, own):
        raise InputError(f"--measure {key}: {reason}.")
    return key


def take_reading(
    watched: Watched, agents: "MonteCarlo", equation: "MasterEquation | None", first: Arrays
) -> Reading | None:
    """None if the model has no such measure. `first` is the start of the run, if it was kept."""
    from engine.batch.sampling import Sampler

    key = watched.key
    model = with_own_measures(agents.parameters, watched.file)
    own = model.rule.measure_names
    is_own = sampled.own_name(key, own) is not None
    if sampled.refusal(key, model, own) or (is_own and not model.rule.is_loaded):
        return None
    if is_own and model.rule.measures_want("first") and not first:
        raise InputError("The start of this run was not kept. Restart it to see this measure.")
    sampler = Sampler(model, [key])

    def value_of(solver: "MonteCarlo | MasterEquation") -> float:
        return sampler.now(solver, solver.sample(np.array([solver.time]))[0], first)[key]

    theirs = math.nan
    if equation and sampled.is_defined(key, model, own, has_agents=False):
        theirs = value_of(equation)
    return Reading(key, value_of(agents), theirs)
