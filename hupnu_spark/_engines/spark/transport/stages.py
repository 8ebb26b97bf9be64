"""The few things that the pipeline asks of Spark, all through the DataFrame API."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame

from hupnu_spark._engines.spark.connection.failures import SHIPPING_HELP
from hupnu_spark._engines.spark.connection.session import functions_of, is_connect
from hupnu_spark._engines.spark.transport import parcels
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._version import __version__

Batches = Iterator[pa.RecordBatch]


def on_workers(frame: DataFrame, function: Callable[[Batches], Iterable[pa.RecordBatch]], schema: Any) -> DataFrame:
    """`mapInArrow`, by way of the one function that crosses into the workers.

    That function is pickled by value and needs only the standard library, so it can say what a worker lacks. Our
    errors cross back in hexadecimal, which no layer of Spark alters.
    """
    payload, version, advice = cloudpickle.dumps(function), __version__, SHIPPING_HELP
    run = os.urandom(8)  # Spark shares a cache between equal plans, and one result must not release another's

    def hupnu(batches):  # type: ignore[no-untyped-def]
        import importlib
        import json
        import pickle
        import sys

        def carried(kind, message):  # type: ignore[no-untyped-def]
            return RuntimeError(f"{message} <hupnu:{kind}:{json.dumps(message).encode().hex()}> (run {run.hex()})")

        try:
            package = importlib.import_module("hupnu_spark")
            if package.__version__ != version:
                found = f"An executor has hupnu-spark {package.__version__} ({package.__file__})"
                raise carried("HupnuError", f"{found}, but the driver has {version}. Ship the same version. {advice}")
            importlib.import_module("llvmlite")
            work = pickle.loads(payload)
        except ImportError as error:
            lack = f"An executor's Python ({sys.executable}) cannot import what it needs: {error}."
            raise carried("HupnuError", f"{lack} {advice}") from None
        try:
            yield from work(batches)
        except package.HupnuError as error:
            raise carried(type(error).__name__, str(error)) from None

    return frame.mapInArrow(hupnu, schema)


def start(frame: DataFrame, function: Callable[[Batches], Iterable[Keyed]]) -> DataFrame:
    """Parcels from rows."""
    return on_workers(frame, lambda batches: parcels.send(function(batches)), parcels.SCHEMA)


def stage(frame: DataFrame, function: Callable[[Inbox], Iterable[Keyed]]) -> DataFrame:
    """Parcels from parcels."""
    return start(frame, lambda batches: function(Inbox(batches)))


def route(frame: DataFrame, keys: int, by: str = "key", ordered: bool = False) -> DataFrame:
    """Shuffle so that task n gets exactly the parcels whose key is n, modulo `keys`. Reports go to task 0.

    Hashing the keys themselves would put several in one task and leave others idle. So each key is first replaced
    by a number whose hash is that key. Adaptive execution leaves a stated number of partitions alone.
    If `ordered`, parcels arrive by key and then by sender, however Spark fetched them.
    """
    functions = functions_of(frame)
    numbers = functions.from_json(functions.lit(str(_numbers_hashing_to(keys))), "array<int>")
    routed = frame.repartition(keys, numbers[functions.expr(f"cast(greatest({by}, 0) % {keys} as int)")])
    return routed.sortWithinPartitions("key", "parcel", "piece") if ordered else routed


def collect(frame: DataFrame) -> list[Any]:
    return list(parcels.opened(frame.collect()))


def streamed(frame: DataFrame) -> Iterator[Any]:
    """As `collect`, one task at a time. Spark 4.3's classic `toLocalIterator` leaves all its rows in the heap."""
    if is_connect(frame):
        return parcels.opened(frame.toLocalIterator())
    rows, context = frame.rdd, frame.sparkSession.sparkContext
    return parcels.opened(row for task in range(rows.getNumPartitions()) for row in context.runJob(rows, iter, [task]))


def reports(frame: DataFrame) -> list[Any]:
    return collect(frame.where(f"key = {REPORT}"))


def cargo(frame: DataFrame) -> DataFrame:
    return frame.where(f"key != {REPORT}")


def _numbers_hashing_to(keys: int) -> list[int]:
    count = 4 * keys
    while len(found := np.unique(_spark_hash(np.arange(count)) % keys, return_index=True)[1]) < keys:
        count *= 2
    return found.tolist()  # type: ignore[no-any-return]


def _spark_hash(numbers: Any) -> Any:
    """Murmur3 of a 32-bit integer with seed 42. Spark cannot change it: bucketed tables depend on it."""

    def rotated(value: Any, bits: int) -> Any:
        return (value << np.uint32(bits)) | (value >> np.uint32(32 - bits))

    value = rotated(numbers.astype(np.uint32) * np.uint32(0xCC9E2D51), 15) * np.uint32(0x1B873593)
    value = (rotated(value ^ np.uint32(42), 13) * np.uint32(5) + np.uint32(0xE6546B64)) ^ np.uint32(4)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        value = (value ^ (value >> np.uint32(shift))) * np.uint32(factor)
    return value.view(np.int32).astype(np.int64)
