"""On the executors: the EUCS, the sample, the projections, and the search of one partition."""

from __future__ import annotations

import pickle
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.arrays import narrowed
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Database, Rows, arrange, arrange_rows
from hupnu_spark._core.data.memory import Memory
from hupnu_spark._core.estimates import runaway
from hupnu_spark._core.estimates.sampling import Sampling
from hupnu_spark._core.pairs import eucs
from hupnu_spark._core.partitioning.projection import Projector
from hupnu_spark._core.search.best import Best, take
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.spark.pipeline.blocks import one_key
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.stages import Batches
from hupnu_spark._options.search import too_many

_IN_MEMORY = 0.7
"""The share of a worker's budget that the database and the search may take before they spill."""


def _arranged(task: Task, block: Block) -> Database:
    return arrange([task.scope.apply(block)], lambda one: task.order.ranks_of(one.items), len(task.order))


def count_pairs(task: Task, firsts: range, block: Block, keys: int) -> Iterator[Keyed]:
    db = _arranged(task, block)
    for key in range(keys):
        for pairs in eucs.count_pairs(db, np.arange(firsts.start + key, firsts.stop, keys)):
            yield key, pairs.compact(task.pairs_give_a_floor)


def take_sample(task: Task, sampling: Sampling, block: Block, _: int) -> Iterator[Keyed]:
    yield 0, sampling.take(task.scope.apply(block), task.order.ranks_of(block.items))


def project(task: Task, partners: eucs.Partners, spans: Sequence[Span], block: Block) -> Iterator[Keyed]:
    projector = Projector(_arranged(task, block), partners)
    for number, span in enumerate(spans):
        if len((rows := projector.project(span)).ranks):
            yield number, rows


class _Spool(Sequence[Rows]):
    """The rows that a partition receives. They wait in a file, and are read back one parcel at a time."""

    def __init__(self, arriving: Iterable[Rows], file: Any) -> None:
        self._file, self._places = file, []
        for rows in arriving:
            self._places.append(file.tell())
            pickle.dump(rows, file, protocol=5)

    def __len__(self) -> int:
        return len(self._places)

    def __getitem__(self, number: Any) -> Any:
        self._file.seek(self._places[number])
        return pickle.load(self._file)


class _Stopwatch:
    """Times a partition's own work, without its waits for Spark to deliver or to store."""

    seconds = cpu_seconds = 0.0

    def start(self) -> None:
        self._began = time.perf_counter(), time.thread_time()

    def stop(self) -> None:
        self.seconds += time.perf_counter() - self._began[0]
        self.cpu_seconds += time.thread_time() - self._began[1]


@dataclass(frozen=True)
class Searched:
    """What the driver learns of a partition."""

    number: int
    itemsets: int
    best: Found
    seconds: float
    cpu_seconds: float
    entries: int
    shuffled_bytes: int
    spilled_bytes: int
    nodes: int


@dataclass(frozen=True)
class PartitionSearch:
    task: Task
    spans: Sequence[Span]
    data_bytes: int

    def search(self, inbox: Inbox) -> Iterator[Keyed]:
        number, arriving = one_key(inbox)
        if number is None:
            return
        task, memory, watch = self.task, Memory(self.data_bytes * _IN_MEMORY), _Stopwatch()
        with self._spooled(arriving) as rows:
            watch.start()
            db = self._arranged(rows, number, memory)
        best, count = Best(task.top_k or PREVIEW), 0
        searcher = Searcher(db, task.order.labels, task.goal, batch=task.batch, memory=memory)
        for found in map(_compact, self._batches(searcher, self.spans[number], best)):
            count += found.size
            if count > task.max_itemsets:
                raise too_many(task.max_itemsets)
            watch.stop()
            yield number, found
            watch.start()
        watch.stop()
        sizes = len(db.entries.items), inbox.bytes, memory.spilled_bytes
        yield REPORT, Searched(number, count, _head(best), watch.seconds, watch.cpu_seconds, *sizes, searcher.nodes)

    def count(self, inbox: Inbox) -> Iterator[Keyed]:
        number, arriving = one_key(inbox)
        if number is not None:
            with self._spooled(arriving) as rows:
                db = self._arranged(rows, number, Memory(self.data_bytes * _IN_MEMORY))
            for count in runaway.running_count(db, self.task.goal, self.spans[number]):
                if count > self.task.max_itemsets:
                    raise too_many(self.task.max_itemsets)
            yield REPORT, count

    @contextmanager
    def _spooled(self, arriving: Iterable[Rows]) -> Iterator[_Spool]:
        with tempfile.SpooledTemporaryFile(self.data_bytes // 8) as file:
            yield _Spool(arriving, file)

    def _arranged(self, rows: _Spool, number: int, memory: Memory) -> Database:
        return arrange_rows(rows, len(self.task.order), indexed=self.spans[number].first_items, memory=memory)

    def _batches(self, searcher: Searcher, span: Span, best: Best) -> Iterator[Found]:
        for found in searcher.search(span):
            if self.task.top_k:
                best.add(found or searcher.flush())
                searcher.aim(best.raised(self.task.goal))
            elif found:
                best.add(found)
                yield found
        best.add(last := searcher.flush())
        if (last := best.ranked() if self.task.top_k else last).size:
            yield last


def _compact(found: Found) -> Found:
    return Found(found.offsets, narrowed(found.labels), found.utilities, found.expected, narrowed(found.supports))


def _head(best: Best) -> Found:
    return take(best.ranked(), np.arange(min(best.ranked().size, PREVIEW)))


@dataclass(frozen=True)
class Chosen:
    """What the driver learns of the k best."""

    itemsets: int
    last: Found


def choose_best(k: int, inbox: Inbox) -> Iterator[Keyed]:
    best = Best(k)
    for key, content in inbox:
        if key == REPORT:
            yield REPORT, content
        else:
            best.add(content)
    if (ranked := best.ranked()).size:
        yield 0, ranked
        yield REPORT, Chosen(ranked.size, take(ranked, np.array([ranked.size - 1])))


def as_rows(task: Task, schema: pa.Schema, batches: Batches) -> Batches:
    for _, found in Inbox(batches):
        yield task.as_batch(found).cast(schema)
