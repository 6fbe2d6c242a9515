"""How long a batch will take here, from a short trial of each solver, and its memory."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.base.machine import PROGRAM_BYTES, usable_cores
from engine.batch.cost import slowness
from engine.batch.plan import Batch
from engine.batch.pools import local_workers
from engine.batch.schedule import Schedule
from engine.inputs.gate import make_parameters
from engine.model.networks import COMPLETE
from engine.solvers.agents.monte_carlo import MonteCarlo
from engine.solvers.equation.master_equation import MasterEquation

_TRIAL_AGENTS = 4_000_000  # beyond the caches already, so larger populations are no slower
_TRIAL_STEPS = 4e6
_NETWORK_SLOWDOWN = 1.7


@dataclass(frozen=True)
class Estimate:
    seconds: float
    memory: float
    workers: int


def _timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _seconds_per_step(batch: Batch) -> float:
    agents = min(_TRIAL_AGENTS, batch.largest.agents)
    noise = float(np.median(batch.axes["noise"]))
    solver = MonteCarlo(
        dataclasses.replace(batch.base, agents=agents, noise=noise, network=COMPLETE)
    )
    span = _TRIAL_STEPS / slowness(solver.parameters) / agents
    span = max(span, 1.0) if batch.base.rule.listens == "all at once" else span
    solver.advance(1 / agents)  # compiles
    measuring = min(_timed(solver.observe) for _ in range(2))
    seconds = max(_timed(lambda: solver.advance(span)) - measuring, measuring)
    steps = span * agents * slowness(solver.parameters)
    return seconds / steps * (1 if batch.base.well_mixed else _NETWORK_SLOWDOWN)


def _seconds_per_operation(batch: Batch) -> float:
    point = make_parameters({"epsilon": 0.2, "noise": 0.05})
    schedule = Schedule(30.0, 30.0, 30.0, until_frozen=False)
    trial = dataclasses.replace(batch, base=point, schedule=schedule)
    solver = MasterEquation(point)
    solver.observe()
    return _timed(lambda: solver.advance(schedule.time)) / trial.work("me", 0.2, 0.05, 0.5, 2)


def estimate(batch: Batch, jobs: int | None) -> Estimate:
    paces = {"mc": _seconds_per_step, "me": _seconds_per_operation}
    seconds = [paces[method](batch) * batch.total_work(method) for method in batch.methods]
    chunks = batch.series_count * batch.series(0).chunks
    workers = min(local_workers(batch, jobs), chunks)
    memory = PROGRAM_BYTES + batch.result_bytes
    if "mc" in batch.methods:
        memory += workers * batch.largest.agent_bytes + batch.largest.graph_bytes
    # Two lone jobs, one of each method, end when the longer does.
    longest = max(seconds) if chunks <= workers == len(batch.methods) else 0.0
    return Estimate(max(longest, sum(seconds) / min(workers, usable_cores())), memory, workers)
