"""A real scheduler and worker processes of our own, on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import distributed
import pytest

from engine import InputError, RunError, run
from tests.support import ROOT, as_dicts
from tests.support.processes import PATIENCE, start, wait_until

WITHOUT_PACKAGE = """
import sys

class Absent:
    def find_spec(name, *_):
        if name == "engine":
            raise ModuleNotFoundError("No module named 'engine'", name=name)

sys.meta_path.insert(0, Absent)
"""


@pytest.fixture
def cluster():
    processes = []
    Path("without_package.py").write_text(WITHOUT_PACKAGE)

    def launch(*arguments, folder=None):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += [
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            Path("scheduler.json").absolute(),
        ]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    def add_worker(*options, **where):
        launch("worker", "--nthreads", "1", "--no-nanny", *options, **where)

    try:
        launch("scheduler", "--port", "0", "--preload", "without_package.py")
        wait_until(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text())
        with distributed.Client(scheduler_file="scheduler.json") as client:
            yield client, processes, add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.exhaustive
def test_losing_a_worker_changes_no_number_and_losing_the_scheduler_is_named(cluster):
    client, processes, add_worker = cluster
    add_worker()
    add_worker()
    client.wait_for_workers(2, timeout=PATIENCE)
    scheduler, worker, _ = processes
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
    wait_until(lambda: len(client.nthreads()) == 1)

    batch = start("run", *options, "--epsilon=0.1:0.4:100000")  # too long to end first
    batch.stdout.readline()
    client.close()
    scheduler.kill()
    errors = batch.communicate(timeout=PATIENCE)[1]
    assert batch.returncode == 1
    assert "the cluster failed" in errors
    assert "Traceback" not in errors


@pytest.mark.exhaustive
def test_a_late_worker_with_other_code_or_none_is_named(cluster):
    client, processes, add_worker = cluster
    endless = {"time": 1e9, "scheduler": client.scheduler.address}
    shutil.copytree(ROOT / "engine", "other/engine")
    with open("other/engine/api/batches.py", "a") as source:
        source.write("# The version number is the same.\n")
    add_worker("--name", "odd", folder="other")
    with pytest.raises(RunError, match=r"127.0.0.1:\d+ \(odd\) lacks this release.*it has"):
        run(**endless)
    processes[-1].kill()
    wait_until(lambda: not client.nthreads())
    add_worker("--name", "bare", "--preload", "without_package.py")
    with pytest.raises(RunError, match=r"127.0.0.1:\d+ \(bare\) lacks deffuant-tui"):
        run(**endless)
    assert len(client.nthreads()) == 1  # it did not die of it


def test_an_unreachable_scheduler_is_named(monkeypatch, caplog):
    monkeypatch.setattr("engine.batch.cluster.connection._CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(RunError, match="no Dask scheduler answers"):
            run(scheduler=f"127.0.0.1:{closed.getsockname()[1]}", out="out.npz")
    assert "Connecting to the Dask scheduler at 127.0.0.1:" in caplog.text
    assert not list(Path().iterdir())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="cluster extra"):
        run(scheduler="127.0.0.1:1")
