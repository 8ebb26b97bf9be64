"""The best itemsets: highest score first, then the shorter, then the one with the smaller items."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.search.goal import Goal, for_ranking
from hupnu_spark._core.search.state import Found


def kth_largest(values: NDArray[Any], k: int) -> Any:
    return np.partition(values, -k)[-k].item() if len(values) >= k else None


def best_order(scores: NDArray[Any], offsets: NDArray[Any], labels: NDArray[Any], n: int) -> NDArray[np.intp]:
    """The positions of the n best itemsets, best first. Labels compare as the items do."""
    floor = kth_largest(scores, n)
    rows = np.arange(len(scores)) if floor is None else np.flatnonzero(scores >= floor)
    rows = rows[np.argsort(-scores[rows])]
    equal = scores[rows[1:]] == scores[rows[:-1]]
    places = np.flatnonzero(np.append(equal, False) | np.append(False, equal))
    tied = rows[places]
    lengths = offsets[tied + 1] - offsets[tied]
    by_items = np.empty(len(tied), np.intp)  # among the tied itemsets of the same length
    for length in np.flatnonzero(np.bincount(lengths)):
        group = np.flatnonzero(lengths == length)
        columns = labels[offsets[tied[group]] + np.arange(length)[::-1, None]]
        by_items[group[np.lexsort(columns)]] = np.arange(len(group))
    rows[places] = tied[np.lexsort((by_items, lengths, -scores[tied]))]
    return rows[:n]


def take(found: Found, rows: NDArray[np.intp]) -> Found:
    begins = found.offsets[rows]
    lengths = found.offsets[rows + 1] - begins
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    labels = found.labels[np.repeat(begins - offsets[:-1], lengths) + np.arange(offsets[-1])]
    weighted = found.weighted[rows] if len(found.weighted) else found.weighted
    return Found(offsets, labels, found.utilities[rows], found.expected[rows], found.supports[rows], weighted)


def joined(batches: Sequence[Found]) -> Found:
    offsets = np.concatenate([[0], *(np.diff(batch.offsets) for batch in batches)]).cumsum()
    return Found._make([offsets, *map(np.concatenate, zip(*(batch[1:] for batch in batches), strict=True))])


class Best:
    """Keeps the k best of the itemsets that it is shown."""

    def __init__(self, k: int) -> None:
        self._k, self._kept = k, Found.allocate(0, 0, weighted=False)
        self._waiting: list[Found] = []
        self._waiting_size = 0

    def add(self, found: Found) -> None:
        if found.size and self._kept.size == self._k:
            found = take(found, np.flatnonzero(for_ranking(found.scores) >= for_ranking(self._kept.scores[-1:])))
        if found.size:
            self._waiting.append(found)
            self._waiting_size += found.size
        if self._waiting_size * 4 >= self._k:
            self.ranked()

    def ranked(self) -> Found:
        if self._waiting:
            pool = joined([self._kept, *self._waiting])
            self._kept = take(pool, best_order(for_ranking(pool.scores), pool.offsets, pool.labels, self._k))
            self._waiting, self._waiting_size = [], 0
        return self._kept

    def raised(self, goal: Goal) -> Goal:
        """The goal that an itemset must meet to displace one of the k."""
        kept = self._kept
        if kept.size < self._k:
            return goal
        return goal.raised_to(kept.scores[-1].item(), int(kept.offsets[-1] - kept.offsets[-2]))
