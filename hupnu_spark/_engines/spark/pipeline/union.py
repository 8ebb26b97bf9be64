"""Bring the partitions' itemsets together: into Parquet as they are found, or else held as a DataFrame."""

from __future__ import annotations

import base64
import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql.types import StringType, StructField, StructType

from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.file_systems.folders import write_frame
from hupnu_spark._engines.spark.itemsets import HeldItemsets
from hupnu_spark._engines.spark.pipeline.parts import can_write_parts, write_parts
from hupnu_spark._engines.spark.pipeline.plan import Searched
from hupnu_spark._engines.spark.transport import observing, stages
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed
from hupnu_spark._engines.spark.transport.stages import Batches
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._engines.spark.types import arrow_schema, for_jvm, spark_schema

_REPORT_COLUMN = "hupnu_report"


class Union:
    """What it holds is released when it closes, unless `itemsets` has handed that on."""

    def __init__(self, cluster: Cluster, folder: str | None, keep: bool) -> None:
        self._cluster, self._folder, self._keep = cluster, folder, keep
        self._held: list[Held] = []

    def close(self) -> None:
        while self._held:
            self._held.pop().release()

    def add(self, task: Task, found: Flow) -> list[Any]:
        """Run the search. Returns its reports."""
        with self._cluster.phase("searching"):
            if self._folder and can_write_parts(self._cluster.spark, task, self._folder):
                reports = write_parts(task, found, self._folder)
            elif self._folder and observing.is_possible(self._cluster.spark):
                reports = self._write(task, found, self._folder)
            else:
                reports = self._hold(found) if self._folder or self._keep else reports_of(found)
            self._cluster.count_shuffled(sum(one.shuffled_bytes for one in reports if isinstance(one, Searched)))
        if self._folder and self._held:
            with self._cluster.phase("writing"):
                write_frame(HeldItemsets(task, self._held, 0).native(), self._folder)
            self.close()
        return reports

    def itemsets(self, task: Task, count: int) -> HeldItemsets | None:
        held, self._held = self._held, []
        return HeldItemsets(task, held, count) if held else None

    def found(self) -> list[Found]:
        """What it holds, brought to the driver."""
        return [found for held in self._held for found in stages.collect(held.cargo)]

    def _hold(self, found: Flow) -> list[Any]:
        self._held.append(self._cluster.hold(found.parcels(), found.tasks))
        return stages.reports(self._held[-1].frame)

    def _write(self, task: Task, found: Flow, folder: str) -> list[Any]:
        """Reports travel as rows with one more column, which are taken out on the way to the files."""
        schema = StructType([*spark_schema(task.schema), StructField(_REPORT_COLUMN, StringType())])
        rows = stages.on_workers(found.frame, partial(_as_rows, task, arrow_schema(schema), found.work), schema)
        texts = observing.taken_out(rows, _REPORT_COLUMN, partial(write_frame, folder=folder))
        return reports_of(found) if texts is None else [pickle.loads(base64.b64decode(text)) for text in texts]


def reports_of(found: Flow) -> list[Any]:
    """Run the search, and drop its itemsets."""
    work = found.work
    return replace(found, work=lambda batches: (one for one in work(batches) if one[0] == REPORT)).collect()


def _as_rows(
    task: Task, schema: pa.Schema, work: Callable[[Batches], Iterable[Keyed]], batches: Batches
) -> Iterator[pa.RecordBatch]:
    for key, content in work(batches):
        if key == REPORT:
            columns = [pa.nulls(1, field.type) for field in schema]
            columns[-1] = pa.array([base64.b64encode(pickle.dumps(content)).decode()], schema.types[-1])
        else:
            columns = task.as_batch(content).columns
            columns.append(pa.nulls(content.size, pa.string()))
        yield for_jvm(columns, schema)
