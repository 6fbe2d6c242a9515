"""The kinds of folder that shared machines have."""

import errno
import os
from pathlib import Path

import pytest

QUICK = {"agents": 10, "time": 1, "bins": 10}

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


def deep_folder(length):
    """A new folder whose full path has so many bytes."""
    path = Path.cwd()
    while (missing := length - len(os.fsencode(path))) > 0:
        path /= "d" * (missing - 1 if missing < 200 else 100)
    path.mkdir(parents=True)
    return path


def without_locks(monkeypatch, number=errno.ENOSYS):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", refuse)
