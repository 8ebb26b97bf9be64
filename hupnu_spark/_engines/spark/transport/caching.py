"""Keep a DataFrame's rows on the executors' disks, where the system's page cache serves them.

`persist` alone would not do. Spark empties every cache that came from a path or a table when the session writes
there, and fills it again with the new data. A checkpoint would not survive the loss of an executor.
"""

from __future__ import annotations

import copy
import os
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from pyspark import StorageLevel
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._errors import InputError

_SECONDS_TO_RELEASE = 20


class CannotCacheError(InputError):
    pass


class Cache:
    """`frame` is computed by its first job. It is released when asked, or when this is forgotten."""

    def __init__(self, frame: DataFrame) -> None:
        self.frame, undo = _behind_a_view(frame) if is_connect(frame) else _as_an_rdd(frame)
        self.release = weakref.finalize(self, _aside, undo)
        self.release.atexit = False  # Spark may be gone by then, and takes its cache with it

    def restore(self) -> bool:
        """Cache it again, if the user has cleared a Connect session's caches. Returns whether that was so."""
        cleared = is_connect(self.frame) and not self.frame.storageLevel.useDisk
        if cleared:
            self.frame.persist(StorageLevel.DISK_ONLY)
        return cleared


def _as_an_rdd(frame: Any) -> tuple[DataFrame, Callable[[], object]]:
    """Spark SQL does not know of an RDD's cache. Its lineage keeps the list of files as it was."""
    spark = frame.sparkSession
    rows = frame._jdf.javaRDD().persist(spark.sparkContext._getJavaStorageLevel(StorageLevel.DISK_ONLY))
    held = type(frame)(spark._jsparkSession.createDataFrame(rows, frame._jdf.schema()), spark)
    return held, partial(rows.unpersist, False)


def _behind_a_view(frame: DataFrame) -> tuple[DataFrame, Callable[[], object]]:
    """Connect has no RDDs. A view keeps the plan as it was, and Spark does not look for sources in a subquery."""
    spark, view = frame.sparkSession, f"hupnu_held_{os.urandom(6).hex()}"
    frame.createTempView(view)
    held = spark.sql(f"select held.* from range(0, 1, 1, 1), lateral (select * from {view}) held")

    def undo() -> None:
        held.unpersist()
        spark.catalog.dropTempView(view)

    try:
        return held.persist(StorageLevel.DISK_ONLY), undo
    except PySparkException as error:
        spark.catalog.dropTempView(view)
        reason = str(error).strip().partition("\n")[0]
        raise CannotCacheError(f"This session cannot cache ({reason}). Give it a folder with --scratch.") from None


def _aside(undo: Callable[[], object]) -> None:
    """On a thread of its own: the garbage collector may have interrupted this one in the middle of a call to Spark."""

    def quietly() -> None:
        with suppress(Exception):  # a session that has stopped holds nothing
            undo()

    with suppress(RuntimeError):  # Python is ending
        thread = threading.Thread(target=quietly, daemon=True)
        thread.start()
        thread.join(_SECONDS_TO_RELEASE)


def keeping(owner: object, frame: Any) -> DataFrame:
    """The same frame, which keeps `owner` from being forgotten, as do the frames that are made from it.

    What those share with it is its plan on Connect, and otherwise its Python object for the session.
    """
    if is_connect(frame):
        frame = frame.select("*")
        frame._plan._hupnu_owner = owner
        return frame  # type: ignore[no-any-return]
    session = copy.copy(frame.sparkSession)
    session._hupnu_owner = owner
    return type(frame)(frame._jdf, session)  # type: ignore[no-any-return]
