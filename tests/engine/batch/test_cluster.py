"""A real scheduler and two worker processes of our own, on loopback."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import distributed
import pytest

from engine import InputError, RunError, run
from tests.support import as_dicts
from tests.support.processes import PATIENCE, start, wait_until


@pytest.fixture
def cluster():
    processes = []

    def launch(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    try:
        launch("scheduler", "--port", "0")
        for _ in range(2):
            launch("worker", "--nthreads", "1", "--no-nanny")
        wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text())
        with distributed.Client(scheduler_file="scheduler.json") as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            yield client, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_losing_a_worker_changes_no_number_and_losing_the_scheduler_is_named(cluster):
    client, (scheduler, worker, _) = cluster
    settings = {
        "epsilon": "0.1:0.4:8",
        "agents": 2000,
        "realizations": 40,
        "seed": 3,
        "method": "both",
    }
    expected = as_dicts(run(**settings))
    options = [f"--{name}={value}" for name, value in settings.items()]
    options += ["--json", "--scheduler", client.scheduler.address]
    batch = start("run", *options)
    first = batch.stdout.readline()
    worker.kill()
    lines = [first, *batch.stdout]
    assert batch.wait() == 0, batch.stderr.read()
    assert list(map(json.loads, lines)) == expected
    assert len(client.nthreads()) == 1

    batch = start("run", *options)
    batch.stdout.readline()
    client.close()
    scheduler.kill()
    errors = batch.communicate(timeout=PATIENCE)[1]
    assert batch.returncode == 1
    assert "the cluster failed" in errors
    assert "Traceback" not in errors


def test_an_unreachable_scheduler_is_named():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match="no Dask scheduler answers"):
            run(scheduler=f"127.0.0.1:{closed.getsockname()[1]}", out="out.npz")
    assert not list(Path().iterdir())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="cluster extra"):
        run(scheduler="127.0.0.1:1")
