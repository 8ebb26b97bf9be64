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
from hupnu_spark._engines.spark.file_systems.paths import (
    ListedFiles,
    arrow_fields,
    canonical,
    collect,
    recursive,
    short_errors,
)
from hupnu_spark._engines.spark.reading.source import SparkInput
from hupnu_spark._errors import InputError
from hupnu_spark._input import local
from hupnu_spark._input.columns.mapping import SAMPLE_ROWS
from hupnu_spark._input.formats.tables import Selection
from hupnu_spark._input.lines.batches import BATCH_ROWS, Batch
from hupnu_spark._input.lines.conventions import Plan
from hupnu_spark._input.lines.final_report import conclude
from hupnu_spark._input.lines.findings import Part, Tally
from hupnu_spark._input.lines.validation import Rows
from hupnu_spark._input.report import ReadReport

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_DATAFRAME = "the DataFrame"
_SHIPPED_LINES = 1 << 17


@dataclass(frozen=True)
class _Parser:
    """After the selected columns may come `row`, a number that ascends within a file, and then `file`."""

    name: str
    selection: Selection
    plan: Plan
    files: dict[str, tuple[int, str]]

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[Lines | Tally]:
        for table in _coalesced(batches, BATCH_ROWS // self.selection.lines_per_row):
            for number, source, piece in self._by_file(table):
                start = Tally(Part(number, source), self.selection.layout, len(piece), "file" in piece.column_names)
                if "row" in piece.column_names:
                    start.part = replace(start.part, lines_before=int(to_numpy(plain(piece["row"])).min()))
                lines, tally = Batch(start, partial(self._load, piece)).parse(self.plan)
                yield from (each for each in (lines, tally) if each is not None)
                if self.plan.stops_at(tally) and not tally.located:
                    return

    def _by_file(self, table: pa.Table) -> Iterator[tuple[int, str, pa.Table]]:
        if "file" not in table.column_names:
            yield 0, self.name, table
            return
        for uri, start, end in runs(plain(table["file"])):
            yield *self.files[canonical(uri)], table.slice(start, end - start)

    def _load(self, piece: pa.Table, *_: object) -> Rows:
        columns = self.selection.columns(piece.columns[: len(self.selection.positions)])
        if "row" not in piece.column_names:
            return Rows(columns)
        numbers = to_numpy(plain(piece["row"]))
        return Rows(columns, lambda: numbers - numbers.min() + 1)


def runs(column: pa.Array) -> Iterator[tuple[Any, int, int]]:
    """Each run of equal values: the value, where it starts and where it ends."""
    encoded = pc.run_end_encode(column)
    ends = encoded.run_ends.to_pylist()
    return zip(encoded.values.to_pylist(), [0, *ends], ends, strict=False)


def _coalesced(batches: Iterator[pa.RecordBatch], rows: int) -> Iterator[pa.Table]:
    """Spark's batches are small, and each costs a fixed amount to parse and to ship."""
    held: list[pa.RecordBatch] = []
    count = 0
    for batch in batches:
        held.append(batch)
        count += len(batch)
        if count >= rows:
            yield pa.Table.from_batches(held)
            held, count = [], 0
    if count:
        yield pa.Table.from_batches(held)


def _select(frame: DataFrame, source: str, kind: str, plan: Plan) -> Selection:
    return Selection.of(
        source, kind, arrow_fields(frame), lambda: collect(frame.limit(SAMPLE_ROWS)).columns, plan.options
    )


def _needs_ids(selection: Selection) -> bool:
    return "transaction" not in selection.leaves


def open_dataframe(frame: DataFrame, plan: Plan) -> SparkInput:
    from pyspark.sql.functions import monotonically_increasing_id

    if not hasattr(frame, "mapInArrow") or frame.isStreaming:
        raise InputError("The data must be a Spark DataFrame that is not a stream.")
    selection = _select(frame, _DATAFRAME, "frame", plan)
    names = [f"c{position}" for position in selection.positions]
    used = frame.toDF(*(f"c{position}" for position in range(len(frame.columns)))).select(*names)
    if _needs_ids(selection):  # sorted, so that a retried task gives each row the id it had before
        used = used.sortWithinPartitions(*names).withColumn("row", monotonically_increasing_id())
    estimate = frame.count() * selection.lines_per_row

    def opened(plan: Plan) -> SparkInput:
        def finish(tallies: list[Tally]) -> ReadReport | SparkInput:
            tallies = sorted(tallies, key=lambda tally: tally.part)
            revised = plan.revised(tallies)
            return opened(revised) if revised else conclude(_DATAFRAME, [], plan, tallies)

        return SparkInput(used, estimate, _Parser(_DATAFRAME, selection, plan, {}), finish)

    return opened(plan)


def open_parquet(spark: SparkSession, files: ListedFiles, plan: Plan) -> SparkInput:
    from pyspark.sql.functions import col

    frame = _parquet_frame(spark, files)
    selection = _select(frame, files.name, "parquet", plan)
    names = ["`" + frame.columns[position].replace("`", "``") + "`" for position in selection.positions]
    columns = [col(name).alias(f"c{position}") for position, name in enumerate(names)]
    numbered = files.numbered()
    estimate = _estimate(frame, files, selection, plan)

    def opened(plan: Plan, located: bool) -> SparkInput:
        """Each row's file and number cost as much as its data, so they are sent only for ids, or to place an error."""

        def finish(tallies: list[Tally]) -> ReadReport | SparkInput:
            tallies = sorted(tallies, key=lambda tally: tally.part)
            if revised := plan.revised(tallies):
                return opened(revised, located)
            if not located and any(map(plan.stops_at, tallies)):
                return opened(plan, located=True)
            report = conclude(files.name, files.uris, plan, tallies)
            report.notices += files.notices
            return report

        place = [col("_metadata.row_index").alias("row"), files.file_column()] if located else []
        with short_errors(files.name):
            return SparkInput(
                frame.select(*columns, *place), estimate, _Parser(files.name, selection, plan, numbered), finish
            )

    return opened(plan, _needs_ids(selection))


def _parquet_frame(spark: SparkSession, files: ListedFiles) -> DataFrame:
    """With merged schemas, so that a column which only some files have is an error, rather than ignored."""
    merge = len(files.uris) > 1
    if any("=" in folder for uri in files.uris for folder in uri.split("/")[:-1]):
        frame = spark.read.parquet(*files.patterns, mergeSchema=merge)
        if len(frame.inputFiles()) == len(files.uris):
            return frame
    return recursive(spark).parquet(*files.patterns, mergeSchema=merge)


def _estimate(frame: DataFrame, files: ListedFiles, selection: Selection, plan: Plan) -> int:
    if all(uri.startswith("/") and os.path.isfile(uri) for uri in files.uris):  # noqa: PTH113
        try:
            return local.estimate_lines(files.name, plan.options) or 0
        except InputError:  # a pattern that only Spark understands
            pass
    return frame.count() * selection.lines_per_row


def open_memory(spark: SparkSession, data: Any, plan: Plan) -> SparkInput:
    """The frame is already on the driver, so it is validated there, and its lines are shipped."""
    batches, report = local.read_planned(data, plan, os.cpu_count() or 1)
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
