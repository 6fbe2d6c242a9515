"""Progress on standard error: a bar on a terminal, sparse lines in a log."""

import os
import sys
import threading
import time
from contextlib import ExitStack
from typing import Any, Self

from engine.base.notices import heard_by, watched_by
from tui_deffuant import terminal, words

_BAR_AFTER = 0.3
_FIRST_LINE_AFTER = _LONGEST_SILENCE = 2.0
_LINE_GAPS = (30.0, 600.0)  # seconds; between them, a quarter of the time so far
_listening = ExitStack()
_FIRST_COMPILATION = (
    "Compiling the engine for this machine. That happens once for each part that you use."
)


def compiling_notice(part: str) -> str:
    return f"Compiling {part}. That happens only the first time you use it."


def announce_compilation(methods: tuple[str, ...], until_frozen: bool = False) -> None:
    """At once if the wait is certain, and otherwise as a variant or a rule turns out to need it.

    There is at most one line for the engine, and one for the user's own code. At a first start,
    a second process takes a part of the work.
    """
    from engine.live.background import start_preparing_groups
    from engine.solvers.compilations import OWN_CODE, compilations_heard_by, needs_compiling

    said = set()

    def announce(part: str) -> None:
        owner = "user" if part == OWN_CODE else "engine"
        if owner not in said:
            said.add(owner)
            terminal.tell(compiling_notice(part))

    stop_announcing()
    if needs_compiling(methods, until_frozen):
        said.add("engine")
        terminal.tell(_FIRST_COMPILATION)
        if process := start_preparing_groups():
            _listening.callback(process.communicate)  # which closes its input, and so ends it
    _listening.enter_context(compilations_heard_by(announce))


def stop_announcing() -> None:
    _listening.close()


class ProgressDisplay:
    """Work that cannot say how far it has come, such as making a graph, shows its seconds."""

    def __init__(self, plain: bool, streams_json: bool = False) -> None:
        capable = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        # Lines of JSON would tear through a bar on the same terminal.
        self._use_bar = capable and not plain and not (streams_json and sys.stdout.isatty())
        self._started = self._heard = time.monotonic()
        self._next_line = dict.fromkeys(("share", "seconds"), self._started + _FIRST_LINE_AFTER)
        self._bar: Any = None
        self._undo = ExitStack()

    def __enter__(self) -> Self:
        self._undo.enter_context(heard_by(terminal.tell))
        self._undo.enter_context(watched_by(self.update))
        self._undo.callback(stop_announcing)
        self._undo.callback(terminal.show_status, "")
        ended = threading.Event()
        clock = threading.Thread(target=self._fill_silences, args=(ended,), daemon=True)
        clock.start()
        self._undo.callback(clock.join)
        self._undo.callback(ended.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()

    def update(self, label: str, fraction: float, seconds_left: float | None = None) -> None:
        now, label = time.monotonic(), terminal.printable(label)
        self._heard = now
        left = "" if seconds_left is None else f"{words.duration(seconds_left)} left"
        if self._use_bar and now > self._started + _BAR_AFTER:
            terminal.show_status(self._bar_line(label, fraction, left))
        else:
            self._log("share", f"{label}: {fraction:.0%} done{', ' if left else ''}{left}", now)

    def _log(self, kind: str, line: str, now: float) -> None:
        if now > self._next_line[kind]:
            terminal.tell(line)
            gap = min(max(_LINE_GAPS[0], (now - self._started) / 4), _LINE_GAPS[1])
            self._next_line[kind] = now + gap

    def _fill_silences(self, ended: threading.Event) -> None:
        while not ended.wait(0.5):
            if (now := time.monotonic()) > self._heard + _LONGEST_SILENCE:
                line = f"Working, {words.duration(now - self._started)} so far"
                if self._use_bar:
                    terminal.show_status(line)
                else:
                    self._log("seconds", line, now)

    def _bar_line(self, label: str, fraction: float, left: str) -> str:
        """Rich only lays it out. Its live display hides the cursor, and draws over a shell."""
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            self._bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TaskProgressColumn(),
                TextColumn("{task.fields[left]}"),
                console=Console(stderr=True),
            )
            self._bar.add_task(label, total=1, left=left)
        self._bar.update(self._bar.task_ids[0], description=label, completed=fraction, left=left)
        console = self._bar.console
        console.width = max(2, terminal.width_of(2) or console.width + 1) - 1
        with console.capture() as capture:
            console.print(self._bar.get_renderable())
        return str(capture.get().partition("\n")[0])
