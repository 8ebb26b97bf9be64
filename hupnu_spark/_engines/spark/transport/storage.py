"""Hold a stage's parcels for later stages: in Spark's cache, or in a scratch folder where there is none."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable
from contextlib import suppress

from pyspark.sql import DataFrame

from hupnu_spark._engines.spark.file_systems.folders import files_for, for_reading, for_spark
from hupnu_spark._engines.spark.transport import parcels
from hupnu_spark._engines.spark.transport.caching import Cache
from hupnu_spark._engines.spark.transport.stages import cargo, route
from hupnu_spark._errors import InputError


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
