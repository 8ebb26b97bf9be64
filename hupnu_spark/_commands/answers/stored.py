"""Open a stored result."""

from __future__ import annotations

from typing import Any

from hupnu_spark._commands.answers.result import Result
from hupnu_spark._engines.reach import is_for_spark
from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import ArrowFiles
from hupnu_spark._output.itemsets import InFolder, Itemsets, stored_summary


def open_result(path: str, spark: Any, master: str | None) -> Result:
    source: Itemsets
    if spark is None and master is None and not is_for_spark(path):
        summary = stored_summary(ArrowFiles(), path)
        source = InFolder(ArrowFiles().resolve(path))
    else:
        from hupnu_spark._engines.spark.connection.session import session_for
        from hupnu_spark._engines.spark.file_systems.folders import files_for
        from hupnu_spark._engines.spark.itemsets import InFrame

        with session_for(spark, master) as session:
            files = files_for(session, path)
            summary = stored_summary(files, path)
            source = InFrame.stored(session, files.resolve(path))
    if (present := source.count()) != summary["itemsets"]:
        raise InputError(f"{path} is damaged: it holds {present:,} itemsets, and should hold {summary['itemsets']:,}.")
    return Result(source, summary)
