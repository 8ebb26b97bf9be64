"""The part of a database that one span of the search needs."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, frozen, kernel, signed, step
from hupnu_spark._core.data.arrays import narrowed
from hupnu_spark._core.data.database import Database, Rows
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.search.spans import Span


class Projector:
    """Projects one database onto spans.

    A projection has at most one suffix of each transaction, trimmed to the items that the EUCS pairs with a first
    item of the span. Every itemset of the span that can qualify keeps all its transactions. Any other itemset of the
    span may lose some, but it holds a pair whose bound or expected support is too low on any part of the data.
    """

    def __init__(self, db: Database, partners: Partners) -> None:
        self._db = db
        self._partners = Partners._make(frozen(array, array.dtype) for array in partners)
        self._ends = np.zeros(len(db.entries.items), np.uint32)
        self._ends[db.occurrences["entry"]] = db.occurrences["end"]

    def size(self, span: Span) -> int:
        return int(np.count_nonzero(self._needed(span)))

    def project(self, span: Span) -> Rows:
        chosen = np.flatnonzero(self._needed(span))
        ends = self._ends[chosen]
        lengths = np.diff(np.flatnonzero(np.concatenate([[True], ends[1:] != ends[:-1], [len(ends) > 0]])))
        items, utilities, probabilities = self._db.entries
        return Rows(
            narrowed(lengths),
            narrowed(items[chosen].view(np.int32)),
            narrowed(utilities[chosen]),
            probabilities[chosen] if len(probabilities) else probabilities,
        )

    def _needed(self, span: Span) -> NDArray[np.bool_]:
        db = self._db
        needed, wanted = np.zeros(len(self._ends), bool), np.zeros(db.ranks, bool)
        for path, low, high, itself in span.branches():
            if path:  # as a row of first items, each with all that follows, or as one first item on a path
                firsts, rest = range(path[0], min(path[0] + 1, db.ranks)), path[1:]
            else:
                firsts, rest, low, high, itself = range(low, min(high, db.ranks)), (), 0, db.ranks, True
            below = np.array(rest, np.int64)
            _mark(db, self._partners, firsts.start, firsts.stop, below, low, high, itself, wanted, needed)
        return needed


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
    first: int,
    end_first: int,
    path: NDArray[np.int64],
    low: int,
    high: int,
    itself: bool,
    wanted: NDArray[np.bool_],
    needed: NDArray[np.bool_],
) -> None:
    """Mark the entries of the itemsets that are a first item, then `path`, then a rank from `low` up to `high`."""
    items = db.entries.items
    for rank in range(first, end_first):
        untrimmed = partners.untrimmed[rank]
        for number in range(partners.starts[rank], partners.starts[rank + 1]):
            wanted[partners.seconds[number]] = True
        for number in range(db.firsts[rank], db.firsts[rank + 1]):
            own, end = signed(db.occurrences[number]["entry"]), signed(db.occurrences[number]["end"])
            entry = _follow(items, own + 1, end, path)
            if entry < 0:
                continue
            while entry < end and (items[at(entry)] < low or not (untrimmed or wanted[items[at(entry)]])):
                entry += 1
            extends = entry < end and items[at(entry)] < high
            if extends:
                for later in range(at(entry), at(end)):
                    needed[later] |= untrimmed | wanted[items[later]]
            if extends or itself:
                needed[own] = True
                for depth in range(len(path)):
                    own = _follow(items, own + 1, end, path[depth : depth + 1]) - 1
                    needed[own] = True
        for number in range(partners.starts[rank], partners.starts[rank + 1]):
            wanted[partners.seconds[number]] = False
