"""How long a batch will take here, from trials of a few of its points, and its memory."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from engine.base.machine import PROGRAM_BYTES, usable_cores
from engine.batch.graphs import is_drawn
from engine.batch.plan import Batch
from engine.batch.pools import local_workers
from engine.batch.trials import seconds_at, shrunk, timed, warm_up
from engine.model.graph_generators import graph_of

_CANDIDATES = 500
_TRIED = 8  # in a round. Near a bifurcation the equation is slow, which few points would miss
_MOST_ROUNDS, _TIME_FOR_ROUNDS = 5, 1.5
_PATIENCE = 0.1  # seconds for each trial
_NUMBERS_IN_A_ROW = {"runs": 12, "opinions": 2}


@dataclass(frozen=True)
class Estimate:
    seconds: float
    memory: float
    workers: int
    rows: dict[str, int]  # of each table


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
    rows = {"runs": runs, "opinions": runs * sum(sizes) // len(sizes)}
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
    total += _seconds_per_number() * sum(_NUMBERS_IN_A_ROW[kind] * rows[kind] for kind in rows)
    return Estimate(total, memory, workers, rows)
