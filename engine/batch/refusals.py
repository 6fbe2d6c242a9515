"""Refuses a batch whose options do not fit together, or which is too large, before any work."""

from engine.base.errors import InputError, listing
from engine.base.machine import require_memory
from engine.batch.graphs import is_drawn
from engine.batch.plan import Batch
from engine.batch.schedule import monte_carlo_steps
from engine.model.batch_settings import RUN
from engine.model.parameters import Parameters
from engine.model.support import EQUATION, FREEZING
from engine.results import sampled
from engine.solvers.agents.convergence import convergence_refusal
from engine.solvers.agents.loops import agents_refusal
from engine.solvers.equation.grid import grid_cells

_MAX_STEPS = 10**17
_SMALLEST_FROZEN_EPSILON = 1e-6


def _check_solvers(batch: Batch, point: Parameters) -> None:
    if "mc" in batch.methods and (refusal := agents_refusal(point)):
        raise InputError(refusal)
    if "me" in batch.methods:
        if refusal := EQUATION.refusal(point):
            raise InputError(f"--method {batch.method}: {refusal} Use --method mc.")
        grid_cells(point)  # refuses a grid that does not fit


def _check_ending(batch: Batch, point: Parameters) -> None:
    tolerance = batch.schedule.tolerance
    if tolerance is not None:
        refusal = convergence_refusal(point, tolerance, batch.schedule.quorum)
        if refusal.startswith("--"):  # it names the option at fault already
            raise InputError(refusal)
        if refusal:
            raise InputError(f"--until-converged: {refusal}")
    if batch.until_frozen:
        if point.noise:
            raise InputError("--until-frozen: needs --noise 0, as noisy opinions never freeze.")
        if refusal := FREEZING.refusal(point):
            raise InputError(f"--until-frozen: {refusal} Use --until-converged or --time.")
        if point.epsilon < _SMALLEST_FROZEN_EPSILON:
            raise InputError(f"--until-frozen: needs --epsilon from {_SMALLEST_FROZEN_EPSILON:g}.")


def _check_named_measures(batch: Batch, point: Parameters) -> None:
    named = {
        "stays": batch.stays.measure if batch.stays else None,
        "order_parameter": batch.order_parameter,
    }
    for option, key in named.items():
        if key and (lack := sampled.refusal(key, point, batch.own_measures)):
            raise RUN[option].refuse(key, f"that measure {lack} at every point.")


def _check_hysteresis(batch: Batch) -> None:
    if batch.hysteresis and len(batch.live_axes) != 1:
        flags = dict.fromkeys(batch.base.setting(name).flag for name in batch.base.live_names)
        raise InputError(f"--hysteresis: needs a list or range for just one of {listing(flags)}.")


def _check_method(batch: Batch) -> None:
    if batch.until_converged and "me" in batch.methods:
        raise InputError(
            "--until-converged: times agents, and the equation has none. Use --method mc, or "
            "--until-frozen."
        )
    if batch.groups_by.gap is not None and "me" in batch.methods:
        reason = "the equation has no agents, and so no gaps between them. Use --method mc."
        raise RUN["groups_by"].refuse(batch.groups_by, reason)
    if "mc" in batch.methods:
        return
    needs_agents = {
        "paired": batch.paired,
        "new_graphs": batch.new_graphs,
        "stays": batch.stays,
        "order_parameter": batch.order_parameter,
        **dict.fromkeys(batch.tables, True),
        "measures": batch.base.rule.measures_source,
    }
    for name, is_given in needs_agents.items():
        if is_given:
            raise InputError(
                f"{RUN[name].flag}: the equation has no agents and no chance. "
                "Use --method mc or both."
            )


def _check_own_measures(batch: Batch) -> None:
    if batch.base.rule.measures_source and batch.until_frozen:
        raise InputError(
            "--measures: --until-frozen stops before the groups have formed. Use --until-converged."
        )
    for name in batch.own_measures:
        if name.endswith("_stderr"):
            raise InputError(f"measure_{name}: that ending marks a measure's error. Rename it.")
        if not name.isprintable():
            raise InputError(f"measures: the name {name!r} must be printable, and on one line.")


def _check_networks(batch: Batch) -> None:
    models = batch.sweep.models
    if "final_network" in batch.tables and not any(model.has_network for model in models):
        raise InputError("--final-network: needs a --network.")
    if batch.new_graphs and not any(is_drawn(model.network) for model in models):
        raise InputError("--new-graphs: needs a --network random, small-world or scale-free.")


def check_size(batch: Batch) -> None:
    bins = max(batch.sweep.values("bins"))
    require_memory(batch.result_bytes, f"{batch.points:,} points of --bins {bins}")
    if "mc" not in batch.methods:
        return
    longest_run = max(
        monte_carlo_steps(batch.schedule, point, 0.5, point.agents) for point in batch.sweep.corners
    )
    steps = batch.points * batch.realizations * longest_run
    if steps > _MAX_STEPS:
        raise InputError(
            f"--agents x --time x --realizations x points: about {steps:.0e} steps, "
            f"which would take decades. The limit is {_MAX_STEPS:.0e}."
        )


def check_batch(batch: Batch) -> None:
    for point in batch.sweep.corners:
        _check_solvers(batch, point)
        _check_ending(batch, point)
        _check_named_measures(batch, point)
    _check_hysteresis(batch)
    _check_method(batch)
    _check_own_measures(batch)
    _check_networks(batch)
