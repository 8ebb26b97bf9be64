"""Keep what was counted in place out of a partition's results, which have only some of its transactions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.in_place.frontier import Remainder
from hupnu_spark._core.search.best import take
from hupnu_spark._core.search.spans import Path, Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import Task


class Sieve(NamedTuple):
    rank_of: NDArray[np.int64]
    """Per label."""
    keys: NDArray[np.int64]
    """Of the opened nodes, ascending: the parent's number in the high half, and the last rank in the low."""
    nodes: NDArray[np.int64]

    @classmethod
    def of(cls, task: Task, remainder: Remainder | None) -> Sieve:
        keys = nodes = np.empty(0, np.int64)
        if remainder:
            nodes = np.flatnonzero(remainder.tree.opened)
            keys = (remainder.tree.parents[nodes].astype(np.int64) << 32) + remainder.tree.items[nodes]
        return cls(np.argsort(task.order.labels), np.sort(keys), nodes[np.argsort(keys)])

    def sifted(self, span: Span, found: Found) -> Found:
        firsts = span.first_items
        low, high = np.searchsorted(self.keys, [firsts.start - (1 << 32), firsts.stop - (1 << 32)])
        if low == high or not found.size:
            return found
        owners = np.repeat(np.arange(found.size) << 32, np.diff(found.offsets))
        ranks = np.sort(owners + self.rank_of[found.labels]) & 0xFFFFFFFF
        return take(found, np.flatnonzero(~self._counted(found.offsets, ranks)))

    def first_path(self, found: Found) -> Path:
        return tuple(sorted(self.rank_of[found.labels[: found.offsets[1]]].tolist()))

    def _counted(self, offsets: NDArray[Any], ranks: NDArray[np.int64]) -> Mask:
        """Which itemsets are an opened first item, or an opened node with one more item."""
        lengths, depth = np.diff(offsets), 0
        counted, itemsets, nodes = np.zeros(len(lengths), bool), np.arange(len(lengths)), np.full(len(lengths), -1)
        while len(itemsets):
            wanted = (nodes << 32) + ranks[offsets[itemsets] + depth]
            places = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
            known, ends = self.keys[places] == wanted, lengths[itemsets] <= depth + 2
            counted[itemsets[known & ends]] = True
            itemsets, nodes, depth = itemsets[known & ~ends], self.nodes[places[known & ~ends]], depth + 1
        return counted
