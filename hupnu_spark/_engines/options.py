"""Where and how a run executes. Nothing heavy is imported here."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hupnu_spark._core.query import whole
from hupnu_spark._errors import InputError

ENGINES = ("auto", "spark", "local")
DEFAULT_WORKER_MEMORY = "1g"

_WORKER_AT_REST = 400 << 20
"""What Python, its libraries and the batches in transit take in a worker."""


@dataclass(frozen=True)
class EngineOptions:
    engine: str = "auto"
    master: str | None = None
    spark: Any = None
    conf: Mapping[str, Any] | None = None
    threads: int | None = None
    partitions: int | None = None
    worker_memory: str | None = None
    scratch: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"--engine must be one of {', '.join(ENGINES)}; got {self.engine!r}.")
        for name in ("threads", "partitions"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(f"--{name}", getattr(self, name)))
        if self.engine == "local" and self.spark_only:
            raise InputError(f"{self.spark_only} is for Spark, but the engine is local. Leave one of them out.")
        _bytes(self.worker_memory)

    @property
    def spark_only(self) -> str | None:
        """The first given option that only Spark can honour."""
        if self.spark is not None:
            return "a session"
        names = ("master", "conf", "partitions", "worker_memory", "scratch")
        return next((f"--{name.replace('_', '-')}" for name in names if getattr(self, name)), None)

    @property
    def data_bytes(self) -> int:
        """What a Python worker may hold of data."""
        total = _bytes(self.worker_memory)
        return max(total - _WORKER_AT_REST, total // 4)


def _bytes(size: str | None) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt])(i?b)?", str(size or DEFAULT_WORKER_MEMORY).strip().lower())
    if not match or not float(match[1]):
        raise InputError(f"--worker-memory must be a size such as 800m or 4g; got {size!r}.")
    return int(float(match[1]) * 1024 ** ("kmgt".index(match[2]) + 1))


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_memory() -> int:
    import psutil

    free = psutil.virtual_memory().available
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):  # in a container
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return int(free)
