"""Say so when the search is stuck. A running task cannot tell the driver, so the driver looks at its sample."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from hupnu_spark._engines.spark.pipeline.plan import Plan
from hupnu_spark._ui.progress import Progress

FIRST_LOOK_SECONDS = 5.0
_PARTITIONS_LOOKED_AT = 4


@contextmanager
def watched(plan: Plan, progress: Progress) -> Iterator[None]:
    def look() -> None:
        for span in [*plan.pending.values()][:_PARTITIONS_LOOKED_AT]:  # the costliest
            notice = plan.prober.diagnose(span, plan.task.top_k) if plan.prober else None
            if notice and not timer.finished.is_set():
                progress.notice(notice)
            if notice or timer.finished.is_set():
                return

    timer = threading.Timer(FIRST_LOOK_SECONDS, look)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
