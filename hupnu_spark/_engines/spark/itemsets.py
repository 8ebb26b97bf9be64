"""Itemsets that are a Spark DataFrame."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_type
from pyspark.sql.types import ArrayType, DataType, StructField, StructType

from hupnu_spark._core.task import result_schema
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.fetching import fetched
from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, for_spark
from hupnu_spark._engines.spark.transport import parcels, stages
from hupnu_spark._output.file_systems import Files, absolute, is_remote
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._output.selection import Selection


def spark_schema(schema: pa.Schema | pa.DataType) -> StructType:
    """A result's columns in Spark's types. The type of the items alone stands for the usual columns."""
    fields = schema if isinstance(schema, pa.Schema) else result_schema(schema)
    return StructType([StructField(field.name, _spark_type(field.type)) for field in fields])


def _spark_type(kind: pa.DataType) -> DataType:
    if pa.types.is_list(kind):
        return ArrayType(_spark_type(kind.value_type))
    return from_arrow_type(pa.int64() if pa.types.is_unsigned_integer(kind) else kind)  # Spark has no unsigned types


def _arrow_type(kind: DataType) -> pa.DataType:
    """Spark lets anything be null, and a result holds no nulls."""
    if isinstance(kind, ArrayType):
        return pa.list_(pa.field("element", _arrow_type(kind.elementType), nullable=False))
    return to_arrow_type(kind)


class InFrame(Itemsets):
    def __init__(self, frame: DataFrame, release: Callable[[], None] | None = None, count: int | None = None) -> None:
        """Where the `count` of rows is known, it spares a job."""
        self._frame, self._release, self._count = frame, release, count
        self.schema = pa.schema([pa.field(one.name, _arrow_type(one.dataType), nullable=False) for one in frame.schema])

    @classmethod
    def stored(cls, spark: SparkSession, folder: str) -> InFrame:
        itemsets = cls(_reader_for(spark, folder).parquet(for_reading(folder)))
        itemsets.paths = (folder,)
        return itemsets

    def native(self) -> DataFrame:
        return self._frame

    def count(self) -> int:
        if self._count is None:
            with session_for(self._frame.sparkSession):
                self._count = self._frame.count()
        return self._count

    def batches(self) -> Iterator[pa.RecordBatch]:
        return (batch.cast(self.schema) for batch in fetched(self._frame, self.count(), ["items"]))

    def top(self, selection: Selection) -> pa.Table:
        if selection.n > 1 << 16:  # each task's best would be most of the result
            return super().top(selection)
        with session_for(self._frame.sparkSession):
            tables = stages.collect(stages.start(self._frame, partial(_best_of_task, selection, self.schema)))
        return selection.best_of((batch for table in tables for batch in table.to_batches()), self.schema)

    def files_for(self, path: str) -> Files:
        return files_for(self._frame.sparkSession, path)

    def write_parts(self, folder: str) -> None:
        with session_for(self._frame.sparkSession):
            writer = self._frame.write.mode("append").option("mapreduce.fileoutputcommitter.marksuccessfuljobs", False)
            writer.parquet(for_spark(folder))

    def close(self) -> None:
        if self._release:
            self._release()


def _reader_for(spark: SparkSession, folder: str) -> DataFrameReader:
    """Spark runs a job to read the schema that it left in a file. Where this process sees the file, we read it."""
    if not is_remote(folder) and (part := next(Path(absolute(folder)).glob("part-*.parquet"), None)):
        with suppress(OSError, ValueError, KeyError):
            stored = (pq.read_metadata(part).metadata or {})[b"org.apache.spark.sql.parquet.row.metadata"]
            return spark.read.schema(StructType.fromJson(json.loads(stored)))
    return spark.read


def _best_of_task(selection: Selection, schema: pa.Schema, batches: stages.Batches) -> Iterator[parcels.Keyed]:
    yield 0, selection.best_of(batches, schema)
