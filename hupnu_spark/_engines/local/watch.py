"""Look now and then whether a running search is stuck."""

from __future__ import annotations

import time

from hupnu_spark._core.estimates import stuck
from hupnu_spark._engines.local.workers import Workers

FIRST_LOOK_SECONDS = 1.5
"""Each further look comes half as late again."""

_FEW_NODES = 200_000
"""Until it has visited so many, a search is busy with its data. Probing would only slow it."""
_NODES_PER_RESULT = 10
"""A search that finds this much will end, if only at --max-itemsets."""
_LONG_COUNT_SECONDS = 15
_LEAST_BUDGET = 1 << 26


class Watch:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._began = workers, time.monotonic()
        self._due, self._nodes, self._results = FIRST_LOOK_SECONDS, 0, 0
        self._suspect = self._told = False

    def verdict(self) -> str | None:
        """The notice, once. It takes two looks in a row, since the floor of a top-k search may still be rising."""
        workers, seconds = self._workers, time.monotonic() - self._began
        if self._told or seconds < self._due or workers.nodes < _FEW_NODES:
            return None
        fruitless = workers.nodes - self._nodes > _NODES_PER_RESULT * (workers.count - self._results)
        self._due, self._nodes, self._results = 1.5 * seconds, workers.nodes, workers.count
        notice = self._diagnose() if fruitless or (workers.counting and seconds > _LONG_COUNT_SECONDS) else None
        self._told, self._suspect = bool(notice) and self._suspect, bool(notice)
        return notice if self._told else None

    def _diagnose(self) -> str | None:
        workers, task = self._workers, self._workers.task
        budget, least_supports = max(workers.work_done // 32, _LEAST_BUDGET), task.least_supports
        return stuck.diagnose(
            workers.db, workers.goal, workers.ahead(), top_k=task.top_k, least_supports=least_supports, budget=budget
        )
