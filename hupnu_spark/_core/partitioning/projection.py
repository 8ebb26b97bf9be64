"""The part of a database that one span of the search needs."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, bit_count, kernel, lowest_bit, signed, step
from hupnu_spark._core.counting.tiles import Tile, routes
from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.database import Database, Rows, arrange
from hupnu_spark._core.data.equal_rows import merged
from hupnu_spark._core.data.narrow import narrow_integers, narrow_probabilities
from hupnu_spark._core.data.reach import NO_LIMIT
from hupnu_spark._core.in_place.frontier import Remainder
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.partitioning.marking import Bits, mark_below, need
from hupnu_spark._core.search.spans import Path, Span
from hupnu_spark._core.task import Task


class Projector:
    """Projects databases onto spans.

    A projection has at most one suffix of each transaction: the items that lead to what is left to search in the span,
    and those that can extend it. Every such itemset that can qualify keeps all its transactions. Any other may lose
    some. But it was counted in place, or else it fails by a bound or a support that is too low on any part of the data.
    """

    def __init__(self, remainder: Remainder, whole_rows: bool) -> None:
        tree, waiting, partners = remainder
        self._tree, self._whole_rows, self._ranges = tree, whole_rows, dict[Span, tuple[int, int]]()
        self.partners = Partners._make(np.ascontiguousarray(array, array.dtype) for array in partners)
        self.opened = np.ascontiguousarray(tree.opened[: len(partners.untrimmed)], bool)
        self.nodes, self.waiting = routes(tree, waiting, tree.parents[waiting & (tree.lengths > 1)]), np.array(waiting)
        self.depth = int(tree.lengths.max(initial=0))
        nodes = np.flatnonzero(waiting)
        self.parts = nodes[np.argsort(self.nodes["low"][nodes])]
        """The waiting nodes, in dictionary order."""

    def path(self, part: int) -> Path:
        return self._tree.path(self.parts[part])

    def parts_in(self, span: Span) -> tuple[int, int]:
        if span not in self._ranges:
            parts = range(len(self.parts))
            low = bisect_left(parts, span.start, key=lambda part: (*self.path(part), NO_LIMIT))
            self._ranges[span] = low, bisect_left(parts, span.stop, key=self.path)
        return self._ranges[span]

    def firsts(self) -> Mask:
        """The first items that have something left."""
        return (self.waiting | (self.nodes["high"] > 0))[: len(self.opened)]  # type: ignore[no-any-return]

    def of(self, db: Database) -> Projections:
        return Projections(self, db, self._whole_rows)


class Projections:
    """Those of one database."""

    def __init__(self, projector: Projector, db: Database, whole_rows: bool) -> None:
        self._projector, self._db, self._whole_rows = projector, db, whole_rows
        self._ends = np.repeat(db.edges[1:], np.diff(db.edges))

    def size(self, span: Span) -> int:
        return _count(self._needed(span))

    def sizes_by_first_item(self) -> NDArray[np.int64]:
        """Of the projection onto each first item alone, without whole rows."""
        sizes = np.zeros(self._db.ranks, np.int64)
        _add_sizes(self._db, self._projector.partners, np.zeros(self._db.ranks, bool), sizes)
        return sizes

    def project(self, span: Span) -> Rows:
        """In narrow types."""
        needed, records, db = self._needed(span), self._records, self._db
        out = np.empty(_count(needed), records.dtype)
        lengths, firsts = np.empty((2, len(out)), np.uint32)
        whole, chosen = records.view(np.int64), out.view(np.int64)
        rows = _gather(needed, whole, chosen, records.itemsize // 8, self._ends, lengths, firsts)
        probabilities = out["probabilities"].copy() if db.uncertain else np.empty(0, np.uint8)
        counts = narrow_integers(db.counts[firsts[:rows]]) if len(db.counts) else np.empty(0, np.uint8)
        return Rows(
            narrow_integers(lengths[:rows]), out["ranks"].copy(), out["utilities"].copy(), probabilities, counts
        )

    @cached_property
    def _records(self) -> NDArray[Any]:
        """Each entry's narrow values side by side, in whole words. Fetching them then misses the cache only once."""
        ranks, utilities, probabilities = self._db.entries
        columns = {"ranks": narrow_integers(ranks), "utilities": narrow_integers(utilities)}
        columns |= {"probabilities": narrow_probabilities(probabilities)} if len(probabilities) else {}
        formats = [column.dtype for column in columns.values()]
        size = (sum(kind.itemsize for kind in formats) + 7) // 8 * 8
        records = np.empty(len(ranks), np.dtype({"names": [*columns], "formats": formats, "itemsize": size}))
        for name, column in columns.items():
            records[name] = column
        return records

    @cached_property
    def _tile(self) -> Tile:
        return Tile.of(self._projector.nodes, self._db.ranks, self._projector.depth + 2, values=False)

    def _needed(self, span: Span) -> Bits:
        db, projector, entries = self._db, self._projector, len(self._ends)
        needed, wanted = np.zeros(entries // 64 + 1, np.int64), np.zeros(db.ranks, bool)
        for firsts, path, low, high, itself in _branches(span, db.ranks):
            if not projector.opened[slice(*firsts)].all():
                _mark(db, projector.partners, projector.opened, *firsts, path, low, high, itself, wanted, needed)
        first, end = span.first_items.start, min(span.first_items.stop, db.ranks)
        if projector.opened[first:end].any():
            mark_below(db, self._tile, projector.waiting, first, end, *projector.parts_in(span), needed)
        if self._whole_rows:
            _fill_rows(needed, db.edges)
        return needed


def in_order(task: Task, block: Block) -> Rows:
    """A block as passes read it: those in scope, with their promising items in order; merged if certain."""
    ranks = task.order.ranks_of(block.items)
    db = arrange([task.scope.apply(block)], lambda _: ranks, len(task.order), indexed=range(0))
    lengths = np.diff(db.edges)
    rows = Rows(lengths[lengths > 0].astype(np.int32), db.entries.items.view(np.int32), *db.entries[1:])
    return rows if task.totals.uncertain else merged(rows)


def _branches(span: Span, ranks: int) -> Iterator[tuple[tuple[int, int], NDArray[np.int64], int, int, bool]]:
    """Each as a row of first items with all that follows them, or as one first item on a path."""
    for path, low, high, itself in span.branches():
        if path:
            yield (path[0], min(path[0] + 1, ranks)), np.array(path[1:], np.int64), low, high, itself
        else:
            yield (low, min(high, ranks)), np.empty(0, np.int64), 0, ranks, True


@step
def _want_partners(partners: Partners, rank: int, wanted: Mask, on: bool) -> None:
    for number in range(partners.starts[rank], partners.starts[rank + 1]):
        wanted[partners.seconds[number]] = on


@step
def _follow(items: NDArray[Any], entry: int, end: int, path: NDArray[np.int64]) -> int:
    """The entry after the path's last item, or -1 if the transaction lacks one of its items."""
    for number in range(len(path)):
        while entry < end and items[at(entry)] < path[number]:
            entry += 1
        if entry == end or items[at(entry)] != path[number]:
            return -1
        entry += 1
    return entry


@kernel
def _mark(
    db: Database,
    partners: Partners,
    opened: Mask,
    first: int,
    end_first: int,
    path: NDArray[np.int64],
    low: int,
    high: int,
    itself: bool,
    wanted: Mask,
    needed: Bits,
) -> None:
    """Mark the entries of the itemsets that are an unopened first item, `path`, and a rank from `low` up to `high`."""
    items = db.entries.items
    for rank in range(first, end_first):
        if opened[rank]:
            continue
        untrimmed = partners.untrimmed[rank]
        _want_partners(partners, rank, wanted, True)
        for number in range(db.firsts[rank], db.firsts[rank + 1]):
            own, end = signed(db.occurrences[number]["entry"]), signed(db.occurrences[number]["end"])
            entry = _follow(items, own + 1, end, path)
            if entry < 0:
                continue
            while entry < end and (items[at(entry)] < low or not (untrimmed or wanted[items[at(entry)]])):
                entry += 1
            extends = entry < end and items[at(entry)] < high
            if extends:
                for later in range(entry, end):
                    need(needed, later, untrimmed | wanted[items[at(later)]])
            if extends or itself:
                need(needed, own, True)
                for depth in range(len(path)):
                    own = _follow(items, own + 1, end, path[depth : depth + 1]) - 1
                    need(needed, own, True)
        _want_partners(partners, rank, wanted, False)


@kernel
def _fill_rows(needed: Bits, edges: NDArray[np.uint32]) -> None:
    """Mark all entries of each row that has one."""
    row = 0
    for word in range(len(needed)):
        flags = needed[word]
        while flags:
            entry = 64 * word + lowest_bit(flags)
            flags &= flags - 1
            if entry >= edges[at(row)]:
                while edges[at(row + 1)] <= entry:
                    row += 1
                for own in range(signed(edges[at(row)]), signed(edges[at(row + 1)])):
                    need(needed, own, True)
                row += 1


@kernel
def _count(needed: Bits) -> int:
    count = 0
    for word in range(len(needed)):
        count += bit_count(needed[word])
    return count


@kernel
def _gather(
    needed: Bits,
    records: NDArray[np.int64],
    out: NDArray[np.int64],
    width: int,
    ends: NDArray[np.uint32],
    lengths: NDArray[np.uint32],
    firsts: NDArray[np.uint32],
) -> int:
    """Copy the needed records, of `width` words, and note each row's length and first entry. Returns the rows."""
    top = rows = end = 0
    for word in range(len(needed)):
        flags = needed[word]
        while flags:
            entry = 64 * word + lowest_bit(flags)
            flags &= flags - 1
            if entry >= end:
                end, lengths[at(rows)], firsts[at(rows)] = signed(ends[at(entry)]), 0, entry
                rows += 1
            lengths[at(rows - 1)] += 1
            out[at(top)] = records[at(entry * width)]
            for part in range(1, width):
                out[at(top + part)] = records[at(entry * width + part)]
            top += width
    return rows


@kernel
def _add_sizes(db: Database, partners: Partners, wanted: Mask, sizes: NDArray[np.int64]) -> None:
    for rank in range(len(sizes)):
        _want_partners(partners, rank, wanted, True)
        size, untrimmed = 0, partners.untrimmed[rank]
        for number in range(db.firsts[rank], db.firsts[rank + 1]):
            size += 1
            for entry in range(at(db.occurrences[number]["entry"] + 1), at(db.occurrences[number]["end"])):
                size += untrimmed | wanted[db.entries.items[entry]]
        sizes[rank] = size
        _want_partners(partners, rank, wanted, False)
