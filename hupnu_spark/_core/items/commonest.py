"""A pass for the commonest items, and for how common all the others are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from hupnu_spark._core.data.arrays import to_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.buckets import bucket_of
from hupnu_spark._core.items.statistics import ItemStats, combine, measure, support_counts

Merged = tuple[ItemStats, Counter[int]]


@dataclass(frozen=True)
class Commonest:
    n: int

    def split(self, block: Block, keys: int) -> Iterator[tuple[int, ItemStats]]:
        stats = measure(block)
        key_of = bucket_of(stats.items, keys) if keys > 1 else np.zeros(len(stats))
        return ((key, stats.select(np.flatnonzero(key_of == key))) for key in range(keys))

    def merge(self, parts: Iterable[ItemStats]) -> Merged:
        items = combine(list(parts))
        return self._first(items), support_counts(items)

    def conclude(self, merged: Sequence[Merged]) -> Merged:
        return self._first(combine([items for items, _ in merged])), sum((counts for _, counts in merged), Counter())

    def _first(self, items: ItemStats) -> ItemStats:
        """Ascending. Of equally common ones, the smaller are taken."""
        items = items.select(to_numpy(pc.array_sort_indices(items.items)))
        return items.select(np.sort(np.argsort(-items.stats["support"], kind="stable")[: self.n]))
