"""Who reaches a URL. Spark comes first, since its settings may name the endpoint and the keys. Arrow is next."""

from __future__ import annotations

from typing import Any

from hupnu_spark._engines.installation import may_have_connectors
from hupnu_spark._input.locations import is_remote, is_store
from hupnu_spark._output.file_systems import ArrowFiles, Files


def is_for_spark(path: str, spark: Any = None, threads: int | None = None) -> bool:
    """Whether a path is remote and is left to Spark. A session is started only if that cannot be told otherwise."""
    if not is_remote(path) or not is_store(path):
        return is_remote(path)
    if spark is None and not may_have_connectors():
        return False
    from hupnu_spark._engines.spark.connection.session import session_for
    from hupnu_spark._engines.spark.file_systems.folders import reaches

    with session_for(spark, threads=threads) as session:
        return reaches(session, path)


def files_at(path: str, spark: Any) -> Files:
    """For storing rows that `spark` holds, or with None this process."""
    if not (is_for_spark(path, spark) if is_remote(path) else spark):
        return ArrowFiles()
    from hupnu_spark._engines.spark.connection.session import session_for
    from hupnu_spark._engines.spark.file_systems.folders import files_for

    with session_for(spark) as session:
        return files_for(session, path)
