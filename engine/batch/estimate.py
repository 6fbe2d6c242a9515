"""How long a batch will take here, from trials of a few of its points, and its memory."""

import dataclasses
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Arrays
from engine.base.machine import PROGRAM_BYTES, usable_cores
from engine.batch.conclusions import results_of
from engine.batch.graphs import edge_count, is_drawn, kept_graph
from engine.batch.job import Checkpoint, run_slice
from engine.batch.plan import MOST_DETAILED_POINTS, Batch
from engine.batch.pool import local_workers
from engine.batch.recording import first_state
from engine.batch.sampling import Sampler
from engine.batch.schedule import Schedule
from engine.batch.states import States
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
_COARSE_CELLS = 200
_COARSE_CELLS_PER_EPSILON = 10
_CANDIDATES = 500
_SAMPLES_TRIED = 100
_TRIED = 8  # in a round. Near a bifurcation the equation is slow, which few points would miss
_MOST_ROUNDS = 5
_TIME_FOR_ROUNDS = 1.5  # seconds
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
    edges = point.network.edge_count(point.agents)
    agents = min(point.agents, most)
    if edges > _MOST_EDGES:
        twice_the_degree = 4 * edges // point.agents
        agents = max(point.agents * _MOST_EDGES // edges, twice_the_degree)
    if agents >= point.agents:
        return point
    return dataclasses.replace(point, agents=math.isqrt(agents) ** 2)  # a lattice is square


def _alone(batch: Batch, method: str, point: Parameters) -> Batch:
    """A batch keeps less the more points it has, so the point is repeated to stand in as many."""
    count = min(batch.points, MOST_DETAILED_POINTS + 1)
    axes = {"mu": (point.mu,) * count} if count > 1 else {}
    sweep = Sweep((point,), axes)
    follows_own_measures = "series" in batch.tables and bool(point.rule.measure_names)
    return dataclasses.replace(
        batch,
        sweep=sweep,
        method=method,
        hysteresis=False,
        new_graphs=False,
        tables=("series",) if follows_own_measures else (),  # writing them is reckoned apart
        measure=None if batch.picture or not _has_measure(batch, point) else batch.measure,
    )


def _has_measure(batch: Batch, point: Parameters) -> bool:
    """Of a sweep's rules, only some may have the measure of --measure KEY:time."""
    return all(name in point.rule.measure_names for name in batch.own_measures)


def _first_job(trial: Batch, patience: float) -> tuple[float, Checkpoint]:
    """Its seconds, those that make its result included."""
    started = time.perf_counter()
    latest = run_slice(trial, 0, 0, Checkpoint({}), patience)
    ensemble = trial.ensemble(0)
    if latest.finished and ensemble.chunks == 1:
        results_of(Tally.from_arrays(latest.arrays), trial, ensemble)
    return time.perf_counter() - started, latest


def _short_runs(trial: Batch, patience: float) -> float:
    """Whole runs, since starting and measuring one may take as long as its steps."""
    members = len(trial.ensemble(0).members(0))
    spent = 0.0
    runs = 0.0
    while spent < patience:
        seconds, latest = _first_job(trial, _LONGEST_WAIT)
        spent += seconds
        runs += max(1.0, latest.fraction * members)
    return spent / runs * trial.realizations


def _seconds_per_sample(trial: Batch, solver: MonteCarlo, first: Arrays) -> float:
    sampler = Sampler(trial.base, trial.sampled_at(trial.base), trial.groups_by)
    now = np.full(_SAMPLES_TRIED, solver.time)
    sampler.take(solver, now, first, people=False)  # it learns how many to take at once
    started = time.perf_counter()
    taken = sampler.take(solver, now, first, people=False)
    return (time.perf_counter() - started) / len(taken.rows)


def _long_runs(trial: Batch, patience: float) -> float:
    """A run's start, steps, samples and end are timed apart, and each is scaled to the whole."""
    solver = MonteCarlo(trial.base)
    schedule = trial.schedule
    start = timed(lambda: solver.restart(0))
    first = first_state(solver) if trial.base.rule.measures_want("first") else {}
    never_reached = np.array([1e15 / trial.base.agents])
    stepping = 0.0
    while stepping < patience:
        stepping += timed(lambda: solver.sample(never_reached))
    sample = _seconds_per_sample(trial, solver, first)
    last = States.present(solver, solver.sample(np.array([solver.time]))[0])
    end = timed(lambda: last.measured(trial.base, trial.groups_by))
    samples = schedule.count - trial.first_sample
    each = start + stepping / solver.time * schedule.time + sample * samples + end
    return each * trial.realizations


def _agents(batch: Batch, point: Parameters, patience: float) -> float:
    ends_early = batch.schedule.ends_early
    small = shrunk(point, _MOST_FROZEN_AGENTS if ends_early else _MOST_AGENTS)
    if not small.well_mixed:
        small = small.having(network=kept_graph(small, small.seed))
    trial = _alone(batch, "mc", small)
    steps_per_run = trial.work("mc", small) / batch.realizations
    if ends_early or steps_per_run < _SHORT_RUN:
        seconds = _short_runs(trial, patience)
    else:
        seconds = _long_runs(trial, patience)
    return seconds * point.agents / small.agents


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
            latest_pace = seconds / (solver.time - before or 1.0)
            return (whole + latest_pace * (end - solver.time)) / part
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
    trial = _alone(batch, method, small)
    realizations = min(2, batch.realizations)
    _first_job(dataclasses.replace(trial, schedule=schedule, realizations=realizations), math.inf)
    # Only a state at rest is tested for stability, and only runs of a known cost go in blocks.
    _first_job(trial, _LONGEST_WAIT / 5 if method == "me" else _PATIENCE / 4)


def seconds_at(batch: Batch, method: str, point: Parameters, patience: float) -> float:
    """For all of a point's realizations, on one core. The trial takes some `patience` seconds."""
    if method == "mc":
        return _agents(batch, point, patience)
    return _equation(batch, point, patience)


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
    candidates = min(len(sweep), _CANDIDATES)
    chosen = np.random.default_rng(0).choice(len(sweep), candidates, replace=False)
    indices: list[int] = sorted(chosen.tolist())
    work = np.cumsum([batch.work(method, sweep.at(sweep.positions(index))) for index in indices])
    shares = (np.arange(count) + 0.5) / count
    return [indices[at] for at in np.searchsorted(work, shares * work[-1])]


def _core_seconds(batch: Batch, method: str, threads: int, quickly: bool) -> float:
    """Trials run side by side as jobs will, since short ones wait for each other's Python."""
    tried_in_a_round = threads if quickly else math.ceil(_TRIED / threads) * threads
    rounds = 1 if quickly else _MOST_ROUNDS
    patience = _PATIENCE / 4 if quickly else _PATIENCE
    typical = _typical_points(batch, method, tried_in_a_round * rounds)
    points = {index: batch.sweep.at(batch.sweep.positions(index)) for index in typical}
    one_of_each_kind = {
        (str(point.network), point.rule, *point.variants): point for point in points.values()
    }
    for point in one_of_each_kind.values():
        warm_up(batch, method, point)

    def pace(index: int) -> float:
        point = points[index]
        return seconds_at(batch, method, point, patience) / batch.work(method, point)

    paces: dict[int, float] = {}
    counted: list[int] = []
    deadline = time.monotonic() + _TIME_FOR_ROUNDS
    middle_first = sorted(range(rounds), key=lambda each: abs(each - rounds // 2))
    with ThreadPoolExecutor(threads) as pool:
        for first in middle_first:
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
    largest = max(drawn, key=lambda point: point.graph_bytes)
    agents = shrunk(largest).agents
    trial = timed(lambda: graph_of(largest.network, agents, largest.seed + 1))
    seconds_per_byte = trial * largest.agents / agents / largest.graph_bytes
    graphs = math.prod(len(sweep.axes.get(name, [0])) for name in ("network", "agents", "seed"))
    if batch.new_graphs:
        graphs = batch.ensemble_count // len(batch.methods) * batch.realizations
    mean_bytes = sum(point.graph_bytes for point in drawn) / len(sweep.corners)
    return graphs * mean_bytes * seconds_per_byte


def _table_rows(batch: Batch) -> dict[str, int]:
    sweep = batch.sweep
    runs = batch.points * batch.realizations
    sizes = sweep.numbers.get("agents") or [model.agents for model in sweep.models]
    edges = [edge_count(point) for point in sweep.corners]
    rows = {
        "runs": runs,
        "opinions": runs * sum(sizes) // len(sizes),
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
    chunks = batch.ensemble_count * batch.ensemble(0).chunks
    workers = min(local_workers(batch, jobs), chunks)
    threads = min(workers, usable_cores(), _TRIED)
    seconds = [_core_seconds(batch, method, threads, quickly) for method in batch.methods]
    memory = PROGRAM_BYTES + batch.result_bytes
    if "mc" in batch.methods:
        memory += workers * batch.job_bytes + batch.shared_bytes
    total = sum(seconds) / min(workers, usable_cores())
    is_one_job_for_each_method = chunks <= workers == len(batch.methods)
    if is_one_job_for_each_method:  # they end when the longer does
        total = max(total, *seconds)
    total += _seconds_for_graphs(batch)
    rows = _table_rows(batch)
    if batch.until_converged:  # its trials may have ended before any slow run did
        limit = batch.schedule.time
        whole = Schedule(limit, limit, batch.timing["sample_every"] or limit or 1.0)
        at_limit = estimate(dataclasses.replace(batch, schedule=whole), jobs, quickly=True).seconds
        return Estimate(total, memory, workers, rows, max(total, at_limit))
    total += _seconds_per_number() * sum(_NUMBERS_IN_A_ROW[kind] * rows[kind] for kind in rows)
    return Estimate(total, memory, workers, rows)
