"""Hold a stage's parcels for later stages: in Spark's cache, or in a scratch folder where there is none."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pyspark.sql import DataFrame

from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, for_spark
from hupnu_spark._engines.spark.transport import parcels
from hupnu_spark._engines.spark.transport.caching import Cache
from hupnu_spark._engines.spark.transport.stages import Batches, cargo, on_workers, route
from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import absolute


class Held:
    """Parcels with keys below `keys`, computed once. `frame` has them all; `cargo` has whole parcels in each task."""

    def __init__(self, frame: DataFrame, keys: int, scratch: str | None) -> None:
        self._remove: Callable[[], object] | None = None
        self.cache = Cache(frame) if scratch is None else None
        if self.cache:
            self.frame = self.cache.frame
            self.cargo = cargo(self.frame)
        else:
            self._write(frame, str(scratch))
            self.cargo = route(cargo(self.frame), keys)

    def cargo_in(self, tasks: int) -> DataFrame:
        """The cargo in at most so many tasks, each of which always gets the same parcels in the same order."""
        return self.cargo.coalesce(tasks) if self.cache else route(cargo(self.frame), tasks, ordered=True)

    def _write(self, frame: DataFrame, scratch: str) -> None:
        spark = frame.sparkSession
        files = files_for(spark, scratch)
        folder = f"{files.resolve(scratch)}/hupnu-scratch-{os.urandom(6).hex()}"
        try:
            files.make_folder(folder)
        except OSError as error:
            raise InputError(f"Cannot write to the scratch folder {scratch}: {error}") from None
        self._remove = lambda: files.remove(folder)
        atexit.register(self.release)
        try:
            if files.may_be_unshared(folder):
                files.write(mark := f"{folder}/_shared", b"")
                frame = on_workers(frame, partial(_where_seen, absolute(mark), scratch), parcels.SCHEMA)
            frame.write.mode("append").option("parquet.block.size", 32 << 20).parquet(for_spark(folder))
        except BaseException:
            self.release()
            raise
        self.frame = spark.read.schema(parcels.SCHEMA).parquet(for_reading(folder))

    def release(self) -> None:
        remove, self._remove = self._remove, None
        atexit.unregister(self.release)
        if self.cache:
            self.cache.release()
        elif remove:
            with suppress(Exception):  # the session may have stopped
                remove()


def keyed_by_task(frame: DataFrame) -> DataFrame:
    """Unlike the number of the running task, this key stays the same if a later stage has to make the parcels again."""
    key = f"if(key = {parcels.REPORT}, key, spark_partition_id()) as key"
    return frame.selectExpr(key, "parcel", "piece", "size", "data")


def _where_seen(mark: str, scratch: str, batches: Batches) -> Batches:
    """Spark says nothing when executors write to disks of their own."""
    if not Path(mark).exists():
        raise InputError(f"An executor cannot see {scratch}. Give --scratch a folder that every machine shares.")
    return batches
