"""Search each partition's projection, on the executors."""

from __future__ import annotations

import math
import pickle
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from tempfile import SpooledTemporaryFile
from typing import Any

import numpy as np

from hupnu_spark._core.data.database import Database, Rows, arrange_rows
from hupnu_spark._core.data.memory import Memory, spill_folder
from hupnu_spark._core.data.narrow import narrow_integers
from hupnu_spark._core.estimates import runaway, stuck
from hupnu_spark._core.in_place.sieve import Sieve
from hupnu_spark._core.search.best import Best, take
from hupnu_spark._core.search.goal import NO_LIMIT, Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.plan import Chosen, Plan, Searched
from hupnu_spark._engines.spark.pipeline.surveying import wanted_partitions
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed, one_key
from hupnu_spark._options.search import too_many

_FIRST_LOOK = 1 << 29
"""In units of work."""
_TASK_WORK = 1 << 30
"""Partitions that are small only for want of memory share a task, up to about this."""
_SPOOLED = 0.2
"""The share of a worker's budget in which arriving rows wait. It is free again before the search needs it."""


def mine(cluster: Cluster, plan: Plan, projections: Flow) -> Flow:
    """Batches of itemsets, and reports."""
    task, keys = plan.task, max(len(plan.pending) + bool(projections.beside), 1)
    sieve = Sieve.of(task, plan.remainder)
    search = _Search(
        task,
        list(plan.pending.items()),
        sieve,
        plan.judged,
        plan.pause_at,
        plan.may_give_up,
        cluster.options.data_bytes,
    )
    cost = min(sum(plan.partitions[number].cost for number in plan.pending), keys * _TASK_WORK)
    found = projections.then(search.run, keys, max(wanted_partitions(cluster) + 1, math.ceil(cost / _TASK_WORK)))
    return found.then(partial(_choose_best, task.top_k), 1) if task.top_k else found


class _Spool(Sequence[Rows]):
    """The rows that a partition receives. They wait in a file, and are read back one parcel at a time, by sender."""

    def __init__(self, arriving: Iterable[tuple[int, Rows]], file: Any) -> None:
        self._file, self._places = file, []
        for sender, rows in arriving:
            self._places.append((sender, file.tell()))
            pickle.dump(rows, file, protocol=5)
        self._places.sort()

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, number: Any) -> Any:
        self._file.seek(self._places[number][1])
        return pickle.load(self._file)


class _Stopwatch:
    """Times a partition's own work, without its waits for Spark to deliver or to store."""

    seconds = cpu_seconds = 0.0

    def start(self) -> None:
        self._began = time.perf_counter(), time.thread_time()

    def stop(self) -> None:
        self.seconds += time.perf_counter() - self._began[0]
        self.cpu_seconds += time.thread_time() - self._began[1]


@dataclass
class _Lookout:
    """It goes by work and not by time, so that a task that runs again does the same."""

    due: float
    verdicts: int = 0

    def is_stuck(self, db: Database, searcher: Searcher, goal: Goal, task: Task) -> bool:
        """It takes two looks in a row, since the floor may still be rising."""
        if searcher.work >= self.due and searcher.ahead:
            self.due, budget = 1.5 * searcher.work, searcher.work // 16
            notice = stuck.diagnose(db, goal, [searcher.ahead], least_supports=task.least_supports, budget=budget)
            self.verdicts = self.verdicts + 1 if notice else 0
        return self.verdicts > 1


@dataclass(frozen=True)
class _Search:
    task: Task
    spans: Sequence[tuple[int, Span]]
    """By key, each with the number of its partition."""
    sieve: Sieve
    judged: int
    pause_at: int | None
    may_give_up: bool
    data_bytes: int

    def run(self, inbox: Inbox) -> Iterator[Keyed]:
        key, arriving = one_key((key, (sender, content)) for sender, (key, content) in inbox.numbered())
        if key is None or key == len(self.spans):
            yield from ((key or 0, found) for _, found in sorted(arriving, key=lambda parcel: parcel[0]))
            return
        (number, span), task, watch = self.spans[key], self.task, _Stopwatch()
        memory = Memory(self.data_bytes)
        with SpooledTemporaryFile(int(self.data_bytes * _SPOOLED) + 1, dir=spill_folder()) as file:
            rows = _Spool(arriving, file)
            watch.start()
            db = arrange_rows(rows, len(task.order), indexed=span.first_items, limits=task.goal.limits, memory=memory)
        in_order = {} if self.pause_at is None else {"ordered": NO_LIMIT}  # so that one itemset says where it paused
        searcher, best, count, rest = task.searcher(db, memory=memory, **in_order), Best(task.top_k or PREVIEW), 0, None
        lookout = _Lookout(_FIRST_LOOK if self.may_give_up else np.inf)
        for found in self._batches(db, searcher, span, best, lookout):
            if self.pause_at is not None and count + found.size > self.pause_at:
                rest = span._replace(start=self.sieve.first_path(found))
                break
            count += found.size
            self._refuse_past_the_limit(count)
            if not task.top_k:
                best.add(found)
            watch.stop()
            yield key, found._replace(labels=narrow_integers(found.labels), supports=narrow_integers(found.supports))
            watch.start()
        nodes = searcher.nodes
        del searcher
        in_rest = self._count(db, rest, count) if rest else 0
        watch.stop()
        sizes = len(db.entries.items), inbox.bytes, memory.spilled_bytes
        yield (
            REPORT,
            Searched(
                number,
                count,
                _head(best),
                watch.seconds,
                watch.cpu_seconds,
                *sizes,
                nodes,
                rest,
                in_rest,
                lookout.verdicts > 1,
            ),
        )

    def _batches(self, db: Database, searcher: Searcher, span: Span, best: Best, lookout: _Lookout) -> Iterator[Found]:
        sift = partial(self.sieve.sifted, span)
        for found in searcher.search(span):
            if self.task.top_k:
                best.add(sift(found or searcher.flush()))
                searcher.aim(goal := best.raised(self.task.goal))
                if lookout.is_stuck(db, searcher, goal, self.task):
                    break
            elif found and (found := sift(found)).size:
                yield found
        last = sift(searcher.flush())
        if self.task.top_k:
            best.add(last)
            last = best.ranked()
        if last.size:
            yield last

    def _count(self, db: Database, span: Span, before: int) -> int:
        count = 0
        for count in runaway.running_count(db, self.task.goal, span, self.task.least_supports):
            self._refuse_past_the_limit(before + count - self.judged)
        return count

    def _refuse_past_the_limit(self, count: int) -> None:
        if count > self.task.max_itemsets:
            raise too_many(self.task.max_itemsets)


def _head(best: Best) -> Found:
    return take(best.ranked(), np.arange(min(best.ranked().size, PREVIEW)))


def _choose_best(k: int, inbox: Inbox) -> Iterator[Keyed]:
    """If a partition gave up, they are only a floor for the next attempt."""
    best, whole = Best(k), True
    for key, content in inbox:
        if key == REPORT:
            whole &= not content.gave_up
            yield REPORT, content
        else:
            best.add(content)
    if (ranked := best.ranked()).size:
        yield from [(0, ranked)] * whole
        yield REPORT, Chosen(ranked.size, _head(best), take(ranked, np.array([ranked.size - 1])))
