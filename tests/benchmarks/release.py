"""Runs the last release, which speed is compared with, and this checkout in the same way."""

import atexit
import functools
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

RELEASE = "8825bc0"
CHECKOUT = Path(__file__).parents[2]


@functools.cache
def release():
    """A temporary folder with the release's files. Its kernels are compiled at their first use."""
    folder = Path(tempfile.mkdtemp(prefix="deffuant-release-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


def _python(tree, arguments, variables):
    cache = {} if tree == CHECKOUT else {"NUMBA_CACHE_DIR": str(tree / "kernels")}
    environment = os.environ | {"PYTHONPATH": str(tree)} | cache | variables
    done = subprocess.run(
        [sys.executable, *arguments], cwd=tree, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_code(tree, code, **variables):
    """What Python code prints in `release()` or `CHECKOUT`, with these environment variables."""
    return _python(tree, ["-c", code], variables)


def run_command(tree, *arguments, **variables):
    """The same for the command line."""
    return _python(tree, ["-m", "tui_deffuant", *arguments], variables)
