"""Stopping and going on, under a real shell."""

import os
import shlex
import shutil
import signal
import termios
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.processes import COMMAND, Terminal

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="needs a shell")
LIVE = "equation: "


@contextmanager
def job_in_shell(arguments, ready):
    shell = ["bash", "--norc", "--noprofile", "--noediting", "-i"]
    with Terminal(command=shell, env={"PS1": "prompt> ", "HISTFILE": ""}) as terminal:
        terminal.press(f"COLUMNS=40 LINES=10 {shlex.join(COMMAND)} {arguments}\n")
        terminal.wait_for(ready)
        job = os.tcgetpgrp(terminal.master)
        try:
            yield terminal, job
        finally:
            with suppress(ProcessLookupError):
                os.killpg(job, signal.SIGKILL)


def type_in_shell(terminal, line, answer):
    terminal.screen.reset()
    terminal.press(f"{line}\n")
    terminal.wait_for(answer)


@contextmanager
def stopping(terminal):
    """Waits for the prompt too, which could else be taken for an answer to what comes next."""
    terminal.screen.erase_in_display(2)
    yield
    terminal.wait_for("Stopped")
    terminal.wait_for("prompt>")


def test_the_explorer_suspends_and_resumes():
    with job_in_shell("", LIVE) as (terminal, job):
        terminal.press("?")
        terminal.wait_for("Pause or run")
        with stopping(terminal):
            terminal.press("\x1a")
        assert terminal.is_restored()
        type_in_shell(terminal, "fg", "Pause or run")
        terminal.press("q")
        terminal.wait_for(LIVE)
        paused = terminal.still_screen()
        assert terminal.screen.display[-1].strip()  # in spite of LINES

        for stop in (signal.SIGSTOP, signal.SIGTSTP):
            with stopping(terminal):
                os.kill(job, stop)
            assert terminal.is_restored() == (stop == signal.SIGTSTP)
            type_in_shell(terminal, "fg", paused)
            assert not termios.tcgetattr(terminal.master)[3] & termios.ICANON

        terminal.press(" ")
        terminal.wait_for("MCS/s")
        with stopping(terminal):
            os.kill(job, signal.SIGSTOP)
        type_in_shell(terminal, "bg", "prompt>")
        terminal.wait_until(terminal.is_restored)
        assert terminal.read(0.5) == 0
        type_in_shell(terminal, "fg", LIVE)

        with stopping(terminal):
            terminal.press("\x1a")
        type_in_shell(terminal, "kill %1", "The session was saved")
        assert terminal.is_restored()
    assert len(list(Path(os.environ["XDG_STATE_HOME"]).rglob("*.npz"))) == 1


def test_the_progress_bar_leaves_the_shell_alone():
    with job_in_shell("run --time 1e9 --jobs 1", "0%") as (terminal, _):
        with stopping(terminal):
            terminal.press("\x1a")
        assert not terminal.screen.cursor.hidden
        type_in_shell(terminal, "bg", "prompt>")
        terminal.read(0.2)
        assert terminal.read(0.4) == 0
        type_in_shell(terminal, "fg", "0%")
        terminal.wait_until(lambda: terminal.screen.cursor.x > 40)  # in spite of COLUMNS
