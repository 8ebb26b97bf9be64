"""What this machine has to offer."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_memory() -> int:
    import psutil

    free = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):  # in a container
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return int(free)
