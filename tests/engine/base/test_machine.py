"""Limits on cores and memory, read from made-up trees of control groups."""

import os
from pathlib import Path

import pytest

from engine.base import control_groups
from engine.base.machine import usable_cores

V2 = "0::/job/step", "/ {} rw - cgroup2 cgroup2 rw"
V1 = "5:cpuset:/other\n4:cpu,cpuacct:/job/step", "/ {} rw shared:9 - cgroup none rw,cpu,cpuacct"
CONTAINER = "4:cpu:/docker/abc", "/docker/abc {} ro - cgroup cgroup rw,cpu"
PERIOD = {"job/cpu.cfs_period_us": "100000"}


@pytest.fixture
def machine(monkeypatch):
    monkeypatch.setattr(control_groups, "_PROCESS", Path("process"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)

    def make(system, files):
        mount = "30 20 0:29 " + system[1].format(r"control\040groups")
        files = {f"control groups/{name}": text for name, text in files.items()}
        for name, text in (
            files | {"process/cgroup": system[0], "process/mountinfo": mount}
        ).items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text + "\n")

    return make


@pytest.mark.parametrize(
    ("system", "files", "cores"),
    [
        (V2, {"job/step/cpu.max": "max 100000"}, 64),
        (V2, {"job/step/cpu.max": "800000 100000", "job/cpu.max": "150000 50000"}, 3),
        (V2, {"cpu.max": "10000 100000"}, 1),
        (V2, {"cpu.max": "9900000 100000"}, 64),
        (V2, {"cpu.max": "", "other/cpu.max": "1 1"}, 64),
        (V1, PERIOD | {"job/cpu.cfs_quota_us": "250000"}, 3),
        (V1, PERIOD | {"job/cpu.cfs_quota_us": "-1"}, 64),
        (V1, {"other/cpu.cfs_quota_us": "1", "other/cpu.cfs_period_us": "1"}, 64),
        (CONTAINER, {"cpu.cfs_quota_us": "200000", "cpu.cfs_period_us": "100000"}, 2),
    ],
)
def test_the_tightest_quota_limits_the_cores(machine, system, files, cores):
    machine(system, files)
    assert usable_cores() == cores


@pytest.mark.parametrize(
    ("granted", "cores"), [("4", 4), ("100", 64), ("0", 64), ("-2", 64), ("", 64), ("many", 64)]
)
def test_slurm_limits_the_cores(machine, monkeypatch, granted, cores):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert usable_cores() == cores


def test_memory_limits(machine):
    machine(V2, {"job/step/memory.max": "max", "job/memory.max": "900", "memory.high": "700"})
    assert control_groups.memory_limits() == [900, 700]
    machine(("3:memory:/a", "/ {} rw - cgroup cgroup rw,memory"), {"a/memory.limit_in_bytes": "5"})
    assert min(control_groups.memory_limits()) == 5
