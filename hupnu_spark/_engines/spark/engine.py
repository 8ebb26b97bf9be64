"""Read into blocks that Spark holds, and run the core steps over them as stages."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Loaded, Merged, Outcome, Part
from hupnu_spark._engines.spark.connection import jobs
from hupnu_spark._engines.spark.connection.failures import readable_failures
from hupnu_spark._engines.spark.connection.session import session_for
from hupnu_spark._engines.spark.file_systems.folders import files_for
from hupnu_spark._engines.spark.itemsets import InFrame
from hupnu_spark._engines.spark.pipeline import blocks
from hupnu_spark._engines.spark.pipeline.steps import search
from hupnu_spark._engines.spark.reading.opening import SparkInput, open_input
from hupnu_spark._engines.spark.transport import stages
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._output.file_systems import Files
from hupnu_spark._output.itemsets import Itemsets
from hupnu_spark._ui.progress import Progress

_BYTES_PER_LINE = 150
"""A worker's peak while it packs or projects a block."""
_SMALLEST_BLOCK = 250_000
"""Below this many lines, another task costs more than it saves."""


@contextmanager
def spark_engine(options: EngineOptions, progress: Progress, of_frame: SparkSession | None) -> Iterator[SparkEngine]:
    with session_for(of_frame or options.spark, options.master, options.conf, options.threads) as spark:
        progress.seconds["starting Spark"] = progress.elapsed
        engine = SparkEngine(spark, options, progress)
        try:
            yield engine
        finally:
            if not engine.kept:
                engine.close()


class SparkEngine:
    name = "spark"

    def __init__(self, spark: SparkSession, options: EngineOptions, progress: Progress) -> None:
        self.spark, self.options, self._progress = spark, options, progress
        self.cores, self.blocks = jobs.cores(spark), 1
        self.shuffled: Counter[str] = Counter()
        """Bytes by phase, before Spark compresses them."""
        self._held: Held | None = None
        self._totals = Totals()
        self.kept = False

    def keep_input(self) -> None:
        self.kept = True

    @contextmanager
    def serving(self, progress: Progress) -> Iterator[None]:
        with session_for(self.spark):
            self._progress, self.cores, self.shuffled = progress, jobs.cores(self.spark), Counter()
            yield

    def phase(self, name: str) -> AbstractContextManager[None]:
        return jobs.phase(self.spark, self._progress, name)

    def hold(self, frame: DataFrame, keys: int) -> Held:
        return Held(frame, keys, os.fspath(self.options.scratch) if self.options.scratch else None)

    def load(self, data: Any, options: ReadOptions) -> Loaded:
        with self.phase("reading"), readable_failures(str(data) if isinstance(data, str | os.PathLike) else None):
            state: Any = open_input(self.spark, data, options)
            while isinstance(state, SparkInput):
                reports = self._pack(state)
                packed = [report for report in reports if isinstance(report, blocks.Packed)]
                state = state.conclude([report for report in reports if not isinstance(report, blocks.Packed)])
        self.cores = jobs.cores(self.spark)  # more executors may have joined
        self.shuffled["reading"] = sum(block.shuffled_bytes for block in packed)
        self._totals = sum((block.totals for block in packed), Totals(transactions=state.empty_transactions))
        item_type = packed[0].item_type if packed else pa.int64()
        return Loaded(self._totals, item_type, state)

    def _pack(self, source: SparkInput) -> list[Any]:
        self.close()
        lines = source.estimated_lines
        count = max(math.ceil(lines * _BYTES_PER_LINE / self.options.data_bytes), 1)
        self.blocks = min(math.ceil(count / self.cores) * self.cores, max(count, lines // _SMALLEST_BLOCK))
        scattered = stages.start(source.frame, partial(blocks.scatter_lines, source.parse, self.blocks))
        self._held = self.hold(stages.stage(stages.route(scattered, self.blocks), blocks.pack_bucket), self.blocks)
        return stages.reports(self._held.frame)

    def split(self, split: Callable[[Block], Iterable[Keyed]]) -> DataFrame:
        assert self._held
        return stages.stage(self._held.cargo, partial(blocks.split_blocks, self._totals.decimals, split))

    def gather(self, phase: str, measure: Callable[[Block], Part]) -> list[Part]:
        with self.phase(phase):
            return stages.collect(self.split(lambda block: [(REPORT, measure(block))]))

    def reduce(
        self,
        phase: str,
        split: Callable[[Block, int], Iterable[tuple[int, Part]]],
        merge: Callable[[Iterable[Part]], Merged],
        keys: int | None = None,
    ) -> list[Merged]:
        count = keys or math.ceil(self.blocks / 8)
        with self.phase(phase):
            parts = stages.route(self.split(lambda block: split(block, count)), count)
            merged = stages.collect(stages.stage(parts, partial(blocks.merge_parts, merge)))
        self.shuffled[phase] += sum(size for _, size in merged)
        return [value for value, _ in merged]

    def search(self, task: Task, folder: str | None, keep: bool) -> Outcome:
        return search(self, task, folder, keep)

    def files_for(self, path: str) -> Files:
        return files_for(self.spark, path)

    def open_stored(self, folder: str) -> Itemsets:
        return InFrame.stored(self.spark, folder)

    def close(self) -> None:
        if self._held:
            self._held.release()
