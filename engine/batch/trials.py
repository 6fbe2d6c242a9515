"""How long one point takes here, from running some of it."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from engine.batch.conclusions import results_of
from engine.batch.graphs import kept_graph
from engine.batch.job import Slice, run_slice
from engine.batch.plan import Batch
from engine.batch.sweep import Sweep
from engine.batch.tally import Tally
from engine.model.networks import Recipe
from engine.model.parameters import Parameters
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.grid import grid_cells
from engine.solvers.equation.master_equation import MasterEquation

_MOST_AGENTS = 10**7  # beyond the caches, so larger populations are no slower
_MOST_FROZEN_AGENTS = 10**6
_MOST_EDGES = 10**6
_SHORT_RUN = 1e7  # steps
_LONGEST_WAIT = 1.0  # seconds, for a run whose end cannot be foretold
_COARSE_CELLS, _COARSE_CELLS_PER_EPSILON = 200, 10


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def shrunk(point: Parameters, most: int = _MOST_AGENTS) -> Parameters:
    """With few enough agents and edges for a quick trial."""
    if not isinstance(point.network, Recipe):
        return point
    edges, agents = point.network.edge_count(point.agents), min(point.agents, most)
    if edges > _MOST_EDGES:
        agents = max(point.agents * _MOST_EDGES // edges, 4 * edges // point.agents)
    if agents >= point.agents:
        return point
    return dataclasses.replace(point, agents=math.isqrt(agents) ** 2)  # a lattice is square


def _alone(batch: Batch, method: str, point: Parameters) -> Batch:
    """A sweep measures nothing before its burn-in, so a point of one stays in one."""
    axes = {"mu": (point.mu, point.mu)} if batch.points > 1 else {}
    return Batch(Sweep((point,), axes), method, batch.schedule, batch.realizations)


def _first_job(trial: Batch, patience: float) -> tuple[float, Slice]:
    """Its seconds, those that make its result included."""
    started = time.perf_counter()
    latest = run_slice(trial, 0, 0, Slice({}), patience)
    if latest.finished and (series := trial.series(0)).chunks == 1:
        results_of(Tally.from_arrays(latest.arrays), trial, series)
    return time.perf_counter() - started, latest


def _short_runs(trial: Batch, patience: float) -> float:
    """Whole runs, since starting and measuring one may take as long as its steps."""
    members, spent, runs = len(trial.series(0).members(0)), 0.0, 0.0
    while spent < patience:
        seconds, latest = _first_job(trial, _LONGEST_WAIT)
        spent, runs = spent + seconds, runs + max(1.0, latest.fraction * members)
    return spent / runs * trial.realizations


def _long_runs(trial: Batch, patience: float) -> float:
    solver, schedule = MonteCarlo(trial.base), trial.schedule
    start = timed(lambda: solver.restart(0))
    rows = solver.sample(np.zeros(1))
    sample = timed(lambda: solver.sample(np.zeros(1)))
    stepping = 0.0
    while stepping < patience:
        stepping += timed(lambda: solver.sample(np.array([1e15 / trial.base.agents])))
    end = timed(lambda: (solver.groups(rows[0]), solver.domains()))
    samples = schedule.count - (0 if trial.records_history else schedule.averaged_from)
    each = start + stepping / solver.time * schedule.time + sample * samples + end
    return each * trial.realizations


def _agents(batch: Batch, point: Parameters, patience: float) -> float:
    small = shrunk(point, _MOST_FROZEN_AGENTS if batch.until_frozen else _MOST_AGENTS)
    if not small.well_mixed:
        small = small.having(network=kept_graph(small, small.seed))
    trial = _alone(batch, "mc", small)
    is_short = batch.until_frozen or trial.work("mc", small) < _SHORT_RUN * batch.realizations
    return (_short_runs if is_short else _long_runs)(trial, patience) * point.agents / small.agents


def _time_reached(latest: Slice) -> float:
    return float(latest.arrays["solver.time"])


def _remaining_factor(batch: Batch, point: Parameters, reached: float) -> float:
    """The whole run over its part up to `reached`. A coarse grid takes much the same steps."""
    cells = max(_COARSE_CELLS, math.ceil(_COARSE_CELLS_PER_EPSILON / point.epsilon))
    solver = MasterEquation(point.having(grid=min(cells, grid_cells(point))))
    part = whole = timed(lambda: solver.advance(reached))
    end = batch.schedule.time
    while solver.time < end and not (batch.until_frozen and solver.freeze()):
        before = solver.time
        target = min(end, 1.25 * before + 1)
        seconds = timed(lambda: solver.sample(np.array([target])))  # noqa: B023
        whole += seconds
        if whole > part + _LONGEST_WAIT:
            return (whole + seconds * (end - solver.time) / (solver.time - before or 1.0)) / part
    return whole / part


def _equation(batch: Batch, point: Parameters, patience: float) -> float:
    seconds, latest = _first_job(_alone(batch, "me", point), 4 * patience)
    if latest.finished:
        return seconds
    return seconds * _remaining_factor(batch, point, _time_reached(latest))


def warm_up(batch: Batch, method: str, point: Parameters) -> None:
    """Compile or load what the point needs, so that its trial does not time that."""
    small = shrunk(point, 1000) if method == "mc" else point
    schedule = dataclasses.replace(batch.schedule, time=1e-3, burn_in=0.0, every=1e-3)
    _first_job(Batch(Sweep((small,)), method, schedule), math.inf)
    if method == "me":  # only a state at rest is tested for stability
        _first_job(_alone(batch, method, point), _LONGEST_WAIT / 5)


def seconds_at(batch: Batch, method: str, point: Parameters, patience: float) -> float:
    """For all of a point's realizations, on one core. The trial takes some `patience` seconds."""
    return (_agents if method == "mc" else _equation)(batch, point, patience)
