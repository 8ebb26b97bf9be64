"""Itemsets that are a Spark DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_type
from pyspark.sql.types import ArrayType, DoubleType, LongType, StructType

from hupnu_spark._core.task import result_schema
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, for_spark
from hupnu_spark._engines.spark.transport import parcels, stages
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._output.selection import Selection


def spark_schema(item_type: pa.DataType) -> StructType:
    if pa.types.is_unsigned_integer(item_type):  # Spark has none
        item_type = pa.int64()
    schema = StructType().add("items", ArrayType(from_arrow_type(item_type)))
    return schema.add("utility", DoubleType()).add("expected_support", DoubleType()).add("support", LongType())


class InFrame(Itemsets):
    def __init__(self, frame: DataFrame, release: Callable[[], None] | None = None) -> None:
        self._frame, self._release = frame, release
        columns: Any = frame.schema
        self.schema = result_schema(to_arrow_type(columns["items"].dataType.elementType))

    @classmethod
    def stored(cls, spark: SparkSession, folder: str) -> InFrame:
        itemsets = cls(spark.read.parquet(for_reading(folder)))
        itemsets.paths = (folder,)
        return itemsets

    def native(self) -> DataFrame:
        return self._frame

    def count(self) -> int:
        return self._frame.count()

    def batches(self) -> Iterator[pa.RecordBatch]:
        with session_for(self._frame.sparkSession):
            shipped = stages.start(self._frame, lambda batches: ((0, batch) for batch in batches))
            for batch in parcels.opened(shipped.toLocalIterator()):
                yield batch.cast(self.schema)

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


def _best_of_task(selection: Selection, schema: pa.Schema, batches: stages.Batches) -> Iterator[parcels.Keyed]:
    yield 0, selection.best_of(batches, schema)
