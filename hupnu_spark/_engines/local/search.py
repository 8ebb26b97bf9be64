"""The search on threads: divide it, watch over it, and gather its result."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._core.counting.sums import Sums
from hupnu_spark._core.data.database import Database, with_whole_rows
from hupnu_spark._core.in_place.levels import search_by_levels
from hupnu_spark._core.in_place.uncovering import can_uncover, closed_task, uncover
from hupnu_spark._core.partitioning.planning import local_spans, top_k_spans
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.local.watch import Watch
from hupnu_spark._engines.local.workers import Workers
from hupnu_spark._output.file_systems import ArrowFiles
from hupnu_spark._output.itemsets import InMemory
from hupnu_spark._ui.progress import Progress

_SPANS_PER_THREAD, _LINES_PER_SPAN = 24, 1 << 17
_NANOSECONDS_PER_PART = 5e8


@dataclass
class Search:
    pool: ThreadPoolExecutor
    threads: int
    progress: Progress
    nodes: int = 0

    def run(self, db: Database, task: Task, folder: str | None, keep: bool) -> Outcome:
        if frontier := search_by_levels(db, task, partial(self._sum, db)):
            workers, self.nodes = Workers(db, task, folder, keep, [], frontier.found), frontier.judged - db.ranks
        else:
            workers = Workers(db, task, folder, keep, self._spans(db, task))
        if self._finish(workers, unless_stuck=bool(task.top_k) and can_uncover(task.goal, db.uncertain)):
            best = workers.best.ranked()
        else:
            best = self._by_way_of_closed(db, replace(task, goal=workers.goal))

        ranked = task.as_batch(best)
        batches = [ranked] if task.top_k else [*workers.batches, *map(task.as_batch, workers.held)]
        count = best.size if task.top_k else workers.count
        itemsets = InMemory(pa.Table.from_batches(batches, task.schema))
        if folder and workers.writes and (task.top_k or not count):
            itemsets.write_parts(ArrowFiles(), folder)
        return Outcome(
            count,
            pa.Table.from_batches([ranked[:PREVIEW]]),
            best.scores[-1].item() if task.top_k and count else None,
            {"threads": self.threads, "visited_nodes": self.nodes + db.ranks},
            itemsets if keep and not workers.writes else None,
        )

    def _sum(self, db: Database, counting: Any) -> Sums:
        """In short parts, so that Ctrl-C is heard."""
        counter, total = counting.counter, counting.zeros()
        parts = self.threads * math.ceil(counter.nanoseconds(db) / self.threads / _NANOSECONDS_PER_PART)
        sums = [total, *(counting.zeros() for _ in range(self.threads - 1))]
        for first in range(0, parts, self.threads):
            list(self.pool.map(partial(counter.add, db, parts=parts), sums, range(first, parts)))
        return reduce(Sums.add, sums)

    def _spans(self, db: Database, task: Task) -> list[Span]:
        if (whole := task.whole) is None:
            return []
        if task.top_k:
            return top_k_spans(whole, task.gaining)
        each = min(len(db.entries.items) // _LINES_PER_SPAN + 2, _SPANS_PER_THREAD)
        return local_spans(whole, np.diff(db.firsts), each * self.threads)

    def _finish(self, workers: Workers, unless_stuck: bool = False) -> bool:
        """Run the threads. A search that is stuck says so and goes on; or, if asked to, stops and returns False."""
        self.progress.detail = lambda: (
            f"{workers.queue.share_done:.0%} of the parts"
            + ("" if workers.task.top_k else f", {workers.count:,} itemsets")
        )
        running, watch, finished = (
            [self.pool.submit(workers.work, n) for n in range(self.threads)],
            Watch(workers),
            True,
        )
        try:
            while finished and wait(running, timeout=0.1).not_done:  # a timeout lets Ctrl-C through on every system
                if notice := watch.verdict():
                    finished = not unless_stuck
                    if finished:
                        self.progress.notice(notice)
        finally:
            workers.queue.cancel()
            wait(running)
        for thread in running:
            thread.result()
        self.nodes += workers.nodes
        return finished

    def _by_way_of_closed(self, db: Database, task: Task) -> Found:
        """The k best of a search that is stuck, from the floor that it has reached."""
        closed = self._best(with_whole_rows(db), closed_task(task))
        best = uncover(task, closed, lambda one_pass: one_pass.over([db]))
        return self._best(db, task) if best is None else best

    def _best(self, db: Database, task: Task) -> Found:
        workers = Workers(db, task, None, False, self._spans(db, task))
        self._finish(workers)
        return workers.best.ranked()
