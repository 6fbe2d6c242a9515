"""The journal among other people's files, and damaged."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, RunError, run
from engine.batch.execution import Execution
from engine.batch.saving.journal import Journal
from tests.support import as_dicts
from tests.support.folders import QUICK, as_root, deep_folder, without_locks

NAMES = ["r.csv.journal", "r.csv.journal-journal", "r.csv.journal-wal"]


def interrupt(out):
    """Leave a journal with finished work, and return the results."""
    with Execution(QUICK, Path(out)) as execution, closing(execution.results()) as results:
        return [next(results)]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("content", ["", "mine"])
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_links_at_the_journals_names_are_refused(name, content, link):
    Path("mine.txt").write_text(content)
    link("mine.txt", name)
    with pytest.raises(InputError, match=f"{name}: .*Move it away"):
        run(**QUICK, out="r.csv")
    assert Path("mine.txt").read_text() == content
    assert sorted(os.listdir()) == ["mine.txt", name]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("make", [os.mkfifo, os.mkdir, lambda name: os.symlink("absent", name)])
def test_other_things_at_the_journals_names_are_refused(name, make):
    make(name)
    with pytest.raises(InputError, match="Move it away"):
        run(**QUICK, out="r.csv")
    assert os.listdir() == [name]


@as_root
@pytest.mark.parametrize("name", NAMES[:2])
def test_the_work_of_another_user_is_not_taken_over(name):
    Path(name).touch()
    os.chown(name, 4321, -1)
    with pytest.raises(InputError, match="belongs to another user"):
        run(**QUICK, out="r.csv")


def test_a_mount_that_shows_another_owner_can_resume(monkeypatch):
    first = interrupt("r.csv")
    monkeypatch.setattr(os, "geteuid", lambda: 4321)
    assert as_dicts(run(**QUICK, out="r.csv")) == as_dicts(first)


def test_the_side_file_is_held_between_commits_and_as_private_as_the_output():
    Path("r.csv").touch(0o600)
    with closing(Journal(Path("r.csv"))) as journal:
        os.link(NAMES[1], "first")
        journal.record("anything", 1)
        assert os.path.samefile(NAMES[1], "first")
        assert [os.stat(name).st_mode & 0o777 for name in NAMES[:2]] == [0o600, 0o600]
    assert not Path(NAMES[1]).exists()


def test_a_commit_that_was_cut_short_is_undone():
    with closing(Journal(Path("r.csv"))) as journal:
        journal.save(0, 0, {"x": np.zeros(10**6)})
        journal.commit()
        journal.save(0, 0, {"x": np.ones(10**6)})  # more than SQLite keeps in memory
        assert os.path.getsize(NAMES[1])
        for name in NAMES[:2]:
            shutil.copy(name, f"killed-{name}")
    with closing(Journal(Path("killed-r.csv"))) as journal:
        assert np.array_equal(journal.load(0, 0)["x"], np.zeros(10**6))
        assert Path(f"killed-{NAMES[1]}").exists()


def test_a_path_too_long_for_sqlite_resumes_and_has_one_writer():
    out = deep_folder(900) / "r.csv"
    first = interrupt(out)
    with Execution(QUICK, out), pytest.raises(InputError, match="another process"):
        run(**QUICK, out=out)
    assert as_dicts(run(**QUICK, out=out)) == as_dicts(first)
    assert os.listdir("state/deffuant-tui") == []


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_explained(number, monkeypatch):
    interrupt("earlier.csv")
    without_locks(monkeypatch, number)
    for out in ("r.csv", "earlier.csv"):
        with pytest.raises(RunError, match=r"has no locks .*Put --out on one that has"):
            run(**QUICK, out=out)
    assert os.listdir() == ["earlier.csv.journal"]


def test_a_file_that_came_during_the_run_is_not_replaced():
    with Execution(QUICK, Path("r.csv")) as execution:
        Path("r.csv").write_text("mine")
        with pytest.raises(InputError, match="exists already"):
            list(execution.results())
    assert Path("r.csv").read_text() == "mine"
    assert run(**QUICK, out="r.csv", force=True)[0].seed == execution.batch.base.seed


@pytest.mark.parametrize(
    "change",
    [
        f"UPDATE facts SET value = '{'[' * 5000}'",
        f"UPDATE facts SET value = '{'9' * 5000}'",
        "UPDATE facts SET value = '[1]'",
        "UPDATE facts SET value = NULL",
        "UPDATE facts SET value = CAST(x'ff' AS TEXT)",
        "PRAGMA writable_schema = ON; UPDATE sqlite_master SET sql = CAST(x'ff' AS TEXT), "
        "name = CAST(x'ff' AS TEXT)",
        "DROP TABLE facts",
        "DROP TABLE pieces",
        f"UPDATE pieces SET layout = '{'[' * 5000}'",
        """UPDATE pieces SET layout = '["<f8", [1000000000000]]'""",
        """UPDATE pieces SET layout = '["|O", [10]]'""",
        "UPDATE pieces SET data = substr(data, 9)",
        "UPDATE pieces SET start = 8",
        "UPDATE pieces SET data = zeroblob(80)",
    ],
    ids=lambda change: change[:45],
)
def test_a_damaged_journal_is_refused_and_kept(change):
    with closing(Journal(Path("r.csv"))) as journal:
        journal.record("batch", {"seed": 1})
        journal.save(0, 0, {"x": np.arange(10.0)})
        journal.commit()
    with closing(sqlite3.connect(NAMES[0])) as database, database:
        database.executescript(change)
    for _ in range(2):  # the first refusal must give up the lock
        with pytest.raises(InputError, match="damaged"), closing(Journal(Path("r.csv"))) as journal:
            journal.load(0, 0)
    assert os.listdir() == NAMES[:1]


def test_damaged_rows_of_single_runs_are_refused():
    with closing(Journal(Path("r.csv"))) as journal:
        journal.records().add(0, {"runs.0.0": np.ones(3, [("g_m", "<f8")])})
        journal.commit()
    with closing(sqlite3.connect(NAMES[0])) as database, database:
        database.execute("UPDATE records SET data = zeroblob(length(data))")
    with pytest.raises(InputError, match="checksum"), closing(Journal(Path("r.csv"))) as journal:
        list(journal.records().blocks(("runs", 0, 0), ["g_m"], 3))
