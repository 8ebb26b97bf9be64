"""The blocks as the passes of a search read them: trimmed to the promising items, and in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from typing import Any, NamedTuple

from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Database, Rows, with_index
from hupnu_spark._core.data.reach import Limits
from hupnu_spark._core.estimates.sampling import Samplings
from hupnu_spark._core.in_place.passes import Pass
from hupnu_spark._core.partitioning.projection import in_order
from hupnu_spark._core.partitioning.sizing import Room
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.transport.flow import Flow, summed
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.storage import Held, keyed_by_task


class OrderedBlock(NamedTuple):
    rows: Rows
    share: float
    """Of the input's lines."""
    sample: list[Rows]


Scan = Callable[[Iterator[OrderedBlock]], Iterable[Keyed]]


class Ordered:
    """They are made once and held, if many passes may follow. Otherwise each pass makes them as it goes."""

    def __init__(self, cluster: Cluster, task: Task, sampling: Samplings | None = None, hold: bool = False) -> None:
        self.cluster, self.limits, self._ordered = cluster, task.goal.limits, partial(_ordered, task, sampling)
        self._held: Held | None = None
        if hold and task.order.ranked.stats["support"].sum() > Room.of(cluster.options.data_bytes).open_entries:
            with cluster.phase("counting pairs"):
                self._held = cluster.hold(keyed_by_task(self.scan(_narrowed).parcels()), cluster.input.tasks)

    def scan(self, work: Scan) -> Flow:
        if self._held:
            return Flow.opening(self._held.cargo, partial(_opened, work), self.cluster.input.tasks)
        return self.cluster.scan(partial(_as_they_go, self._ordered, work))

    def sum(self, one_pass: Pass) -> Any:
        parts, kind = self.scan(partial(_over, one_pass, self.limits)), type(one_pass)
        self.cluster.count_shuffled(parts.tasks * one_pass.size)
        return kind.unpacked(summed(parts.parcels(), parts.tasks, partial(_added, kind), one_pass.size))

    def close(self) -> None:
        if self._held:
            self._held.release()


def databases(blocks: Iterator[OrderedBlock], firsts: Mask, limits: Limits) -> Iterator[Database]:
    return (with_index(block.rows, firsts, limits) for block in blocks)


def _ordered(task: Task, sampling: Samplings | None, block: Block) -> OrderedBlock:
    share, ranks = len(block.codes) / (task.totals.lines - task.totals.merged_lines), task.order.ranks_of(block.items)
    sample = sampling.take(task.scope.apply(block), ranks) if sampling else []
    return OrderedBlock(in_order(task, block), share, sample)


def _as_they_go(ordered: Callable[[Block], OrderedBlock], work: Scan, blocks: Iterator[Block]) -> Iterable[Keyed]:
    return work(map(ordered, blocks))


def _narrowed(blocks: Iterator[OrderedBlock]) -> Iterator[Keyed]:
    return map(lambda block: (0, block._replace(rows=block.rows.narrowed())), blocks)  # noqa: C417, which keeps none


def _opened(work: Scan, inbox: Inbox) -> Iterable[Keyed]:
    return work(block for _, block in inbox)


def _over(one_pass: Pass, limits: Limits, blocks: Iterator[OrderedBlock]) -> Iterator[Keyed]:
    yield REPORT, one_pass.packed(one_pass.over(databases(blocks, one_pass.firsts(), limits)))


def _added(kind: type[Pass], parts: Iterable[Any]) -> Any:
    return kind.packed(reduce(kind.add, map(kind.unpacked, parts)))
