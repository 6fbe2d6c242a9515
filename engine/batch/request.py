"""Makes a valid batch of the settings that a user gave."""

import os
import re
from pathlib import Path
from typing import Any

from engine.base.errors import InputError, listing, shortened
from engine.base.machine import require_memory
from engine.batch.graphs import is_drawn
from engine.batch.plan import Batch
from engine.batch.recording import measures_at
from engine.batch.schedule import Schedule, monte_carlo_steps
from engine.batch.sweep import Sweep, make_sweep
from engine.inputs.batch_file import BATCH_KEYS, UnreadCode, read_toml_settings
from engine.inputs.sweeps import alternatives, constants_in, without_vary
from engine.model.batch_settings import RUN, TABLES
from engine.model.parameters import Parameters
from engine.model.presets import with_preset
from engine.model.rules.rule import Rule
from engine.model.settings import MODEL, check_names, parse_all
from engine.model.support import EQUATION, FREEZING
from engine.own_code.loading import as_rule, with_measures
from engine.results.files import read_batch_settings
from engine.results.stays import parse_stays
from engine.solvers.agents.convergence import TOLERANCE, convergence_refusal
from engine.solvers.agents.loops import agents_refusal
from engine.solvers.equation.grid import grid_cells

_LIMIT = 100_000.0  # MCS, for a run that ends early, unless --time gives another
_FINEST_TOLERANCE = 1e-12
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


def _read_rules(value: Any) -> list[Rule]:
    """This runs users' code, each file once. A rule that a file merely names stays unloaded."""
    listed = alternatives(MODEL["rule"], value)
    once = {each if isinstance(each, str | Path) else id(each): each for each in listed}
    return [as_rule(each) for each in once.values()]


def _with_measures(rules: list[Rule], measures: Any) -> list[Rule]:
    if isinstance(measures, UnreadCode):
        raise InputError(
            f"This uses the measures in {shortened(measures.name)}, and code runs only if you name "
            "it yourself. Read it, then give it with --measures (in Python, measures=)."
        )
    return [with_measures(rule, measures) if rule.is_loaded else rule for rule in rules]


def batch_settings(file: Path | None, options: dict[str, Any]) -> dict[str, Any]:
    """The settings of a file with the options in their place, the rules read, and no `vary` left.

    The rules come first, since only they can tell a constant's name from a setting's.
    """
    saved = read_batch_file(file) if file else {}
    check_names(options, BATCH_KEYS)
    given = without_vary({name: each for name, each in options.items() if each is not None}, None)
    rules = _read_rules(with_preset(saved | given).get("rule", MODEL["rule"].default))
    if (measures := (saved | given).get("measures")) is not None:
        rules = _with_measures(rules, measures)
        saved.pop("measures", None)
        given.pop("measures", None)
    known = {name for rule in rules for name, _ in rule.defaults}
    saved, given = (without_vary(each | {"rule": rules}, known) for each in (saved, given))
    constants = constants_in(saved) | constants_in(given)
    return saved | given | ({"set": constants} if constants else {})


def _ending(run: dict[str, Any]) -> str:
    """The option by which runs end before their time is up, if there is one."""
    if run["until_frozen"] and run["until_converged"]:
        raise InputError("--until-converged: cannot be combined with --until-frozen.")
    if run["tolerance"] is not None and not run["until_converged"]:
        raise InputError("--tolerance: needs --until-converged.")
    if (run["tolerance"] or 1) < _FINEST_TOLERANCE:
        reason = f"must be at least {_FINEST_TOLERANCE:g}, or round-off would decide."
        raise RUN["tolerance"].refuse(run["tolerance"], reason)
    return next((RUN[name].flag for name in ("until_frozen", "until_converged") if run[name]), "")


def _make_schedule(run: dict[str, Any], given: dict[str, Any]) -> Schedule:
    time, tolerance, usual_interval = run["time"], None, 10.0
    if ending := _ending(run):
        idle = ["burn_in", "stays"]
        if run["until_frozen"]:
            idle += ["sample_every", "series"]
        for name in idle:
            if name in given:
                raise InputError(f"{RUN[name].flag}: {ending} measures only the final state.")
        if run["hysteresis"]:
            raise InputError(f"--hysteresis: cannot be combined with {ending}.")
        time = time if "time" in given else _LIMIT
    if run["until_converged"]:
        tolerance, usual_interval = run["tolerance"] or TOLERANCE, 1.0
    burn_in = time / 2 if run["burn_in"] is None else run["burn_in"]
    if burn_in > time:
        raise RUN["burn_in"].refuse(given["burn_in"], f"must not exceed --time {time:g}.")
    every = run["sample_every"] or min(usual_interval, time / 20) or 1.0
    if time / every > (most := _MAX_SAMPLES / 10 if "series" in given else _MAX_SAMPLES):
        raise RUN["sample_every"].refuse(every, f"makes more than {most:.0e} samples.")
    return Schedule(time, burn_in, every, run["until_frozen"], tolerance)


def _check_point(batch: Batch, point: Parameters) -> None:
    if "mc" in batch.methods and (refusal := agents_refusal(point)):
        raise InputError(refusal)
    if "me" in batch.methods:
        if refusal := EQUATION.refusal(point):
            raise InputError(f"--method {batch.method}: {refusal} Use --method mc.")
        grid_cells(point)
    tolerance = batch.schedule.tolerance
    if tolerance is not None and (refusal := convergence_refusal(point, tolerance)):
        raise InputError(f"--until-converged: {refusal}")
    if batch.until_frozen:
        if point.noise:
            raise InputError("--until-frozen: needs --noise 0, as noisy opinions never freeze.")
        if refusal := FREEZING.refusal(point):
            raise InputError(f"--until-frozen: {refusal} Use --until-converged or --time.")
        if point.epsilon < _SMALLEST_FROZEN_EPSILON:
            raise InputError(f"--until-frozen: needs --epsilon from {_SMALLEST_FROZEN_EPSILON:g}.")
    if batch.stays and batch.stays.measure not in measures_at(point):
        needs = "a --network" if batch.stays.measure == "neighbour_gap" else "--boundary periodic"
        raise RUN["stays"].refuse(batch.stays, f"that measure needs {needs} at every point.")


def _check_modes(batch: Batch) -> None:
    if batch.hysteresis and len(batch.live_axes) != 1:
        flags = listing(dict.fromkeys(batch.base.setting(n).flag for n in batch.base.live_names))
        raise InputError(f"--hysteresis: needs a list or range for just one of {flags}.")
    if batch.until_converged and "me" in batch.methods:
        raise InputError(
            "--until-converged: times agents, and the equation has none. Use --method mc, or "
            "--until-frozen."
        )
    has_measures = bool(batch.base.rule.measures_source)
    of_agents = {name: getattr(batch, name) for name in ("paired", "new_graphs", "stays")}
    of_agents |= dict.fromkeys(batch.tables, True) | {"measures": has_measures}
    for name, is_given in of_agents.items():
        if is_given and "mc" not in batch.methods:
            raise InputError(
                f"{RUN[name].flag}: the equation has no agents and no chance. "
                "Use --method mc or both."
            )
    if has_measures and batch.until_frozen:
        raise InputError(
            "--measures: --until-frozen stops before the groups have formed. Use --until-converged."
        )
    for name in batch.own_measures:
        if name.endswith("_stderr"):
            raise InputError(f"measure_{name}: that ending marks a measure's error. Rename it.")
    if "final_network" in batch.tables and all(model.well_mixed for model in batch.sweep.models):
        raise InputError("--final-network: needs a --network.")
    if batch.new_graphs and not any(is_drawn(model.network) for model in batch.sweep.models):
        raise InputError("--new-graphs: needs a --network random, small-world or scale-free.")


def _check_size(batch: Batch) -> None:
    bins = max(batch.sweep.values("bins"))
    require_memory(batch.result_bytes, f"{batch.points:,} points of --bins {bins}")
    if "mc" in batch.methods:
        each = (monte_carlo_steps(batch.schedule, p, 0.5, p.agents) for p in batch.sweep.corners)
        if (steps := batch.points * batch.realizations * max(each)) > _MAX_STEPS:
            raise InputError(
                f"--agents x --time x --realizations x points: about {steps:.0e} steps, "
                f"which would take decades. The limit is {_MAX_STEPS:.0e}."
            )


def make_batch(settings: dict[str, Any]) -> Batch:
    """Check the settings of `run`. Those of the machine are let through, and left alone."""
    given = with_preset(batch_settings(None, settings))
    run = parse_all(RUN, given)
    batch = Batch(
        schedule=_make_schedule(run, given),
        sweep=make_sweep(given, run["hysteresis"]),
        method=run["method"],
        realizations=run["realizations"],
        hysteresis=run["hysteresis"],
        paired=run["paired"],
        new_graphs=run["new_graphs"],
        tables=tuple(name for name in TABLES if name in given),
        stays=parse_stays(given["stays"]) if "stays" in given else None,
    )
    for point in batch.sweep.corners:
        _check_point(batch, point)
    if "tolerance" in given and not batch.uses_tolerance:
        raise InputError(
            "--tolerance: a model file's own function converged decides. Give a constant of that "
            "with --set."
        )
    _check_modes(batch)
    _check_size(batch)
    return batch


def batch_at(point: Parameters, method: str, time: float) -> Batch:
    """One realization at a valid point, on the usual schedule."""
    schedule = _make_schedule(parse_all(RUN, {}) | {"time": float(time)}, {})
    return Batch(Sweep((point,)), method, schedule)
