"""Name Spark's jobs after the phase that they serve, follow them, and cancel them on Ctrl-C."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from hupnu_spark._engines.spark.connection.session import is_connect
from hupnu_spark._ui.progress import Progress

_GROUP_PROPERTIES = ("spark.jobGroup.id", "spark.job.description", "spark.job.interruptOnCancel")


@contextmanager
def phase(spark: Any, progress: Progress, name: str) -> Iterator[None]:
    tag = f"hupnu-{name.replace(' ', '-')}-{os.urandom(4).hex()}"
    jobs = _tagged(spark, tag) if is_connect(spark) else _grouped(spark.sparkContext, tag, name, progress)
    with progress.phase(name), jobs:
        yield


@contextmanager
def _tagged(spark: Any, tag: str) -> Iterator[None]:
    spark.addTag(tag)
    try:
        yield
    except KeyboardInterrupt:
        spark.interruptTag(tag)
        raise
    finally:
        spark.removeTag(tag)


@contextmanager
def _grouped(context: Any, group: str, name: str, progress: Progress) -> Iterator[None]:
    before = {key: context.getLocalProperty(key) for key in _GROUP_PROPERTIES}
    context.setJobGroup(group, f"hupnu: {name}", interruptOnCancel=True)
    progress.detail = lambda: _tasks_done(context, group)
    try:
        with _plain_interrupts():
            yield
    except KeyboardInterrupt:
        threading.Thread(target=_cancel, args=(context, group), daemon=True).start()
        raise
    finally:
        with suppress(Exception):
            for key, value in before.items():
                context.setLocalProperty(key, value)


@contextmanager
def _plain_interrupts() -> Iterator[None]:
    """PySpark's handler of Ctrl-C cancels other people's jobs too, over the connection that it has just interrupted."""
    before = signal.getsignal(signal.SIGINT)
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or not getattr(before, "__module__", "").startswith("pyspark"):
        yield
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _cancel(context: Any, group: str) -> None:
    """More than once: a query that was still being planned submits its job later."""
    with suppress(Exception):  # the JVM may be gone
        for _ in range(40):
            context.cancelJobGroup(group)
            time.sleep(0.25)


def _tasks_done(context: Any, group: str) -> str:
    with suppress(Exception):  # a job may end between two of these calls
        tracker = context.statusTracker()
        job = tracker.getJobInfo(max(tracker.getJobIdsForGroup(group)))
        stage = tracker.getStageInfo(min(set(job.stageIds) & set(tracker.getActiveStageIds())))
        return f"{stage.numCompletedTasks} of {stage.numTasks} tasks"
    return ""


def cores(spark: Any) -> int:
    """How many tasks can run at once, as far as Spark knows now."""
    if not is_connect(spark):
        return int(spark.sparkContext.defaultParallelism)
    one_task_per_core = spark.range(1 << 16).selectExpr("spark_partition_id() as task").selectExpr("max(task) + 1")
    return int(one_task_per_core.first()[0])
