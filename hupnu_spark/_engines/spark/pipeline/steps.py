"""The distributed search, step by step. docs/pipeline.md says why each is exact."""

from __future__ import annotations

from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial

from hupnu_spark._core.data.reach import Limits
from hupnu_spark._core.items.census import Census, ItemPass
from hupnu_spark._core.task import Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.mining import mine
from hupnu_spark._engines.spark.pipeline.ordering import Ordered
from hupnu_spark._engines.spark.pipeline.partitioning import count_in_place, partition
from hupnu_spark._engines.spark.pipeline.plan import Plan
from hupnu_spark._engines.spark.pipeline.projecting import project
from hupnu_spark._engines.spark.pipeline.reporting import outcome_of
from hupnu_spark._engines.spark.pipeline.surveying import count_pairs, sampling_for, wanted_partitions
from hupnu_spark._engines.spark.pipeline.top_k import top_k
from hupnu_spark._engines.spark.pipeline.union import Union
from hupnu_spark._engines.spark.pipeline.watching import watched


def count_items(cluster: Cluster, item_pass: ItemPass) -> list[Census]:
    """The item pass. Its plain form was made while the blocks were packed."""
    scope, limits, items = item_pass.scope, item_pass.goal.limits._replace(whole_rows=False), cluster.input.items
    if items is None or len(scope.required) or len(scope.excluded) or limits != Limits():
        return cluster.reduce("counting items", item_pass.split, item_pass.merge)
    with cluster.progress.phase("counting items"):
        return [item_pass.merge(part for _, part in item_pass.split_measured(items, 1))]


def search(cluster: Cluster, task: Task, folder: str | None, keep: bool) -> Outcome:
    with closing(Union(cluster, folder, keep)) as union:
        attempt = partial(_attempt, cluster)
        plan = top_k(cluster, task, union, attempt) if task.top_k else attempt(task, union, False)
        return replace(outcome_of(cluster, plan), itemsets=union.itemsets(plan.task, plan.count))


def _attempt(cluster: Cluster, task: Task, union: Union, may_give_up: bool) -> Plan:
    plan, sampling = Plan(task), sampling_for(cluster, task, wanted_partitions(cluster))
    with closing(Ordered(cluster, task, sampling, hold=bool(task.whole))) as blocks:
        if task.whole:
            survey = count_pairs(blocks, task, sampling)  # the EUCS, and a sample
            top = count_in_place(blocks, task, survey)  # what is too large to ship
            plan = partition(cluster, survey, top)  # the rest, by first item and then by next item
        while plan.is_pending:  # once, unless a partition paused for fear of a runaway
            projections = project(blocks, plan)
            itemsets = mine(cluster, replace(plan, may_give_up=may_give_up), projections)
            with nullcontext() if may_give_up else watched(plan, cluster.progress):
                plan = plan.after(union.add(task, itemsets))
    return plan
