"""Runs a user's function as plain Python, line by line, to find where it goes wrong."""

import sys
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from engine.own_code.faults import EndlessLoopError, Place, place_of, start_of
from engine.own_code.functions import OWN_MODULE, Function

_MOST_LINES = 2_000_000  # in one call; a function that runs more is taken to be endless
_MOST_LINES_SEARCHED = 20_000  # for the first NaN, which is slow


class Call(NamedTuple):
    """How a call of a user's function went."""

    returned: Any
    error: BaseException | None
    place: Place  # of the error or the first NaN, or else the last line
    lines: int  # how many it ran


def _holds_nan(value: Any) -> bool:
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return any(_holds_nan(value[name]) for name in value.dtype.names)
    is_float = isinstance(value, float) or (isinstance(value, np.ndarray) and value.dtype == float)
    return bool(is_float and np.isnan(value).any())


class _Follower:
    """A trace function, in the sense of `sys.settrace`, for the lines of the user's code."""

    def __init__(self, function: Function, blame: bool) -> None:
        self.place = start_of(function)
        self.lines = 0
        self.first_nan: Place | None = None
        self._blame = blame

    def __call__(self, frame: FrameType, event: str, _: Any) -> Any:
        if frame.f_globals.get("__name__") != OWN_MODULE:
            return None
        is_searching = self._blame and not self.first_nan and self.lines < _MOST_LINES_SEARCHED
        if is_searching and any(map(_holds_nan, frame.f_locals.values())):
            self.first_nan = self.place
        if event == "line":
            self.place = Place(frame.f_code.co_filename, frame.f_lineno)
            self.lines += 1
            if self.lines > _MOST_LINES:
                raise EndlessLoopError
        return self


def interpret(function: Function, leading: Any, named: dict[str, Any], blame: bool = True) -> Call:
    """Call the function line by line. Without `blame`, the first NaN is not looked for."""
    follower = _Follower(function, blame)
    earlier_tracer = sys.gettrace()
    sys.settrace(follower)
    try:
        with np.errstate(all="ignore"):
            returned = function(*leading, **named)
    except (Exception, SystemExit, EndlessLoopError) as error:
        return Call(None, error, place_of(error) or follower.place, follower.lines)
    finally:
        sys.settrace(earlier_tracer)
    return Call(returned, None, follower.first_nan or follower.place, follower.lines)
