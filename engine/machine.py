"""What this process may use of the computer."""

import os
import resource
from functools import cache
from pathlib import Path

from engine.errors import InputError


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _control_group_limits() -> list[int]:
    """Slurm and containers cap memory through control groups, at any level of the tree."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    limits = []
    for line in lines:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for level in (group, *group.parents):
            for name in (f"{level}/memory.max", f"memory/{level}/memory.limit_in_bytes"):
                try:
                    limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
                except (OSError, ValueError):
                    continue
    return limits


@cache
def usable_memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_control_group_limits()]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        limits.append(address_space)
    return int(0.9 * min(limits))


def require_memory(size: float, cause: str) -> None:
    if size > usable_memory():
        raise InputError(
            f"{cause}: needs {size_text(size)} of memory, "
            f"and {size_text(usable_memory())} can be used here."
        )


def size_text(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"
