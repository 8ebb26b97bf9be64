"""Send each partition its projection of every block."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.in_place.frontier import Remainder
from hupnu_spark._core.partitioning.projection import Projector, arranged
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.task import Task
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.plan import Plan
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import Keyed


def project(cluster: Cluster, plan: Plan) -> Flow:
    """Key n is for the n-th pending partition. What was counted in place goes along, under the key after those."""
    spans = list(plan.pending.values())
    in_place = [(len(spans), found) for found in plan.in_place if plan.reports is None]
    if not spans or plan.remainder is None:
        return Flow.of(cluster.spark, in_place)
    projections = cluster.scan(partial(_projections, plan.task, plan.remainder, spans))
    return replace(projections, beside=Flow.of(cluster.spark, in_place)) if in_place else projections


def _projections(task: Task, remainder: Remainder, spans: Sequence[Span], blocks: Iterator[Block]) -> Iterator[Keyed]:
    projector = Projector(remainder, task.goal.closed)
    for db in map(partial(arranged, task, wanted=projector.wanted_ranks()), blocks):
        projections = projector.of(db)
        for key, span in enumerate(spans):
            if len((rows := projections.project(span)).ranks):
                yield key, rows
        del db, projections  # before the next block is opened
