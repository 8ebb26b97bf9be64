"""Search tall, uncertain data a level at a time, with the counter, for as long as that is the cheaper way.

Uncertain rows cannot be merged, so the depth-first search copies them for every first item and reads them from main
memory. The counter reads them once for each level, and works in the cache. But it also spends time on rows that lack
a node, which is most of them where the data is sparse or the nodes are deep.
"""

from __future__ import annotations

import numpy as np

from hupnu_spark._core.counting.tally import CELL_NANOSECONDS, DOT_NANOSECONDS, Tuning
from hupnu_spark._core.data.database import Database
from hupnu_spark._core.in_place.frontier import Frontier
from hupnu_spark._core.in_place.passes import Summing
from hupnu_spark._core.task import Task

LEAST_ROWS = 1 << 15
"""Fewer stay in the cache either way."""
_MOST_CANDIDATES = 1 << 20
_OPENING_NANOSECONDS = 8.0
"""For the depth-first search: each entry that follows a first item."""
_ROW_NANOSECONDS, _DOT_NANOSECONDS = 3.0, 0.2
"""And each row of a deeper node: for the node, and for each of its candidates."""


def search_by_levels(
    db: Database, task: Task, summing: Summing, patience: float = 1.0, tuning: Tuning | None = None
) -> Frontier | None:
    """The finished search. None as soon as it would have cost more than `patience` times the depth-first way."""
    rows = len(db.edges) - 1
    if not (task.whole and db.uncertain and task.goal.min_expected) or task.top_k or task.goal.closed:
        return None
    if rows * patience < LEAST_ROWS or db.ranks**2 > 2 * _MOST_CANDIDATES:
        return None
    lengths = np.diff(db.edges).astype(np.float64)
    frontier, cost, other = (
        Frontier(task, task.whole, None, tuning),
        0.0,
        _OPENING_NANOSECONDS * np.square(lengths).sum() / 2,
    )
    while frontier.waiting.any() or not frontier.is_settled:
        tree, supports, candidates = (
            frontier.tree,
            frontier.figures["support"],
            frontier.candidates() * frontier.waiting,
        )
        each = CELL_NANOSECONDS * ~frontier.tallied + DOT_NANOSECONDS * candidates
        cost += np.sum(each * np.where(tree.lengths == 1, rows, supports[tree.first_items()]))
        new = np.flatnonzero(~frontier.tallied)
        likely = supports[tree.parents[new]] / np.append(supports, rows)[tree.parents[tree.parents[new]]]
        other += np.sum(likely * supports[tree.uncles[new]] * (_ROW_NANOSECONDS + _DOT_NANOSECONDS * candidates[new]))
        if cost > patience * other or candidates.sum() > _MOST_CANDIDATES:
            return None
        frontier.count(np.flatnonzero(frontier.waiting), summing)
    return frontier
