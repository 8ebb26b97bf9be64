"""Pick an engine and start it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hupnu_spark._engines.base import Engine
from hupnu_spark._engines.machine import free_memory, machine_cores
from hupnu_spark._engines.reach import is_for_spark
from hupnu_spark._errors import InputError
from hupnu_spark._input.local import estimate_lines
from hupnu_spark._input.locations import scheme_of
from hupnu_spark._options.calls import Sql
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._output.file_systems import is_remote
from hupnu_spark._ui.progress import Progress
from hupnu_spark._ui.wording import count

_BYTES_PER_LINE = 150
"""The local engine's peak, with room to spare."""
_ALWAYS_FITS = 1 << 20


def is_spark_frame(data: Any) -> bool:
    return any(kind.__module__.startswith("pyspark.sql") for kind in type(data).__mro__)


def as_path(value: Any) -> str | None:
    return str(os.fspath(value)) if isinstance(value, str | os.PathLike) else None


def reason_for_spark(data: Any, reading: ReadOptions, options: EngineOptions, output: str | None) -> str | None:
    """Why Spark runs this, or None if the local engine does."""
    needed = None
    if isinstance(data, Sql):
        needed = "--sql was given"
    elif any(map(is_spark_frame, (data, *reading.tables.values()))):
        needed = "the input is a Spark DataFrame"
    if options.engine == "local":
        if needed:
            raise InputError(f"The local engine cannot run this: {needed}. Use the Spark engine.")
        return None
    if options.engine == "spark":
        return "as asked"
    if options.spark_only or needed:
        return needed or f"{options.spark_only} was given"
    if remote := _remote(data, output, *reading.tables.values()):
        if is_for_spark(remote[0], threads=options.threads):
            return f"{remote[0]} is remote"
        if remote[0] in (as_path(data), output):
            return None
    lines = estimate_lines(data, reading, _ALWAYS_FITS) or 0
    if lines > _ALWAYS_FITS and lines * _BYTES_PER_LINE > free_memory():
        return f"about {lines:,} lines may not fit in memory"
    return None


def _remote(*sources: Any) -> list[str]:
    return [path for path in map(as_path, sources) if path and is_remote(path)]


@contextmanager
def engine_for(
    data: Any, reading: ReadOptions, options: EngineOptions, progress: Progress, output: str | None = None
) -> Iterator[Engine]:
    if reason := reason_for_spark(data, reading, options, output):
        from hupnu_spark._engines.spark.engine import spark_engine

        progress.say(f"Engine: Spark ({reason}).")
        frame = next(filter(is_spark_frame, (data, *reading.tables.values())), None)
        with spark_engine(
            options, progress, None if frame is None else frame.sparkSession, isinstance(data, Sql)
        ) as engine:
            yield engine
    else:
        from hupnu_spark._engines.local.engine import local_engine

        threads = options.threads or machine_cores()
        why = "as asked" if options.engine == "local" else "the input is local and fits in memory"
        if options.engine != "local" and (remote := _remote(data, output)):
            why = f"Spark has no connector for {scheme_of(remote[0])}://"
        progress.say(f"Engine: local, {count(threads, 'thread')} ({why}).")
        with local_engine(threads, progress) as local:
            yield local
