"""Statistics per item, and the ≻ order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.search.goal import Goal

STATS = np.dtype([("rtwu", "i8"), ("gains", "i8"), ("losses", "i8"), ("support", "i8"), ("expected", "f8")])
"""An item's RTWU is the positive utility of all the transactions that hold it. No itemset with it has more."""


@dataclass(frozen=True)
class ItemStats:
    items: pa.Array
    stats: NDArray[Any]

    def __len__(self) -> int:
        return len(self.items)

    @property
    def utilities(self) -> NDArray[np.int64]:
        return self.stats["gains"] + self.stats["losses"]

    def select(self, positions: NDArray[np.integer[Any]]) -> ItemStats:
        return ItemStats(self.items.take(from_numpy(positions)), self.stats[positions])

    def promising(self, goal: Goal) -> ItemStats:
        """The paper's first pruning: both RTWU and expected support can only fall as an itemset grows."""
        keep = (self.stats["rtwu"] >= goal.min_utility) & (self.stats["expected"] >= goal.safe_expected)
        return self.select(np.flatnonzero(keep))


def measure(block: Block) -> ItemStats:
    """The statistics of the items that occur in a block."""
    stats = np.zeros(len(block.items), STATS)
    starts, codes, utilities, probabilities = block.arrays()
    _measure(starts, codes, utilities, probabilities, stats)
    if not len(probabilities):
        stats["expected"] = stats["support"]
    return ItemStats(block.items, stats).select(np.flatnonzero(stats["support"]))


def combine(parts: Sequence[ItemStats]) -> ItemStats:
    """Add up the statistics of several blocks."""
    if len(parts) == 1:
        return parts[0]
    codes, items = encode(pa.concat_arrays([part.items for part in parts]))
    given, stats = np.concatenate([part.stats for part in parts]), np.zeros(len(items), STATS)
    for name in STATS.names or ():
        total = np.zeros(len(items), STATS[name])
        np.add.at(total, codes, given[name])
        stats[name] = total
    return ItemStats(items, stats).select(np.flatnonzero(stats["support"]))


def positions_in(values: pa.Array, wanted: pa.Array) -> NDArray[np.int32]:
    """For each value its position in `wanted`, or -1."""
    found = pc.index_in(values, value_set=wanted)
    return to_numpy(found.fill_null(from_numpy(np.full(1, -1, np.int32))[0]))


@dataclass(frozen=True)
class Order:
    """The promising items in the ≻ order. An item's position in it is its rank."""

    ranked: ItemStats
    ascending: pa.Array
    """The same items by value, as results list them."""
    labels: NDArray[np.int32]
    """For each rank, the item's position in `ascending`."""

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def of(cls, promising: ItemStats, required: pa.Array) -> Order:
        """Required items, then items that ever gain, then the rest; each by ascending RTWU, then by item."""
        by_value = promising.select(to_numpy(pc.array_sort_indices(promising.items)))
        optional = positions_in(by_value.items, required) < 0
        labels = np.lexsort((by_value.stats["rtwu"], by_value.stats["gains"] == 0, optional)).astype(np.int32)
        return cls(by_value.select(labels), by_value.items, labels)

    def ranks_of(self, items: pa.Array) -> NDArray[np.int32]:
        """Each item's rank, or -1 for one that is not promising."""
        return positions_in(items, self.ranked.items)


@kernel
def _measure(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    stats: NDArray[Any],
) -> None:
    for transaction in range(len(starts) - 1):
        begin, end = at(starts[transaction]), at(starts[transaction + 1])
        positive = 0
        for line in range(begin, end):
            positive += utilities[line] if utilities[line] > 0 else 0
        for line in range(begin, end):
            utility, item = utilities[line], stats[at(codes[line])]
            gain = utility if utility > 0 else 0
            item["rtwu"] += positive
            item["gains"] += gain
            item["losses"] += utility - gain
            item["support"] += 1
            if len(probabilities):
                item["expected"] += probabilities[line]
