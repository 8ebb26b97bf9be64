"""Open an input on Spark. Executors parse it with the same code as the local engine."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING, Any

from hupnu_spark._engines.spark.file_systems.folders import reaches
from hupnu_spark._engines.spark.file_systems.paths import (
    ListedFiles,
    canonical,
    first_lines,
    list_files,
    short_errors,
    whole_files,
)
from hupnu_spark._engines.spark.reading import parquet_by_arrow, tables, text
from hupnu_spark._engines.spark.reading.columns import FrameColumns
from hupnu_spark._engines.spark.reading.source import SparkInput
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.locations import is_path, is_remote, local_path
from hupnu_spark._options.calls import Sql
from hupnu_spark._options.reading import SHAPES, ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hupnu_spark._input.values.catalogue import Catalogue

__all__ = ["SparkInput", "open_input"]

_READ_WHOLE = (".bz2", ".zst", ".zstd")
"""Not every Spark can decompress zstd, and it splits bzip2 at places that say nothing of the number of lines."""


def open_input(spark: SparkSession, data: Any, options: ReadOptions) -> SparkInput:
    """`data` is any path that Spark knows, a Spark DataFrame, or a frame in memory."""
    conventions = Conventions.of(options, partial(_catalogue, spark))
    if isinstance(data, Sql):
        return tables.open_dataframe(data.frame, conventions, Sql.NAME)
    if frames.library(data) == "pyspark":
        return tables.open_dataframe(data, conventions)
    if not is_path(data):
        return tables.open_memory(spark, data, conventions)
    files = list_files(spark, os.fspath(data))
    with short_errors(files.name):
        if not _named_as_parquet(files, options):
            head = None if any(uri.endswith(_READ_WHOLE) for uri in files.uris) else first_lines(spark, files)
            if not head or container(head, options) != "parquet":
                return text.open_text(spark, files, head, conventions)
        return (
            parquet_by_arrow.open_by_path(spark, files, conventions)
            or tables.open_parquet(spark, files, conventions)
            or parquet_by_arrow.open_whole(spark, files, conventions)
        )


def _named_as_parquet(files: ListedFiles, options: ReadOptions) -> bool:
    """Trusting the usual name spares a job."""
    if options.format not in (None, *SHAPES):
        return options.format == "parquet"
    return all(uri.endswith(".parquet") for uri in files.uris)


def _catalogue(spark: SparkSession, keyword: str, options: ReadOptions) -> Catalogue:
    """The table has a row per item, so the driver holds it. A file on the driver's disk need not be on the cluster."""
    from hupnu_spark._input import catalogues

    given = options.tables[keyword]
    if frames.library(given) == "pyspark":
        columns = FrameColumns(given)
        return catalogues.from_sample(keyword, columns, columns.fetched, options)
    if not is_path(given) or _is_for_the_driver(spark, path := os.fspath(given)):
        return catalogues.read_catalogue(keyword, options)
    files = list_files(spark, path)
    with short_errors(path):
        rows, names = whole_files(spark, files).collect(), files.numbered()
    contents = {names[canonical(row.file)][1]: bytes(row.content) for row in rows}
    return catalogues.from_files(keyword, path, dict(sorted(contents.items())), options)


def _is_for_the_driver(spark: SparkSession, path: str) -> bool:
    return not reaches(spark, path) if is_remote(path) else os.path.exists(local_path(path))  # noqa: PTH110
