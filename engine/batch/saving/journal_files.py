"""Where a journal lies, and how one process comes to have it and its side file to itself."""

import fcntl
import hashlib
import os
import stat
from contextlib import ExitStack, suppress
from pathlib import Path

import platformdirs

from engine.base.errors import InputError, RunError
from engine.base.shared_folders import WARILY, is_own

_LONGEST_PATH = 504  # bytes that SQLite takes, once links are resolved


def resolved(journal: Path) -> bytes:
    return os.fsencode(Path(os.path.realpath(journal.parent), journal.name))


def journal_path(out: Path) -> Path:
    beside = out.with_name(out.name + ".journal")
    if len(resolved(beside)) <= _LONGEST_PATH:
        return beside
    name = hashlib.sha256(resolved(beside)).hexdigest()[:32]
    return platformdirs.user_state_path("deffuant-tui") / f"{name}.journal"


def _refuse_foreign(path: Path, status: os.stat_result) -> None:
    if stat.S_ISLNK(status.st_mode) or (stat.S_ISREG(status.st_mode) and status.st_nlink > 1):
        problem = "is a link"
    elif not stat.S_ISREG(status.st_mode):
        problem = "is not an ordinary file"
    elif not is_own(status, path.parent):
        problem = "belongs to another user"
    else:
        return
    raise InputError(
        f"{path}: {problem}, and the journal needs that name. Move it away, put a copy of your "
        "own in its place, or choose another --out."
    )


def _open_own(path: Path, mode: int) -> tuple[int, bool]:
    """Create a file, or open the one that an earlier run left. Also tell whether it is new."""
    try:
        with suppress(FileExistsError):
            return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode), True
        _refuse_foreign(path, path.lstat())
        return os.open(path, os.O_RDWR | WARILY), False
    except OSError as error:
        raise RunError(f"Could not open {path}: {error.strerror}.") from None


class JournalFiles:
    """The journal's lock, held from making this to `release`."""

    def __init__(self, out: Path) -> None:
        self.path = journal_path(out)
        self._side = Path(f"{self.path}-journal")  # SQLite's record for undoing a commit
        self._mode = 0o666
        with suppress(OSError):  # the work on a private file is private too
            self._mode &= out.stat().st_mode | 0o600
        if self.path.parent != out.parent:
            with suppress(OSError):  # opening it will tell
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.path.lexists(log := f"{self.path}-wal"):
            raise InputError(f"{log}: SQLite would take it for part of the journal. Move it away.")
        with suppress(OSError):
            _refuse_foreign(self._side, self._side.lstat())
        self._lock, is_new = _open_own(self.path, self._mode)
        with ExitStack() as undo:
            undo.callback(os.close, self._lock)
            self._take_lock(out, is_new)
            undo.pop_all()

    def _take_lock(self, out: Path, is_new: bool) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(self._lock), self.path.lstat()):
                return
        except (BlockingIOError, FileNotFoundError):
            pass
        except OSError as error:
            if is_new:
                self.path.unlink(missing_ok=True)
            raise RunError(
                f"Could not lock {self.path}: this file system has no locks ({error.strerror}). "
                "Put --out on one that has, such as your home folder, and copy the result; or ask "
                "for it to be mounted with locks (on Lustre, the option flock)."
            ) from None
        raise InputError(f"--out {out}: another process is working on it.")

    def hold_side_file(self) -> None:
        """SQLite would write into whatever has that name, so take the name for the whole run."""
        os.close(_open_own(self._side, self._mode)[0])

    def release(self, delete: bool) -> None:
        try:
            with suppress(OSError):
                # A side file with content is needed to undo a commit that failed.
                if delete or not self._side.lstat().st_size:
                    self._side.unlink()
            if delete:
                self.path.unlink(missing_ok=True)
        finally:
            os.close(self._lock)
