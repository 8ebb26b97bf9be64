"""Tables that are summed on the executors, and stay there."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial, reduce
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import to_arrow_schema

from hupnu_spark._core.counting.tabulation import Tabulation
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._engines.spark.connection.session import is_connect, session_for
from hupnu_spark._engines.spark.engine import SparkEngine
from hupnu_spark._engines.spark.fetching import fetched
from hupnu_spark._engines.spark.file_systems.folders import files_for, for_spark
from hupnu_spark._engines.spark.itemsets import spark_schema
from hupnu_spark._engines.spark.transport import parcels, stages
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed, one_key
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.rows import Ranking, RowSource, Small

_BLOCKS_PER_KEY = 8
"""A merging task receives as much as this many blocks send, however many blocks there are."""

Finish = Callable[[pa.Table], pa.Table]


def tabulate_on_spark(
    engine: SparkEngine, phase: str, portions: Iterable[Tabulation], schema: pa.Schema, finish: Finish
) -> tuple[RowSource, list[Any]]:
    keys, held, reports = math.ceil(engine.blocks / _BLOCKS_PER_KEY), [], []
    with ExitStack() as cleanup:
        for portion in portions:
            with engine.phase(phase):
                parts = stages.route(engine.split(partial(_split, portion, keys)), keys)
                held.append(engine.hold(stages.stage(parts, partial(_merge, portion, finish)), keys))
                cleanup.callback(held[-1].release)
                reports += stages.reports(held[-1].frame)
        cleanup.pop_all()
    return HeldRows(engine.spark, schema, held, sum(count for count, _ in reports)), [note for _, note in reports]


def _split(portion: Tabulation, keys: int, block: Block) -> Iterator[Keyed]:
    return portion.split(block, keys)


def _merge(portion: Tabulation, finish: Finish, inbox: Inbox) -> Iterator[Keyed]:
    key, parts = one_key(inbox)
    if key is not None:
        piece = portion.merge(parts)
        yield REPORT, (len(piece.rows), piece.note)
        yield key, finish(piece.rows)


class HeldRows(RowSource):
    def __init__(self, spark: SparkSession, schema: pa.Schema, held: list[Held], count: int) -> None:
        super().__init__(schema)
        self._spark, self._held, self.count = spark, held, count
        self._views: list[str] = []

    def pieces(self) -> Iterator[pa.Table]:
        for held in self._held:
            with session_for(self._spark):
                yield from parcels.opened(held.cargo.toLocalIterator())

    def each(self, function: Callable[[pa.Table], Small]) -> list[Small]:
        with session_for(self._spark):
            frames = [stages.stage(held.cargo, partial(_applied, function)) for held in self._held]
            return [small for frame in frames for small in stages.collect(frame)]

    def native(self) -> DataFrame:
        schema = spark_schema(self.schema)
        with session_for(self._spark):
            if not self._held:
                return self._spark.createDataFrame([], schema)
            as_rows = partial(_as_rows, to_arrow_schema(schema))
            frames = [stages.on_workers(held.cargo, as_rows, schema) for held in self._held]
            if len(frames) > 1 and is_connect(self._spark):
                frames = [self._as_view(frame) for frame in frames]
            return reduce(lambda one, other: one.union(other), frames)

    def _as_view(self, frame: DataFrame) -> DataFrame:
        """A frame's plan holds its portion, and Connect limits the size of a plan. A view's stays on the server."""
        self._views.append(f"hupnu_rows_{os.urandom(6).hex()}")
        frame.createTempView(self._views[-1])
        return self._spark.table(self._views[-1])

    def files_for(self, path: str) -> Files:
        return files_for(self._spark, path)

    def write_parts(self, folder: str, ranking: Ranking) -> None:
        with session_for(self._spark):
            writer = self.native().write.option("mapreduce.fileoutputcommitter.marksuccessfuljobs", False)
            writer.mode("append").parquet(for_spark(folder))

    def close(self) -> None:
        for held in self._held:
            held.release()
        with suppress(Exception):  # a session that has stopped holds nothing
            while self._views:
                self._spark.catalog.dropTempView(self._views.pop())


def lists_in(frame: DataFrame, name: str) -> tuple[pa.DataType, Iterator[pa.Array]]:
    """The type of one column of a user's DataFrame, and its values, a bounded part at a time."""
    with session_for(frame.sparkSession):
        column = frame.select(name)
        kind, rows = to_arrow_schema(column.schema)[0].type, column.count()
    return kind, (batch.column(0) for batch in fetched(column, rows, [name]))


def _applied(function: Callable[[pa.Table], Any], inbox: Inbox) -> Iterator[Keyed]:
    return ((REPORT, function(piece)) for _, piece in inbox)


def _as_rows(schema: pa.Schema, batches: stages.Batches) -> stages.Batches:
    for _, piece in Inbox(batches):
        yield from piece.cast(schema).to_batches(1 << 15)
