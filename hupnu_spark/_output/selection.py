"""Sort and filter itemsets a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.data.vectors import texts
from hupnu_spark._core.items.scope import as_items
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.search.best import kth_largest
from hupnu_spark._errors import InputError


@dataclass(frozen=True)
class Named:
    """The items of a filter. In a result with labels, each may be an item or a label."""

    items: list[pa.Array]
    """For each, the item, or nothing if it cannot be one."""
    texts: list[str]

    @classmethod
    def of(cls, option: str, values: Sequence[Any], schema: pa.Schema) -> Named:
        kind, items = schema.field("items").type.value_type, []
        for value in values:
            try:
                items.append(as_items(option, [value], kind))
            except InputError:
                if "labels" not in schema.names:
                    raise
                items.append(pa.nulls(0, kind))
        return cls(items, [str(value).strip() for value in values])

    def held_by(self, batch: pa.RecordBatch) -> Iterator[NDArray[np.bool_]]:
        """For each, which itemsets hold it."""
        offsets = to_numpy(batch["items"].offsets)
        for item, text in zip(self.items, self.texts, strict=True):
            hits = positions_in(batch["items"].flatten(), item) >= 0
            if "labels" in batch.schema.names:
                hits |= positions_in(batch["labels"].flatten(), texts([text])) >= 0
            yield np.logical_or.reduceat(hits, offsets[:-1] - offsets[0])


@dataclass(frozen=True)
class Selection:
    n: int
    by: str
    ascending: bool
    contains: Named
    exclude: Named
    lowest: dict[str, float]
    """The least value of a column, or of "length"."""
    max_length: float

    @classmethod
    def first(cls, n: int, by: str) -> Selection:
        return cls(n, by, False, Named([], []), Named([], []), {}, np.inf)

    def best_of(self, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
        """Holds about 2n itemsets and one batch at a time."""
        kept, size, floor = [pa.Table.from_batches([], schema)], 0, -np.inf
        for batch in batches:
            if len(batch):
                rows = np.flatnonzero((self._scores(batch) >= floor) & self._matches(batch))
                passed = batch if len(rows) == len(batch) else batch.take(from_numpy(rows))
                kept.append(pa.Table.from_batches([passed]).cast(schema))
                size += len(rows)
            if size >= 2 * self.n:
                kept, size = [self._ranked(pa.concat_tables(kept))], self.n
                floor = self._scores(kept[0].to_batches()[-1])[-1]
        return self._ranked(pa.concat_tables(kept))

    def _ranked(self, table: pa.Table) -> pa.Table:
        if not len(table):
            return table
        [batch] = table.combine_chunks().to_batches()
        if len(batch) > self.n:
            floor = kth_largest(self._scores(batch), self.n)
            batch = batch.take(from_numpy(np.flatnonzero(self._scores(batch) >= floor)))
        return pa.Table.from_batches([batch.take(best_first(batch, self._scores(batch))[: self.n])])

    def _scores(self, batch: pa.RecordBatch) -> NDArray[Any]:
        return -_column(batch, self.by) if self.ascending else _column(batch, self.by)

    def _matches(self, batch: pa.RecordBatch) -> NDArray[np.bool_]:
        lengths = _column(batch, "length")
        keep = lengths <= self.max_length
        for name, lowest in self.lowest.items():
            keep &= _column(batch, name) >= lowest
        for held in self.contains.held_by(batch):
            keep &= held
        for held in self.exclude.held_by(batch):
            keep &= ~held
        return keep


def _column(batch: pa.RecordBatch, name: str) -> NDArray[Any]:
    return np.diff(to_numpy(batch["items"].offsets)) if name == "length" else to_numpy(batch[name])


def best_first(batch: pa.RecordBatch, scores: NDArray[Any]) -> pa.Array:
    """The rows by falling score, then the shorter, then the one with the smaller items."""
    keys = [from_numpy(-scores), from_numpy(_column(batch, "length")), _as_bytes(batch["items"])]
    names = ["score", "length", "items"]
    return pc.sort_indices(pa.RecordBatch.from_arrays(keys, names), [(name, "ascending") for name in names])


def _as_bytes(itemsets: pa.Array) -> pa.Array:
    """Itemsets of one length compare as these byte strings do."""
    items = itemsets.flatten()
    if pa.types.is_integer(items.type) and to_numpy(items).min() >= 0:
        ranks = to_numpy(items)
    else:
        encoded = items.dictionary_encode()
        ranks = to_numpy(pc.rank(encoded.dictionary)).astype(np.int32)[to_numpy(encoded.indices)]
    digits = ranks.astype(np.min_scalar_type(ranks.max()).newbyteorder(">"))
    offsets = to_numpy(itemsets.offsets).astype(np.int64)
    buffers = [None, pa.py_buffer((offsets - offsets[0]) * digits.itemsize), pa.py_buffer(digits.view(np.uint8))]
    return pa.Array.from_buffers(pa.large_binary(), len(itemsets), buffers)


def in_order(table: pa.Table, score: str, rows: int) -> Iterator[pa.RecordBatch]:
    """Best first, a few `rows` at a time, so that they can be written while the rest are gathered."""
    [batch] = table.combine_chunks().to_batches()
    order = best_first(batch, _column(batch, score))
    return (batch.take(order[start : start + rows]) for start in range(0, len(batch), rows))
