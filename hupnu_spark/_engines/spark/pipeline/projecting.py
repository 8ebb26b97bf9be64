"""Send each partition its projection of every block."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from hupnu_spark._core.data.database import Rows
from hupnu_spark._core.data.reach import Limits
from hupnu_spark._core.in_place.frontier import Remainder
from hupnu_spark._core.partitioning.projection import Projector
from hupnu_spark._core.search.spans import Span
from hupnu_spark._engines.spark.pipeline.ordering import Ordered, OrderedBlock, databases
from hupnu_spark._engines.spark.pipeline.plan import Plan
from hupnu_spark._engines.spark.transport.flow import Flow
from hupnu_spark._engines.spark.transport.parcels import Keyed

_LINES_PER_PARCEL = 1 << 16
_BYTES_PER_ROWS = 800
"""What Python holds beside the numbers."""


def project(blocks: Ordered, plan: Plan) -> Flow:
    """Key n is for the n-th pending partition. What was counted in place goes along, under the key after those."""
    cluster, spans = blocks.cluster, list(plan.pending.values())
    in_place = [(len(spans), found) for found in plan.in_place if plan.reports is None]
    if not spans or plan.remainder is None:
        return Flow.of(cluster.spark, in_place)
    projections = blocks.scan(
        partial(_projections, blocks.limits, plan.remainder, spans, cluster.options.data_bytes // 4)
    )
    return replace(projections, beside=Flow.of(cluster.spark, in_place)) if in_place else projections


def _projections(
    limits: Limits, remainder: Remainder, spans: Sequence[Span], most_bytes: int, blocks: Iterator[OrderedBlock]
) -> Iterator[Keyed]:
    """Those of several blocks travel together, since a parcel costs as much as thousands of lines."""
    projector, held, size = Projector(remainder, limits.whole_rows), defaultdict(list), 0
    for db in databases(blocks, projector.firsts(), limits):
        projections = projector.of(db)
        for key, span in enumerate(spans):
            if len((rows := projections.project(span)).ranks):
                held[key].append(rows)
                size += _BYTES_PER_ROWS + sum(column.nbytes for column in rows)
            if key in held and (size > most_bytes or sum(len(one.ranks) for one in held[key]) > _LINES_PER_PARCEL):
                size -= sum(_BYTES_PER_ROWS + sum(column.nbytes for column in one) for one in held[key])
                yield key, Rows.joined(held.pop(key))
        del db, projections  # before the next block is opened
    yield from ((key, Rows.joined(own)) for key, own in held.items())
