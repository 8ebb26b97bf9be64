"""Mining tasks write their own Parquet parts, where the folder is a plain path. Spark's writer takes ten times as long.

A task may run several times, and even after its job has ended. So each attempt writes a hidden file, and the driver
takes the one that Spark reported.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import SparkSession

from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed
from hupnu_spark._engines.spark.transport.stages import Batches
from hupnu_spark._engines.spark.types import ROW_METADATA, arrow_schema, spark_schema
from hupnu_spark._errors import InputError
from hupnu_spark._output.file_systems import ArrowFiles, absolute, is_remote
from hupnu_spark._output.pages import PageWriter
from hupnu_spark._output.parquet import part_name, part_writer


class _Written(NamedTuple):
    name: str


def can_write_parts(spark: SparkSession, task: Task, folder: str) -> bool:
    """Elsewhere only Spark has the connector and the credentials, or must change the items' type to read them."""
    own = task.schema.field("items").type.value_type
    as_spark_has_it = arrow_schema(spark_schema(task.schema)).field("items").type.value_type
    return not is_connect(spark) and not is_remote(folder) and own == as_spark_has_it


def write_parts(task: Task, found: Flow, folder: str) -> list[Any]:
    """Run the search. Returns its reports."""
    target = Path(absolute(folder))
    schema = task.schema.with_metadata({ROW_METADATA: json.dumps(spark_schema(task.schema).jsonValue())})
    (hidden := target / "_temporary").mkdir()
    try:
        reports = replace(found, work=partial(_writing, task, schema, hidden, found.work)).collect()
        for report in (report for report in reports if isinstance(report, _Written)):
            (hidden / report.name).rename(target / report.name)
    finally:
        ArrowFiles().remove(str(hidden))
    if not any(target.glob("part-*.parquet")):
        with part_writer(ArrowFiles(), str(target), 0, schema):
            pass
    return [report for report in reports if not isinstance(report, _Written)]


def _writing(
    task: Task, schema: pa.Schema, hidden: Path, work: Callable[[Batches], Iterable[Keyed]], batches: Batches
) -> Iterator[Keyed]:
    context, writer = TaskContext.get(), None
    name = part_name(context.partitionId() if context else 0)
    with ExitStack() as closing:
        for key, content in work(batches):
            if key == REPORT:
                yield key, content
                continue
            if not writer and not hidden.is_dir():
                raise InputError(
                    f"An executor cannot see {hidden.parent.parent}. Choose an output that every machine shares."
                )
            writer = writer or PageWriter(closing.enter_context((hidden / name).open("wb")), schema)
            writer.write(task.as_columns(content))
        if writer:
            writer.close()
    if writer:
        yield REPORT, _Written(name)
