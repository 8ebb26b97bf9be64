"""Statistics per item, and the ≻ order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.data.arrays import encode, from_numpy, to_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.reach import Limits, admit, capped, gain, make_places, new_places, weighted_reach
from hupnu_spark._core.search.goal import TIE_TOLERANCE, Goal, settled

STATS = np.dtype(
    [
        ("rtwu", "i8"),  # the positive utility of the transactions that hold it, as far as the limits let it count
        ("gains", "i8"),
        ("losses", "i8"),
        ("support", "i8"),
        ("expected", "f8"),
        ("weighted", "f8"),
        ("swing", "f8"),
        ("overall", "i8"),  # its support in the whole input, where that is narrowed to some transactions
    ]
)
"""The figures of one item. No itemset with it scores more than its RTWU."""
Stats = Annotated[NDArray[Any], STATS]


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
        return ItemStats(self.items.take(from_numpy(positions)), self.stats.take(positions))

    def rescaled(self, factor: int) -> ItemStats:
        """With more decimals."""
        stats = self.stats.copy()
        for name in ("rtwu", "gains", "losses", "weighted", "swing"):
            stats[name] *= factor
        return ItemStats(self.items, stats)

    def scores(self, goal: Goal) -> NDArray[Any]:
        return settled(self.stats["weighted"], self.stats["swing"]) if goal.weighted else self.utilities

    def frequent(self, goal: Goal) -> NDArray[np.bool_]:
        """Which items have the support that min_support and all-confidence ask."""
        return self.stats["support"] >= goal.least_supports(self.stats["overall"])

    def promising(self, goal: Goal) -> ItemStats:
        """The paper's first pruning: RTWU and both supports can only fall as an itemset grows."""
        keep = (self.stats["rtwu"] >= goal.safe_utility) & (self.stats["expected"] >= goal.safe_expected)
        return self.select(np.flatnonzero(keep & self.frequent(goal)))

    def sure_scores(self, goal: Goal) -> NDArray[Any]:
        """What the search is sure to find for those single items that qualify, given a high enough score."""
        sure = (self.stats["expected"] >= goal.sure_expected) & self.frequent(goal)
        scores = self.scores(goal)
        if goal.weighted:  # gains and losses may cancel, and leave only the error of adding them
            scores = scores - TIE_TOLERANCE * np.minimum(self.stats["gains"], -self.stats["losses"])
        return scores[sure & (goal.min_length == 1) & (not goal.closed)]


def measure(block: Block, limits: Limits | None = None) -> ItemStats:
    """The statistics of the items that occur in a block."""
    stats, (longest, weighted, _) = np.zeros(len(block.items), STATS), limits or Limits()
    starts, codes, utilities, probabilities = block.arrays()
    _measure(starts, codes, utilities, probabilities, longest, weighted, new_places(), stats)
    if not len(probabilities):
        stats["expected"], stats["weighted"] = stats["support"], stats["gains"] + stats["losses"]
    stats["overall"] = stats["support"]
    return ItemStats(block.items, stats).select(np.flatnonzero(stats["support"]))


def count_outside(block: Block, inside: Block) -> ItemStats:
    """Statistics that add, to those of a narrowed block, the overall support in the transactions left out."""
    stats = np.zeros(len(block.items), STATS)
    stats["overall"] = np.bincount(block.codes, minlength=len(stats)) - np.bincount(inside.codes, minlength=len(stats))
    return ItemStats(block.items, stats).select(np.flatnonzero(stats["overall"]))


def combine(parts: Sequence[ItemStats]) -> ItemStats:
    """Add up the statistics of several blocks."""
    if len(parts) == 1:
        return parts[0]
    codes, items = encode(pa.concat_arrays([part.items for part in parts]))
    stats, done = np.zeros(len(items), STATS), 0
    for part in parts:
        _add(
            np.ascontiguousarray(codes[done : done + len(part)], np.int32),
            np.ascontiguousarray(part.stats, STATS),
            stats,
        )
        done += len(part)
    return ItemStats(items, stats).select(np.flatnonzero(stats["overall"]))


def support_counts(items: ItemStats) -> Counter[int]:
    """How many items have each support, in the whole input."""
    supports, many = np.unique(items.stats["overall"], return_counts=True)
    return Counter(dict(zip(supports.tolist(), many.tolist(), strict=True)))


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
    longest: int,
    weighted: bool,
    largest: NDArray[np.int64],
    stats: Stats,
) -> None:
    weighted &= len(probabilities) > 0
    for transaction in range(len(starts) - 1):
        begin, end = at(starts[transaction]), at(starts[transaction + 1])
        places, positive, reach = make_places(largest, longest, starts[transaction + 1] - starts[transaction]), 0, 0.0
        for line in range(begin, end):
            positive += admit(largest, places, utilities[line])
            if weighted:
                reach = max(reach, weighted_reach(reach, utilities[line], probabilities[line]))
        least = largest[0] if places > 0 else 0
        for line in range(begin, end):
            utility, item = utilities[line], stats[at(codes[line])]
            best = positive - gain(least - gain(utility))  # an item that is not among the largest displaces one
            if weighted:
                best = capped(best, min(reach, weighted_reach(reach, utility, probabilities[line])))
            item["rtwu"] += best
            item["gains"] += gain(utility)
            item["losses"] += utility - gain(utility)
            item["support"] += 1
            if len(probabilities):
                item["expected"] += probabilities[line]
                item["weighted"] += probabilities[line] * utility
                item["swing"] += probabilities[line] * abs(utility)


@kernel
def _add(codes: NDArray[np.int32], given: Stats, stats: Stats) -> None:
    for number in range(len(codes)):
        part, total = given[number], stats[at(codes[number])]
        total["rtwu"] += part["rtwu"]
        total["gains"] += part["gains"]
        total["losses"] += part["losses"]
        total["support"] += part["support"]
        total["expected"] += part["expected"]
        total["weighted"] += part["weighted"]
        total["swing"] += part["swing"]
        total["overall"] += part["overall"]
