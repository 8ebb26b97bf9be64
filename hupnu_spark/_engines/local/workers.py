"""The threads of one search. Each writes its own Parquet part."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.database import Database
from hupnu_spark._core.estimates import runaway
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.local.sharing import SpanQueue
from hupnu_spark._options.search import too_many
from hupnu_spark._output.file_systems import ArrowFiles
from hupnu_spark._output.parquet import part_writer

_FIRST_LOOK_AHEAD = 1 << 26
"""After this many items of results, and at each fourfold, the search checks whether it is running away."""
_HELD_ITEMSETS, _HELD_LABELS = 1 << 20, 1 << 25
"""Given both a folder and `keep`, a result stays in memory up to this size."""


class Workers:
    """What the threads share."""

    def __init__(
        self, db: Database, task: Task, folder: str | None, keep: bool, spans: list[Span], ready: Sequence[Found] = ()
    ) -> None:
        """What is `ready` was found in another way."""
        self._ready = ready
        self.db, self.task, self._folder, self._keep = db, task, folder, keep
        self._lock, self._labels, self._look_at = threading.Lock(), 0, float(_FIRST_LOOK_AHEAD)
        self.queue, self.best, self.goal = SpanQueue(spans), Best(task.top_k or PREVIEW), task.goal
        self.count, self.counting = 0, False
        self.batches: list[pa.RecordBatch] = []
        self.held: list[Found] = []
        """What may yet go to the folder."""
        self._searchers: list[Searcher] = []

    @property
    def nodes(self) -> int:
        return sum(searcher.nodes for searcher in self._searchers)

    @property
    def work_done(self) -> int:
        return sum(searcher.work for searcher in self._searchers)

    @property
    def writes(self) -> bool:
        """Whether the result goes to the folder."""
        return bool(self._folder) and not (self._keep and self.count < _HELD_ITEMSETS and self._labels < _HELD_LABELS)

    def ahead(self) -> list[Span]:
        """What is left to do: the threads' first items and what follows them, then the spans that none has begun."""
        return [span for searcher in self._searchers if (span := searcher.ahead)] + self.queue.waiting

    def work(self, thread: int) -> None:
        try:
            with ExitStack() as closing:
                self._search(thread, closing)
        except BaseException:
            self.queue.cancel()
            raise

    def _search(self, thread: int, closing: ExitStack) -> None:
        task, writer = self.task, None
        searcher, rtwus = task.searcher(self.db), task.order.ranked.stats["rtwu"]
        self._searchers.append(searcher)

        def deliver(found: Found) -> None:
            nonlocal writer
            self._record(found, searcher)
            if task.top_k or not found.size or not (self._folder or self._keep):
                return
            if not self._folder:
                self.batches.append(task.as_batch(found))
                return
            for due in self._due(found):
                writer = writer or closing.enter_context(part_writer(ArrowFiles(), self._folder, thread, task.schema))
                writer.write(task.as_columns(due))

        for batch in self._ready if thread == 0 else ():
            deliver(batch)
        for span in self.queue:
            firsts = span.first_items
            if rtwus[firsts.start : firsts.stop].max(initial=0) < self.goal.safe_utility:
                continue  # the floor of a top-k search has risen past them all
            searcher.aim(self.goal)
            for found in searcher.search(span):
                if self.queue.cancelled:
                    return
                if found:
                    deliver(found)
                if task.top_k:
                    if searcher.waiting:
                        deliver(searcher.flush())
                    searcher.aim(self.goal)
                self.queue.share(searcher)
        if not self.queue.cancelled:
            deliver(searcher.flush())

    def _due(self, found: Found) -> list[Found]:
        """Hold a batch, and return those that must be written now."""
        with self._lock:
            self.held.append(found)
            if not self.writes:
                return []
            due, self.held = self.held, []
            return due

    def _record(self, found: Found, searcher: Searcher) -> None:
        with self._lock:
            self.best.add(found)
            if self.task.top_k:
                self.goal = self.best.raised(self.goal)
                return
            self.count += found.size
            self._labels += len(found.labels)
            if self.count > self.task.max_itemsets:
                raise too_many(self.task.max_itemsets)
            if self._labels > self._look_at:
                self._look_ahead(searcher.first_item)

    def _look_ahead(self, first_item: int) -> None:
        """Count without writing if the limit seems in sight. The lock holds the other threads meanwhile."""
        whole, limit = self.task.whole, self.task.max_itemsets
        assert whole is not None
        self._look_at *= 4
        left, least_supports = whole._replace(start=max(whole.start, (first_item,))), self.task.least_supports
        ahead = runaway.estimate_ahead(self.db, self.goal, left, least_supports)
        if runaway.is_suspect(self.count + ahead, limit):
            self._look_at, self.counting = np.inf, True
            for count in runaway.running_count(self.db, self.goal, whole, least_supports):
                if count > limit:
                    raise too_many(limit)
                if self.queue.cancelled:
                    return
            self.counting = False
