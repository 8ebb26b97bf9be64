"""Typed tables on Spark: Parquet files, DataFrames, and frames in the driver's memory."""

from __future__ import annotations

import os
import pickle
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.blocks import select
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._engines.spark.connection.failures import is_from_spark
from hupnu_spark._engines.spark.connection.session import functions_of
from hupnu_spark._engines.spark.file_systems.paths import (
    ListedFiles,
    canonical,
    recursive,
    short_errors,
)
from hupnu_spark._engines.spark.reading import pushdown
from hupnu_spark._engines.spark.reading.columns import FrameColumns
from hupnu_spark._engines.spark.reading.source import SparkInput, concluding
from hupnu_spark._errors import InputError
from hupnu_spark._input import local
from hupnu_spark._input.folders import FolderColumns, Keys
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_REFUSED_TYPES = re.compile(
    "Illegal Parquet type|Parquet type not (?:yet )?supported|PARQUET_TYPE_|CANNOT_MERGE|COLUMN_ALREADY_EXISTS"
    "|UNSUPPORTED_TIME_TYPE|NullPointerException"  # the last is 3.5's answer to a type that is newer than it
)
_SHIPPED_LINES = 1 << 17


@dataclass(frozen=True)
class _TableParser:
    """After the selected columns may come `row`, a number that ascends within a file, and then `file`."""

    name: str
    used: UsedColumns
    conventions: Conventions
    files: dict[str, tuple[int, str]]
    from_folders: Callable[[int], list[pa.Array]] = lambda _: []
    """The values of the used columns that a file's folders give, by the file's number."""

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Lines | Findings]:
        for table in _resized(batches, self.used):
            for number, source, piece in self._by_file(table):
                start = Findings(Origin(number, source), self.used.layout, len(piece), "file" in piece.column_names)
                if "row" in piece.column_names:
                    start.origin = replace(start.origin, lines_before=int(to_numpy(plain(piece["row"])).min()))
                lines, findings = Batch(start, partial(self._load, piece, number)).parse(self.conventions)
                yield from (each for each in (lines, findings) if each is not None)
                if self.conventions.stops_at(findings) and not findings.located:
                    return

    def _by_file(self, table: pa.Table) -> Iterator[tuple[int, str, pa.Table]]:
        if "file" not in table.column_names:
            yield 0, self.name, table
            return
        for uri, start, end in runs(plain(table["file"])):
            yield *self.files[canonical(uri)], table.slice(start, end - start)

    def _load(self, piece: pa.Table, file: int, *_: object) -> ParsedRows:
        constants = [value.take(from_numpy(np.zeros(len(piece), np.int32))) for value in self.from_folders(file)]
        columns = self.used.columns([*piece.columns[: len(self.used.positions) - len(constants)], *constants])
        if "row" not in piece.column_names:
            return ParsedRows(columns)
        numbers = to_numpy(plain(piece["row"]))
        return ParsedRows(columns, lambda: numbers - numbers.min() + 1)


def runs(column: pa.Array) -> Iterator[tuple[Any, int, int]]:
    """Each run of equal values: the value, where it starts and where it ends."""
    encoded = pc.run_end_encode(column)
    ends = encoded.run_ends.to_pylist()
    return zip(encoded.values.to_pylist(), [0, *ends], ends, strict=False)


def _resized(batches: Iterator[pa.RecordBatch], used: UsedColumns) -> Iterator[pa.Table]:
    """Spark's batches have a fixed number of rows. Small ones cost too much each, and long lists make huge ones."""
    held: list[pa.RecordBatch] = []
    lines = 0
    for batch in batches:
        weight = used.row_weight(used.count_lines(batch.columns), len(batch))
        step = max(BATCH_ROWS // weight, 1)
        for start in range(0, len(batch), step):
            piece = batch.slice(start, step)
            if held and lines + len(piece) * weight > BATCH_ROWS:
                yield pa.Table.from_batches(held)
                held, lines = [], 0
            held.append(piece)
            lines += len(piece) * weight
    if held:
        yield pa.Table.from_batches(held)


def _needs_ids(used: UsedColumns) -> bool:
    return "transaction" not in used.leaves


def open_dataframe(frame: DataFrame, conventions: Conventions, name: str = "the DataFrame") -> SparkInput:
    if not hasattr(frame, "mapInArrow") or frame.isStreaming:
        raise InputError("The data must be a Spark DataFrame that is not a stream.")
    columns = FrameColumns(frame)
    used = columns.used(name, "frame", conventions.options)
    kept = pushdown.Kept.of(columns, [*pushdown.on_columns(columns, used, conventions.options)])
    narrow = kept.frame.select(*columns.selected(used.positions))
    if _needs_ids(used):  # sorted, so that a retried task gives each row the id it had before
        row = functions_of(frame).monotonically_increasing_id()
        narrow = narrow.sortWithinPartitions(*narrow.columns).withColumn("row", row)
    estimate = _count_lines(kept.frame, columns, used)

    def opened(conventions: Conventions) -> SparkInput:
        finish = kept.counted(concluding(ListedFiles(name, [], [], []), conventions, opened), name, used, conventions)
        return SparkInput(narrow, estimate, _TableParser(name, used, conventions, {}), finish)

    return opened(conventions)


def open_parquet(spark: SparkSession, files: ListedFiles, conventions: Conventions) -> SparkInput | None:
    """By Spark's reader, or None if that refuses the files' types.

    Spark is kept from reading `key=value` folders, since it would take `01` and `1` for one key. Schemas are merged,
    so that a column which only some files have is an error, rather than ignored.
    """
    try:
        frame = recursive(spark).parquet(*files.patterns, mergeSchema=len(files.uris) > 1)
    except Exception as error:
        if is_from_spark(error) and _REFUSED_TYPES.search(str(error)):
            return None
        raise
    keys = [*map(files.keys_of, files.uris)]
    folders = FolderColumns.of(keys)
    columns = FrameColumns(frame, by_name=True, constants=folders.values(keys[0]))
    used = columns.used(files.name, "parquet", conventions.options)
    options = conventions.options
    filters = [
        *pushdown.on_columns(columns, used, options),
        *pushdown.on_folders(columns, used, options, files.uris, keys),
    ]
    kept = pushdown.Kept.of(columns, filters)
    in_folders, estimate = columns.constants_among(used.positions), _count_lines(kept.frame, columns, used)
    from_folders = partial(_from_folders, folders, in_folders, keys if in_folders else [])

    def opened(conventions: Conventions, located: bool) -> SparkInput:
        """Each row's file and number cost as much as its data, so they are sent only where they are needed."""

        def with_places(all_findings: list[Findings]) -> SparkInput | None:
            unplaced = (
                not located and not conventions.revised(all_findings) and any(map(conventions.stops_at, all_findings))
            )
            return opened(conventions, located=True) if unplaced else None

        finish = concluding(files, conventions, partial(opened, located=located), with_places)
        finish = kept.counted(finish, files.name, used, conventions)
        place = [functions_of(spark).col("_metadata.row_index").alias("row"), files.file_column()] if located else []
        parser = _TableParser(files.name, used, conventions, files.numbered() if located else {}, from_folders)
        with short_errors(files.name):
            return SparkInput(kept.frame.select(*columns.selected(used.positions), *place), estimate, parser, finish)

    return opened(conventions, _needs_ids(used) or bool(in_folders) or options.per_file)


def _from_folders(folders: FolderColumns, names: list[str], keys: list[Keys], file: int) -> list[pa.Array]:
    return [folders.values(keys[file])[name] for name in names]


def _count_lines(frame: DataFrame, columns: FrameColumns, used: UsedColumns) -> int:
    if used.list_column is None:
        return round(frame.count() * used.sampled_lines)
    lists = frame.select(*columns.selected([used.list_column]))
    return int(lists.selectExpr(f"sum(greatest(size(c{used.list_column}), 0))").collect()[0][0] or 0)


def open_memory(spark: SparkSession, data: Any, conventions: Conventions) -> SparkInput:
    """The frame is already on the driver, so it is validated there, and its lines are shipped."""
    batches, report = local.read_under(data, conventions, os.cpu_count() or 1)
    pieces = [  # by positions, which copies: a pickled slice would carry its whole array
        (pickle.dumps(select(lines, np.arange(start, min(start + _SHIPPED_LINES, len(lines))))),)
        for lines in batches
        for start in range(0, len(lines), _SHIPPED_LINES)
    ]
    frame = spark.createDataFrame(pieces, "lines binary")
    return SparkInput(frame, sum(map(len, batches)), _unpickled, lambda _: report)


def _unpickled(batches: Iterator[pa.RecordBatch]) -> Iterator[Lines]:
    for batch in batches:
        yield from map(pickle.loads, batch.column(0).to_pylist())
