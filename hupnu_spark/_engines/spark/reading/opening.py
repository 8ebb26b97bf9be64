"""Open an input on Spark. Executors parse it with the same code as the local engine."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from hupnu_spark._engines.spark.file_systems.paths import (
    ListedFiles,
    canonical,
    collect,
    first_lines,
    list_files,
    short_errors,
    whole_files,
)
from hupnu_spark._engines.spark.reading import tables, text
from hupnu_spark._engines.spark.reading.direct import open_direct
from hupnu_spark._engines.spark.reading.source import SparkInput
from hupnu_spark._input.formats import frames
from hupnu_spark._input.formats.containers import container
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.listing import is_path, is_remote, local_path
from hupnu_spark._options.reading import SHAPES, ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from hupnu_spark._input.values.units import UnitUtilities

__all__ = ["SparkInput", "open_input"]

_READ_WHOLE = (".bz2", ".zst", ".zstd")
"""Not every Spark can decompress zstd, and it splits bzip2 at places that say nothing of the number of lines."""


def open_input(spark: SparkSession, data: Any, options: ReadOptions) -> SparkInput:
    """`data` is any path that Spark knows, a Spark DataFrame, or a frame in memory."""
    conventions = Conventions.of(options, _unit_utilities(spark, options))
    if frames.library(data) == "pyspark":
        return tables.open_dataframe(data, conventions)
    if not is_path(data):
        return tables.open_memory(spark, data, conventions)
    files = list_files(spark, os.fspath(data))
    with short_errors(files.name):
        if _named_as_parquet(files, options):
            return open_direct(spark, files, conventions) or tables.open_parquet(spark, files, conventions)
        head = None if any(uri.endswith(_READ_WHOLE) for uri in files.uris) else first_lines(spark, files)
        if head and container(head, options) == "parquet":
            return tables.open_parquet(spark, files, conventions)
        return text.open_text(spark, files, head, conventions)


def _named_as_parquet(files: ListedFiles, options: ReadOptions) -> bool:
    """Trusting the usual name spares a job."""
    if options.format not in (None, *SHAPES):
        return options.format == "parquet"
    return all(uri.endswith(".parquet") for uri in files.uris)


def _unit_utilities(spark: SparkSession, options: ReadOptions) -> UnitUtilities | None:
    """The table has a row per item, so the driver holds it. A file on the driver's disk need not be on the cluster."""
    given = options.unit_utilities
    if given is None:
        return None
    from hupnu_spark._input import unit_utilities

    if frames.library(given) == "pyspark":
        return unit_utilities.from_table(collect(given), options)
    if not is_path(given) or (not is_remote(path := os.fspath(given)) and os.path.exists(local_path(path))):  # noqa: PTH110
        return unit_utilities.read_units(given, options)
    files = list_files(spark, path)
    with short_errors(path):
        rows, names = whole_files(spark, files).collect(), files.numbered()
    contents = {names[canonical(row.file)][1]: bytes(row.content) for row in rows}
    return unit_utilities.from_files(path, dict(sorted(contents.items())), options)
