"""What this machine has to offer, or the container that we run in."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MEMORY_FILES = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))
"""The limit, the use, and the prefix of the statistics, in control groups of versions 2 and 1."""


def machine_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no limit is no file, "max" or -1
                quota, period = (int(word) for name in names for word in (group / name).read_text().split())
                cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def free_memory() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    for group in _control_groups("memory"):
        for limit, use, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                free = min(free, int((group / limit).read_text()) - _in_use(group, use, prefix))
    return max(free, 0)


def _in_use(group: Path, name: str, prefix: str) -> int:
    """Cached files count as used, but the system drops them when it needs the room."""
    used = 0
    with suppress(OSError, ValueError):
        used = int((group / name).read_text())
        statistics = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        used -= sum(int(statistics.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return max(used, 0)


def _control_groups(controller: str) -> Iterator[Path]:
    """This process's group and those above it, any of which may set a limit. A container sees its own as the top."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:  # not Linux
        return
    for _, controllers, path in memberships:
        if not controllers or controller in controllers.split(","):
            top, own = _GROUPS / controller if controllers else _GROUPS, PurePosixPath(path.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))
