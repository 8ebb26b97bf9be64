"""Typed tables on Spark: Parquet files, DataFrames, and frames in the driver's memory."""

from __future__ import annotations

import os
import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.blocks import select
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._engines.spark.connection.session import functions_of
from hupnu_spark._engines.spark.file_systems.paths import (
    ListedFiles,
    arrow_fields,
    canonical,
    collect,
    recursive,
    short_errors,
)
from hupnu_spark._engines.spark.reading.source import SparkInput, concluding
from hupnu_spark._errors import InputError
from hupnu_spark._input import local
from hupnu_spark._input.columns.sample import SAMPLE_ROWS
from hupnu_spark._input.formats.tables import UsedColumns
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_DATAFRAME = "the DataFrame"
_SHIPPED_LINES = 1 << 17


@dataclass(frozen=True)
class _TableParser:
    """After the selected columns may come `row`, a number that ascends within a file, and then `file`."""

    name: str
    used: UsedColumns
    conventions: Conventions
    files: dict[str, tuple[int, str]]

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Lines | Findings]:
        for table in _resized(batches, self.used):
            for number, source, piece in self._by_file(table):
                start = Findings(Origin(number, source), self.used.layout, len(piece), "file" in piece.column_names)
                if "row" in piece.column_names:
                    start.origin = replace(start.origin, lines_before=int(to_numpy(plain(piece["row"])).min()))
                lines, findings = Batch(start, partial(self._load, piece)).parse(self.conventions)
                yield from (each for each in (lines, findings) if each is not None)
                if self.conventions.stops_at(findings) and not findings.located:
                    return

    def _by_file(self, table: pa.Table) -> Iterator[tuple[int, str, pa.Table]]:
        if "file" not in table.column_names:
            yield 0, self.name, table
            return
        for uri, start, end in runs(plain(table["file"])):
            yield *self.files[canonical(uri)], table.slice(start, end - start)

    def _load(self, piece: pa.Table, *_: object) -> ParsedRows:
        columns = self.used.columns(piece.columns[: len(self.used.positions)])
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
            held.append(batch.slice(start, step))
            lines += len(held[-1]) * weight
            if lines + weight > BATCH_ROWS:
                yield pa.Table.from_batches(held)
                held, lines = [], 0
    if held:
        yield pa.Table.from_batches(held)


def _select(frame: DataFrame, source: str, kind: str, conventions: Conventions) -> UsedColumns:
    return UsedColumns.of(
        source, kind, arrow_fields(frame), lambda: collect(frame.limit(SAMPLE_ROWS)).columns, conventions.options
    )


def _needs_ids(used: UsedColumns) -> bool:
    return "transaction" not in used.leaves


def open_dataframe(frame: DataFrame, conventions: Conventions) -> SparkInput:
    if not hasattr(frame, "mapInArrow") or frame.isStreaming:
        raise InputError("The data must be a Spark DataFrame that is not a stream.")
    used = _select(frame, _DATAFRAME, "frame", conventions)
    names = [f"c{position}" for position in used.positions]
    narrow = frame.toDF(*(f"c{position}" for position in range(len(frame.columns)))).select(*names)
    if _needs_ids(used):  # sorted, so that a retried task gives each row the id it had before
        narrow = narrow.sortWithinPartitions(*names).withColumn(
            "row", functions_of(frame).monotonically_increasing_id()
        )
    estimate = _count_lines(frame, used)

    def opened(conventions: Conventions) -> SparkInput:
        finish = concluding(ListedFiles(_DATAFRAME, [], [], []), conventions, opened)
        return SparkInput(narrow, estimate, _TableParser(_DATAFRAME, used, conventions, {}), finish)

    return opened(conventions)


def open_parquet(spark: SparkSession, files: ListedFiles, conventions: Conventions) -> SparkInput:
    col = functions_of(spark).col
    frame = _parquet_frame(spark, files)
    used = _select(frame, files.name, "parquet", conventions)
    names = ["`" + frame.columns[position].replace("`", "``") + "`" for position in used.positions]
    columns = [col(name).alias(f"c{position}") for position, name in enumerate(names)]
    numbered = files.numbered()
    estimate = _estimate(frame, files, used, conventions)

    def opened(conventions: Conventions, located: bool) -> SparkInput:
        """Each row's file and number cost as much as its data, so they are sent only for ids, or to place an error."""

        def with_places(all_findings: list[Findings]) -> SparkInput | None:
            unplaced = (
                not located and not conventions.revised(all_findings) and any(map(conventions.stops_at, all_findings))
            )
            return opened(conventions, located=True) if unplaced else None

        finish = concluding(files, conventions, partial(opened, located=located), with_places)
        place = [col("_metadata.row_index").alias("row"), files.file_column()] if located else []
        with short_errors(files.name):
            return SparkInput(
                frame.select(*columns, *place), estimate, _TableParser(files.name, used, conventions, numbered), finish
            )

    return opened(conventions, _needs_ids(used))


def _parquet_frame(spark: SparkSession, files: ListedFiles) -> DataFrame:
    """With merged schemas, so that a column which only some files have is an error, rather than ignored."""
    merge = len(files.uris) > 1
    if any("=" in folder for uri in files.uris for folder in uri.split("/")[:-1]):
        frame = spark.read.parquet(*files.patterns, mergeSchema=merge)
        if len(frame.inputFiles()) == len(files.uris):
            return frame
    return recursive(spark).parquet(*files.patterns, mergeSchema=merge)


def _estimate(frame: DataFrame, files: ListedFiles, used: UsedColumns, conventions: Conventions) -> int:
    if all(uri.startswith("/") and os.path.isfile(uri) for uri in files.uris):  # noqa: PTH113
        try:
            return local.estimate_lines(files.name, conventions.options) or 0
        except InputError:  # a pattern that only Spark understands
            pass
    return _count_lines(frame, used)


def _count_lines(frame: DataFrame, used: UsedColumns) -> int:
    if used.list_column is None:
        return round(frame.count() * used.sampled_lines)
    numbered = frame.toDF(*(f"c{position}" for position in range(len(frame.columns))))
    return int(numbered.selectExpr(f"sum(greatest(size(c{used.list_column}), 0))").collect()[0][0] or 0)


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
