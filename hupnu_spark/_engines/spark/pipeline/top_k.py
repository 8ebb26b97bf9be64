"""A top-k search that gets stuck: try again from a higher floor, or by way of the closed itemsets."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

from hupnu_spark._core.in_place.uncovering import can_uncover, closed_task, uncover
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.floor import narrowed, with_floor
from hupnu_spark._engines.spark.pipeline.mining import mine
from hupnu_spark._engines.spark.pipeline.ordering import Ordered
from hupnu_spark._engines.spark.pipeline.plan import Plan
from hupnu_spark._engines.spark.pipeline.projecting import project
from hupnu_spark._engines.spark.pipeline.union import Union

Attempt = Callable[[Task, Union, bool], Plan]
"""The whole pipeline for a task, and whether it may give up."""

_MOST_ATTEMPTS = 3


def top_k(cluster: Cluster, task: Task, union: Union, attempt: Attempt) -> Plan:
    task = with_floor(cluster, task)
    if not can_uncover(task.goal, task.totals.uncertain):
        return _persist(task, union, attempt)
    if not (plan := attempt(task, union, True)).gave_up:
        return plan
    task = narrowed(task, plan.floor)
    with closing(Union(cluster, None, keep=True)) as held:
        closed, best = _persist(closed_task(task), held, attempt), Best(closed_task(task).top_k or 0)
        for batch in held.found():
            best.add(batch)
    labels = positions_in(closed.task.order.ascending, task.order.ascending)[best.ranked().labels]
    with cluster.phase("searching"), closing(Ordered(cluster, task)) as blocks:
        if (found := uncover(task, best.ranked()._replace(labels=labels), blocks.sum)) is not None:
            plan = Plan(task, in_place=[found] * (found.size > 0))
            return plan.after(union.add(task, mine(cluster, plan, project(blocks, plan))))
    return _persist(task, union, attempt)


def _persist(task: Task, union: Union, attempt: Attempt) -> Plan:
    """Partitions do not share their floors, so one may be stuck only for want of another's."""
    for _ in range(_MOST_ATTEMPTS):
        if not (plan := attempt(task, union, True)).gave_up:
            return plan
        if plan.floor.min_utility == task.goal.min_utility:
            break
        task = narrowed(task, plan.floor)
    return attempt(task, union, False)
