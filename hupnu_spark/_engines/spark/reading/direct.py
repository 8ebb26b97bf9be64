"""Parquet files at a local path, which is the same on every machine. Workers read their row groups with Arrow.

Spark's own reader turns the columns into rows, and `mapInArrow` turns them back, which costs several times the reading.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._engines.spark.connection import jobs
from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._engines.spark.file_systems.paths import ListedFiles
from hupnu_spark._engines.spark.reading.source import SparkInput, concluding
from hupnu_spark._input.formats.parquet import ParquetSource
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_MAX_FILES = 500
"""The driver reads each file's footer, and every task gets them all."""
_LINES_PER_TASK = 1 << 24


def open_direct(spark: SparkSession, files: ListedFiles, conventions: Conventions) -> SparkInput | None:
    """None where Spark's reader is needed, or where the input is a single batch and there is nothing to gain."""
    plain_files = all(uri.startswith("/") and "=" not in uri for uri in files.uris)
    if is_connect(spark) or not plain_files or len(files.uris) > _MAX_FILES:
        return None
    sources = [ParquetSource(uri) for uri in files.uris]
    if any(source.stored != sources[0].stored or not source.is_read_lazily(conventions.options) for source in sources):
        return None
    origins = [Origin(number, files.shown(uri)) for number, uri in enumerate(files.uris)]
    batches = [
        batch
        for source, origin in zip(sources, origins, strict=True)
        for batch in source.batches(origin, conventions.options)
    ]
    if len(batches) <= 1:
        return None
    lines, cores = sum(source.count_lines(conventions.options) for source in sources), jobs.cores(spark)
    tasks = min(len(batches), max(math.ceil(lines / _LINES_PER_TASK / cores), 1) * cores)
    numbers = spark.range(0, len(batches), 1, tasks)

    def opened(conventions: Conventions) -> SparkInput:
        return SparkInput(numbers, lines, partial(_parse, batches, conventions), concluding(files, conventions, opened))

    return opened(conventions)


def _parse(
    batches: Sequence[Batch], conventions: Conventions, numbers: Iterator[pa.RecordBatch]
) -> Iterator[Lines | Findings]:
    for own in numbers:
        for number in own.column(0).to_pylist():
            lines, findings = batches[number].parse(conventions)
            yield from (each for each in (lines, findings) if each is not None)
            if conventions.stops_at(findings):
                return
