"""Where machine code is kept. This does not import numba, which takes a third of a second."""

import hashlib
import importlib.util
import os
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

from engine.base.version import __version__


def _processor() -> bytes:
    """Its features, where Linux lists them. LLVM knows them too, but is slow to load."""
    with suppress(OSError), open("/proc/cpuinfo", "rb") as file:
        return next((line for line in file if line.startswith((b"flags", b"Features"))), b"")
    return b""


def _build_name() -> str:
    """A folder for each release, Python, numba and processor. `fingerprint` names its files."""
    digest = hashlib.sha256(f"{__version__} {sys.version}".encode())
    numba = importlib.util.find_spec("numba")
    assert numba is not None and numba.origin is not None
    digest.update(Path(numba.origin).with_name("_version.py").read_bytes())
    digest.update(_processor())
    return digest.hexdigest()[:16]


def _roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]) / "deffuant-tui"
    yield platformdirs.user_cache_path("deffuant-tui")
    with suppress(FileNotFoundError):  # no temporary folder can be written in
        yield Path(tempfile.gettempdir()) / f"deffuant-tui-{os.geteuid()}"


def only_we_can_write(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _make_private_folder(path: Path) -> bool:
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = path.lstat()
    return stat.S_ISDIR(status.st_mode) and only_we_can_write(status)


def find_folder() -> Path | None:
    name = _build_name()
    for root in _roots():
        with suppress(OSError):
            if _make_private_folder(root) and _make_private_folder(root / name):
                tempfile.TemporaryFile(dir=root / name).close()
                return (root / name).absolute()
    return None
