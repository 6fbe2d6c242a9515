"""Runs the real command: in this process, through pipes or on a real pseudo-terminal."""

import fcntl
import io
import json
import os
import pty
import select
import signal
import struct
import subprocess
import sys
import termios
import time
from contextlib import redirect_stderr, redirect_stdout, suppress

import pyte

from tui_deffuant.__main__ import run_command

COMMAND = [sys.executable, "-m", "tui_deffuant"]
PATIENCE = 120  # seconds before a test gives up; never a measure of speed


def cli(*arguments, status=0, **options):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        stdin=subprocess.DEVNULL,
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_here(*arguments, status=0):
    """As `cli`, without the half second that a new process takes."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        found = run_command([*map(str, arguments)])
    assert found == status, errors.getvalue()
    return subprocess.CompletedProcess(arguments, found, out.getvalue(), errors.getvalue())


def json_lines(*arguments, **options):
    done = cli(*arguments, "--json", **options) if options else cli_here(*arguments, "--json")
    return [json.loads(line) for line in done.stdout.splitlines()]


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | options)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


class Terminal:
    """A pseudo-terminal with an emulator behind it. `rate` limits it to so many bytes a second."""

    def __init__(self, *arguments, size=(80, 24), env=None, rate=None, command=COMMAND, **options):
        self.master, slave = pty.openpty()
        self.screen, self.received, self.rate = pyte.Screen(*size), bytearray(), rate
        self._stream = pyte.ByteStream(self.screen)
        self.resize(*size)
        self.modes_before = termios.tcgetattr(self.master)
        cleared = ("NO_COLOR", "COLORTERM", "LC_ALL", "LC_CTYPE", "COLUMNS", "LINES")
        environment = {name: value for name, value in os.environ.items() if name not in cleared}
        self.process = subprocess.Popen(
            [*command, *map(str, arguments)],
            env=environment | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | (env or {}),
            start_new_session=True,
            **{
                "stdin": slave,
                "stdout": slave,
                "stderr": slave,
                "preexec_fn": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
            }
            | options,
        )
        os.close(slave)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.hang_up()

    @property
    def text(self):
        return "\n".join(self.screen.display)

    def resize(self, width, height):
        self.screen.resize(height, width)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("HHHH", height, width, 0, 0))

    def press(self, keys):
        os.write(self.master, keys if isinstance(keys, bytes) else keys.encode())

    def read(self, seconds):
        """Take in output for so long, and return how many bytes came."""
        before, deadline = len(self.received), time.monotonic() + seconds
        left = seconds
        while left > 0:  # at least once, however late this process gets its turn
            if select.select([self.master], [], [], left)[0]:
                started = time.monotonic()
                try:
                    data = os.read(self.master, 1024 if self.rate else 65536)
                except OSError:
                    break
                self.received += data
                # The emulator would print the tails of the keyboard protocol's codes.
                self._stream.feed(data.replace(b"\x1b[<u", b""))
                if self.rate:
                    time.sleep(max(0, len(data) / self.rate - (time.monotonic() - started)))
            left = deadline - time.monotonic()
        return len(self.received) - before

    def wait_for(self, words):
        self.wait_until(lambda: words in self.text, f"no {words!r}")

    def wait_until(self, condition, complaint="gave up waiting"):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            alive = self.process.poll() is None
            got = self.read(0.02)
            assert (alive or got) and time.monotonic() < deadline, f"{complaint} in\n{self.text}"

    def finish(self):
        deadline = time.monotonic() + PATIENCE
        # Asked in this order, or its last words could come between the two.
        while (self.process.poll() is None) | bool(self.read(0.02)):
            assert time.monotonic() < deadline, self.text
        return self.process.returncode

    def still_screen(self):
        """Pause the explorer at 80x24, and return its text once that can change no more."""
        self.press(" \x1b[C.")
        self.wait_for("ε0.21▸")  # in the last frame only
        self.press("?")
        self.wait_for("q closes")
        self.press("q")
        self.wait_for("q quit")  # the end of a whole new screen
        return self.text

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
            self.master = None

    def is_restored(self):
        def last(code):
            return self.received.rfind(b"\x1b[?" + code)

        switched_back = last(b"1049l") > last(b"1049h") and last(b"25h") > last(b"25l")
        mouse_off = last(b"1000l") > last(b"1000h")
        return switched_back and mouse_off and termios.tcgetattr(self.master) == self.modes_before
