"""Real processes, stopped by real signals."""

import os
import resource
import shlex
import shutil
import signal
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, RunError, load, run
from engine.batch.saving.journal import Journal
from tests.support import as_dicts
from tests.support.processes import cli, cli_here, start, wait_until

SWEEP = shlex.split("run -e 0.1:0.4:6 -N 1000 --realizations 150 --jobs 1 --out out.npz")
ONE_LONG_RUN = ("run", "--time", 20_000, "--out", "out.npz")


def saved_pieces():
    """Look into a copy, so as not to disturb the one writer."""
    with suppress(OSError, sqlite3.Error):
        shutil.copy("out.npz.journal", "peek")
        with closing(sqlite3.connect("peek")) as database:
            count = database.execute("SELECT count(*) FROM pieces").fetchone()[0]
        side = Path("out.npz.journal-journal")
        return count * (not (side.exists() and side.stat().st_size))
    return 0


def start_and_wait_for_work(command, **options):
    process = start(*command, **options)

    def has_saved():
        # Saving goes by the clock, so holding the process back keeps a fast machine from finishing.
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.2)
        count = saved_pieces()
        process.send_signal(signal.SIGCONT)
        return count or process.poll() is not None

    wait_until(lambda: Path("out.npz.journal").exists() or process.poll() is not None)
    wait_until(has_saved)
    Path("peek").unlink()
    return process


def assert_resumes(command):
    assert not Path("out.npz").exists()
    assert "Resuming" in cli_here(*command).stderr
    assert os.listdir() == ["out.npz"]
    resumed, fresh = load(path="out.npz"), run(batch_file="out.npz")
    assert as_dicts(resumed) == as_dicts(fresh)
    assert np.array_equal(resumed[0].history, fresh[0].history)


@pytest.mark.parametrize(
    ("command", "number"),
    [
        (SWEEP, signal.SIGINT),
        pytest.param(SWEEP, signal.SIGHUP, marks=pytest.mark.exhaustive),
        pytest.param(SWEEP, signal.SIGKILL, marks=pytest.mark.exhaustive),
        pytest.param(ONE_LONG_RUN, signal.SIGTERM, marks=pytest.mark.exhaustive),
        (ONE_LONG_RUN, signal.SIGKILL),
    ],
)
def test_the_same_command_goes_on_without_a_seed(command, number):
    process = start_and_wait_for_work(command)
    process.send_signal(number)
    errors = process.communicate()[1]
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number
        assert "Run the same command again to resume" in errors
    assert_resumes(command)


@pytest.mark.exhaustive
def test_nohup_is_respected():
    process = start_and_wait_for_work(
        SWEEP, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN)
    )
    process.send_signal(signal.SIGHUP)
    process.communicate()
    assert process.returncode == 0


@pytest.mark.exhaustive
def test_a_full_disk():
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    assert "Could not write" in cli(*SWEEP, status=1, preexec_fn=limit_files).stderr
    assert_resumes(SWEEP)


def test_finished_work_is_not_done_again(monkeypatch):
    def fail(*_):
        raise RunError("no room")

    settings = {"epsilon": [0.1, 0.2], "time": 10, "out": "out.csv"}
    with monkeypatch.context() as patch:
        patch.setattr("engine.batch.execution.write_results", fail)
        with pytest.raises(RunError):
            run(**settings)
    monkeypatch.setattr("engine.batch.pool.run_slice", fail)
    assert len(run(**settings)) == 2


def test_a_second_process_and_other_settings_are_refused():
    process = start_and_wait_for_work(("run", "--time", 1e8, "--out", "out.npz"))
    try:
        with pytest.raises(InputError, match="another process"):
            run(time=1e8, out="out.npz", force=True)
    finally:
        process.kill()
        process.communicate()
    with pytest.raises(InputError, match=r"different settings \(noise was 0.05, and is now 0.1\)"):
        run(time=1e8, noise=0.1, out="out.npz", force=True)
    # Not by `saved_pieces`: a kill in mid-save leaves a side file, which it takes for a writer.
    with closing(Journal(Path("out.npz"))) as journal:
        assert journal.load(0, 0)
    assert "unfinished" in cli_here("open", "out.npz", status=2).stderr
