"""A session with an input held in it, and the passes that can be run over that."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._engines.base import Merged, Part
from hupnu_spark._engines.spark.blocks.held import HeldBlocks, Scan
from hupnu_spark._engines.spark.connection import jobs
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed, one_key
from hupnu_spark._engines.spark.transport.storage import Held
from hupnu_spark._options.running import EngineOptions
from hupnu_spark._ui.progress import Progress

_BLOCKS_PER_KEY = _KEYS_PER_TASK = 8


class Cluster:
    def __init__(self, spark: SparkSession, options: EngineOptions, progress: Progress) -> None:
        self.spark, self.options, self.progress = spark, options, progress
        self.cores = jobs.cores(spark)
        self.shuffled: Counter[str] = Counter()
        """Bytes by phase, before Spark compresses them."""
        self.grouped = False
        """Whether the input was read without a shuffle."""
        self._input: HeldBlocks | None = None
        self._phase = ""

    @property
    def input(self) -> HeldBlocks:
        assert self._input
        return self._input

    @property
    def blocks(self) -> int:
        return self.input.count

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """One that starts within another is part of that one."""
        if self._phase:
            yield
            return
        self._phase = name
        try:
            with jobs.phase(self.spark, self.progress, name):
                yield
        finally:
            self._phase = ""

    def count_shuffled(self, size: int) -> None:
        self.shuffled[self._phase] += size

    def hold(self, frame: DataFrame, keys: int) -> Held:
        return Held(frame, keys, os.fspath(self.options.scratch) if self.options.scratch else None)

    def scan(self, work: Scan) -> Flow:
        return self.input.scan(work)

    def gather(self, phase: str, measure: Callable[[Block], Part]) -> list[Part]:
        with self.phase(phase):
            return self.scan(partial(_each, lambda block: [(REPORT, measure(block))])).collect()

    def reduce(
        self,
        phase: str,
        split: Callable[[Block, int], Iterable[tuple[int, Part]]],
        merge: Callable[[Iterable[Part]], Merged],
        keys: int | None = None,
    ) -> list[Merged]:
        count = keys or math.ceil(self.blocks / _BLOCKS_PER_KEY)
        with self.phase(phase):
            return self.merged(self.scan(partial(_each, lambda block: split(block, count))), merge, count)[0]

    def merged(
        self, parts: Flow, merge: Callable[[Iterable[Any]], Merged], keys: int
    ) -> tuple[list[Merged], list[Any]]:
        """The parts merged by key; and those whose key is REPORT, as they are."""
        tasks = max(self.cores, math.ceil(keys / _KEYS_PER_TASK))
        reduced: list[_Reduced] = parts.then(partial(_merged, merge), keys, tasks).collect()
        self.count_shuffled(sum(one.bytes for one in reduced))
        return [value for one in reduced for value in one.merged], [value for one in reduced for value in one.reports]

    def close(self) -> None:
        if self._input:
            self._input.held.release()


class _Reduced(NamedTuple):
    merged: list[Any]
    reports: list[Any]
    bytes: int


def _each(split: Callable[[Block], Iterable[Keyed]], blocks: Iterator[Block]) -> Iterator[Keyed]:
    for block in blocks:
        yield from split(block)
        del block  # before the next is opened


def _merged(merge: Callable[[Iterable[Any]], Any], inbox: Inbox) -> Iterator[Keyed]:
    reports = []

    def cargo() -> Iterator[Keyed]:
        for key, content in inbox:
            if key == REPORT:
                reports.append(content)
            else:
                yield key, content

    key, parts = one_key(cargo())
    merged = [] if key is None else [merge(parts)]
    yield REPORT, _Reduced(merged, reports, inbox.bytes)
