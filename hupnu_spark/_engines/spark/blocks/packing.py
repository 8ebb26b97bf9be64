"""On the executors: lines to blocks, where they are read or after a shuffle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark import TaskContext

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.blocks import Block, order_by_code, pack
from hupnu_spark._core.data.buckets import bucket_of, scatter
from hupnu_spark._core.data.checksums import checksum
from hupnu_spark._core.data.grouped import Range, ScatteredError, id_range, stretches
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.narrow import NarrowBlock, NarrowLines
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.items.statistics import ItemStats, combine, measure
from hupnu_spark._engines.spark.transport.parcels import REPORT, Inbox, Keyed
from hupnu_spark._engines.spark.transport.stages import Batches
from hupnu_spark._input.lines.dropping import without

MOST_ITEMS = 1 << 17
"""The statistics of more items than this do not come to the driver. They take a pass of their own."""

Parse = Callable[[Batches], Iterable[Any]]


class Seal(NamedTuple):
    """Follows the blocks of a task. If Spark has to make them again, it shows whether they hold the same values."""

    transactions: int = 0
    lines: int = 0
    checksum: int = 0

    def __add__(self, block: Any) -> Seal:
        total = (self.checksum + checksum(block)) % 2**64
        return Seal(self.transactions + len(block.ids), self.lines + block.totals.lines, total)


@dataclass
class Packed:
    """What the driver learns of the blocks of some tasks."""

    findings: list[Any] = field(default_factory=list)
    """The reader's."""
    totals: Totals = field(default_factory=Totals)
    """This and the items are without the edges."""
    items: list[ItemStats] | None = field(default_factory=list)
    item_type: pa.DataType | None = None
    ranges: list[Range | None] = field(default_factory=list)
    edges: list[Block] = field(default_factory=list)
    seals: dict[int, Seal] = field(default_factory=dict)
    scattered: bool = False
    """The lines are not grouped by transaction, and the blocks are of no use."""
    shuffled_bytes: int = 0
    left_out: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, block: Block) -> Packed:
        return cls([], block.totals, [measure(block)], block.items.type, [id_range(block.ids)])

    @staticmethod
    def sum(parts: Iterable[Packed]) -> Packed:
        return reduce(Packed.add, parts)

    def add(self, other: Packed) -> Packed:
        totals, items = self.totals + other.totals, None
        if self.items is not None and other.items is not None and totals.fits:
            factors = [(one, 10 ** (totals.decimals - one.totals.decimals)) for one in (self, other)]
            parts = [stats.rescaled(factor) for one, factor in factors for stats in one.items or ()]
            items = [combine(parts)] if parts else []
        self.totals, self.items = totals, None if items and len(items[0]) > MOST_ITEMS else items
        self.item_type = self.item_type or other.item_type
        self.findings += other.findings
        self.ranges += other.ranges
        self.edges += other.edges
        self.seals |= other.seals
        self.scattered |= other.scattered
        self.shuffled_bytes += other.shuffled_bytes
        self.left_out += other.left_out
        return self


def pack_in_place(parse: Parse, block_lines: int, batches: Batches) -> Iterator[Keyed]:
    packed, seal = Packed(), Seal()
    try:
        for stretch in stretches(_lines(parse(batches), packed), block_lines):
            block = pack(stretch.batches)
            stretch.batches.clear()
            seal += block
            packed.add(Packed(edges=[block]) if stretch.at_edge else Packed.of(block))
            yield 0, NarrowBlock(block)
            del block
    except ScatteredError:
        packed, seal = Packed(scattered=True), Seal(lines=-1)
    yield from _sealed(packed, seal)


def _sealed(packed: Packed, seal: Seal) -> Iterator[Keyed]:
    task = TaskContext.get()
    packed.seals[task.partitionId() if task else 0] = seal
    yield 0, seal
    yield REPORT, packed


def scatter_lines(parse: Parse, buckets: int, batches: Batches) -> Iterator[Keyed]:
    """The ids of transactions to drop go where their lines do."""
    packed = Packed()
    for one in parse(batches):
        if isinstance(one, Lines):
            yield from ((bucket, NarrowLines(part)) for bucket, part in scatter(one, buckets))
            continue
        packed.findings.append(replace(one, dropped=None))
        if one.dropped is not None:
            order, starts = order_by_code(bucket_of(one.dropped, buckets), buckets)
            for bucket in np.flatnonzero(np.diff(starts)).tolist():
                yield bucket, one.dropped.take(from_numpy(order[starts[bucket] : starts[bucket + 1]]))
    yield REPORT, packed


def pack_buckets(inbox: Inbox) -> Iterator[Keyed]:
    """A bucket's parcels must come together."""
    packed, seal, reports = Packed(), Seal(), []

    def cargo() -> Iterator[tuple[int, int, NarrowLines | pa.Array]]:
        for number, (key, content) in inbox.numbered():
            if key == REPORT:
                reports.append((number, content))
            else:
                yield key, number, content

    for _, parcels in groupby(cargo(), lambda parcel: parcel[0]):
        contents = [content for _, _, content in sorted(parcels, key=lambda parcel: parcel[1])]
        batches = [each.wide() for each in contents if isinstance(each, NarrowLines)]
        dropped = [each for each in contents if isinstance(each, pa.Array)]
        del contents
        if (
            dropped and len({ids.type for ids in (*dropped, *(each.transactions for each in batches))}) == 1
        ):  # or all is read again
            batches, left_out = without(batches, dropped)
            packed.left_out += left_out
        if not batches:
            continue
        block = pack(batches)
        del batches
        packed.add(Packed.of(block))
        seal += block
        yield 0, NarrowBlock(block)
        del block
    for _, report in sorted(reports, key=lambda numbered: numbered[0]):
        packed.add(report)
    packed.shuffled_bytes = inbox.bytes
    yield from _sealed(packed, seal)


def _lines(parsed: Iterable[Any], packed: Packed) -> Iterator[Lines]:
    for one in parsed:
        if not isinstance(one, Lines):
            packed.findings.append(one)
        elif len(one):
            yield one
