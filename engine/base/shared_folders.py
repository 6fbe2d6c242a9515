"""Care for folders that others write in too: whose a file is, and temporary files."""

import fcntl
import os
import re
import secrets
import tempfile
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

# Neither follow a link, nor wait for the other end of a pipe.
WARILY = os.O_NOFOLLOW | os.O_NONBLOCK

_PARTIAL = re.compile(r"\.deffuant-[0-9a-f]{8}-[0-9a-f]{12}\.partial")
_ABANDONED_AFTER = 86400  # seconds


def is_own(status: os.stat_result, folder: Path) -> bool:
    if status.st_uid == os.geteuid():
        return True
    # Some mounts show all that a user makes under another owner.
    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as probe:
        return status.st_uid == os.fstat(probe.fileno()).st_uid
    return False


def _prefix(target: Path) -> str:
    return f".deffuant-{zlib.crc32(os.fsencode(target.name)):08x}-"


@contextmanager
def partial_file(target: Path, mode: int) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file beside `target`, which is removed unless it has been renamed."""
    path = target.with_name(f"{_prefix(target)}{secrets.token_hex(6)}.partial")
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        try:
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # shows that its writer lives
            yield path, file
        finally:
            with suppress(OSError):
                path.unlink()


def _remove_if_abandoned(path: Path, is_for_same_target: bool) -> None:
    status = path.lstat()
    is_old = time.time() - status.st_mtime > _ABANDONED_AFTER
    # On some clusters a lock shows on one node only, so the files of other outputs get their time.
    if not (is_old or is_for_same_target) or not is_own(status, path.parent):
        return
    descriptor = os.open(path, os.O_WRONLY | WARILY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        is_abandoned = True
    except OSError as error:
        is_abandoned = is_old and not isinstance(error, BlockingIOError)
    finally:
        os.close(descriptor)
    if is_abandoned:
        path.unlink()


def remove_abandoned(target: Path) -> None:
    """Remove the partial files that killed processes left in the folder of `target`."""
    with suppress(OSError):
        for name in filter(_PARTIAL.fullmatch, os.listdir(target.parent)):
            with suppress(OSError):
                _remove_if_abandoned(target.with_name(name), name.startswith(_prefix(target)))
