"""Notices that the file of one's own rule, or a helper module, was saved, and loads it again."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from engine.base.errors import InputError, RunError
from engine.live.changes import with_rule_file
from engine.model.parameters import Parameters
from tui_deffuant.explorer.model import ExplorerState
from tui_deffuant.explorer.news import News
from tui_deffuant.explorer.slow_calls import SlowCalls

POLL_SECONDS = 0.2

_Stamp = tuple[int, ...]


def _stamp(files: tuple[str, ...]) -> _Stamp:
    marks: list[int] = []
    for file in files:
        with suppress(OSError):
            status = os.stat(file)
            marks += status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return tuple(marks)


def _holds(file: str, source: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.isfile(file) and Path(file).read_text("utf-8") == source
    return False


class RuleWatcher:
    def __init__(self, model: ExplorerState, tell: Callable[[News], None]) -> None:
        self._model, self._tell = model, tell
        self._files: tuple[str, ...] = ()
        self._slow_calls = SlowCalls()
        self._seen: _Stamp | None = None
        self._loaded: _Stamp | None = None

    def poll(self) -> None:
        parameters = self._model.parameters
        rule = parameters.rule
        files = rule.files  # none if it is not loaded, as a saved state must not name code to run
        self._look_for_slow_calls()
        if files != self._files:
            self._files = files
            self._seen = self._loaded = _stamp(files)
            if files and not _holds(files[0], rule.file_source):  # saved since it was read
                self._loaded = None
        if not files:
            return
        before = self._seen
        self._seen = _stamp(files)
        # An editor may save in several steps, so the file must first hold still.
        if before == self._seen != self._loaded:
            self._loaded = self._seen
            self._slow_calls.interrupt()
            work = (parameters, self._loaded)
            threading.Thread(target=self._load, args=work, name="rule", daemon=True).start()

    def _look_for_slow_calls(self) -> None:
        model = self._model
        sentence = self._slow_calls.look(model.parameters.rule.files)
        if sentence != model.slow_call:
            model.slow_call = sentence
            self._tell(News())

    def stop(self) -> None:
        """Or the state could not be saved any more."""
        self._look_for_slow_calls()
        self._slow_calls.interrupt()

    def _load(self, parameters: Parameters, stamp: _Stamp) -> None:
        try:
            news = News(reloaded=with_rule_file(parameters, parameters.rule.name))
        except (InputError, RunError) as error:
            news = News(file_fault=str(error))
        if (parameters.rule.files, stamp) == (self._files, self._loaded):
            self._tell(news)
