"""A real scheduler and workers on loopback, inside this process so that a test can watch them."""

import asyncio
import itertools
import logging
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask
import distributed
import networkx
import pytest

from engine import InputError, RunError, run
from engine.batch.cluster import connection, dispatch, remote, roster
from engine.batch.request import make_batch
from engine.model.batch_settings import TABLES
from tests.support import as_dicts
from tests.support.processes import PATIENCE, wait_until
from tui_deffuant.commands.progress import ProgressDisplay

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
SMALL = {"epsilon": [0.2, 0.3], "agents": 100, "time": 10, "seed": 1}
SLICED = {"agents": 100_000, "time": 100, "seed": 1}


class Cluster:
    def __init__(self, spec):
        self.spec, self.scheduler, self.workers = spec, spec.scheduler, []

    def add_worker(self, **options):
        async def start():
            usual = {"nthreads": 1, "memory_limit": 0, "dashboard": False, **LOOPBACK}
            self.workers.append(await distributed.Worker(self.scheduler.address, **usual | options))
            return self.workers[-1]

        return self.spec.sync(start)

    def kill(self, worker):
        """Cut it off without a goodbye, so that the scheduler holds its tasks to blame."""

        async def cut():
            await self.scheduler.remove_worker(worker.address, stimulus_id="test", close=False)
            await worker.close(executor_wait=False)

        self.spec.sync(cut)

    def run(self, **settings):
        return as_dicts(run(scheduler=self.scheduler.address, **settings))

    def start(self, **settings):
        return ThreadPoolExecutor(1).submit(self.run, **settings)


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(dispatch, "_ROLL_CALL_SECONDS", 0)
    monkeypatch.setattr(dispatch, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(dispatch, "_STATE_BYTES_PER_SECOND", float("inf"))
    # Dask would hold the memory of this whole process against each worker.
    memory = {f"distributed.worker.memory.{name}": False for name in ("spill", "pause")}
    scheduler = {"cls": distributed.Scheduler, "options": {"dashboard": False, **LOOPBACK}}
    with dask.config.set(memory), distributed.SpecCluster(scheduler=scheduler) as spec:
        yield (made := Cluster(spec))

        async def close():
            await asyncio.gather(*(each.close(executor_wait=False) for each in made.workers))

        spec.sync(close)


@pytest.fixture
def held_slices(monkeypatch):
    """Each slice waits on its worker until the test lets it go."""
    held, run_slice = [], remote.run_slice

    def hold(*arguments):
        if hold.active:
            held.append((distributed.get_worker(), release := threading.Event()))
            release.wait(PATIENCE)
        return run_slice(*arguments)

    def let_go():
        hold.active = False
        for _, release in held:
            release.set()

    hold.active = True
    monkeypatch.setattr(remote, "run_slice", hold)
    yield held, let_go
    let_go()


def kill_in_turn(cluster, held, count):
    for number in range(1, count + 1):
        worker = cluster.add_worker()
        wait_until(lambda number=number: len(held) == number)
        cluster.kill(worker)


def test_waiting_is_announced_to_python_and_to_the_command(cluster, caplog, capsys):
    with caplog.at_level(logging.WARNING, "engine"):
        batch = cluster.start(**SMALL)
        wait_until(lambda: "waiting for workers" in caplog.text)
        cluster.add_worker()
        assert batch.result(PATIENCE) == as_dicts(run(**SMALL))
    assert caplog.text.count("waiting for workers") == 1

    cluster.kill(cluster.workers[0])
    with ProgressDisplay(plain=True):
        pool = dispatch.DaskPool(make_batch(SMALL), cluster.scheduler.address)
        assert pool.capacity() == 0
        pool.close()
    assert caplog.text.count("waiting for workers") == 1
    assert "waiting for workers" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("allowed_failures", "deaths"), [pytest.param(3, 5, marks=pytest.mark.exhaustive), (0, 2)]
)
def test_a_job_outlives_more_workers_than_dask_allows(
    cluster, held_slices, allowed_failures, deaths
):
    held, let_go = held_slices
    cluster.scheduler.allowed_failures = allowed_failures
    batch = cluster.start(**SLICED)
    kill_in_turn(cluster, held, deaths)
    let_go()
    cluster.add_worker()
    assert batch.result(PATIENCE) == as_dicts(run(**SLICED))


def test_a_paused_worker_gives_up_its_job(cluster, held_slices, caplog):
    held, let_go = held_slices
    worker, batch = cluster.add_worker(), cluster.start(**SLICED)
    wait_until(lambda: held)
    worker.loop.add_callback(setattr, worker, "status", distributed.Status.paused)
    wait_until(lambda: "paused or leaving" in caplog.text)
    cluster.add_worker()
    wait_until(lambda: len(held) == 2)
    let_go()
    assert batch.result(PATIENCE) == as_dicts(run(**SLICED))


def test_retries_are_bounded(cluster, held_slices, monkeypatch):
    monkeypatch.setattr(dispatch, "MOST_LOSSES", 2)
    batch = cluster.start(**SLICED)
    kill_in_turn(cluster, held_slices[0], 2)
    with pytest.raises(RunError, match=f"{cluster.workers[1].address} .* 2 workers in a row"):
        batch.result(PATIENCE)


def test_workers_that_die_of_the_check_are_not_awaited_for_ever(cluster, monkeypatch):
    checking, over = [], threading.Event()
    monkeypatch.setattr(roster, "MOST_LOSSES", 2)
    monkeypatch.setattr(remote, "usable_memory", lambda: checking.append(1) or over.wait(PATIENCE))
    batch = cluster.start(**SMALL)
    kill_in_turn(cluster, checking, 2)
    with pytest.raises(RunError, match="died as it loaded"):
        batch.result(PATIENCE)
    over.set()


def test_memory_limits_decide_who_works_and_on_how_much(cluster, held_slices, caplog):
    held, let_go = held_slices
    settings = {"epsilon": "0.1:0.4:4", "agents": 10**6, "time": 0, "seed": 1}
    cluster.add_worker(memory_limit="200MB", name="small")
    with pytest.raises(RunError, match=r"\(small\) can use 160.0 MB .* needs 186.0 MB"):
        cluster.run(**settings)
    # 80% of it holds the program's 170 MB and two jobs of 16 MB, but not three.
    roomy = cluster.add_worker(memory_limit="260MB", nthreads=4)
    batch = cluster.start(**settings)
    wait_until(lambda: len(held) >= 2)
    with suppress(TimeoutError):
        batch.result(0.3)
    assert [worker for worker, _ in held] == [roomy, roomy]
    let_go()
    assert batch.result(PATIENCE) == as_dicts(run(**settings))
    assert "It gets no work" in caplog.text


def test_inputs_and_states_are_sent_once(cluster, monkeypatch):
    class Local:
        """A node that cannot be pickled."""

    sent, submit = [], distributed.Client.submit

    def weigh(client, function, *arguments, **options):
        states = [each for each in arguments if isinstance(each, dict)]
        sent.append(sum(len(each) for each in arguments if isinstance(each, bytes)))
        sent.append(sum(array.nbytes for state in states for array in state.values()))
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", weigh)
    graph = networkx.cycle_graph(Local() for _ in range(10_000))
    settings = {"network": graph, "epsilon": [0.2, 0.3], "time": 1000, "seed": 1}
    cluster.add_worker()
    assert cluster.run(**settings) == as_dicts(run(**settings))
    assert len(sent) > 2 * 10
    assert 80_000 < sum(sent) < 2 * 80_000  # the edges; a state is as large


def test_a_state_that_the_worker_forgot_is_sent_again(cluster, monkeypatch):
    call = remote.Workshop.__call__

    def forgetful(workshop, *arguments):
        workshop._states.clear()
        return call(workshop, *arguments)

    monkeypatch.setattr(remote.Workshop, "__call__", forgetful)
    cluster.add_worker()
    assert cluster.run(**SLICED) == as_dicts(run(**SLICED))


@pytest.mark.parametrize("kind", [MemoryError, OSError])
def test_a_failure_on_a_worker_names_it(cluster, monkeypatch, kind):
    def fail(*_):
        raise kind("no room")

    monkeypatch.setattr(remote, "run_slice", fail)
    worker = cluster.add_worker()
    with pytest.raises(RunError, match=f"{worker.address} could not run a job .{kind.__name__}"):
        cluster.run(**SMALL)


@pytest.mark.exhaustive
def test_a_sweep_of_own_rules_and_graphs_gives_the_same_tables(cluster):
    def meet(own, other, epsilon, mu, pull=1.0):
        return own + pull * mu * (other - own) if abs(other - own) < epsilon else own

    def tables():
        return [Path(name).read_bytes() for name in ("runs.csv", "people.csv")]

    settings = SMALL | {"epsilon": 0.2, "rule": ["deffuant", meet], "set": {"pull": [0.5, 1]}}
    settings |= {"network": [networkx.cycle_graph(100), "random:4"], "new_graphs": True}
    settings |= {"realizations": 2, "paired": True, "runs": "runs.csv", "opinions": "people.csv"}
    expected = as_dicts(run(**settings)), tables()
    cluster.add_worker()
    assert (cluster.run(**settings, force=True), tables()) == expected


@pytest.mark.parametrize(
    "settings",
    [
        {"noise": 0, "until_converged": True, "time": 200, "sample_every": 50},
        pytest.param(
            {"stays": "variance:0.04,0.05", "rule": "two-issues"}, marks=pytest.mark.exhaustive
        ),
    ],
)
def test_times_rewiring_and_own_measures_give_the_same_bits(cluster, settings):
    def spread(agents, first, edges):
        return (agents.opinion[edges[:, 0]] - first.opinion[edges[:, 1]]).std()

    def tables():
        return [Path(f"{name}.csv").read_bytes() for name in TABLES]

    settings = SMALL | settings | {"network": "ring:4", "rewiring": 0.3, "realizations": 2}
    settings |= {"measures": spread} | {name: f"{name}.csv" for name in TABLES}
    expected = as_dicts(run(**settings)), tables()
    cluster.add_worker()
    assert (cluster.run(**settings, force=True), tables()) == expected


def test_a_mistake_in_own_code_is_no_fault_of_the_worker_and_leaves_no_journal(cluster):
    def broken(agents):
        return agents.nothing

    cluster.add_worker()
    with pytest.raises(InputError, match=r"line \d+"):
        cluster.run(**SMALL, measures=broken, out="a.npz")
    assert not Path("a.npz.journal").exists()


@pytest.mark.parametrize("delivery", [1, 2], ids=["of the check", "of a slice"])
@pytest.mark.parametrize("scheduler_lost", [False, True])
def test_a_broken_delivery_is_no_fault_of_the_worker(
    cluster, monkeypatch, delivery, scheduler_lost
):
    gather, calls = distributed.Client._gather, itertools.count(1)

    async def break_once(client, *arguments, **options):
        if next(calls) != delivery:
            return await gather(client, *arguments, **options)
        if scheduler_lost:
            client.status = "connecting"  # as when it has read the end of the scheduler's stream
        raise distributed.comm.CommClosedError("Connection reset by peer")

    monkeypatch.setattr(distributed.Client, "_gather", break_once)
    cluster.add_worker()
    if scheduler_lost:
        with pytest.raises(RunError, match="the cluster failed"):
            cluster.run(**SMALL)
    else:
        assert cluster.run(**SMALL) == as_dicts(run(**SMALL))


def test_a_silent_scheduler_is_named_and_awaited(cluster, monkeypatch, caplog):
    cluster.add_worker()
    awake, ask = threading.Event(), distributed.Client.scheduler_info

    def ask_slowly(client, **options):
        awake.wait(PATIENCE)
        return ask(client, **options)

    monkeypatch.setattr(distributed.Client, "scheduler_info", ask_slowly)
    monkeypatch.setattr(connection, "_SILENT_SECONDS", 0)
    batch = cluster.start(**SMALL)
    wait_until(lambda: "waiting for the scheduler" in caplog.text)
    awake.set()
    assert batch.result(PATIENCE) == as_dicts(run(**SMALL))


@pytest.mark.exhaustive
def test_code_that_never_ends_is_named_by_its_batch_and_by_the_next(
    cluster, held_slices, monkeypatch, caplog
):
    def meet(own, other):
        return own

    held, let_go = held_slices
    monkeypatch.setattr("engine.batch.runner._SILENT_SECONDS", 0.2)
    worker, first = cluster.add_worker(), cluster.start(**SMALL, rule=meet)
    wait_until(lambda: held and "Your own code may be slow, or never end" in caplog.text)
    monkeypatch.setattr(roster, "_CHECK_SECONDS", 0.2)
    second = cluster.start(**SMALL)
    wait_until(lambda: f"{worker.address} has not taken up this batch" in caplog.text)
    let_go()
    assert len(first.result(PATIENCE)) == len(second.result(PATIENCE)) == 2
