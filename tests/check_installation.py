"""Installs a wheel or a git URL into a clean environment, and uses it as a locked-down user would.

python -m tests.check_installation WHEEL_OR_URL [PYTHON]
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.processes import Terminal


def check(source, python, folder):
    environment = folder / "environment"
    subprocess.run([python, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin/pip", "install", "-q", source], check=True)
    installed = set(environment.rglob("*"))
    subprocess.run(["chmod", "-R", "a-w", environment], check=True)
    # Nobody, not even root, can make a folder under a device.
    locked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_STATE_HOME"), os.devnull)
    locked |= {"TMPDIR": str(folder), "PYTHONPATH": "", "NUMBA_CACHE_DIR": ""}
    program = str(environment / "bin/deffuant-tui")
    command = [program, "run", "--preset", "anes96", "--method", "both", "--seed", "1", "--json"]
    options = {"cwd": folder, "env": os.environ | locked, "text": True}
    first_runs = [subprocess.Popen(command, stdout=subprocess.PIPE, **options) for _ in range(3)]
    outputs = {each.communicate()[0] for each in first_runs}
    assert [each.returncode for each in first_runs] == [0] * 3
    warm = subprocess.run(command, capture_output=True, check=True, **options)
    assert outputs == {warm.stdout}
    assert "Compiling" not in warm.stderr
    assert "def interact" in subprocess.check_output([program, "template", "two-issues"], **options)
    with Terminal(command=[program], env=locked, cwd=folder) as terminal:
        for key, words in (
            ("", "ordered, 2 groups"),
            ("?", "Pause or run"),
            ("qp", "polarization"),
        ):
            terminal.press(key)
            terminal.wait_for(words)
        terminal.press("\x03")
        assert terminal.finish() == 0
    assert set(environment.rglob("*")) == installed
    print(f"The installation works; G_M = {json.loads(warm.stdout.splitlines()[0])['g_m']!r}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(sys.argv[1], (sys.argv[2:] or [sys.executable])[0], Path(scratch))
