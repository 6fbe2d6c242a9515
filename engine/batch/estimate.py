"""How long a batch will take here, from trials of a few of its points, and its memory."""

import dataclasses
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from engine.base.machine import PROGRAM_BYTES, usable_cores
from engine.batch.conclusions import results_of
from engine.batch.graphs import edge_count, is_drawn, kept_graph
from engine.batch.job import Checkpoint, run_slice
from engine.batch.plan import MOST_DETAILED_POINTS, Batch
from engine.batch.pool import local_workers
from engine.batch.schedule import Schedule
from engine.batch.sweep import Sweep
from engine.batch.tally import Tally
from engine.model.graph_generators import graph_of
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
_CANDIDATES = 500
_TRIED = 8  # in a round. Near a bifurcation the equation is slow, which few points would miss
_MOST_ROUNDS, _TIME_FOR_ROUNDS = 5, 1.5
_PATIENCE = 0.1  # seconds for each trial
_NUMBERS_IN_A_ROW = {"runs": 12, "opinions": 2, "series": 4, "final_network": 1}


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
    """A batch keeps less the more points it has, so the point is repeated to stand in as many."""
    count = min(batch.points, MOST_DETAILED_POINTS + 1)
    sweep = Sweep((point,), {"mu": (point.mu,) * count} if count > 1 else {})
    return Batch(sweep, method, batch.schedule, batch.realizations, stays=batch.stays)


def _first_job(trial: Batch, patience: float) -> tuple[float, Checkpoint]:
    """Its seconds, those that make its result included."""
    started = time.perf_counter()
    latest = run_slice(trial, 0, 0, Checkpoint({}), patience)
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
    solver.sample(np.zeros(1))
    sample = timed(lambda: solver.sample(np.zeros(1)))
    stepping = 0.0
    while stepping < patience:
        stepping += timed(lambda: solver.sample(np.array([1e15 / trial.base.agents])))
    end = timed(lambda: (solver.grouping(), solver.domains()))
    samples = schedule.count - trial.first_sample
    each = start + stepping / solver.time * schedule.time + sample * samples + end
    return each * trial.realizations


def _agents(batch: Batch, point: Parameters, patience: float) -> float:
    small = shrunk(point, _MOST_FROZEN_AGENTS if batch.schedule.ends_early else _MOST_AGENTS)
    if not small.well_mixed:
        small = small.having(network=kept_graph(small, small.seed))
    trial = _alone(batch, "mc", small)
    is_short = (
        batch.schedule.ends_early or trial.work("mc", small) < _SHORT_RUN * batch.realizations
    )
    return (_short_runs if is_short else _long_runs)(trial, patience) * point.agents / small.agents


def _time_reached(latest: Checkpoint) -> float:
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


@dataclass(frozen=True)
class Estimate:
    seconds: float
    memory: float
    workers: int
    rows: dict[str, int]  # of each table
    longest: float | None = None  # until converged: the seconds if every run reaches its limit


def _typical_points(batch: Batch, method: str, count: int) -> list[int]:
    """At even intervals of the work, so that each stands for an equal part of it."""
    sweep = batch.sweep
    # A regular stride could keep to one value of an axis.
    chosen = np.random.default_rng(0).choice(len(sweep), min(len(sweep), _CANDIDATES), False)
    indices: list[int] = sorted(chosen.tolist())
    work = np.cumsum([batch.work(method, sweep.at(sweep.positions(index))) for index in indices])
    shares = (np.arange(count) + 0.5) / count
    return [indices[at] for at in np.searchsorted(work, shares * work[-1])]


def _core_seconds(batch: Batch, method: str, threads: int, quickly: bool) -> float:
    """Trials run side by side as jobs will, since short ones wait for each other's Python."""
    count, rounds = (
        (threads, 1) if quickly else (math.ceil(_TRIED / threads) * threads, _MOST_ROUNDS)
    )
    typical = _typical_points(batch, method, count * rounds)
    points = {index: batch.sweep.at(batch.sweep.positions(index)) for index in typical}
    for point in {(str(p.network), p.rule, *p.variants): p for p in points.values()}.values():
        warm_up(batch, method, point)

    def pace(index: int) -> float:
        point, patience = points[index], _PATIENCE / (4 if quickly else 1)
        return seconds_at(batch, method, point, patience) / batch.work(method, point)

    paces, deadline = dict[int, float](), time.monotonic() + _TIME_FOR_ROUNDS
    counted: list[int] = []
    with ThreadPoolExecutor(threads) as pool:
        for first in sorted(range(rounds), key=lambda each: abs(each - rounds // 2)):
            counted += typical[first::rounds]
            new = sorted(set(counted) - set(paces))
            tried = (new * threads)[: max(threads, len(new))]  # none runs alone
            paces.update(zip(tried, pool.map(pace, tried), strict=True))
            if time.monotonic() > deadline:
                break
    return float(np.mean([paces[index] for index in counted])) * batch.total_work(method)


def _seconds_for_graphs(batch: Batch) -> float:
    """Graphs are made one at a time, whatever the number of cores."""
    sweep = batch.sweep
    drawn = [point for point in sweep.corners if is_drawn(point.network)]
    if not drawn or "mc" not in batch.methods:
        return 0.0
    point = max(drawn, key=lambda each: each.graph_bytes)
    agents = shrunk(point).agents
    each = timed(lambda: graph_of(point.network, agents, point.seed + 1)) * point.agents / agents
    graphs = math.prod(len(sweep.axes.get(name, [0])) for name in ("network", "agents", "seed"))
    if batch.new_graphs:
        graphs = batch.series_count // len(batch.methods) * batch.realizations
    return (
        each * graphs * sum(p.graph_bytes for p in drawn) / point.graph_bytes / len(sweep.corners)
    )


def _table_rows(batch: Batch) -> dict[str, int]:
    sweep, runs = batch.sweep, batch.points * batch.realizations
    sizes = sweep.numbers.get("agents") or [model.agents for model in sweep.models]
    edges = [edge_count(point) for point in sweep.corners]
    rows = {"runs": runs, "opinions": runs * sum(sizes) // len(sizes)}
    rows |= {
        "series": runs * batch.schedule.count,
        "final_network": runs * sum(edges) // len(edges),
    }
    return {kind: rows[kind] for kind in batch.tables}


def _seconds_per_number() -> float:
    """Writing a table is mostly spelling out its numbers."""
    numbers = (1 / np.arange(1, 10_001)).tolist()
    return 2 * timed(lambda: ",".join(map(repr, numbers))) / len(numbers)


def estimate(batch: Batch, jobs: int | None, quickly: bool = False) -> Estimate:
    """`quickly` suits the sum over many batches, whose errors partly cancel."""
    chunks = batch.series_count * batch.series(0).chunks
    workers = min(local_workers(batch, jobs), chunks)
    threads = min(workers, usable_cores(), _TRIED)
    seconds = [_core_seconds(batch, method, threads, quickly) for method in batch.methods]
    memory = PROGRAM_BYTES + batch.result_bytes
    if "mc" in batch.methods:
        memory += workers * batch.job_bytes + batch.shared_bytes
    # Two lone jobs, one of each method, end when the longer does.
    longest = max(seconds) if chunks <= workers == len(batch.methods) else 0.0
    total = max(longest, sum(seconds) / min(workers, usable_cores())) + _seconds_for_graphs(batch)
    rows = _table_rows(batch)
    if batch.until_converged:  # its trials may have ended before any slow run did
        limit = batch.schedule.time
        whole = Schedule(limit, limit, batch.timing["sample_every"] or limit or 1.0)
        at_limit = estimate(dataclasses.replace(batch, schedule=whole), jobs, quickly=True).seconds
        return Estimate(total, memory, workers, rows, max(total, at_limit))
    total += _seconds_per_number() * sum(_NUMBERS_IN_A_ROW[kind] * rows[kind] for kind in rows)
    return Estimate(total, memory, workers, rows)
