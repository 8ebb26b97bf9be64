"""Notice early that a search will find too many itemsets. Only an exact count ever stops one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.database import Database
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.searcher import Searcher
from hupnu_spark._core.search.spans import Span

_PROBES = 20
_PROBE_WORK = 1 << 24


def is_suspect(estimate: float, limit: int) -> bool:
    """Counting first costs about a third of writing, so it is done only where the limit is in sight."""
    return not estimate < limit / 2


def estimate_ahead(db: Database, goal: Goal, span: Span, least_supports: NDArray[np.int64] | None = None) -> float:
    """The estimated itemsets of as much of the span as a moment's probing reaches."""
    searcher, total = Searcher(db, np.zeros(db.ranks, np.int32), goal, least_supports, batch=1 << 10), 0.0
    for nodes in searcher.probe(span, _PROBES, seed=0):
        total += float(nodes.expected @ nodes.supports)
        if searcher.work > _PROBE_WORK:
            break
    return total


def running_count(
    db: Database, goal: Goal, span: Span, least_supports: NDArray[np.int64] | None = None
) -> Iterator[int]:
    total = 0
    for more in Searcher(db, np.zeros(db.ranks, np.int32), goal, least_supports, batch=1).count(span):
        total += more
        yield total
