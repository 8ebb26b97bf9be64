"""The best itemsets, derived from the best closed ones.

A few long transactions that overlap have far too many common subsets to try, but few closed ones. An itemset that is
not closed has a cover: one more item, the same support, and no less utility. So the best itemsets are all reached by
taking items off the best closed ones, one at a time, and always from the best itemset that has not had its turn.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.database import Database
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.search.goal import NO_LIMIT, Goal
from hupnu_spark._core.search.state import Found

_FIRST_LOOK = 256
"""So many transactions mostly show that no item can be taken off, which spares reading a common itemset's."""


class _Itemset(NamedTuple):
    """These sort best first."""

    loss: int
    """Minus its utility."""
    labels: tuple[int, ...]
    expected: float
    support: int


def can_uncover(goal: Goal, uncertain: bool) -> bool:
    """Whether a search for closed itemsets would be the shorter one, which takes covers that last."""
    chance_matters = uncertain and (goal.weighted or goal.min_expected > 0)
    return not goal.closed and goal.max_length == NO_LIMIT and not chance_matters


def closed_wanted(k: int) -> int:
    """How many closed itemsets to start from. The spare ones show that no tie for the last place was missed."""
    return k + k // 16 + 8


def uncover(db: Database, labels: NDArray[np.int32], required: int, goal: Goal, closed: Found, k: int) -> Found | None:
    """The k best itemsets, given the `closed_wanted(k)` best closed ones. None if there are too many ties to tell.

    `db` has whole rows, and every itemset holds its first `required` ranks.
    """
    lists = np.split(closed.labels, closed.offsets[1:-1])[: closed.size]
    figures = zip(closed.utilities.tolist(), lists, closed.expected.tolist(), closed.supports.tolist(), strict=True)
    waiting = sorted(_Itemset(-utility, tuple(one.tolist()), pro, count) for utility, one, pro, count in figures)
    highest = sorted(closed.utilities.tolist())[-k:]  # a heap of the k highest utilities so far
    seen, rank_of, done = {one.labels for one in waiting}, np.argsort(labels), []

    def floor() -> float:
        return highest[0] if len(highest) == k else goal.min_utility

    while waiting and -waiting[0].loss >= floor():
        done.append(itemset := heapq.heappop(waiting))
        if len(done) > 2 * closed_wanted(k):
            return None
        if len(itemset.labels) > goal.min_length:
            for subset in _covered_by(db, itemset, rank_of[list(itemset.labels)], required, floor()):
                if subset.labels not in seen and -subset.loss >= floor():
                    seen.add(subset.labels)
                    heapq.heappush(waiting, subset)
                    (heapq.heappushpop if len(highest) == k else heapq.heappush)(highest, -subset.loss)
    if closed.size == closed_wanted(k) and closed.utilities.min() >= floor():
        return None
    best = Best(k)
    best.add(_as_found(done, goal.weighted))
    return best.ranked()


def _covered_by(
    db: Database, itemset: _Itemset, ranks: NDArray[Any], required: int, floor: float
) -> Iterator[_Itemset]:
    """The itemsets with one item less, the same support and no more utility, that reach the floor."""
    spare = ranks >= required
    for limit in (_FIRST_LOOK, None):
        held, utilities, probabilities = _rows_that_may_hold(db, ranks, limit)
        missing = len(ranks) - held.sum(axis=1)
        spare &= held[missing == 1].all(axis=0)
        if not spare.any():
            return
    shares, probabilities = utilities[missing == 0].sum(axis=0).tolist(), probabilities[missing == 0]
    for place in np.flatnonzero(spare).tolist():
        if shares[place] >= 0 and -itemset.loss - shares[place] >= floor:
            expected = np.delete(probabilities, place, axis=1).prod(axis=1).sum()
            labels = itemset.labels[:place] + itemset.labels[place + 1 :]
            yield _Itemset(itemset.loss + shares[place], labels, expected, itemset.support)


def _rows_that_may_hold(db: Database, ranks: NDArray[Any], limit: int | None) -> tuple[NDArray[Any], ...]:
    """A column per rank, for the transactions with one of the two rarest. No other lacks fewer than two."""
    rarest = ranks[np.argsort(db.firsts[ranks + 1] - db.firsts[ranks])[:2]].tolist()
    places = np.concatenate([np.arange(db.firsts[rank], db.firsts[rank + 1])[:limit] for rank in rarest])
    starts, distinct = np.unique(db.starts[places].astype(np.int64), return_index=True)
    lengths = db.occurrences["end"][places[distinct]] - starts
    entries = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    column_of = np.full(db.ranks, -1)
    column_of[ranks] = np.arange(len(ranks))
    columns = column_of[db.entries.items[entries]]
    cells, entries = (
        (np.repeat(np.arange(len(starts)), lengths)[columns >= 0], columns[columns >= 0]),
        entries[columns >= 0],
    )
    held, utilities, probabilities = (np.zeros((len(starts), len(ranks)), kind) for kind in (bool, np.int64, float))
    held[cells], utilities[cells] = True, db.entries.utilities[entries]
    probabilities[cells] = db.entries.probabilities[entries] if db.uncertain else 1.0
    return held, utilities, probabilities


def _as_found(itemsets: list[_Itemset], weighted: bool) -> Found:
    utilities = np.array([-one.loss for one in itemsets], np.int64)
    return Found(
        np.cumsum([0, *(len(one.labels) for one in itemsets)]),
        np.array([label for one in itemsets for label in one.labels], np.int32),
        utilities,
        np.array([one.expected for one in itemsets], float),
        np.array([one.support for one in itemsets], np.int64),
        utilities[: None if weighted else 0].astype(float),  # weighting is only allowed where it changes nothing
    )
