"""Output in folders that others use too."""

import errno
import fcntl
import os
import stat
import struct
from pathlib import Path

import pytest

from engine import InputError, RunError, load, run
from engine.results.output import whole_file
from tests.support.folders import QUICK, as_root, deep_folder, without_locks
from tui_deffuant.explorer.keeping import keep, text_writer
from tui_deffuant.explorer.rescue import mark_opened, rescue_notice


def write(name, content=b"new"):
    with whole_file(Path(name)) as file:
        file.write(content)


def leave_partial_file(name, age=0):
    """What a killed writer leaves: its file, with no lock on it."""
    before = set(os.listdir())
    with whole_file(Path(name)):
        (partial,) = map(Path, set(os.listdir()) - before)
    os.remove(name)
    partial.write_text("half")
    os.utime(partial, (partial.stat().st_mtime - age,) * 2)
    return partial


def test_a_link_at_the_temporary_name_is_not_followed(monkeypatch):
    Path("mine.txt").write_text("mine")
    os.symlink("mine.txt", ".r.csv.partial")
    run(**QUICK, out="r.csv")
    monkeypatch.setattr("secrets.token_hex", lambda count: "00" * count)
    guessed = leave_partial_file("s.csv")
    guessed.unlink()
    guessed.symlink_to("mine.txt")
    with pytest.raises(RunError, match="exists"):
        write("s.csv")
    assert Path("mine.txt").read_text() == "mine"
    assert guessed.is_symlink()


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o444])
def test_a_replaced_file_keeps_its_mode_and_is_private_meanwhile(mode):
    write("r.csv", b"old")
    os.chmod("r.csv", mode)
    with whole_file(Path("r.csv")) as file:
        assert not os.fstat(file.fileno()).st_mode & 0o077
    assert stat.S_IMODE(os.stat("r.csv").st_mode) == mode


def test_a_new_file_follows_the_umask():
    before = os.umask(0o027)
    try:
        write("r.csv")
    finally:
        os.umask(before)
    assert stat.S_IMODE(os.stat("r.csv").st_mode) == 0o640


def test_a_replaced_file_keeps_its_access_list():
    entries = [(1, 6, -1), (2, 4, 4321), (4, 0, -1), (16, 4, -1), (32, 0, -1)]  # one more reader
    rights = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    write("r.csv")
    try:
        os.setxattr("r.csv", "system.posix_acl_access", rights)
    except (OSError, AttributeError):
        pytest.skip("this file system has no access lists")
    write("r.csv")
    assert os.getxattr("r.csv", "system.posix_acl_access") == rights


@as_root
def test_a_group_is_kept_or_else_its_rights_are_not_passed_on(monkeypatch):
    write("r.csv")
    os.chown("r.csv", -1, 4321)
    os.chmod("r.csv", 0o664)
    write("r.csv")
    assert os.stat("r.csv").st_gid == 4321
    monkeypatch.setattr(os, "fchown", lambda *_: None)
    write("r.csv")
    assert stat.S_IMODE(os.stat("r.csv").st_mode) == 0o644


@pytest.mark.parametrize("exists", [True, False])
def test_force_writes_to_the_target_of_a_link(exists):
    os.mkdir("store")
    os.symlink("store/latest", "r.csv")
    os.symlink("real.csv", "store/latest")
    if exists:
        write("store/real.csv")
    with pytest.raises(InputError, match="exists already"):
        run(**QUICK, out="r.csv")
    run(**QUICK, out="r.csv", force=True)
    assert Path("r.csv").is_symlink()
    assert sorted(os.listdir("store")) == ["latest", "real.csv"]
    assert len(load(path="store/real.csv")) == 1


@as_root
def test_the_link_of_another_user_is_refused():
    Path("mine.txt").write_text("mine")
    os.symlink("mine.txt", "r.csv")
    os.lchown("r.csv", 4321, -1)
    with pytest.raises(InputError, match="another user"):
        run(**QUICK, out="r.csv", force=True)
    assert Path("mine.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("pipe.csv", "device, pipe or socket"),
        ("loop.csv", "links"),
        ("astray.csv", "the folder nowhere does not exist"),
        ("a\0.csv", "no file can have that name"),
        ("a" * 240 + ".csv", "longer than 230"),
        ("a" * 300 + "/r.csv", "too long"),
        ("a/" * 3000 + "r.csv", "too long"),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_impossible_destinations_are_refused_in_a_line(out, message):
    os.mkfifo("pipe.csv")
    os.symlink("loop.csv", "loop.csv")
    os.symlink("nowhere/r.csv", "astray.csv")
    with pytest.raises(InputError, match=message) as refusal:
        run(**QUICK, out=out, force=True)
    assert len(str(refusal.value)) < 300


@pytest.mark.parametrize("name", ["r.csv", "a?b#c%41 &.csv", "é" * 113 + ".csv", "file:x.npz"])
def test_odd_paths_work(name):
    run(**QUICK, out=f"/{Path.cwd()}/{name}")
    assert os.listdir() == [name]


@pytest.mark.parametrize("length", [490, 491, 900])
def test_long_paths_work(length, monkeypatch):
    folder = deep_folder(length)
    run(**QUICK, out=folder / "r.csv")
    monkeypatch.chdir(folder)
    run(**QUICK, out="s.csv")
    assert sorted(os.listdir()) == ["r.csv", "s.csv"]


def test_the_folder_is_synced_between_the_rename_and_the_end_of_the_journal(monkeypatch):
    seen = []

    def note(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            seen.extend(os.listdir(descriptor))

    monkeypatch.setattr(os, "fsync", note)
    run(**QUICK, out="r.csv")
    assert {"r.csv", "r.csv.journal"} <= set(seen)


@pytest.mark.parametrize(("number", "is_failure"), [(errno.EINVAL, False), (errno.EIO, True)])
def test_the_journal_stays_if_the_folder_fails_to_sync(number, is_failure, monkeypatch):
    def fail(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(RunError) if is_failure else monkeypatch.context():
        run(**QUICK, out="r.csv")
    assert Path("r.csv.journal").exists() == is_failure


def test_a_failed_write_leaves_the_old_file_and_nothing_else():
    write("r.csv", b"old")
    with pytest.raises(KeyboardInterrupt), whole_file(Path("r.csv")) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert os.listdir() == ["r.csv"]
    assert Path("r.csv").read_bytes() == b"old"


def test_what_killed_writers_left_is_removed():
    leave_partial_file("r.csv")
    recent, held = leave_partial_file("s.csv"), leave_partial_file("t.csv")
    leave_partial_file("u.csv", age=90_000)
    os.utime(held, (0, 0))
    with held.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        write("r.csv")
    assert set(os.listdir()) == {"r.csv", recent.name, held.name}


def test_two_writers_of_one_file_do_not_mix():
    with whole_file(Path("r.csv")) as file:
        file.write(b"slow")
        write("r.csv", b"quick one")
    assert Path("r.csv").read_bytes() == b"slow"


def test_without_locks_files_are_written_and_only_old_leftovers_removed(monkeypatch):
    without_locks(monkeypatch)
    recent = leave_partial_file("r.svg")
    leave_partial_file("s.svg", age=90_000)
    assert keep("screen", text_writer("<svg/>"), "r.svg") == "Saved r.svg"
    assert set(os.listdir()) == {"r.svg", recent.name}


def test_the_mark_of_an_opened_session_follows_no_link():
    os.symlink("elsewhere", "deffuant-rescued-1.opened")
    mark_opened(Path("deffuant-rescued-1.npz"))
    assert not Path("elsewhere").exists()


@as_root
def test_only_ones_own_rescued_session_is_offered():
    write("deffuant-rescued-1.npz")
    write("deffuant-rescued-2.npz")
    os.chown("deffuant-rescued-2.npz", 4321, -1)
    assert "deffuant-rescued-1.npz" in rescue_notice()
