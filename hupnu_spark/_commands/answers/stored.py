"""Open a stored result."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hupnu_spark._commands.answers.result import Result
from hupnu_spark._engines.reach import is_for_spark
from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import ArrowFiles, Files
from hupnu_spark._output.itemsets import InFolder, Itemsets, stored_summary


@contextmanager
def place_of(path: str, spark: Any, master: str | None) -> Iterator[tuple[Files, Any]]:
    """The files that reach a path, and their Spark session or None."""
    if spark is None and master is None and not is_for_spark(path):
        yield ArrowFiles(), None
        return
    from hupnu_spark._engines.spark.connection.session import session_for
    from hupnu_spark._engines.spark.file_systems.folders import files_for

    with session_for(spark, master) as session:
        yield files_for(session, path), session


def open_result(path: str, spark: Any, master: str | None) -> Result:
    source: Itemsets
    with place_of(path, spark, master) as (files, session):
        summary = stored_summary(files, path)
        if session is None:
            source = InFolder(files.resolve(path))
        else:
            from hupnu_spark._engines.spark.itemsets import InFrame

            source = InFrame.stored(session, files.resolve(path))
    require_whole(path, source.count(), summary["itemsets"], "itemsets")
    return Result(source, summary)


def require_whole(path: str, present: int, wanted: int, noun: str) -> None:
    if present != wanted:
        raise InputError(f"{path} is damaged: it holds {present:,} {noun}, and should hold {wanted:,}.")
