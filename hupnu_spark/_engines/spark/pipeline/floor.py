"""A threshold for a top-k search, from the items of highest RTWU: they hold most of the best itemsets."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.in_place.counting import NODE_BYTES
from hupnu_spark._core.in_place.frontier import Frontier
from hupnu_spark._core.items.statistics import Order, positions_in
from hupnu_spark._core.pairs.eucs import Partners
from hupnu_spark._core.partitioning.sizing import Room
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.mining import mine
from hupnu_spark._engines.spark.pipeline.ordering import Ordered
from hupnu_spark._engines.spark.pipeline.partitioning import count_in_place, partition
from hupnu_spark._engines.spark.pipeline.projecting import project
from hupnu_spark._engines.spark.pipeline.surveying import sample_only
from hupnu_spark._engines.spark.pipeline.union import reports_of


def with_floor(cluster: Cluster, task: Task) -> Task:
    """Count the pairs of enough items to fill k places twice over, then search all itemsets of fewer items."""
    k = task.top_k or 0
    searched, room = 2 * k.bit_length(), Room.of(cluster.options.data_bytes).counts // NODE_BYTES
    if not k or len(task.scope.required) or task.gaining <= searched:
        return task
    with cluster.phase("finding a floor"):
        paired = math.isqrt(2 * min(2 * k, room)) + 2
        if paired > searched and task.goal.min_length <= 2 <= task.goal.max_length:
            task = narrowed(task, _from_pairs(cluster, task, _leading(task, paired)))
        if task.gaining > searched and task.goal.max_length > 2:
            task = narrowed(task, _from_search(cluster, task, _leading(task, searched)))
    return task


def _leading(task: Task, count: int) -> Span:
    return Span((max(task.gaining - count, 0),), (task.gaining,))


def _from_pairs(cluster: Cluster, task: Task, span: Span) -> Goal:
    frontier = Frontier(task, span, Partners.among(span.first_items, len(task.order)))
    frontier.count(np.array(span.first_items), Ordered(cluster, task).sum)
    return frontier.goal


def _from_search(cluster: Cluster, task: Task, span: Span) -> Goal:
    """Closed itemsets are shipped with whole transactions, so the items after the span cannot be left out."""
    ranks = len(task.order)
    partners = Partners.unknown(ranks) if task.goal.closed else Partners.among(span.first_items, ranks)
    survey, blocks = sample_only(cluster, task, span, partners), Ordered(cluster, task)
    plan = partition(cluster, survey, count_in_place(blocks, task, survey))
    return plan.after(reports_of(mine(cluster, plan, project(blocks, plan)))).floor


def narrowed(task: Task, goal: Goal) -> Task:
    """Without the items that the goal rules out. What set it must be found again, though added in another order."""
    goal = task.goal.raised_to(goal.min_utility) if goal.weighted else goal
    order, names = Order.of(task.order.ranked.promising(goal), task.scope.required), task.names
    if names is not None:
        names = names.take(from_numpy(positions_in(order.ascending, task.order.ascending)))
    return replace(task, goal=goal, order=order, names=names)
