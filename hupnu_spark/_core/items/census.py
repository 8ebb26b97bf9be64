"""The item pass: what the driver learns about the items, without having to hold them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.data.arrays import encode, from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.buckets import bucket_of
from hupnu_spark._core.items.scope import Scope
from hupnu_spark._core.items.statistics import ItemStats, combine, count_outside, measure, support_counts
from hupnu_spark._core.search.best import kth_largest
from hupnu_spark._core.search.goal import NO_LIMIT, Goal

_NOTABLE = 5

Part = tuple[ItemStats, set[Any]]


@dataclass(frozen=True)
class Census:
    promising: ItemStats
    notable: ItemStats
    """The extremes by each measure, promising or not."""
    only_gain: int
    only_lose: int
    gain_and_lose: int
    distinct: int
    case_twins: list[tuple[int, list[str]]]
    """Items that differ only in case, with the lines of all but their commonest spelling, most first."""
    misspelled: int
    """The same lines, of all such items."""
    named: set[Any]
    """Those of the required and excluded items that occur."""
    supports: Counter[int]


@dataclass(frozen=True)
class ItemPass:
    """`split` each block, `merge` the parts with one key, and `conclude` from the merged ones."""

    scope: Scope
    goal: Goal
    top_k: int | None = None

    def split(self, block: Block, keys: int) -> Iterator[tuple[int, Part]]:
        inside = self.scope.apply(block)
        stats = measure(inside, self.goal.limits)
        if inside is not block:
            stats = combine([stats, count_outside(block, inside)])
        return self.split_measured(stats, keys, self.scope.seen_in(block))

    def split_measured(self, stats: ItemStats, keys: int, seen: Iterable[Any] = ()) -> Iterator[tuple[int, Part]]:
        """`split`, for a block that has been measured."""
        if keys == 1:
            yield 0, (stats, set(seen))
            return
        key_of = bucket_of(_folded(stats.items), keys)
        for key in range(keys):
            yield key, (stats.select(np.flatnonzero(key_of == key)), set(seen))

    def merge(self, parts: Iterable[Part]) -> Census:
        measured, seen = zip(*parts, strict=True)
        items = combine(measured)
        supports = support_counts(items)
        items = items.select(np.flatnonzero(items.stats["support"]))
        gains, loses = items.stats["gains"] > 0, items.stats["losses"] < 0
        twins = _case_twins(items.items, items.stats["support"])
        return Census(
            items.promising(self.floor(items)),
            self._notable(items),
            int(np.sum(gains & ~loses)),
            int(np.sum(loses & ~gains)),
            int(np.sum(gains & loses)),
            len(items),
            twins[:_NOTABLE],
            sum(lines for lines, _ in twins),
            set().union(*seen),
            supports,
        )

    def conclude(self, merged: Sequence[Census]) -> tuple[Census, Goal]:
        """The census of all items, and the goal, which single items may have raised."""
        whole = Census(
            combine([part.promising for part in merged]),
            combine([part.notable for part in merged]),
            sum(part.only_gain for part in merged),
            sum(part.only_lose for part in merged),
            sum(part.gain_and_lose for part in merged),
            sum(part.distinct for part in merged),
            sorted((twins for part in merged for twins in part.case_twins), reverse=True)[:_NOTABLE],
            sum(part.misspelled for part in merged),
            set().union(*(part.named for part in merged)),
            sum((part.supports for part in merged), Counter()),
        )
        goal = self.floor(whole.promising)
        return replace(whole, promising=whole.promising.promising(goal)), goal

    def floor(self, items: ItemStats) -> Goal:
        """If k single items qualify, the k best itemsets are at least as good as the worst of them."""
        if not self.top_k or len(self.scope.required):
            return self.goal
        floor = kth_largest(items.sure_scores(self.goal), self.top_k)
        return self.goal if floor is None else self.goal.raised_to(floor, NO_LIMIT if self.goal.weighted else 1)

    def _notable(self, items: ItemStats) -> ItemStats:
        utility, score, expected = items.utilities, items.scores(self.goal), items.stats["expected"]
        measures = [
            utility,
            -utility,
            expected,
            items.stats["support"],
            np.where((expected >= self.goal.min_expected) & items.frequent(self.goal), score, -np.inf),
            np.where(score >= self.goal.min_utility, expected, -np.inf),
        ]
        top = min(_NOTABLE, len(items))
        extremes = [np.argpartition(values, -top)[-top:] if top else np.empty(0, int) for values in measures]
        return items.select(np.flatnonzero(np.bincount(np.concatenate(extremes))))


def _is_text(items: pa.Array) -> bool:
    return bool(pa.types.is_string(items.type) or pa.types.is_large_string(items.type))


def _folded(items: pa.Array) -> pa.Array:
    return pc.utf8_lower(items) if _is_text(items) else items


def _case_twins(items: pa.Array, supports: NDArray[np.int64]) -> list[tuple[int, list[str]]]:
    if not _is_text(items):
        return []
    codes, _ = encode(_folded(items))
    shared = np.flatnonzero(np.bincount(codes)[codes] > 1)
    groups: dict[int, dict[str, int]] = {}
    for place, item in zip(shared.tolist(), items.take(from_numpy(shared)).to_pylist(), strict=True):
        groups.setdefault(int(codes[place]), {})[item] = int(supports[place])
    return sorted(((sum(each.values()) - max(each.values()), sorted(each)) for each in groups.values()), reverse=True)
