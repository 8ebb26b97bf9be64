"""The best itemsets, derived from the best closed ones.

A few long transactions that overlap have far too many common subsets to try, but few closed ones. An itemset that is
not closed has a cover: one more item, the same support, and no less utility. So the best itemsets are all reached by
taking items off the best closed ones, one at a time, and always from the best itemset that has not had its turn.

Which items can be taken off takes a pass over the data. So the walk goes on by guesses where it lacks an answer, one
pass answers all that it met, and it starts again. It is done when it had to guess nothing.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.counting.tree import Mask
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.in_place.passes import Summing
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.search.goal import NO_LIMIT, Goal
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import Task

_FIRST_LOOK = 256
"""So many transactions mostly show that no item can be taken off, which spares reading a common itemset's."""
_MOST_ASKED = 1 << 19
"""The items of the itemsets in one pass."""

Labels = tuple[int, ...]
_REMOVAL = np.dtype([("more", "i8"), ("utility", "i8"), ("expected", "f8")])
"""For an item of an itemset: transactions that hold all but it; its utility; and the expected support without it.

The last two hold only where the first is 0.
"""


class _Itemset(NamedTuple):
    """These sort best first."""

    loss: int
    """Minus its utility."""
    labels: Labels
    expected: float
    support: int


def can_uncover(goal: Goal, uncertain: bool) -> bool:
    """Whether a search for closed itemsets would be the shorter one, which takes covers that last."""
    chance_matters = uncertain and (goal.weighted or goal.min_expected > 0)
    return not goal.closed and goal.max_length == NO_LIMIT and not chance_matters


def closed_wanted(k: int) -> int:
    """How many closed itemsets to start from. The spare ones show that no tie for the last place was missed."""
    return k + k // 16 + 8


def closed_task(task: Task) -> Task:
    assert task.top_k
    return replace(task, goal=replace(task.goal, tie_length=NO_LIMIT, closed=True), top_k=closed_wanted(task.top_k))


@dataclass(frozen=True)
class Removing:
    """One pass, for the items of some itemsets in turn."""

    itemsets: list[NDArray[Any]]
    """As ranks."""
    ranks: int

    @property
    def size(self) -> int:
        return sum(map(len, self.itemsets)) * _REMOVAL.itemsize

    def firsts(self) -> Mask:
        return np.bincount(np.concatenate(self.itemsets), minlength=self.ranks) > 0

    def over(self, databases: Iterable[Database]) -> NDArray[Any]:
        total = np.zeros(self.size // _REMOVAL.itemsize, _REMOVAL)
        for db in databases:
            self.add(total, np.concatenate([_removals(db, ranks) for ranks in self.itemsets]))
        return total

    @staticmethod
    def add(total: NDArray[Any], part: NDArray[Any]) -> NDArray[Any]:
        for name in _REMOVAL.names or ():
            total[name] += part[name]
        return total

    @staticmethod
    def packed(sums: NDArray[Any]) -> NDArray[Any]:
        return sums

    @staticmethod
    def unpacked(sums: NDArray[Any]) -> NDArray[Any]:
        return sums


def uncover(task: Task, closed: Found, summing: Summing) -> Found | None:
    """The k best itemsets, given the result of the `closed_task`. None if there are too many ties to tell."""
    rank_of, known = np.argsort(task.order.labels), dict[Labels, NDArray[Any]]()
    while True:
        best, guessed = _walk(task, closed, known)
        if not guessed:
            return best
        sums = summing(Removing([rank_of[list(labels)] for labels in guessed], len(rank_of)))
        known.update(zip(guessed, np.split(sums, np.cumsum([*map(len, guessed)])[:-1]), strict=True))


def _walk(task: Task, closed: Found, known: dict[Labels, NDArray[Any]]) -> tuple[Found | None, list[Labels]]:
    """The answer, which holds only if there are no itemsets whose removals had to be guessed; and those."""
    goal, k, optional = task.goal, task.top_k or 0, np.argsort(task.order.labels) >= len(task.scope.required)
    lists = np.split(closed.labels, closed.offsets[1:-1])[: closed.size]
    figures = zip(closed.utilities.tolist(), lists, closed.expected.tolist(), closed.supports.tolist(), strict=True)
    waiting = sorted(_Itemset(-utility, tuple(one.tolist()), pro, count) for utility, one, pro, count in figures)
    highest = sorted(closed.utilities.tolist())[-k:]  # a heap of the k highest utilities so far
    origins: dict[Labels, tuple[NDArray[Any], int] | None] = {one.labels: None for one in waiting}
    done, guessed, asked = list[_Itemset](), list[Labels](), 0

    def floor() -> float:
        return highest[0] if len(highest) == k else goal.min_utility

    while waiting and -waiting[0].loss >= floor():
        done.append(itemset := heapq.heappop(waiting))
        if len(done) > 2 * closed_wanted(k) or asked > _MOST_ASKED:
            return None, guessed
        loss, labels, _, support = itemset
        if len(labels) <= goal.min_length:
            continue
        if (removals := known.get(labels)) is None:  # most often it is like the itemset that it came from
            guessed.append(labels)
            asked, origin = asked + len(labels), origins[labels]
            removals = np.delete(*origin) if origin else np.ones(len(labels), _REMOVAL)
        spare = (removals["more"] == 0) & (removals["utility"] >= 0) & optional[list(labels)]
        for place in np.flatnonzero(spare & (-loss - removals["utility"] >= floor())).tolist():
            _, utility, expected = removals[place].tolist()
            subset = _Itemset(loss + utility, labels[:place] + labels[place + 1 :], expected, support)
            if subset.labels not in origins and -subset.loss >= floor():
                origins[subset.labels] = removals, place
                heapq.heappush(waiting, subset)
                (heapq.heappushpop if len(highest) == k else heapq.heappush)(highest, -subset.loss)
    if closed.size == closed_wanted(k) and closed.utilities.min() >= floor():
        return None, guessed
    best = Best(k)
    best.add(_as_found(done, goal.weighted))
    return best.ranked(), guessed


def _removals(db: Database, ranks: NDArray[Any]) -> NDArray[Any]:
    removals = np.zeros(len(ranks), _REMOVAL)
    for limit in (_FIRST_LOOK, None):
        held, utilities, probabilities, counts = _rows_that_may_hold(db, ranks, limit)
        missing = len(ranks) - held.sum(axis=1)
        removals["more"] = (~held[missing == 1]).sum(axis=0)
        if removals["more"].all():
            return removals
    removals["utility"], probabilities = utilities[missing == 0].sum(axis=0), probabilities[missing == 0]
    before, after = np.ones((2, *probabilities.shape))
    before[:, 1:], after[:, :-1] = (
        probabilities[:, :-1].cumprod(axis=1),
        probabilities[:, :0:-1].cumprod(axis=1)[:, ::-1],
    )
    removals["expected"] = (before * after * counts[missing == 0, None]).sum(axis=0)
    return removals


def _rows_that_may_hold(db: Database, ranks: NDArray[Any], limit: int | None) -> tuple[NDArray[Any], ...]:
    """A column per rank, for the transactions with one of the two rarest. No other lacks fewer than two."""
    rarest = ranks[np.argsort(db.firsts[ranks + 1] - db.firsts[ranks])[:2]].tolist()
    own = np.concatenate([db.occurrences["entry"][db.firsts[rank] : db.firsts[rank + 1]][:limit] for rank in rarest])
    rows = np.unique(np.searchsorted(db.edges, own, "right") - 1)
    starts = db.edges[rows].astype(np.int64)
    lengths = db.edges[rows + 1] - starts
    entries = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
    column_of = np.full(db.ranks, -1)
    column_of[ranks] = np.arange(len(ranks))
    columns = column_of[db.entries.items[entries]]
    cells = np.repeat(np.arange(len(starts)), lengths)[columns >= 0], columns[columns >= 0]
    entries = entries[columns >= 0]
    held, utilities, probabilities = (np.zeros((len(starts), len(ranks)), kind) for kind in (bool, np.int64, float))
    held[cells], utilities[cells] = True, db.entries.utilities[entries]
    probabilities[cells] = db.entries.probabilities[entries] if db.uncertain else 1.0
    return held, utilities, probabilities, db.counts[starts] if len(db.counts) else np.ones(len(starts))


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
