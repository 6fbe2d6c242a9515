"""Runs a user's .py file, which may import the modules beside it."""

import importlib
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.files.text import decode, read_bytes
from engine.own_code.faults import RuleError, mistake, short_path
from engine.own_code.functions import OWN_MODULE, Code, is_installed

_MAX_BYTES = 100_000
_ONE_AT_A_TIME = threading.RLock()


def _is_from(module: Any, folder: Path) -> bool:
    places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    return any(place and Path(place).resolve().parent == folder for place in places)


def _take_out(packages: set[str]) -> dict[str, Any]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}


def _namesakes(folder: Path) -> set[str]:
    """The user's modules from elsewhere, which would hide those in the folder."""
    names = {path.stem for path in folder.glob("[!_]*.py")} - {"engine"}
    files = {name: getattr(sys.modules.get(name), "__file__", None) for name in names}
    found = (name for name, file in files.items() if file and not is_installed(file))
    return {name for name in found if not _is_from(sys.modules[name], folder)}


@contextmanager
def _importing_from(folder: Path) -> Iterator[list[str]]:
    """Gives the files of the helper modules. They are forgotten after, as they may be edited."""
    files: list[str] = []
    with _ONE_AT_A_TIME:
        hidden = _take_out(_namesakes(folder))
        known = set(sys.modules)
        # Python would take its compiled copy of a helper that was edited within the same second.
        wrote_no_bytecode = sys.dont_write_bytecode
        sys.dont_write_bytecode = True
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        try:
            yield files
        finally:
            sys.path.remove(str(folder))
            sys.dont_write_bytecode = wrote_no_bytecode
            new = {name for name in set(sys.modules) - known if "." not in name}
            helpers = _take_out({name for name in new if _is_from(sys.modules[name], folder)})
            files += filter(None, (getattr(each, "__file__", None) for each in helpers.values()))
            sys.modules.update(hidden)


def _failure(name: str, folder: Path, error: BaseException) -> RuleError:
    """At the last line on the way to the error that is in the file or in a module beside it."""
    places = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)]
    problem = f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        places.append((error.filename or name, error.lineno))
        problem = error.msg
    for file, line in reversed(places):
        if file == name:
            return mistake(name, line, problem)
        if Path(file).is_relative_to(folder) and not is_installed(file) and file != __file__:
            return mistake(short_path(file), line, problem)
    return mistake(name, None, problem)


def run_file(path: Path) -> Code:
    name = str(path)
    text = decode(path, read_bytes(path, _MAX_BYTES)).content
    folder = path.resolve().parent
    names: dict[str, Any] = {"__name__": OWN_MODULE, "__file__": name}
    try:
        with _importing_from(folder) as helpers:
            exec(compile(text, name, "exec", dont_inherit=True), names)
    except (Exception, SystemExit) as error:
        raise _failure(name, folder, error) from None
    return Code(name, names, text, (name, *helpers))
