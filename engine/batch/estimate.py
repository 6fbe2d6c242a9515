"""How long a batch will take here, from a short trial of each solver, and its memory."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.base.machine import PROGRAM_BYTES, usable_cores
from engine.batch.cost import slowness
from engine.batch.graphs import is_drawn
from engine.batch.plan import Batch
from engine.batch.pools import local_workers
from engine.batch.schedule import Schedule
from engine.batch.sweep import Sweep
from engine.inputs.gate import make_parameters
from engine.model.graph_generators import graph_of
from engine.model.networks import COMPLETE
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

_TRIAL_AGENTS = 4_000_000  # beyond the caches already, so larger populations are no slower
_TRIAL_STEPS = 4e6
_NETWORK_SLOWDOWN = 1.7
_TRIAL_GRAPH_BYTES = 10**7
_NUMBERS_IN_A_ROW = {"runs": 12, "opinions": 2}


@dataclass(frozen=True)
class Estimate:
    seconds: float
    memory: float
    workers: int
    rows: dict[str, int]  # of each table


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _seconds_per_step(batch: Batch) -> float:
    point = max(batch.sweep.corners, key=lambda each: (slowness(each), each.agents))
    agents = min(_TRIAL_AGENTS, point.agents)
    noise = float(np.median(batch.sweep.values("noise")))
    solver = MonteCarlo(dataclasses.replace(point, agents=agents, noise=noise, network=COMPLETE))
    span = _TRIAL_STEPS / slowness(solver.parameters) / agents
    span = max(span, 1.0) if point.rule.listens == "all at once" else span
    solver.advance(1 / agents)  # compiles
    measuring = min(_timed(solver.observe) for _ in range(2))
    seconds = max(_timed(lambda: solver.advance(span)) - measuring, measuring)
    steps = span * agents * slowness(solver.parameters)
    on_networks = float(np.mean([not model.well_mixed for model in batch.sweep.models]))
    return seconds / steps * (1 + (_NETWORK_SLOWDOWN - 1) * on_networks)


def _seconds_for_graphs(batch: Batch) -> float:
    """New graphs are made one at a time, whatever the number of cores."""
    drawn = [point for point in batch.sweep.corners if is_drawn(point.network)]
    if not batch.new_graphs:
        return 0.0
    point = max(drawn, key=lambda each: each.graph_bytes)
    shrunk = max(1.0, point.graph_bytes / _TRIAL_GRAPH_BYTES)
    agents = min(point.agents, max(round(point.agents / shrunk), point.graph_bytes // point.agents))
    graph_of(point.network, agents, 0)  # imports and compiles
    each = _timed(lambda: graph_of(point.network, agents, 1)) * point.agents / agents
    loops = batch.series_count / len(batch.methods) * len(drawn) / len(batch.sweep.corners)
    return each * loops * batch.realizations


def _table_rows(batch: Batch) -> dict[str, int]:
    sweep, runs = batch.sweep, batch.points * batch.realizations
    sizes = sweep.numbers.get("agents") or [model.agents for model in sweep.models]
    rows = {"runs": runs, "opinions": runs * sum(sizes) // len(sizes)}
    return {kind: rows[kind] for kind in batch.tables}


def _seconds_per_number() -> float:
    """Writing a table is mostly spelling out its numbers."""
    numbers = (1 / np.arange(1, 10_001)).tolist()
    return 2 * _timed(lambda: ",".join(map(repr, numbers))) / len(numbers)


def _seconds_per_operation(batch: Batch) -> float:
    point = make_parameters({"epsilon": 0.2, "noise": 0.05})
    schedule = Schedule(30.0, 30.0, 30.0, until_frozen=False)
    trial = Batch(Sweep((point,)), "me", schedule)
    solver = MasterEquation(point)
    solver.observe()
    return _timed(lambda: solver.advance(schedule.time)) / trial.work("me", point)


def estimate(batch: Batch, jobs: int | None) -> Estimate:
    paces = {"mc": _seconds_per_step, "me": _seconds_per_operation}
    seconds = [paces[method](batch) * batch.total_work(method) for method in batch.methods]
    chunks = batch.series_count * batch.series(0).chunks
    workers = min(local_workers(batch, jobs), chunks)
    memory = PROGRAM_BYTES + batch.result_bytes
    if "mc" in batch.methods:
        memory += workers * batch.job_bytes + batch.shared_bytes
    # Two lone jobs, one of each method, end when the longer does.
    longest = max(seconds) if chunks <= workers == len(batch.methods) else 0.0
    total = max(longest, sum(seconds) / min(workers, usable_cores())) + _seconds_for_graphs(batch)
    rows = _table_rows(batch)
    total += _seconds_per_number() * sum(_NUMBERS_IN_A_ROW[kind] * rows[kind] for kind in rows)
    return Estimate(total, memory, workers, rows)
