"""What the engine has to say while it runs. Unless someone listens, it is logged as a warning."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None]] = ContextVar("listener")


def announce(message: str) -> None:
    _listener.get(logging.getLogger("engine").warning)(message)


@contextmanager
def heard_by(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
