"""Sort and filter itemsets a batch at a time."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import from_numpy, to_numpy
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.search.best import best_order, kth_largest


@dataclass(frozen=True)
class Selection:
    n: int
    by: str
    ascending: bool
    contains: pa.Array
    exclude: pa.Array
    lowest: dict[str, float]
    """The least value of a column, or of "length"."""
    max_length: float

    def best_of(self, batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
        """Holds about 2n itemsets and one batch at a time."""
        kept, size, floor = [pa.Table.from_batches([], schema)], 0, -np.inf
        for batch in batches:
            if len(batch):
                rows = np.flatnonzero((self._scores(batch) >= floor) & self._matches(batch))
                kept.append(pa.Table.from_batches([batch.take(from_numpy(rows))]).cast(schema))
                size += len(rows)
            if size >= 2 * self.n:
                kept, size = [self._ranked(pa.concat_tables(kept))], self.n
                floor = self._scores(kept[0].to_batches()[-1])[-1]
        return self._ranked(pa.concat_tables(kept))

    def _ranked(self, table: pa.Table) -> pa.Table:
        if not len(table):
            return table
        [batch] = table.combine_chunks().to_batches()
        if (floor := kth_largest(self._scores(batch), self.n)) is not None:
            batch = batch.take(from_numpy(np.flatnonzero(self._scores(batch) >= floor)))
        labels = to_numpy(pc.rank(batch["items"].flatten(), tiebreaker="dense"))
        order = best_order(self._scores(batch), to_numpy(batch["items"].offsets), labels, self.n)
        return pa.Table.from_batches([batch.take(from_numpy(order))])

    def _scores(self, batch: pa.RecordBatch) -> NDArray[Any]:
        return -_column(batch, self.by) if self.ascending else _column(batch, self.by)

    def _matches(self, batch: pa.RecordBatch) -> NDArray[np.bool_]:
        lengths = _column(batch, "length")
        keep = lengths <= self.max_length
        for name, lowest in self.lowest.items():
            keep &= _column(batch, name) >= lowest
        for items, wanted in ((self.contains, len(self.contains)), (self.exclude, 0)):
            if len(items):
                hits = positions_in(batch["items"].flatten(), items) >= 0
                keep &= np.add.reduceat(hits, np.cumsum(lengths) - lengths, dtype=np.int64) == wanted
        return keep


def _column(batch: pa.RecordBatch, name: str) -> NDArray[Any]:
    return np.diff(to_numpy(batch["items"].offsets)) if name == "length" else to_numpy(batch[name])
