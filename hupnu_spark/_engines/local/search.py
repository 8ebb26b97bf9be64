"""The search on threads. Each thread writes its own Parquet part."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.database import Database
from hupnu_spark._core.estimates import runaway
from hupnu_spark._core.partitioning.planning import local_spans, top_k_spans
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.local.sharing import SpanQueue
from hupnu_spark._options.search import too_many
from hupnu_spark._output.itemsets import InMemory
from hupnu_spark._output.parquet import part_writer
from hupnu_spark._ui.progress import Progress

_SPANS_PER_THREAD = 24
_FIRST_LOOK_AHEAD = 1 << 26
"""After this many items of results, and at each fourfold, the search checks whether it is running away."""


class _Search:
    """What the threads share."""

    def __init__(self, db: Database, task: Task, folder: str | None, keep: bool, spans: list[Span]) -> None:
        self._db, self._task, self._folder, self._keep = db, task, folder, keep
        self._lock, self._labels, self._look_at = threading.Lock(), 0, float(_FIRST_LOOK_AHEAD)
        self.queue, self.best = SpanQueue(spans), Best(task.top_k or PREVIEW)
        self.goal = _floor_from_pairs(db, task) if task.pairs_give_a_floor else task.goal
        self.count = self.nodes = 0
        self.batches: list[pa.RecordBatch] = []

    def work(self, thread: int) -> None:
        try:
            with ExitStack() as closing:
                self._search(thread, closing)
        except BaseException:
            self.queue.cancel()
            raise

    def _search(self, thread: int, closing: ExitStack) -> None:
        task, writer = self._task, None
        searcher = task.searcher(self._db)
        searcher.aim(self.goal)

        def deliver(found: Found) -> None:
            nonlocal writer
            self._record(found, searcher)
            if task.top_k or not found.size:
                return
            if self._folder:
                writer = writer or closing.enter_context(part_writer(self._folder, thread, task.schema))
                writer.write_batch(task.as_batch(found))
            elif self._keep:
                self.batches.append(task.as_batch(found))

        for span in self.queue:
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
        with self._lock:
            self.nodes += searcher.nodes

    def _record(self, found: Found, searcher: Searcher) -> None:
        with self._lock:
            self.best.add(found)
            if self._task.top_k:
                self.goal = self.best.raised(self.goal)
                return
            self.count += found.size
            self._labels += len(found.labels)
            if self.count > self._task.max_itemsets:
                raise too_many(self._task.max_itemsets)
            if self._labels > self._look_at:
                self._look_ahead(searcher.first_item)

    def _look_ahead(self, first_item: int) -> None:
        """Count without writing if the limit seems in sight. The lock holds the other threads meanwhile."""
        whole, limit = self._task.whole, self._task.max_itemsets
        assert whole is not None
        self._look_at *= 4
        left, least_supports = whole._replace(start=max(whole.start, (first_item,))), self._task.least_supports
        ahead = runaway.estimate_ahead(self._db, self.goal, left, least_supports)
        if runaway.is_suspect(self.count + ahead, limit):
            self._look_at = np.inf
            for count in runaway.running_count(self._db, self.goal, whole, least_supports):
                if count > limit:
                    raise too_many(limit)
                if self.queue.cancelled:
                    return


def _floor_from_pairs(db: Database, task: Task) -> Goal:
    """Count just enough of the pairs of highest RTWU to fill k places a few times over."""
    from hupnu_spark._core.pairs import eucs

    assert task.top_k
    leading = np.arange(max(task.gaining - int(np.sqrt(4 * task.top_k)) - 2, 0), task.gaining)
    counted = eucs.count_pairs(db, leading, task.goal.weighted)
    pairs = [rows.sure_utilities(task.goal, task.top_k, task.least_supports) for rows in counted]
    return eucs.floor_from_pairs(task.goal, [task.single_utilities(), *pairs], task.top_k)


def _spans(db: Database, task: Task, threads: int) -> list[Span]:
    if (whole := task.whole) is None:
        return []
    if task.top_k:
        return top_k_spans(whole, task.gaining)
    return local_spans(whole, np.diff(db.firsts), _SPANS_PER_THREAD * threads)


def search(
    db: Database, task: Task, folder: str | None, keep: bool, pool: ThreadPoolExecutor, threads: int, progress: Progress
) -> Outcome:
    shared = _Search(db, task, folder, keep, _spans(db, task, threads))
    progress.detail = lambda: (
        f"{shared.queue.share_done:.0%} of the parts" + ("" if task.top_k else f", {shared.count:,} itemsets")
    )
    workers = [pool.submit(shared.work, thread) for thread in range(threads)]
    try:
        while wait(workers, timeout=0.2).not_done:  # with a timeout, so that Ctrl-C gets through on every system
            pass
    finally:
        shared.queue.cancel()
        wait(workers)
    for worker in workers:
        worker.result()

    best = shared.best.ranked()
    ranked = task.as_batch(best)
    count, batches = (best.size, [ranked]) if task.top_k else (shared.count, shared.batches)
    itemsets = InMemory(pa.Table.from_batches(batches, task.schema))
    if folder and (task.top_k or not count):
        itemsets.write_parts(folder)
    return Outcome(
        count,
        pa.Table.from_batches([ranked[:PREVIEW]]),
        best.scores[-1].item() if task.top_k and count else None,
        {"threads": threads, "visited_nodes": shared.nodes + db.ranks},
        itemsets if keep and not folder else None,
    )
