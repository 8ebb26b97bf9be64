"""Look now and then whether a running search is stuck."""

from __future__ import annotations

import time

from hupnu_spark._core.estimates import stuck
from hupnu_spark._engines.local.workers import Workers

FIRST_LOOK_SECONDS = 1.5
"""Each further look comes half as late again."""

_FEW_NODES = 50_000
"""Until it has visited so many more, a search is busy with its data. Probing would only slow it."""
_LEAST_BUDGET = 1 << 25


class Watch:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._began = workers, time.monotonic()
        self._due, self._nodes = FIRST_LOOK_SECONDS, 0
        self._suspect = self._told = False

    def verdict(self) -> str | None:
        """The notice, once. It takes two looks in a row, since the floor of a top-k search may still be rising."""
        workers, seconds = self._workers, time.monotonic() - self._began
        if self._told or seconds < self._due:
            return None
        self._due, notice, nodes = 1.5 * seconds, None, workers.nodes
        if nodes - self._nodes >= _FEW_NODES:
            task, budget = workers.task, max(workers.work_done // 32, _LEAST_BUDGET)
            notice = stuck.diagnose(
                workers.db,
                workers.goal,
                workers.ahead(),
                top_k=task.top_k,
                least_supports=task.least_supports,
                budget=budget,
            )
            self._told, self._suspect, self._nodes = bool(notice) and self._suspect, bool(notice), nodes
        return notice if self._told else None
