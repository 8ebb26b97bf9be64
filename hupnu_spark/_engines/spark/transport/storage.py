"""Hold a stage's parcels for later stages: in Spark's cache, or in a scratch folder where there is none."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable
from contextlib import suppress

from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, for_spark
from hupnu_spark._engines.spark.transport import parcels
from hupnu_spark._engines.spark.transport.stages import cargo, route
from hupnu_spark._errors import InputError


class Held:
    """Parcels with keys below `keys`, computed once. `frame` has them all; `cargo` has whole parcels in each task."""

    def __init__(self, frame: DataFrame, keys: int, scratch: str | None) -> None:
        self._undo: Callable[[], object] | None = None
        self._cached = scratch is None
        if scratch is None:
            self._cache(frame)
            self.cargo = cargo(self.frame)
        else:
            self._write(frame, scratch)
            self.cargo = route(cargo(self.frame), keys)

    def cargo_in(self, tasks: int) -> DataFrame:
        """The cargo in at most so many tasks, each of which always gets the same parcels in the same order."""
        return self.cargo.coalesce(tasks) if self._cached else route(cargo(self.frame), tasks, ordered=True)

    def _cache(self, frame: DataFrame) -> None:
        try:  # on disk, where the system's page cache serves it, so that the JVM's heap need not grow with the input
            self.frame = frame.persist(StorageLevel.DISK_ONLY)
        except PySparkException as error:
            reason = str(error).strip().partition("\n")[0]
            raise InputError(f"This session cannot cache ({reason}). Give it a folder to use with --scratch.") from None
        self._undo = frame.unpersist

    def _write(self, frame: DataFrame, scratch: str) -> None:
        spark = frame.sparkSession
        files = files_for(spark, scratch)
        folder = f"{files.resolve(scratch)}/hupnu-scratch-{os.urandom(6).hex()}"
        try:
            files.make_folder(folder)
        except OSError as error:
            raise InputError(f"Cannot write to the scratch folder {scratch}: {error}") from None
        self._undo = lambda: files.remove(folder)
        atexit.register(self.release)
        try:
            frame.write.mode("append").option("parquet.block.size", 32 << 20).parquet(for_spark(folder))
        except BaseException:
            self.release()
            raise
        self.frame = spark.read.schema(parcels.SCHEMA).parquet(for_reading(folder))

    def release(self) -> None:
        undo, self._undo = self._undo, None
        atexit.unregister(self.release)
        if undo:
            with suppress(Exception):  # a session that has stopped holds nothing
                undo()
