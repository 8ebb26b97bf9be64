"""Count in place what is too large to ship, and cut the rest into partitions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from hupnu_spark._core.estimates import runaway
from hupnu_spark._core.estimates.sampling import Sample
from hupnu_spark._core.in_place.frontier import Frontier
from hupnu_spark._core.partitioning import planning
from hupnu_spark._core.partitioning.dividing import Divider
from hupnu_spark._core.partitioning.planning import Probed, Prober
from hupnu_spark._core.partitioning.sizing import Room
from hupnu_spark._core.search.spans import Path, Span
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.ordering import Ordered
from hupnu_spark._engines.spark.pipeline.plan import Plan
from hupnu_spark._engines.spark.pipeline.surveying import Survey
from hupnu_spark._engines.spark.transport import stages
from hupnu_spark._engines.spark.transport.parcels import REPORT, Keyed

_SPANS_PER_TASK = 24
"""Probing fewer takes less time than starting a task."""
_WARY_ITEMSETS = 1 << 18


class TreeTop(NamedTuple):
    task: Task
    """With the floor that the top of the tree has raised."""
    frontier: Frontier
    cuts: list[Path]
    """Those that make the projections fit."""


def count_in_place(blocks: Ordered, task: Task, survey: Survey) -> TreeTop:
    cluster = blocks.cluster
    with cluster.phase("counting in place"):
        frontier, room = Frontier(task, survey.whole, survey.partners), Room.of(cluster.options.data_bytes)
        sizes = Sample(survey.for_sizes, len(task.order), survey.samplings.for_sizes.share)
        guesses = Sample(survey.for_guesses, len(task.order), survey.samplings.for_guesses.share)
        divider = Divider(survey.whole, task.totals, sizes, guesses, room, cluster.input.tasks, cluster.blocks)
        cuts = divider.divide(frontier, blocks.sum).cuts
    return TreeTop(replace(task, goal=frontier.goal), frontier, cuts)


def partition(cluster: Cluster, survey: Survey, top: TreeTop) -> Plan:
    (task, frontier, cuts), sampling, partitions = top, survey.samplings.for_costs, []
    supports = sampling.scaled_supports(task.least_supports, task.goal)
    prober = Prober(survey.for_costs, sampling.share, frontier.remainder, sampling.scaled(task.goal), supports)
    with cluster.phase("planning"):
        if frontier.waiting.any():
            insist = survey.partitions == cluster.options.partitions
            partitions = planning.plan(survey.whole, cuts, survey.partitions, insist, partial(_probe, cluster, prober))
    plan = Plan.of(task, frontier, partitions, prober)
    if not task.top_k and runaway.is_suspect(sum(one.itemsets for one in partitions), task.max_itemsets):
        return replace(plan, pause_at=min(task.max_itemsets // max(len(partitions), 1), _WARY_ITEMSETS))
    return plan


def _probe(cluster: Cluster, prober: Prober, spans: Sequence[Span], probes: int, seed: int) -> list[Probed]:
    tasks = min(math.ceil(len(spans) / _SPANS_PER_TASK), cluster.cores)
    if tasks == 1:
        return prober.probe(spans, probes, seed)

    def share(batches: stages.Batches) -> Iterator[Keyed]:
        for number in (number for batch in batches for number in batch.column(0).to_pylist()):
            yield REPORT, prober.probe(spans[number::tasks], probes, seed)

    shares = stages.collect(stages.start(cluster.spark.range(0, tasks, 1, tasks), share))
    return sorted((one for own in shares for one in own), key=lambda one: one.partition.span)
