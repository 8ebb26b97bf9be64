"""Tell a search that is stuck from one that is merely long, and say what would end it.

A long search reads much data. A stuck one tries the subsets of a few long transactions, so its work is out of all
proportion to the data. Probing estimates that work. The verdict is only advice: it never stops a search.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.database import Database
from hupnu_spark._core.search.best import joined
from hupnu_spark._core.search.goal import NO_LIMIT, Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found

_ENDLESS_WORK = 2e10
"""About a minute of one core. Probing tends to estimate too little."""
_WORK_PER_RESULT = 1000
"""Work that yields results does not count, up to the most that anyone keeps."""
_MOST_RESULTS = 3e8
_WORK_PER_ENTRY = 2e4
"""Healthy searches of large data take a tenth of this or less."""
_PROBES = 60
_SHORT = 4


def diagnose(
    db: Database,
    goal: Goal,
    spans: Iterable[Span],
    *,
    top_k: int | None = None,
    least_supports: NDArray[np.int64] | None = None,
    share: float = 1.0,
    budget: int = 1 << 28,
) -> str | None:
    """The notice to give if the spans are stuck, as far as `budget` units of work can tell.

    `db` may be a sample with that `share` of the transactions, if the goal and the supports are scaled to it.
    """
    searcher = Searcher(db, np.zeros(db.ranks, np.int32), goal, least_supports, batch=1 << 8)
    endless, sample, work = max(_ENDLESS_WORK, _WORK_PER_ENTRY * len(db.entries.items)), [], 0.0
    results, is_stuck = 0.0, False
    for nodes in (nodes for span in spans for nodes in searcher.probe(span, _PROBES, seed=1)):
        sample.append(nodes)
        work += _work(nodes).sum()
        results = min(results + float(np.minimum(nodes.expected, _MOST_RESULTS) @ nodes.supports), _MOST_RESULTS)
        is_stuck = work - _WORK_PER_RESULT * results >= endless
        if searcher.work > (budget // 8 if is_stuck else budget):
            break
    if not is_stuck:
        return None
    nodes = joined(sample)
    length, support = (_median(values, _work(nodes)) for values in (np.diff(nodes.offsets) + 1, nodes.weighted))
    return _notice(goal, top_k, db.uncertain, length, support if support == 1 else round(support / share))


def _work(nodes: Found) -> NDArray[np.float64]:
    """What each probed node stands for."""
    return np.minimum(nodes.expected, 1e200) * nodes.utilities


def _median(values: NDArray[Any], weights: NDArray[np.float64]) -> int:
    order = np.argsort(values)
    reached = np.cumsum(weights[order])
    return int(values[order[np.searchsorted(reached, reached[-1] / 2)]])


def _about(number: int) -> int:
    return number if number < 20 else int(float(f"{number:.{1 if number < 1000 else 2}g}"))


def _notice(goal: Goal, top_k: int | None, uncertain: bool, length: int, support: int) -> str:
    where = "a single transaction" if support == 1 else f"about {_about(support):,} transactions"
    stricter = "a smaller --top-k" if top_k else "a higher --min-util"
    shorter = max(min(_SHORT, length - 1, goal.max_length - 1), goal.min_length)
    surest = f"--max-length {shorter} is the surest way to end it. These may too: "
    return (
        f"The search looks stuck. It is trying a vast number of itemsets of about {_about(length):,} items, each in "
        f"{where}. It goes on, and stays exact, but is far from its end. "
        f"{surest if shorter < goal.max_length else 'These may end it: '}"
        f"{''.join(f'{option}, ' for option in _options_not_given(goal, uncertain, support))}or {stricter}."
    )


def _options_not_given(goal: Goal, uncertain: bool, support: int) -> Iterator[str]:
    if not goal.closed and goal.max_length == NO_LIMIT:  # at the greatest length, nothing is covered
        yield "--closed"
    yield f"--min-support {_about(max(5 * support, 10))}"
    if not goal.min_all_confidence:
        yield "--min-all-confidence 0.2"
    if uncertain and not goal.weighted:
        yield "--weighted"
    if uncertain and not goal.min_expected:
        yield "--min-pro"
