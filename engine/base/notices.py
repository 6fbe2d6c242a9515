"""What the engine has to say while it runs. Unless someone listens, it is logged as a warning."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None]] = ContextVar("listener")
_watcher: ContextVar[Callable[[str, float], None]] = ContextVar("watcher")


def announce(message: str) -> None:
    _listener.get(logging.getLogger("engine").warning)(message)


@contextmanager
def heard_by(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def show_progress(label: str, fraction: float) -> None:
    """How far a long reading has come. Unless someone watches, nothing is said."""
    if watcher := _watcher.get(None):
        watcher(label, fraction)


@contextmanager
def watched_by(watcher: Callable[[str, float], None]) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
