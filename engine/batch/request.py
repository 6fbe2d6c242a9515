"""Makes a valid batch of the settings that a user gave."""

import math
import os
import re
from pathlib import Path
from typing import Any

from engine.base.errors import InputError
from engine.base.machine import require_memory
from engine.batch.cost import monte_carlo_steps
from engine.batch.plan import Batch
from engine.batch.schedule import Schedule
from engine.inputs.batch_file import read_toml_settings
from engine.inputs.gate import assemble
from engine.model.networks import Recipe
from engine.model.parameters import Parameters
from engine.model.presets import with_preset
from engine.model.setting import MAX_POINTS
from engine.model.settings import BATCH_NAMES, LIVE, MODEL, RUN, SWEEPABLE, check_names, parse_all
from engine.model.variants import equation_objection, freezing_objection
from engine.results.files import read_batch_settings
from engine.solvers.equation.grid import grid_cells

FREEZE_LIMIT = 100_000.0  # MCS, unless --time gives another
_MAX_SAMPLES = 10**10
_MAX_STEPS = 10**17
_SMALLEST_FROZEN_EPSILON = 1e-6


def read_batch_file(path: Path) -> dict[str, Any]:
    """The settings in a TOML file, or those that an earlier result was made with."""
    if path.suffix.lower() == ".npz":
        return read_batch_settings(path)
    if path.suffix.lower() == ".csv":
        raise InputError(f"{path}: a batch is a .toml or a .npz result. Data goes after --initial.")
    if re.fullmatch(r"[\d.e]+", str(path)) and not os.path.exists(path):
        raise InputError(f"{path}: no such batch file. A list has commas and no spaces: 0.1,0.2")
    return read_toml_settings(path)


def _make_schedule(run: dict[str, Any], given: dict[str, Any]) -> Schedule:
    time = run["time"]
    if run["until_frozen"]:
        for name in ("burn_in", "sample_every"):
            if name in given:
                raise InputError(f"{RUN[name].flag}: --until-frozen measures only the final state.")
        time = time if "time" in given else FREEZE_LIMIT
    burn_in = time / 2 if run["burn_in"] is None else run["burn_in"]
    if burn_in > time:
        raise RUN["burn_in"].refuse(given["burn_in"], f"must not exceed --time {time:g}.")
    every = run["sample_every"] or min(10.0, time / 20) or 1.0
    if time / every > _MAX_SAMPLES:
        raise RUN["sample_every"].refuse(every, f"makes more than {_MAX_SAMPLES:.0e} samples.")
    return Schedule(time, burn_in, every, run["until_frozen"])


def _check_modes(batch: Batch) -> None:
    batch.base.rule.require_loaded()
    if "me" in batch.methods and (objection := equation_objection(batch.base)):
        raise InputError(f"--method {batch.method}: {objection} Use --method mc.")
    if batch.base.has_own_confidence and len(batch.axes["epsilon"]) > 1:
        raise InputError("--epsilon: cannot be swept when each agent has its own confidence.")
    if batch.until_frozen:
        if any(batch.axes["noise"]):
            raise InputError("--until-frozen: needs --noise 0, as noisy opinions never freeze.")
        if objection := freezing_objection(batch.base):
            raise InputError(f"--until-frozen: {objection}. Use --time.")
        if min(batch.axes["epsilon"]) < _SMALLEST_FROZEN_EPSILON:
            raise InputError(f"--until-frozen: needs --epsilon from {_SMALLEST_FROZEN_EPSILON:g}.")
        if batch.hysteresis:
            raise InputError("--hysteresis: cannot be combined with --until-frozen.")
    if batch.hysteresis and (len(batch.swept) != 1 or batch.swept[0] not in LIVE):
        raise InputError("--hysteresis: needs a list or range for one of --epsilon, --noise, --mu.")


def _parse_axes(given: dict[str, Any], hysteresis: bool) -> dict[str, tuple[Any, ...]]:
    lengths = {name: MODEL[name].sweep_length(given[name]) for name in SWEEPABLE if name in given}
    if (points := math.prod(lengths.values()) * (2 if hysteresis else 1)) > MAX_POINTS:
        sizes = " x ".join(f"{count:,} of {MODEL[name].flag}" for name, count in lengths.items())
        raise InputError(f"{points:,} points ({sizes}): the limit is {MAX_POINTS:,}.")
    return {name: MODEL[name].parse_sweep(given[name]) for name in lengths}


def _check_size(batch: Batch) -> None:
    require_memory(batch.result_bytes, f"{batch.points:,} points of --bins {batch.base.bins}")
    if isinstance(batch.base.network, Recipe):
        for agents in batch.axes["agents"]:
            batch.base.network.check(agents)
    elif len(batch.axes["agents"]) > 1:
        raise InputError("--agents: cannot be swept on a given network, which fixes it.")
    if "me" in batch.methods:
        grid_cells(batch.largest)
    if "mc" in batch.methods:
        steps = (
            batch.points
            * batch.realizations
            * monte_carlo_steps(batch.schedule, batch.base, 0.5, batch.largest.agents)
        )
        if steps > _MAX_STEPS:
            raise InputError(
                f"--agents x --time x --realizations x points: about {steps:.0e} steps, "
                f"which would take decades. The limit is {_MAX_STEPS:.0e}."
            )


def make_batch(settings: dict[str, Any]) -> Batch:
    """Check the settings of `run`. Those of the machine are let through, and left alone."""
    check_names(settings, BATCH_NAMES)
    given = with_preset(settings)
    run = parse_all(RUN, given)
    schedule = _make_schedule(run, given)
    axes = _parse_axes(given, run["hysteresis"])
    base = assemble(given, {name: values[0] for name, values in axes.items()})
    batch = Batch(
        base=base,
        axes={name: axes.get(name, (getattr(base, name),)) for name in SWEEPABLE},
        method=run["method"],
        schedule=schedule,
        realizations=run["realizations"],
        hysteresis=run["hysteresis"],
    )
    _check_modes(batch)
    _check_size(batch)
    return batch


def batch_at(point: Parameters, method: str, time: float) -> Batch:
    """One realization at a valid point, on the usual schedule."""
    schedule = _make_schedule(parse_all(RUN, {}) | {"time": float(time)}, {})
    axes = {name: (point.value(name),) for name in SWEEPABLE}
    return Batch(point, axes, method, schedule, realizations=1, hysteresis=False)
