"""The caps that Slurm, systemd and containers set through Linux control groups, v1 or v2."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_PROCESS = Path("/proc/self")


def _lines(name: str) -> list[str]:
    try:
        return (_PROCESS / name).read_text(errors="surrogateescape").splitlines()
    except OSError:
        return []


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path))


def _folders(controller: str) -> Iterator[Path]:
    """This process's group and those above it, as a cap at any level holds."""
    memberships = (line.split(":", 2) for line in _lines("cgroup") if line.count(":") >= 2)
    groups = {name: Path(path) for _, names, path in memberships for name in names.split(",")}
    for line in _lines("mountinfo"):
        mount, _, system = (part.split(" ") for part in line.partition(" - "))
        is_v1 = system[0] == "cgroup" and controller in system[-1].split(",")
        group = groups.get(controller) if is_v1 else groups.get("")
        if group and (is_v1 or system[0] == "cgroup2"):
            # A container mounts only its own branch of the tree.
            branch, place = map(_unescaped, mount[3:5])
            below = group.relative_to(branch) if group.is_relative_to(branch) else Path()
            yield from (place / level for level in (below, *below.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """None at all if a file is absent or says that there is no cap, by `max` or -1."""
    with suppress(OSError, ValueError):
        numbers = [int(word) for name in names for word in (folder / name).read_text().split()]
        if min(numbers) > 0:
            return numbers
    return []


def memory_limits() -> list[int]:
    """In bytes. Above `memory.high` a process lives, but is slowed to a crawl."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    return [size for each in _folders("memory") for name in names for size in _numbers(each, name)]


def core_limits() -> list[int]:
    """Quotas of processor time, rounded up to whole cores."""
    quotas = (
        _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for folder in _folders("cpu")
    )
    return [-(-quota[0] // quota[1]) for quota in quotas if len(quota) == 2]
