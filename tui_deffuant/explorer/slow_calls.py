"""Notices a call of the user's Python that does not return, and can interrupt it.

Compiled code has a limit on its loops. Ordinary Python has none, and may hold its thread for ever.
"""

import ctypes
import os
import sys
import time
import traceback
from collections.abc import Collection
from types import CodeType, FrameType

_SLOW_SECONDS = 3.0


class NoAnswerError(Exception):
    """It is raised within the user's function, and so is reported like a mistake there."""


def _interrupt(thread: int) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), ctypes.py_object(NoAnswerError)
    )


class SlowCalls:
    def __init__(self) -> None:
        self._calls: dict[int, tuple[FrameType, float]] = {}  # by thread, and since when
        self._slow: list[int] = []
        self._given_up: list[CodeType] = []

    def look(self, files: Collection[str]) -> str:
        """For calling often. Returns a sentence on a slow call in these files, if there is one."""
        paths = {os.path.abspath(file) for file in files}
        now = time.monotonic()
        before = self._calls
        self._calls = {}
        self._slow = []
        sentence = ""
        for thread, innermost in sys._current_frames().items() if paths else ():
            frames = [frame for frame, _ in traceback.walk_stack(innermost)]
            own = [frame for frame in frames if os.path.abspath(frame.f_code.co_filename) in paths]
            if not own:
                continue
            call = own[-1]
            if any(call.f_code is code for code in self._given_up):  # it was already on its way
                _interrupt(thread)
                continue
            known, since = before.get(thread, (call, now))
            self._calls[thread] = call, since if known is call else now
            if known is call and now - since > _SLOW_SECONDS:
                self._slow.append(thread)
                sentence = (
                    f"{os.path.basename(call.f_code.co_filename)}, line {call.f_lineno}: one call "
                    f"has run for {now - since:.0f} s so far. Saving the file interrupts it."
                )
        return sentence

    def interrupt(self) -> None:
        """Those that were slow at the last look, and any later call of the same version."""
        for thread in self._slow:
            self._given_up.append(self._calls[thread][0].f_code)
            _interrupt(thread)
        self._slow = []
