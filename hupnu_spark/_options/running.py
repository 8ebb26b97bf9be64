"""Where and how a run executes."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, get_args

from hupnu_spark._errors import InputError
from hupnu_spark._options.declaring import Flag
from hupnu_spark._options.values import whole

EngineName = Literal["auto", "spark", "local"]
ENGINES = get_args(EngineName)
DEFAULT_WORKER_MEMORY = "1g"

_WORKER_AT_REST = 400 << 20
"""What Python, its libraries and the batches in transit take in a worker."""


@dataclass(frozen=True, kw_only=True)
class SessionOptions:
    """Which engine, and which Spark."""

    TITLE: ClassVar[str] = "Engine"

    engine: Annotated[EngineName, Flag("Default auto: local unless the data or an option needs Spark.")] = "auto"
    master: Annotated[str | None, Flag("A Spark master, or sc://HOST for Spark Connect.", "URL")] = None
    conf: Annotated[Mapping[str, Any] | None, Flag("A Spark setting.", "KEY=VALUE", repeats=True, pairs=True)] = None


@dataclass(frozen=True, kw_only=True)
class EngineOptions(SessionOptions):
    threads: Annotated[int | None, Flag("For the local engine or embedded Spark. Default: all cores.", "N")] = None
    spark: Any = None
    partitions: Annotated[int | None, Flag("Spark tasks for the search. Default: three per core.", "N")] = None
    worker_memory: Annotated[
        str | None, Flag(f"Per Python worker on Spark. Default {DEFAULT_WORKER_MEMORY}.", "SIZE")
    ] = None
    scratch: Annotated[
        str | os.PathLike[str] | None, Flag("A shared folder to use in place of Spark's cache.", "DIR")
    ] = None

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
