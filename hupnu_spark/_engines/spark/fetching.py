"""Bring a DataFrame of any size to the driver, a bounded part at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame

from hupnu_spark._engines.spark.connection.session import functions_of, is_connect, session_for
from hupnu_spark._engines.spark.transport import stages

_ROWS_PER_TASK = 1 << 17
"""Spark holds a task's whole result in the executor's heap, and then in the driver's."""
_TASKS_PER_QUERY = 16
"""A Connect server runs all of a query's tasks at once, and holds what the client has not yet taken."""


def fetched(frame: DataFrame, rows: int, key: Sequence[str]) -> Iterator[pa.RecordBatch]:
    """All the `rows` of the frame, in no set order. Few rows may share their values of the columns in `key`."""
    with session_for(frame.sparkSession):
        for part in _parts(frame, rows, key):
            shipped = stages.start(part, lambda batches: ((0, batch) for batch in batches))
            yield from stages.streamed(shipped)


def fetched_parcels(frame: DataFrame, rows: int) -> Iterator[Any]:
    """The contents of a frame of parcels, each of which holds a small share of so many `rows`."""
    with session_for(frame.sparkSession):
        for part in _parts(frame, rows, ["parcel"]):
            yield from stages.streamed(part)


def _parts(frame: DataFrame, rows: int, key: Sequence[str]) -> Iterator[DataFrame]:
    """Rows are dealt by their content, so that a task that runs again sends each to the same place."""
    tasks = math.ceil(rows / _ROWS_PER_TASK)
    if tasks <= 1:
        yield frame
    elif tasks <= _TASKS_PER_QUERY or not is_connect(frame):
        yield frame.repartition(tasks, *key)
    else:
        queries, functions = math.ceil(tasks / _TASKS_PER_QUERY), functions_of(frame)
        query = functions.pmod(functions.xxhash64(*key), functions.lit(queries))
        yield from (frame.where(query == number).repartition(_TASKS_PER_QUERY, *key) for number in range(queries))
