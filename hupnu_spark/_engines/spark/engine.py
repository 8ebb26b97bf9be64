"""Read into blocks that Spark holds, and run the core steps over them as stages."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Loaded, Outcome
from hupnu_spark._engines.spark.blocks.loading import Loader
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.connection import jobs
from hupnu_spark._engines.spark.connection.failures import readable_failures
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.file_systems.folders import files_for
from hupnu_spark._engines.spark.itemsets import InFrame
from hupnu_spark._engines.spark.pipeline import steps
from hupnu_spark._engines.spark.reading.opening import open_input
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._ui.progress import Progress


@contextmanager
def spark_engine(
    options: EngineOptions, progress: Progress, of_frame: SparkSession | None, catalog: bool = False
) -> Iterator[SparkEngine]:
    with session_for(of_frame or options.spark, options.master, options.conf, options.threads, catalog) as spark:
        progress.seconds["starting Spark"] = progress.elapsed
        engine = SparkEngine(spark, options, progress)
        try:
            yield engine
        finally:
            if not engine.kept:
                engine.close()


class SparkEngine(Cluster):
    name = "spark"
    kept = False

    def keep_input(self) -> None:
        self.kept = True

    def detach(self) -> None:
        pass

    @contextmanager
    def serving(self, progress: Progress) -> Iterator[None]:
        with session_for(self.spark):
            self.progress, self.cores, self.shuffled = progress, jobs.cores(self.spark), Counter()
            self.input.restore()
            yield

    def load(self, data: Any, options: ReadOptions) -> Loaded:
        with self.phase("reading"), readable_failures(str(data) if isinstance(data, str | os.PathLike) else None):
            self.close()
            loader = Loader(self.hold, self.cores, self.options.data_bytes, grouped=not options.drops)
            self._input, report = loader.load(open_input(self.spark, data, options))
            self.count_shuffled(loader.shuffled_bytes)
        self.cores, self.grouped = jobs.cores(self.spark), loader.grouped  # more executors may have joined
        totals = self.input.totals + Totals(transactions=report.empty_transactions)
        return Loaded(totals, loader.item_type or pa.int64(), report)

    def count_items(self, item_pass: ItemPass) -> list[Census]:
        return steps.count_items(self, item_pass)

    def search(self, task: Task, folder: str | None, keep: bool) -> Outcome:
        return steps.search(self, task, folder, keep)

    def files_for(self, path: str) -> Files:
        return files_for(self.spark, path)

    def open_stored(self, folder: str, schema: pa.Schema | None = None) -> Itemsets:
        return InFrame.stored(self.spark, folder, schema)
