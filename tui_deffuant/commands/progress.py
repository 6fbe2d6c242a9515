"""Progress on standard error: a bar on a terminal, sparse lines in a log."""

import os
import sys
import time
from contextlib import suppress
from typing import Any, Self

from tui_deffuant import terminal, words

_BAR_AFTER = 0.3
_FIRST_LINE_AFTER = 5.0
_LINE_GAPS = (30.0, 600.0)  # seconds; between them, a quarter of the time so far


def announce_compilation(methods: tuple[str, ...], until_frozen: bool = False) -> None:
    from engine.warmup import needs_compiling

    if needs_compiling(methods, until_frozen):
        terminal.tell("Compiling the engine for this machine. That happens once.")


class ProgressDisplay:
    def __init__(self, plain: bool, streams_json: bool = False) -> None:
        capable = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        # Lines of JSON would tear through a bar on the same terminal.
        self._use_bar = capable and not plain and not (streams_json and sys.stdout.isatty())
        self._started = time.monotonic()
        self._next_line = self._started + _FIRST_LINE_AFTER
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.stop()

    def update(self, label: str, fraction: float, seconds_left: float | None = None) -> None:
        now = time.monotonic()
        left = "" if seconds_left is None else f"{words.duration(seconds_left)} left"
        if self._use_bar and now > self._started + _BAR_AFTER:
            with suppress(OSError):  # a dead terminal must not end the work
                self._draw_bar(label, fraction, left)
        elif now > self._next_line:
            terminal.tell(f"{label}: {fraction:.0%} done{', ' if left else ''}{left}")
            self._next_line = now + min(
                max(_LINE_GAPS[0], (now - self._started) / 4), _LINE_GAPS[1]
            )

    def _draw_bar(self, label: str, fraction: float, left: str) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            self._bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TaskProgressColumn(),
                TextColumn("{task.fields[left]}"),
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(label, total=1, left=left)
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, description=label, completed=fraction, left=left, refresh=True)
