"""What each item of a basket says for or against other items, and the offers that follow from that."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel, signed, step
from hupnu_spark._core.counting.tabulation import schema_of
from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.vectors import list_lengths, lists_of, plain
from hupnu_spark._core.items.statistics import positions_in

_CELLS = 1 << 22


class _Rows(NamedTuple):
    """Item a's weights are those from starts[a] to starts[a + 1]. Minus infinity bans an offer."""

    starts: NDArray[np.int64]
    offers: NDArray[np.int32]
    weights: NDArray[np.float64]


class _Scratch(NamedTuple):
    """For each item. All scores are 0 between baskets."""

    scores: NDArray[np.float64]
    heaviest: NDArray[np.float64]
    because: NDArray[np.int32]
    touched: NDArray[np.int32]


def offer_schema(item_type: pa.DataType) -> pa.Schema:
    return schema_of(basket=pa.int64(), item=item_type, score=pa.float64(), because=item_type)


class Weights(NamedTuple):
    """In narrow types, since they travel to every task."""

    items: pa.Array
    """Ascending, so that ties go to the smaller item."""
    lengths: NDArray[np.int64]
    offers: NDArray[np.int16]
    weights: NDArray[np.float32]

    @classmethod
    def from_stripes(cls, items: pa.Array, stripes: Iterable[NDArray[np.float32]]) -> Weights:
        parts = [(np.count_nonzero(one, axis=1), np.nonzero(one)[1].astype(np.int16), one[one != 0]) for one in stripes]
        return cls(items, *map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def from_table(cls, table: pa.Table) -> Weights:
        table = table.take(pc.array_sort_indices(plain(table["item"])))
        items, offers, weights = (plain(table[name]) for name in ("item", "offers", "weights"))
        codes = positions_in(offers.flatten(), items).astype(np.int16)
        return cls(items, list_lengths(offers).astype(np.int64), codes, to_numpy(weights.flatten()).astype(np.float32))

    def as_table(self) -> pa.Table:
        columns = self.items.take(from_numpy(self.offers)), from_numpy(self.weights)
        lists = [lists_of(column, self.lengths) for column in columns]
        return pa.Table.from_arrays([self.items, *lists], ["item", "offers", "weights"])

    def offered(self, baskets: pa.Array, n: int) -> pa.Table:
        """Up to n items that each basket lacks, best first. A null basket is empty, and unknown items are ignored."""
        n, starts = min(n, len(self.items)), np.concatenate([[0], np.cumsum(self.lengths)])
        rows, step = _Rows(starts, self.offers.astype(np.int32), self.weights.astype(np.float64)), max(_CELLS // n, 1)
        return pa.concat_tables(
            self._offered(rows, baskets[first : first + step], first, n)
            for first in range(0, max(len(baskets), 1), step)
        )

    def to(self, baskets: pa.Array, n: int) -> pa.Array:
        """The same, as a list for each basket."""
        table = self.offered(baskets, n)
        return lists_of(plain(table["item"]), np.bincount(to_numpy(plain(table["basket"])), minlength=len(baskets)))

    def _offered(self, rows: _Rows, baskets: pa.Array, first: int, n: int) -> pa.Table:
        count, codes = len(self.items), positions_in(baskets.flatten(), self.items)
        owners = np.repeat(np.arange(len(baskets)), np.maximum(list_lengths(baskets), 0))
        keys = np.sort((owners * count + codes)[codes >= 0])
        owners, codes = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        starts = np.searchsorted(owners, np.arange(len(baskets) + 1)).astype(np.int64)
        scratch = _Scratch(np.zeros(count), np.zeros(count), np.empty(count, np.int32), np.empty(count, np.int32))
        (best, because), scores = np.zeros((2, len(baskets) * n), np.int32), np.zeros(len(baskets) * n)
        _offer(starts, codes.astype(np.int32), rows, scratch, n, best, because, scores)
        taken = np.flatnonzero(scores)
        items, reasons = (self.items.take(from_numpy(one[taken])) for one in (best, because))
        columns = [from_numpy(first + taken // n), items, from_numpy(scores[taken]), reasons]
        return pa.Table.from_arrays(columns, schema=offer_schema(self.items.type))


@step
def _add(rows: _Rows, item: int, scratch: _Scratch, touched: int) -> int:
    """Returns the number of offers that some item speaks for."""
    for cell in range(rows.starts[at(item)], rows.starts[at(item + 1)]):
        offer, weight = at(rows.offers[at(cell)]), rows.weights[at(cell)]
        scratch.scores[offer] += weight
        if weight > scratch.heaviest[offer]:
            if scratch.heaviest[offer] == 0:
                scratch.touched[at(touched)] = offer
                touched += 1
            scratch.heaviest[offer], scratch.because[offer] = weight, item
    return touched


@step
def _enter(offer: int, score: float, best: NDArray[np.int32], scores: NDArray[np.float64]) -> None:
    """Among the best so far, if it belongs there. Free places have a score of 0."""
    place = len(best)
    while place and (score > scores[place - 1] or (score == scores[place - 1] and offer < best[place - 1])):
        place -= 1
        if place + 1 < len(best):
            best[place + 1], scores[place + 1] = best[place], scores[place]
    if place < len(best):
        best[place], scores[place] = offer, score


@kernel
def _offer(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    rows: _Rows,
    scratch: _Scratch,
    n: int,
    best: NDArray[np.int32],
    because: NDArray[np.int32],
    scores: NDArray[np.float64],
) -> None:
    for basket in range(len(starts) - 1):
        touched = 0
        for line in range(starts[basket], starts[basket + 1]):
            touched = _add(rows, signed(codes[at(line)]), scratch, touched)
        for line in range(starts[basket], starts[basket + 1]):
            scratch.scores[at(codes[at(line)])] = 0
        for number in range(touched):
            offer = signed(scratch.touched[number])
            scratch.heaviest[at(offer)] = 0
            if scratch.scores[at(offer)] > 0:
                own = slice(basket * n, basket * n + n)
                _enter(offer, scratch.scores[at(offer)], best[own], scores[own])
        for place in range(basket * n, basket * n + n):
            because[at(place)] = scratch.because[at(best[at(place)])]
        for item in range(len(scratch.scores)):
            scratch.scores[item] = 0
