"""Itemsets that Spark holds, or reads from a folder."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial, reduce
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql.types import StructType

from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.connection.session import is_connect, session_for
from hupnu_spark._engines.spark.fetching import fetched, fetched_parcels
from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, is_sparks, write_frame
from hupnu_spark._engines.spark.transport import parcels, stages
from hupnu_spark._engines.spark.transport.caching import keeping
from hupnu_spark._engines.spark.transport.stages import Batches
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._engines.spark.types import ROW_METADATA, arrow_schema, for_jvm, spark_schema
from hupnu_spark._output.file_systems import Files, absolute, is_remote
from hupnu_spark._output.itemsets import Itemsets, parts_in
from hupnu_spark._output.selection import Selection

Opening = Callable[[Batches], Iterable[pa.RecordBatch]]
"""From a task's rows to itemsets."""


class _OnSpark(Itemsets):
    spark: SparkSession

    def _sources(self) -> list[tuple[DataFrame, Opening]]:
        raise NotImplementedError

    def top(self, selection: Selection) -> pa.Table:
        if selection.n > 1 << 16:  # each task's best would be most of the result
            return super().top(selection)
        with session_for(self.spark):
            tables = [
                table
                for frame, opening in self._sources()
                for table in stages.collect(
                    stages.start(frame, partial(_best_of_task, selection, self.schema, opening))
                )
            ]
        return selection.best_of((batch for table in tables for batch in table.to_batches()), self.schema)

    def write_parts(self, files: Files, folder: str) -> None:
        if not is_sparks(files):
            super().write_parts(files, folder)
            return
        with session_for(self.spark):
            write_frame(self.native(), folder)


class HeldItemsets(_OnSpark):
    """As the search left them, in parcels. They become rows only for a DataFrame."""

    def __init__(self, task: Task, held: Sequence[Held], count: int) -> None:
        self._task, self._held, self._count = task, held, count
        self.spark, self.schema = held[0].frame.sparkSession, task.schema

    def _sources(self) -> list[tuple[DataFrame, Opening]]:
        return [(held.cargo, partial(_opened, self._task)) for held in self._held]

    def native(self) -> DataFrame:
        schema = spark_schema(self.schema)
        with session_for(self.spark):
            frames = [
                stages.on_workers(frame, partial(_as_rows, arrow_schema(schema), opening), schema)
                for frame, opening in self._sources()
            ]
            return keeping(self, reduce(lambda one, other: one.union(other), frames))

    def count(self) -> int:
        return self._count

    def batches(self) -> Iterator[pa.RecordBatch]:
        for held in self._held:
            yield from map(self._task.as_batch, fetched_parcels(held.cargo, self._count))

    def close(self) -> None:
        for held in self._held:
            held.release()


class InFrame(_OnSpark):
    def __init__(self, frame: DataFrame, schema: pa.Schema | None = None) -> None:
        self._frame, self.spark, self.schema = frame, frame.sparkSession, schema or arrow_schema(frame.schema)
        self._count: int | None = None

    @classmethod
    def stored(cls, spark: SparkSession, folder: str, schema: pa.Schema | None = None) -> InFrame:
        """Connect lists a folder anew for each job, so it is given the parts. It then fails if they are replaced."""
        paths = parts_in(files_for(spark, folder), folder) if is_connect(spark) else [folder]
        itemsets = cls(_reader_for(spark, folder).parquet(*map(for_reading, paths)), schema)
        itemsets.paths = (folder,)
        return itemsets

    def _sources(self) -> list[tuple[DataFrame, Opening]]:
        return [(self._frame, iter)]

    def native(self) -> DataFrame:
        return self._frame

    def count(self) -> int:
        if self._count is None:
            with session_for(self.spark):
                self._count = self._frame.count()
        return self._count

    def batches(self) -> Iterator[pa.RecordBatch]:
        return (batch.cast(self.schema) for batch in fetched(self._frame, self.count(), ["items"]))


def _reader_for(spark: SparkSession, folder: str) -> DataFrameReader:
    """Spark runs a job to read the schema that it left in a file. Where this process sees the file, we read it."""
    if not is_remote(folder) and (part := next(Path(absolute(folder)).glob("part-*.parquet"), None)):
        with suppress(OSError, ValueError, KeyError):
            stored = (pq.read_metadata(part).metadata or {})[ROW_METADATA]
            return spark.read.schema(StructType.fromJson(json.loads(stored)))
    return spark.read


def _opened(task: Task, batches: Batches) -> Iterator[pa.RecordBatch]:
    return (task.as_batch(found) for _, found in parcels.Inbox(batches))


def _as_rows(schema: pa.Schema, opening: Opening, batches: Batches) -> Batches:
    return (for_jvm(batch.columns, schema) for batch in opening(batches))


def _best_of_task(
    selection: Selection, schema: pa.Schema, opening: Opening, batches: Batches
) -> Iterator[parcels.Keyed]:
    yield 0, selection.best_of((batch.cast(schema) for batch in opening(batches)), schema)
