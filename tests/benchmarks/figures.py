"""A measured figure, and ways to take one."""

import os
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass

from engine import Simulation


@dataclass
class Figure:
    name: str
    value: float
    unit: str = "x"
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    def __str__(self):
        target = ""
        if self.at_most is not None:
            target = f"<= {self.at_most:g} {'met' if self.value <= self.at_most else 'MISSED'}"
        if self.at_least is not None:
            target = f">= {self.at_least:g} {'met' if self.value >= self.at_least else 'MISSED'}"
        return f"  {self.name:<56}{self.value:>9.4g} {self.unit:<6}{target:<17}{self.detail}"


def best_times(*works, repeats=5):
    """The least time of each piece of work. They take turns, so that drift touches all alike."""
    times = [[] for _ in works]
    for _ in range(repeats):
        for work, own in zip(works, times, strict=True):
            started = time.perf_counter()
            work()
            own.append(time.perf_counter() - started)
    return [min(own) for own in times]


def median_ratio(work, baseline, repeats=15):
    """Of pairs of timings. It suits long work, on a machine whose speed changes in spells."""
    pairs = (best_times(work, baseline, repeats=1) for _ in range(repeats))
    return statistics.median(ours / theirs for ours, theirs in pairs)


def stepper(steps, **settings):
    """A function that takes so many more Monte Carlo steps at each call."""
    simulation = Simulation(**{"noise": 0.01, "seed": 1} | settings)
    simulation.advance(until=1)
    span = steps / simulation.settings["agents"]
    return lambda: simulation.advance(until=simulation.time + span)


def tenfold(name, usual, large):
    """How time and peak memory grow from one command to another of ten times the size."""
    process_cost(usual)  # it may have to compile
    (short, small), (long, big) = process_cost(usual), process_cost(large)
    detail = f"{short:.1f} to {long:.1f} s, {small / 1e6:.0f} to {big / 1e6:.0f} MB"
    return Figure(f"time at tenfold {name}", long / short, detail=detail)


def reading(**settings):
    """A command that only reads what these settings name."""
    code = f"from engine.inputs.gate import make_parameters; make_parameters({settings!r})"
    return [sys.executable, "-c", code]


def process_cost(command):
    """Seconds and peak bytes of a command."""
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    # Not the child's rusage, which starts from this process's own peak.
    while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        with open(f"/proc/{process.pid}/status") as status:
            peak = max([peak, *(int(line.split()[1]) for line in status if "VmHWM" in line)])
        time.sleep(0.01)
    assert process.wait() == 0, command
    return time.perf_counter() - started, peak * 1024
