"""The explorer on a real pseudo-terminal."""

import os
import re
import signal
from pathlib import Path

import pytest

from engine.results.archive import read_archive
from tests.support.processes import PATIENCE, Terminal

COLOUR = re.compile(rb"\x1b\[(?:\d+;)*(?:[349][0-8]|10[0-7])(?:;\d+)*m")
LIVE = "equation: "


@pytest.mark.parametrize("key", ["q", "\x03"])
def test_quitting_restores_the_terminal(key):
    with Terminal() as terminal:
        terminal.wait_for(LIVE)
        terminal.press(key)
        assert terminal.finish() == 0
        assert terminal.is_restored()
        assert COLOUR.search(terminal.received)


@pytest.mark.parametrize(
    ("options", "env"), [(["--plain"], {}), ([], {"LC_ALL": "C"}), ([], {"LANG": "C"})]
)
def test_plain_is_seven_bit_and_colourless(options, env):
    with Terminal(*options, env=env) as terminal:
        terminal.wait_for(LIVE)
        assert terminal.text.count("?") == 1  # the key for help
        for key, words in (("3", "Growth rate"), ("?", "The model"), ("q:", "Search")):
            terminal.press(key)
            terminal.wait_for(words)
        assert terminal.received.isascii()
        assert not COLOUR.search(terminal.received)


def test_no_color():
    with Terminal("--heatmap", "blocks", env={"NO_COLOR": "1"}) as terminal:
        terminal.wait_for("░ agents  ━ equation")
        assert not COLOUR.search(terminal.received)


def test_sixteen_colours():
    with Terminal(env={"TERM": "xterm"}) as terminal:
        terminal.wait_for("░ agents  ━ equation")
        assert COLOUR.search(terminal.received)
        assert not re.search(rb"[34]8;[25];", terminal.received)


def test_saving_and_quitting_at_once_still_saves():
    with Terminal() as terminal:
        terminal.wait_for(LIVE)
        terminal.press("sq")
        assert terminal.finish() == 0
    assert read_archive(Path("deffuant-state.npz"))[0]["kind"] == "state"


def test_a_dumb_terminal_is_pointed_to_run():
    with Terminal(env={"TERM": "dumb"}) as terminal:
        assert terminal.finish() == 2
        assert b"deffuant-tui run" in terminal.received
        assert b"\x1b" not in terminal.received


def test_odd_keys_resizes_and_a_redirected_standard_error():
    with open("log", "w") as log, Terminal(stderr=log) as terminal:
        terminal.wait_for(LIVE)
        terminal.press(b"\xe9")
        terminal.read(0.2)
        terminal.press(b"\x1b")
        terminal.read(0.3)
        terminal.press(" ")
        terminal.wait_for("paused")
        while terminal.read(1):
            pass
        before = terminal.text
        for size in ((20, 5), (160, 48), (80, 24)):
            terminal.resize(*size)
            terminal.read(0.3)
        terminal.wait_for(before)
        terminal.press("q")
        assert terminal.finish() == 0
    assert Path("log").read_text() == ""


def test_keys_work_at_ten_million_agents():
    with Terminal("-N", "1e7") as terminal:
        terminal.wait_for(LIVE)
        terminal.press("?")
        terminal.wait_for("The model")
        terminal.press("\x03")
        assert terminal.finish() == 0


def test_the_first_compilation_is_announced_and_can_be_left():
    with Terminal(env={"NUMBA_CACHE_DIR": str(Path("cache").absolute())}) as terminal:
        terminal.wait_for("Compiling the engine")
        terminal.press("q")
        assert terminal.finish() == 0
        assert terminal.is_restored()


@pytest.mark.parametrize("how", ["hang up", "hang up without a signal", "terminate"])
def test_a_lost_session_is_saved_and_offered_at_the_next_start(how):
    options = {"preexec_fn": None} if how == "hang up without a signal" else {}
    with Terminal("--seed", 77, **options) as terminal:
        terminal.wait_for(LIVE)
        if how == "terminate":
            terminal.process.terminate()
            assert terminal.finish() == 128 + signal.SIGTERM
            assert terminal.is_restored()
        else:
            terminal.hang_up()
            assert terminal.process.wait(PATIENCE) == 128 + signal.SIGHUP
    (saved,) = Path(os.environ["XDG_STATE_HOME"]).rglob("*.npz")
    assert read_archive(saved)[0]["settings"]["seed"] == 77
    if how == "hang up":
        with Terminal() as terminal:
            terminal.wait_for("An interrupted session was saved")
        with Terminal("open", saved) as terminal:
            terminal.wait_for(LIVE)
            assert re.search(r"seed +77", terminal.text)
