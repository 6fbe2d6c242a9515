"""The explorer on a slow link: in a pseudo-terminal, and through sshd on loopback."""

import getpass
import os
import shlex
import shutil
import socket
import statistics
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.benchmarks.figures import Figure
from tests.support.processes import COMMAND, Terminal, wait_until

SIZE = (120, 40)
MEGABIT = 125_000
TRUE_COLOUR = {"COLORTERM": "truecolor"}
# Few agents and much noise change the most characters in each frame.
RESTLESS = ("-N", "1000", "-m", "0.3")
SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def fill_map(terminal, seconds=9):
    terminal.wait_for("running")
    terminal.read(seconds)


def traffic(name, limit, *arguments, keys=""):
    with Terminal(*arguments, size=SIZE, env=TRUE_COLOUR) as terminal:
        terminal.wait_for("running")
        terminal.press(keys)
        fill_map(terminal, 2 if keys in ("6", "7") else 9)
        yield Figure(f"live view, {name}", terminal.read(10) / 10 / 1000, "kB/s", at_most=limit)
        if not arguments:
            terminal.press(" ")
            terminal.read(2)
            before = cpu_seconds(terminal.process)
            yield Figure("paused", terminal.read(5), "bytes", at_most=0)
            yield Figure(
                "paused, share of a core",
                (cpu_seconds(terminal.process) - before) / 5,
                "",
                at_most=0.02,
            )


def answers(name, terminal):
    with terminal:
        fill_map(terminal)
        delays = []
        for key, word in [(" ", "paused"), (" ", "running")] * 5:
            started = time.perf_counter()
            terminal.press(key)
            terminal.wait_for(word)
            delays.append(time.perf_counter() - started)
            terminal.read(1.1)
        yield Figure(f"slowest of ten keys, {name}", max(delays), "s", at_most=0.5)
        started = time.perf_counter()
        terminal.press("q")
        terminal.finish()
        yield Figure(f"quitting, {name}", time.perf_counter() - started, "s", at_most=0.5)


@contextmanager
def own_sshd():
    """An sshd of our own on loopback, with throw-away keys. Gives the command that logs in."""
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
        probe.close()
        for key in ("host", "user"):
            subprocess.run(
                ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", f"{folder}/{key}"], check=True
            )
        settings = (
            f"ListenAddress=127.0.0.1:{port} HostKey={folder}/host PidFile={folder}/pid UsePAM=yes "
            f"AuthorizedKeysFile={folder}/user.pub StrictModes=no AuthenticationMethods=publickey"
        )
        server = subprocess.Popen(
            [SSHD, "-D", "-f", os.devnull, *(f"-o{each}" for each in settings.split())]
        )
        try:
            wait_until(lambda: Path(folder, "pid").exists() or server.poll() is not None)
            known = Path(folder, "known")
            known.write_text(f"[127.0.0.1]:{port} {Path(folder, 'host.pub').read_text()}")
            options = ["-F", os.devnull, f"-oUserKnownHostsFile={known}", "-i", f"{folder}/user"]
            login = ["ssh", "-t", *options, "-p", str(port), f"{getpass.getuser()}@127.0.0.1"]
            yield login if server.poll() is None else None
        finally:
            server.terminate()


def plane():
    """The view of the plane, in which nearly every character changes with every frame."""
    restless = ("--rule", "two-issues", "-e", "0.1", "-m", "0.3")
    yield from traffic("restless plane", 60, *restless, keys="6")
    yield from traffic("restless plane, --plain", 10, *restless, "--plain", keys="6")


def network():
    """With noise the edges never rest, so neither does the layout."""
    restless = ("--preset", "echo-chambers", "-N", "400", "-m", "0.1")
    yield from traffic("restless network", 60, *restless, keys="7")
    yield from traffic("restless network, --plain", 10, *restless, "--plain", keys="7")
    yield from answers("restless network, 1 Mbit/s", Terminal(*restless, size=SIZE, rate=MEGABIT))


def typing_delay(keys):
    """The median time until a digit shows in a prompt."""
    with Terminal(*RESTLESS, size=SIZE) as terminal:
        terminal.wait_for("running")
        terminal.press(f"{keys}\r\x15")
        terminal.wait_for("Enter applies")
        terminal.read(1)
        digits, delays = "98765432198765432", []
        for count, digit in enumerate(digits, 1):
            started = time.perf_counter()
            terminal.press(digit)
            while digits[:count] not in "".join(terminal.screen.display):
                terminal.read(0.002)
            delays.append(time.perf_counter() - started)
            terminal.read(0.15)
        return statistics.median(delays[2:])


def dialog():
    flat_out, paused = typing_delay("+" * 12), typing_delay(" ")
    detail = f"{1000 * flat_out:.0f} ms against {1000 * paused:.0f}"
    yield Figure(
        "a key in a dialog, flat out / paused", flat_out / paused, at_most=1.5, detail=detail
    )


def measure():
    blocks = (*RESTLESS, "--heatmap", "blocks")
    yield from traffic("defaults", 60)
    yield from traffic("restless half blocks", 60, *blocks)
    yield from traffic("restless, --plain", 10, *RESTLESS, "--plain")
    yield from traffic("restless people", 60, *RESTLESS, keys="4")
    yield from traffic("restless ASCII in colour", 60, *RESTLESS)
    yield from answers("1 Mbit/s", Terminal(*blocks, size=SIZE, env=TRUE_COLOUR, rate=MEGABIT))
    yield from answers("1 Mbit/s, N = 1e7", Terminal("-N", "1e7", size=SIZE, rate=MEGABIT))
    yield from plane()
    yield from network()
    yield from dialog()
    if SSHD is None:
        yield "  sshd: not installed"
        return
    with own_sshd() as login:
        if login is None:
            yield "  sshd: would not start"
            return
        remote = shlex.join(["env", "LANG=C.UTF-8", *COMMAND, *blocks])
        yield from answers(
            "sshd at 1 Mbit/s", Terminal(remote, size=SIZE, rate=MEGABIT, command=login)
        )
