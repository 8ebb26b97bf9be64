"""Parquet files that workers read with Arrow, as the local engine does.

At a local path, which is the same on every machine, they open the row groups themselves. Spark's own reader turns the
columns into rows, and `mapInArrow` turns them back, which costs several times the reading. Elsewhere Spark carries
whole files to them, if its own reader refuses their types.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._engines.spark.connection import jobs
from hupnu_spark._engines.spark.connection.failures import absent_file
from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._engines.spark.file_systems.paths import ListedFiles, canonical, total_bytes, whole_files
from hupnu_spark._engines.spark.reading.source import SparkInput, concluding
from hupnu_spark._errors import InputError
from hupnu_spark._input.folders import FolderColumns, Keys
from hupnu_spark._input.formats.parquet import ParquetSource, Part
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.lines.key_types import KeyTypes, common_types, fits, in_types
from hupnu_spark._options.reading import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_MAX_FILES = 500
"""The driver reads each file's footer, and every task gets them all."""
_LINES_PER_TASK = 1 << 24
_BYTES_PER_LINE = 4


@dataclass(frozen=True)
class _Parser:
    batches: Callable[[pa.RecordBatch], Iterator[Batch]]
    conventions: Conventions
    types: KeyTypes | None
    """None where all files have one schema. Otherwise a task ends at a file that does not fit them, to widen them."""

    def __call__(self, rows: Iterator[pa.RecordBatch]) -> Iterator[Lines | Findings]:
        for batch in (batch for own in rows for batch in self.batches(own)):
            lines, findings = batch.parse(self.conventions)
            fit = self.types is None or fits(findings, self.types)
            if lines is not None and fit:
                yield in_types(lines, self.types or {})
            if findings.dropped is not None and fit and self.types:
                findings.dropped = findings.dropped.cast(self.types["transactions"])
            yield findings
            if self.conventions.stops_at(findings) or not fit:
                return


def open_by_path(spark: SparkSession, files: ListedFiles, conventions: Conventions) -> SparkInput | None:
    """None where the files are elsewhere, or too many."""
    if is_connect(spark) or len(files.uris) > _MAX_FILES or not all(uri.startswith("/") for uri in files.uris):
        return None
    options, keys = conventions.options, [*map(files.keys_of, files.uris)]
    folders = FolderColumns.of(keys)
    sources = {
        Origin(number, files.shown(uri)): ParquetSource(uri, folders.values(keys[number]))
        for number, uri in enumerate(files.uris)
        if Path(uri).stat().st_size
    }
    parts = [(source.path, part) for origin, source in sources.items() for part in source.parts(origin, options)]
    lines, cores = sum(source.count_lines(options) for source in sources.values()), jobs.cores(spark)
    tasks = max(min(len(parts), tasks_for(lines, cores)), 1)
    alike = len({tuple((field.name, field.type) for field in source.stored) for source in sources.values()}) <= 1
    parser = _Parser(partial(_numbered_parts, parts), conventions, None if alike else {})
    return _opened(spark.range(0, len(parts), 1, tasks), files, lines, parser, tasks)


def tasks_for(lines: int, cores: int) -> int:
    return max(math.ceil(lines / _LINES_PER_TASK / cores), 1) * cores


def _numbered_parts(parts: Sequence[tuple[str, Part]], numbers: pa.RecordBatch) -> Iterator[Batch]:
    for path, part in map(parts.__getitem__, numbers.column(0).to_pylist()):
        if not Path(path).exists():
            raise absent_file(path)
        yield from part()


def open_whole(spark: SparkSession, files: ListedFiles, conventions: Conventions) -> SparkInput:
    keys = [*map(files.keys_of, files.uris)]
    batches = partial(_carried_files, files.numbered(), FolderColumns.of(keys), keys, conventions.options)
    parser = _Parser(batches, conventions, {} if len(files.uris) > 1 else None)
    return _opened(whole_files(spark, files), files, total_bytes(spark, files) // _BYTES_PER_LINE, parser)


def _carried_files(
    numbered: dict[str, tuple[int, str]],
    folders: FolderColumns,
    keys: list[Keys],
    options: ReadOptions,
    rows: pa.RecordBatch,
) -> Iterator[Batch]:
    for content, uri in zip(rows["content"], rows["file"].to_pylist(), strict=True):
        origin = Origin(*numbered[canonical(uri)])
        try:
            source = ParquetSource(origin.source, folders.values(keys[origin.file_number]), content.as_buffer())
            yield from source.batches(origin, options)
        except InputError as error:
            yield Batch(Findings.of_error(origin, error))


def _opened(frame: DataFrame, files: ListedFiles, lines: int, parser: _Parser, tasks: int | None = None) -> SparkInput:
    def reopen(conventions: Conventions) -> SparkInput:
        return _opened(frame, files, lines, replace(parser, conventions=conventions), tasks)

    def widened(all_findings: list[Findings]) -> SparkInput | None:
        if parser.types is None or all(fits(findings, parser.types) for findings in all_findings):
            return None
        return _opened(frame, files, lines, replace(parser, types=common_types(all_findings)), tasks)

    return SparkInput(frame, lines, parser, concluding(files, parser.conventions, reopen, widened), tasks)
