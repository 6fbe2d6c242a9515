"""Makes a valid batch of the settings that a user gave.

The path is straight: `gathering` joins the settings and reads the rules, `axes` makes the points
of them, this module adds the schedule, and `refusals` checks the whole.
"""

from dataclasses import replace
from typing import Any

from engine.base.errors import InputError
from engine.batch.axes import make_sweep
from engine.batch.gathering import Gathered, gather_settings
from engine.batch.plan import Batch
from engine.batch.refusals import check_batch, check_size
from engine.batch.schedule import Schedule
from engine.batch.sweep import Sweep
from engine.inputs.rule_defaults import naming_origins, with_origins
from engine.measures.definitions import GroupsBy
from engine.model.batch_settings import RUN, TABLES
from engine.model.parameters import Parameters
from engine.model.settings import parse_all
from engine.results.plane import number_names
from engine.results.plots.quantities import planned_measure
from engine.results.sampled import state_key
from engine.results.stays import parse_stays
from engine.solvers.agents.convergence import TOLERANCE

_TIME_LIMIT = 100_000.0  # MCS, for a run that ends early, unless --time gives another
_FINEST_TOLERANCE = 1e-12
_MAX_SAMPLES = 10**10
_FEWEST_USUAL_SAMPLES = 20


def _tolerance(run: dict[str, Any]) -> float | None:
    """Of runs until converged, and None for any others."""
    tolerance: float | None = run["tolerance"]
    if tolerance is None:
        return TOLERANCE if run["until_converged"] else None
    if not run["until_converged"]:
        raise InputError("--tolerance: needs --until-converged.")
    if tolerance < _FINEST_TOLERANCE:
        reason = f"must be at least {_FINEST_TOLERANCE:g}, or round-off would decide."
        raise RUN["tolerance"].refuse(tolerance, reason)
    return tolerance


def _quorum(run: dict[str, Any]) -> float:
    if run["quorum"] is None:
        return 1.0
    if not run["until_converged"]:
        raise InputError("--quorum: needs --until-converged.")
    return float(run["quorum"])


def _check_early_ending(run: dict[str, Any], given: dict[str, Any]) -> None:
    """Refuse the options that mean nothing for runs which end before their time is up."""
    if run["until_frozen"] and run["until_converged"]:
        raise InputError("--until-converged: cannot be combined with --until-frozen.")
    ending = "--until-frozen" if run["until_frozen"] else "--until-converged"
    idle = ["burn_in", "stays"]
    if run["until_frozen"]:
        idle += ["sample_every", "series"]
    for name in idle:
        if name in given:
            raise InputError(f"{RUN[name].flag}: {ending} measures only the final state.")
    if run["hysteresis"]:
        raise InputError(f"--hysteresis: cannot be combined with {ending}.")


def _sampling_interval(run: dict[str, Any], time: float) -> float:
    if run["sample_every"] is not None:
        return float(run["sample_every"])
    usual = 1.0 if run["until_converged"] else 10.0
    interval = min(usual, time / _FEWEST_USUAL_SAMPLES)
    return interval if interval > 0 else 1.0


def _make_schedule(run: dict[str, Any], given: dict[str, Any]) -> Schedule:
    """`run` has a checked value for each setting, and `given` has those that the user gave."""
    time = run["time"]
    if run["until_frozen"] or run["until_converged"]:
        _check_early_ending(run, given)
        if "time" not in given:
            time = _TIME_LIMIT
    tolerance = _tolerance(run)

    burn_in = time / 2 if run["burn_in"] is None else run["burn_in"]
    if burn_in > time:
        raise RUN["burn_in"].refuse(given["burn_in"], f"must not exceed --time {time:g}.")

    every = _sampling_interval(run, time)
    most_samples = _MAX_SAMPLES / 10 if "series" in given else _MAX_SAMPLES
    if time / every > most_samples:
        raise RUN["sample_every"].refuse(every, f"makes more than {most_samples:.0e} samples.")
    return Schedule(time, burn_in, every, run["until_frozen"], tolerance, _quorum(run))


def _with_named_measures(batch: Batch, given: dict[str, Any]) -> Batch:
    """Two options name a measure, which may be one of the user's own."""
    own = batch.own_measures
    if "stays" in given:
        batch = replace(batch, stays=parse_stays(given["stays"], own))
    if "order_parameter" in given:
        key = state_key(given["order_parameter"], own, RUN["order_parameter"].flag)
        batch = replace(batch, order_parameter=key)
    return batch


def _with_picture(batch: Batch, measure: object) -> Batch:
    """--measure may ask the runs for more than they would otherwise record."""
    axes_of_planes = map(number_names, batch.sweep.corners)
    checked = planned_measure(measure, batch.offers, batch.own_measures, axes_of_planes)
    return replace(batch, measure=checked)


def _checked_batch(given: dict[str, Any]) -> Batch:
    run = parse_all(RUN, given)
    batch = Batch(
        schedule=_make_schedule(run, given),
        sweep=make_sweep(given, run["hysteresis"]),
        method=run["method"],
        realizations=run["realizations"],
        hysteresis=run["hysteresis"],
        paired=run["paired"],
        new_graphs=run["new_graphs"],
        groups_by=GroupsBy.parse(run["groups_by"]),
        tables=tuple(name for name in TABLES if name in given),
    )
    batch = _with_named_measures(batch, given)
    check_batch(batch)
    if "tolerance" in given and not batch.uses_tolerance:
        raise InputError(
            "--tolerance: a model file's own function converged decides. Give a constant of that "
            "with --set."
        )
    batch = _with_picture(batch, given.get("measure"))
    check_size(batch)
    return batch


def batch_from(gathered: Gathered) -> Batch:
    """Check the settings. Those of the machine and of the outputs are left alone."""
    with naming_origins(gathered.settings["rule"], gathered.from_rules):
        batch = _checked_batch(gathered.settings)
    models = tuple(with_origins(model, gathered.from_rules) for model in batch.sweep.models)
    return replace(batch, sweep=replace(batch.sweep, models=models))


def make_batch(options: dict[str, Any]) -> Batch:
    """The batch that `run` makes of these options."""
    return batch_from(gather_settings(options))


def batch_at(point: Parameters, method: str, time: float) -> Batch:
    """One realization at a valid point, on the usual schedule."""
    schedule = _make_schedule(parse_all(RUN, {}) | {"time": float(time)}, {})
    return Batch(Sweep((point,)), method, schedule)
