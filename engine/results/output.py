"""Checks a destination before any work, and writes files whole or not at all."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from engine.base.errors import InputError, RunError, shortened
from engine.base.shared_folders import is_own, partial_file, remove_abandoned

_LONGEST_NAME = 230  # leaves room for the endings of the journal and its side file
_MOST_LINKS = 40
_ACCESS_LIST = "system.posix_acl_access"
_SHOWN = 200  # letters of a path in a message


def _follow_links(path: Path) -> tuple[Path, os.stat_result | None]:
    """The file that writing to `path` replaces, and its status if it exists."""
    for _ in range(_MOST_LINKS):
        try:
            status = path.lstat()
        except FileNotFoundError:
            return path, None
        except ValueError:
            raise OSError(errno.EINVAL, "no file can have that name") from None
        if stat.S_ISREG(status.st_mode):
            return path, status
        if stat.S_ISDIR(status.st_mode):
            raise OSError(errno.EISDIR, "that is a folder")
        if not stat.S_ISLNK(status.st_mode):
            raise OSError(errno.EINVAL, "that is a device, pipe or socket")
        if status.st_uid != 0 and not is_own(status, path.parent):
            raise OSError(errno.EACCES, "that is a link which another user made")
        path = path.parent / path.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def as_path(name: str, value: object) -> Path:
    """Of an argument in Python, where no shell has expanded a ~."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name}={shortened(value)}: must be the name of a file.")
    return Path(os.path.expanduser(value))


def check_destination(path: Path, endings: tuple[str, ...]) -> None:
    option = f"--out {shortened(path, _SHOWN)}"
    if path.suffix.lower() not in endings:
        raise InputError(f"{option}: the name must end in {' or '.join(endings)}.")
    if len(path.name.encode(errors="replace")) > _LONGEST_NAME:
        raise InputError(f"--out: the name is longer than {_LONGEST_NAME} bytes.")
    try:
        target, _ = _follow_links(path)
        if not os.path.isdir(target.parent):
            folder = shortened(target.parent, _SHOWN)
            raise InputError(f"{option}: the folder {folder} does not exist.")
        with partial_file(target, 0o600):
            pass
    except OSError as error:
        raise InputError(f"{option}: cannot write there ({error.strerror}).") from None


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise InputError(f"--out {path}: exists already. Add --force to replace it.")


def _inherit_access(descriptor: int, old: Path, status: os.stat_result) -> None:
    """Open the new file to those who could use the old one, and to nobody else."""
    mode = status.st_mode & 0o777
    for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    if hasattr(os, "setxattr"):
        with suppress(OSError):
            os.removexattr(descriptor, _ACCESS_LIST)  # the folder's default
        with suppress(OSError):
            os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    if os.fstat(descriptor).st_gid != status.st_gid:
        mode &= ~0o070 | (mode & 0o007) << 3  # another group gets no more than anyone
    with suppress(OSError):  # some file systems have no modes
        os.fchmod(descriptor, mode)


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the folder can be read and synced."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF):
                raise
        finally:
            os.close(descriptor)


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    try:
        target, old = _follow_links(path)
        remove_abandoned(target)
        with partial_file(target, 0o600 if old else 0o666) as (partial, file):
            yield file
            file.flush()
            if old:
                _inherit_access(file.fileno(), target, old)
            os.fsync(file.fileno())
            partial.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        cause = error.strerror or error
        raise RunError(f"Could not write {shortened(path, _SHOWN)}: {cause}.") from None


def unused_path(folder: Path, stem: str, ending: str) -> Path:
    number, path = 1, folder / f"{stem}{ending}"
    while os.path.lexists(path):
        number += 1
        path = folder / f"{stem}-{number}{ending}"
    return path
