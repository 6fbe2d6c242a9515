"""What this process may use of the computer."""

import os
import resource
from contextlib import suppress
from functools import cache

from engine.base.control_groups import core_limits, memory_limits
from engine.base.errors import InputError

PROGRAM_BYTES = 170e6


def usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1, *core_limits()]
    # Not every Slurm site enforces what it has granted.
    with suppress(ValueError):
        limits.append(int(os.environ.get("SLURM_CPUS_PER_TASK", "")))
    return min(limit for limit in limits if limit > 0)


@cache
def usable_memory() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *memory_limits()]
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
