"""Tables that are summed on the executors, and stay there."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql.types import StructField

from hupnu_spark._core.counting.tabulation import Tabulation
from hupnu_spark._engines.spark.connection.session import functions_of, session_for
from hupnu_spark._engines.spark.engine import SparkEngine
from hupnu_spark._engines.spark.fetching import fetched
from hupnu_spark._engines.spark.file_systems.folders import is_sparks, write_frame
from hupnu_spark._engines.spark.itemsets import InFrame
from hupnu_spark._engines.spark.transport import stages
from hupnu_spark._engines.spark.transport.caching import keeping
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed, one_key
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._engines.spark.types import arrow_schema, arrow_type, fields_of, for_jvm, spark_schema
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.rows import Ranking, RowSource, Small

_BLOCKS_PER_KEY = 8
"""A merging task receives as much as this many blocks send, however many blocks there are."""

Finish = Callable[[pa.Table], pa.Table]
Opened = Callable[[Any], pa.Table]
"""From what a parcel holds to its rows."""


def tabulate_on_spark(
    engine: SparkEngine, phase: str, portions: Iterable[Tabulation], schema: pa.Schema, finish: Finish
) -> tuple[RowSource, list[Any]]:
    keys, held, reports = math.ceil(engine.blocks / _BLOCKS_PER_KEY), [], []
    with ExitStack() as cleanup:
        for portion in portions:
            with engine.phase(phase):
                parts = stages.route(engine.scan(partial(portion.split, keys=keys)).parcels(), keys)
                held.append(engine.hold(stages.stage(parts, partial(_merge, portion, finish)), keys))
                cleanup.callback(held[-1].release)
                reports += stages.reports(held[-1].frame)
        cleanup.pop_all()
    return HeldRows(engine.spark, schema, held, sum(count for count, _ in reports)), [note for _, note in reports]


def hand_over(engine: SparkEngine, rows: RowSource) -> RowSource:
    if not rows.count:
        return HeldRows(engine.spark, rows.schema, [], 0)
    with engine.phase("searching"):
        held = engine.hold(Flow.of(engine.spark, [(0, piece) for piece in rows.pieces()]).parcels(), 1)
    return HeldRows(engine.spark, rows.schema, [held], rows.count)


def _merge(portion: Tabulation, finish: Finish, inbox: Inbox) -> Iterator[Keyed]:
    key, parts = one_key(inbox)
    if key is not None:
        piece = portion.merge(parts)
        yield REPORT, (len(piece.rows), piece.note)
        yield key, finish(piece.rows)


def _as_it_is(piece: pa.Table) -> pa.Table:
    return piece


class _OnSpark(RowSource):
    def write_parts(self, files: Files, folder: str, ranking: Ranking) -> None:
        if not is_sparks(files):
            super().write_parts(files, folder, ranking)
            return
        with session_for(self.spark):
            write_frame(self.native(), folder)


class FrameRows(_OnSpark):
    """A stored table."""

    def __init__(self, spark: SparkSession, folder: str) -> None:
        self._stored = InFrame.stored(spark, folder)
        super().__init__(self._stored.schema)
        self.spark, self.count, self.paths = spark, self._stored.count(), (folder,)

    def pieces(self) -> Iterator[pa.Table]:
        """One task at a time, since the order of the rows may be all that ranks them."""
        with session_for(self.spark):
            yield from stages.streamed(self._parcels(_as_it_is))

    def each(self, function: Callable[[pa.Table], Small]) -> list[Small]:
        with session_for(self.spark):
            return stages.collect(self._parcels(function))

    def _parcels(self, function: Callable[[pa.Table], Any]) -> DataFrame:
        return stages.start(self.native(), partial(_of_batches, function, self.schema))

    def native(self) -> DataFrame:
        return self._stored.native()


def _of_batches(function: Callable[[pa.Table], Any], schema: pa.Schema, batches: stages.Batches) -> Iterator[Keyed]:
    return ((0, function(pa.Table.from_batches([batch.cast(schema)]))) for batch in batches)


class HeldRows(_OnSpark):
    def __init__(
        self, spark: SparkSession, schema: pa.Schema, held: list[Held], count: int, opened: Opened = _as_it_is
    ) -> None:
        super().__init__(schema)
        self.spark, self._held, self.count, self._opened = spark, held, count, opened

    def pieces(self) -> Iterator[pa.Table]:
        for held in self._held:
            with session_for(self.spark):
                yield from map(self._opened, stages.streamed(held.cargo))

    def each(self, function: Callable[[pa.Table], Small]) -> list[Small]:
        with session_for(self.spark):
            frames = [stages.stage(held.cargo, partial(_applied, function, self._opened)) for held in self._held]
            return [small for frame in frames for small in stages.collect(frame)]

    def native(self) -> DataFrame:
        schema = spark_schema(self.schema)
        with session_for(self.spark):
            if not self._held:
                return self.spark.range(0).select(*(_null(self.spark, field) for field in schema))
            as_rows = partial(_as_rows, arrow_schema(schema), self._opened)
            frames = [stages.on_workers(held.cargo, as_rows, schema) for held in self._held]
            return keeping(self, reduce(lambda one, other: one.union(other), frames))

    def close(self) -> None:
        for held in self._held:
            held.release()


def _null(spark: SparkSession, field: StructField) -> Column:
    return functions_of(spark).lit(None).cast(field.dataType).alias(field.name)  # type: ignore[no-any-return]


def lists_in(frame: DataFrame, name: str) -> tuple[pa.DataType, Iterator[pa.Array]]:
    """The type of one column of a user's DataFrame, and its values, a bounded part at a time."""
    with session_for(frame.sparkSession):
        column = frame.select(name)
        kind, rows = arrow_type(fields_of(column)[0].dataType), column.count()
    return kind, (batch.column(0) for batch in fetched(column, rows, [name]))


def _applied(function: Callable[[pa.Table], Any], opened: Opened, inbox: Inbox) -> Iterator[Keyed]:
    return ((REPORT, function(opened(piece))) for _, piece in inbox)


def _as_rows(schema: pa.Schema, opened: Opened, batches: stages.Batches) -> stages.Batches:
    for _, piece in Inbox(batches):
        yield from (for_jvm(batch.columns, schema) for batch in opened(piece).to_batches(1 << 15))
