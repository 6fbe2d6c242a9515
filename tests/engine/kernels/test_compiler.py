"""The kernel cache, and what compiled code may depend on."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from engine import Simulation
from engine.kernels import compiler
from engine.kernels.cache_folder import find_folder
from tests.support import SAMPLES
from tests.support.folders import as_root
from tests.support.processes import cli


def double(number):
    return 2 * number


@pytest.fixture
def root(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("first").absolute()))
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: Path("second").absolute())
    os.mkdir("first")
    return Path("first/deffuant-tui").absolute()


@pytest.fixture
def is_loaded(root, monkeypatch):
    """Calls a kernel as a new process would, and tells whether it came from the cache."""
    monkeypatch.setattr(compiler, "_CACHE_FOLDER", find_folder())

    def call(number=21):
        fresh = compiler.kernel(double)
        assert repr(fresh(number)) == repr(2 * number)
        return bool(fresh.stats.cache_hits)

    return call


def link_to_own_folder(path):
    path.rename("elsewhere")
    path.symlink_to(Path("elsewhere").absolute())


OPENINGS = [
    link_to_own_folder,
    lambda path: path.chmod(0o777),
    lambda path: path.chmod(0o770),
    pytest.param(lambda path: os.chown(path, 4321, -1), marks=as_root),
]


@pytest.mark.parametrize("spoil", OPENINGS)
@pytest.mark.parametrize("is_root", [True, False])
def test_a_folder_that_others_could_fill_is_passed_over(root, spoil, is_root):
    folder = find_folder()
    assert folder.parent == root
    spoil(root if is_root else folder)
    assert find_folder().parent.name == "second"


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "spoil",
    [*OPENINGS, flip_a_bit, lambda path: os.truncate(path, 0), lambda path: os.truncate(path, 99)],
)
def test_a_damaged_or_untrusted_file_is_made_again(root, is_loaded, spoil):
    assert not is_loaded()
    (file,) = root.rglob("*.nbc")
    spoil(file)
    assert not compiler.is_cached(compiler.kernel(double))
    assert not is_loaded()
    assert compiler.is_cached(compiler.kernel(double))
    assert is_loaded()


def test_code_for_other_arguments_is_not_run(root, is_loaded):
    assert not is_loaded(21)
    (first,) = root.rglob("*.nbc")
    assert not is_loaded(0.25)
    (second,) = set(root.rglob("*.nbc")) - {first}
    second.write_bytes(first.read_bytes())
    assert not is_loaded(0.25)


def test_the_cache_keeps_only_the_newest_files(root, is_loaded, monkeypatch):
    monkeypatch.setattr("engine.kernels.cache._MOST_FILES", 1)
    assert not is_loaded(21)
    os.utime(next(root.rglob("*.nbc")), (0, 0))
    assert not is_loaded(0.25) and is_loaded(0.25) and not is_loaded(21)


def test_the_command_ignores_a_disabled_compiler():
    done = cli("run", "--time", 1, "--json", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT is ignored" in done.stderr
    assert "g_m" in done.stdout


def test_python_explains_a_disabled_compiler_and_still_reads_results():
    program = (
        f"import engine; engine.load(path={str(SAMPLES / 'result-1.npz')!r})\n"
        "try: engine.run(time=1)\n"
        "except engine.RunError as error: print(error)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    said = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert said.startswith("NUMBA_DISABLE_JIT is set")


def test_the_equation_has_the_same_bits_on_every_processor():
    seen = Simulation(method="me", epsilon=0.28, noise=0.01, initial="tilted:0.1").advance(until=50)
    assert hashlib.sha256(seen.density.astype("<f8").tobytes()).hexdigest()[:12] == "e6975bba6551"
