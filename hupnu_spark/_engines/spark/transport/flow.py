"""A chain of stages that is not yet handed to Spark."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from hupnu_spark._engines.spark.transport import parcels, stages
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.stages import Batches

Work = Callable[[Inbox], Iterable[Keyed]]
Add = Callable[[Iterable[Any]], Any]

_FAN_IN = 32
_DRIVER_BYTES = 64 << 20
"""The most that a sum's last parts may bring to the driver."""


@dataclass(frozen=True)
class Flow:
    """The parcels that `work` makes of the rows of a frame, in so many tasks."""

    frame: DataFrame
    work: Callable[[Batches], Iterable[Keyed]]
    tasks: int
    beside: Flow | None = None
    """More parcels, from further tasks."""

    @classmethod
    def of(cls, spark: SparkSession, objects: Sequence[Keyed]) -> Flow:
        """From the driver."""
        return cls(spark.range(0, 1, 1, 1), partial(_given, objects), 1)

    @classmethod
    def opening(cls, frame: DataFrame, work: Work, tasks: int) -> Flow:
        """From a frame of parcels."""
        return cls(frame, partial(_opening, work), tasks)

    def parcels(self) -> DataFrame:
        own = stages.start(self.frame, self.work)
        return own.union(self.beside.parcels()) if self.beside else own

    def then(self, work: Work, keys: int, tasks: int | None = None) -> Flow:
        """Work on each key by itself, in a task of its own or in turn in fewer `tasks`.

        From one task to one key, nothing has to be shuffled.
        """
        if tasks and tasks < keys:
            return Flow.opening(stages.route(self.parcels(), tasks, ordered=True), partial(_in_turn, work), tasks)
        if self.tasks == keys == 1 and not self.beside:
            return Flow(self.frame, partial(_chained, self.work, work), 1)
        return Flow.opening(stages.route(self.parcels(), keys), work, keys)

    def collect(self) -> list[Any]:
        return stages.collect(self.parcels())


def summed(reports: DataFrame, tasks: int, add: Add, size: int) -> Any:
    """The sum of the reports of about so many tasks, each of about `size` bytes. None if there are none.

    They are added in a tree, so that neither the driver nor a task gets more as the tasks grow in number.
    """
    while tasks > max(min(_FAN_IN, _DRIVER_BYTES // max(size, 1)), 1):
        tasks = math.ceil(tasks / _FAN_IN * 4)
        routed = stages.route(reports, tasks, by="shiftright(parcel, 32)", ordered=True)
        reports = stages.stage(routed, partial(_added, add))
    parts = stages.collect(reports)
    return add(parts) if parts else None


def _given(objects: Sequence[Keyed], batches: Batches) -> Sequence[Keyed]:
    return objects if sum(map(len, batches)) else ()


def _opening(work: Work, batches: Batches) -> Iterable[Keyed]:
    return work(Inbox(batches))


def _in_turn(work: Work, inbox: Inbox) -> Iterator[Keyed]:
    for own in parcels.by_key(inbox):
        yield from work(own)


def _chained(first: Callable[[Batches], Iterable[Keyed]], second: Work, batches: Batches) -> Iterable[Keyed]:
    return second(Inbox(parcels.send(first(batches))))


def _added(add: Add, inbox: Inbox) -> Iterator[Keyed]:
    key, parts = parcels.one_key(inbox)
    if key is not None:
        yield REPORT, add(parts)
