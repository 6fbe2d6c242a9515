"""The explorer on a real pseudo-terminal."""

import os
import random
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest

from engine.results.archive import read_archive
from tests.support.pilot import further
from tests.support.processes import PATIENCE, Terminal
from tui_deffuant.explorer.actions import keyed_actions
from tui_deffuant.explorer.rescue import rescue_notice

COLOUR = re.compile(rb"\x1b\[(?:\d+;)*(?:[349][0-8]|10[0-7])(?:;\d+)*m")
LIVE = "equation: "


@pytest.mark.exhaustive
@pytest.mark.parametrize("key", ["q", "\x03"])
def test_quitting_restores_the_terminal(key):
    with Terminal() as terminal:
        terminal.wait_for(LIVE)
        terminal.press(key)
        assert terminal.finish() == 0
        assert terminal.is_restored()
        assert COLOUR.search(terminal.received)


@pytest.mark.parametrize(
    ("options", "env"),
    [further(["--plain"], {}), further([], {"LC_ALL": "C"}), ([], {"LANG": "C"})],
)
def test_plain_is_seven_bit_and_colourless(options, env):
    with Terminal(*options, env=env) as terminal:
        terminal.wait_for(LIVE)
        assert terminal.text.count("?") == 1  # the key for help
        for key, words in (("3", "Growth rate"), ("?", "Pause or run"), ("q:", "Search")):
            terminal.press(key)
            terminal.wait_for(words)
        assert terminal.received.isascii()
        assert not COLOUR.search(terminal.received)


@pytest.mark.exhaustive
def test_no_color():
    with Terminal("--heatmap", "blocks", env={"NO_COLOR": "1"}, size=(120, 40)) as terminal:
        terminal.wait_for("░ agents  ━ equation")
        assert not COLOUR.search(terminal.received)


@pytest.mark.exhaustive
def test_sixteen_colours():
    with Terminal(env={"TERM": "xterm"}, size=(120, 40)) as terminal:
        terminal.wait_for("░ agents  ━ equation")
        assert COLOUR.search(terminal.received)
        assert not re.search(rb"[34]8;[25];", terminal.received)


def test_saving_and_quitting_at_once_still_saves():
    with Terminal() as terminal:
        terminal.wait_for(LIVE)
        terminal.press("sq")
        assert terminal.finish() == 0
        assert terminal.is_restored()
        assert COLOUR.search(terminal.received)
    assert read_archive(Path("deffuant-state.npz"))[0]["kind"] == "state"


def test_a_dumb_terminal_is_pointed_to_run():
    with Terminal(env={"TERM": "dumb"}) as terminal:
        assert terminal.finish() == 2
        assert b"deffuant-tui run" in terminal.received
        assert b"\x1b" not in terminal.received


@pytest.mark.exhaustive
def test_odd_keys_resizes_and_a_redirected_standard_error():
    with open("log", "w") as log, Terminal(stderr=log) as terminal:
        terminal.wait_for(LIVE)
        terminal.press(b"\xe9")
        terminal.read(0.05)
        terminal.press("?")
        terminal.wait_for("q closes")
        terminal.press(b"\x1b")
        terminal.wait_for("q quit")
        terminal.press("  ")
        before = terminal.still_screen()
        for size, words in (((20, 5), "paused"), ((160, 48), "deffuant-tui"), ((80, 24), before)):
            terminal.resize(*size)
            terminal.screen.erase_in_display(2)
            terminal.wait_for(words)
        terminal.press("q")
        assert terminal.finish() == 0
    assert Path("log").read_text() == ""


ARROWS_AND_SUCH = [f"\x1b[{code}" for code in ("A", "B", "C", "D", "H", "F", "Z", "5~", "6~")]
LETTERS = [
    each.shown for each in keyed_actions() if len(each.shown) == 1 and each.shown not in "qo"
]
ESCAPE = "\x1b[27u"  # which the next key cannot turn into an Alt
PHRASES = ["dpeople\r", "dpeople\r\r", "iresult\r", "5j", "2a", "3a\x1b[C\r"]  # into the dialogs


# What a click or the palette lands on depends on when a resize overtakes it.
STAYING = """
from tui_deffuant.__main__ import main
from tui_deffuant.explorer.app import Explorer

Explorer.action_quit = Explorer.action_suspend_process = lambda app: None
main()
"""


def random_input(chance, width, height):
    if chance.random() < 0.8:
        return chance.choice([*LETTERS, *ARROWS_AND_SUCH, *" \t\r\r::", *PHRASES, *[ESCAPE] * 6])
    places = [f"{chance.randint(1, width)};{chance.randint(1, height)}" for _ in range(2)]
    click, drag, wheel = "0;{0}M 0;{0}m", "0;{0}M 32;{1}M 0;{1}m", "64;{0}M 65;{1}M"
    return "".join(
        f"\x1b[<{each}" for each in chance.choice([click, drag, wheel]).format(*places).split()
    )


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(int(os.environ.get("BURST_SEEDS", "1"))))
def test_bursts_of_keys_mouse_events_and_resizes_never_crash(seed):
    chance, size = random.Random(seed), (80, 24)
    for name in ("sweep-2.npz", "result-2.csv", "people-2.csv"):
        shutil.copy(Path(__file__).parents[1] / "samples" / name, name)
    command = [sys.executable, "-c", STAYING, "-N", "200", "--seed", "1"]
    with open("log", "w") as log, Terminal(command=command, stderr=log) as terminal:
        terminal.wait_for(LIVE)
        terminal.press("".join(f"{key}\x1b[6~{ESCAPE}" for key in ":p?\r:di"))
        terminal.press(f"isweep\r{ESCAPE}")
        for _ in range(15):
            terminal.press("".join(random_input(chance, *size) for _ in range(10)))
            if chance.random() < 0.4:
                size = chance.choice([2, 20, 57, 80, 130]), chance.choice([1, 5, 18, 35])
                terminal.resize(*size)
            terminal.read(0.1)
        terminal.resize(80, 24)
        terminal.press(f"{ESCAPE * 3}:the end")
        try:
            terminal.wait_for("the end")
        finally:
            assert not (errors := Path("log").read_text()), errors
        terminal.press("\x03")
        assert terminal.finish() == 0


BROKEN = """
import threading
from tui_deffuant.__main__ import main
from tui_deffuant.explorer import keeping
from tui_deffuant.explorer.controls import steering, viewing

viewing.toggle_theme = lambda app: 1 / 0
steering.kick = lambda app: app.pacer.do(lambda session: 1 / 0)
viewing.toggle_blocks = lambda app: threading.Thread(target=lambda: 1 / 0).start()
keeping.keep = lambda *_: 1 / 0
main()
"""


@pytest.mark.parametrize("key", ["k", *map(further, "tbs")])
def test_an_unexpected_error_in_any_thread_saves_the_state(key):
    with Terminal("--seed", 77, command=[sys.executable, "-c", BROKEN]) as terminal:
        terminal.wait_for(LIVE)
        terminal.press(key)
        assert terminal.finish() == 1
        assert terminal.is_restored()
        assert b"ZeroDivisionError" in terminal.received
        assert b"The session was saved" in terminal.received
    (saved,) = Path(os.environ["XDG_STATE_HOME"]).rglob("*.npz")
    assert read_archive(saved)[0]["settings"]["seed"] == 77


@pytest.mark.exhaustive
def test_keys_work_at_ten_million_agents():
    with Terminal("-N", "1e7") as terminal:
        terminal.wait_for(LIVE)
        terminal.press("?")
        terminal.wait_for("Pause or run")
        terminal.press("\x03")
        assert terminal.finish() == 0


@pytest.mark.exhaustive
def test_the_first_compilation_is_announced_and_can_be_left():
    with Terminal(env={"NUMBA_CACHE_DIR": str(Path("cache").absolute())}) as terminal:
        # Where the sentence wraps depends on the part that is being compiled.
        terminal.wait_until(lambda: "only the first time" in " ".join(terminal.text.split()))
        terminal.press("q")
        assert terminal.finish() == 0
        assert terminal.is_restored()


@pytest.mark.parametrize(
    "how", [further("hang up"), "hang up without a signal", further("terminate")]
)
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
    assert saved.name in rescue_notice()
    if how == "hang up":
        with Terminal() as terminal:
            terminal.wait_for("An interrupted session was saved")
        with Terminal("open", saved) as terminal:
            terminal.wait_for(LIVE)
            assert re.search(r"seed +77", terminal.text)
