"""Read into blocks in memory, and run the core steps over them on threads."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from hupnu_spark._core.data.blocks import Block, pack
from hupnu_spark._core.data.buckets import cut_in_place, is_ascending, scatter
from hupnu_spark._core.data.database import arrange, as_block
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Loaded, Merged, Outcome, Part
from hupnu_spark._engines.local.search import Search
from hupnu_spark._input.local import read
from hupnu_spark._options.reading import ReadOptions
from hupnu_spark._output.file_systems import ArrowFiles, Files
from hupnu_spark._output.itemsets import InFolder, Itemsets
from hupnu_spark._ui.progress import Progress

_BLOCK_LINES = 1 << 19
_RUNS_PER_THREAD = 4


@contextmanager
def local_engine(threads: int, progress: Progress) -> Iterator[LocalEngine]:
    engine = LocalEngine(threads)
    with engine.serving(progress):
        yield engine


class LocalEngine:
    name = "local"
    _pool: ThreadPoolExecutor
    _progress: Progress

    def __init__(self, threads: int) -> None:
        self._threads, self._kept = threads, False
        self._blocks: list[Block] = []
        self._totals = Totals()

    def keep_input(self) -> None:
        self._kept = True

    def detach(self) -> None:
        self._blocks = [*map(Block.copy, self._blocks)]

    @contextmanager
    def serving(self, progress: Progress) -> Iterator[None]:
        self._pool, self._progress = ThreadPoolExecutor(self._threads, "hupnu"), progress
        try:
            yield
        finally:
            self._pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._blocks = []

    def load(self, data: Any, options: ReadOptions) -> Loaded:
        with self._progress.phase("reading"):
            batches, report = read(data, options, self._threads)
            self._blocks = list(self._pool.map(pack, self._groups([lines for lines in batches if len(lines)])))
        self._totals = sum((block.totals for block in self._blocks), Totals(transactions=report.empty_transactions))
        item_type = self._blocks[0].items.type if self._blocks else pa.int64()
        return Loaded(self._totals, item_type, report)

    def _groups(self, batches: list[Lines]) -> list[list[Lines]]:
        """Groups of batches that hold whole transactions."""
        if len(batches) <= 1:
            return [batches] if batches else []
        if all(self._pool.map(is_ascending, batches)) and (groups := cut_in_place(batches)):
            return groups
        count = max(self._threads, sum(map(len, batches)) // _BLOCK_LINES)
        buckets = defaultdict(list)
        for parts in self._pool.map(lambda lines: list(scatter(lines, count)), batches):
            for bucket, lines in parts:
                buckets[bucket].append(lines)
        return list(buckets.values())

    def gather(self, phase: str, measure: Callable[[Block], Part]) -> list[Part]:
        parts: list[Part] = []
        with self._progress.phase(phase):
            self._progress.detail = lambda: f"{len(parts)} of {len(self._blocks)} blocks" * (len(self._blocks) > 1)
            for part in self._pool.map(lambda block: measure(block.in_decimals(self._totals.decimals)), self._blocks):
                parts.append(part)
        return parts

    def reduce(
        self,
        phase: str,
        split: Callable[[Block, int], Iterable[tuple[int, Part]]],
        merge: Callable[[Iterable[Part]], Merged],
        keys: int | None = None,
    ) -> list[Merged]:
        parts = self.gather(phase, lambda block: [part for _, part in split(block, 1)])
        with self._progress.phase(phase):
            return [merge([part for own in parts for part in own])]

    def count_items(self, item_pass: ItemPass) -> list[Census]:
        return self.reduce("counting items", item_pass.split, item_pass.merge)

    def search(self, task: Task, folder: str | None, keep: bool) -> Outcome:
        blocks = self.gather("ordering", task.scope.apply)
        with self._progress.phase("ordering"):
            db = arrange(
                blocks,
                lambda block: task.order.ranks_of(block.items),
                len(task.order),
                limits=task.goal.limits,
                each=self._pool.map,
                runs=_RUNS_PER_THREAD * self._threads,
            )
            del blocks
            if not self._kept:  # all that a later step needs of the input
                self._blocks = [as_block(db, task.order.ranked.items, self._totals)]
        with self._progress.phase("searching"):
            return Search(self._pool, self._threads, self._progress).run(db, task, folder, keep)

    def files_for(self, path: str) -> Files:
        return ArrowFiles()

    def open_stored(self, folder: str, schema: pa.Schema | None = None) -> Itemsets:
        return InFolder(folder)
