"""From the partitions' reports to the run's outcome."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import pyarrow as pa

from hupnu_spark._core.partitioning.planning import Partition
from hupnu_spark._core.search.best import Best
from hupnu_spark._core.task import PREVIEW, Task
from hupnu_spark._engines.base import Outcome
from hupnu_spark._engines.spark.cluster import Cluster
from hupnu_spark._engines.spark.pipeline.plan import Plan, Searched

_PHASES = "reading", "counting items", "counting pairs", "counting in place", "planning", "searching"
_TIMES, _SIZES = ("seconds", "cpu_seconds"), ("entries", "shuffled_bytes", "spilled_bytes", "itemsets")


def outcome_of(cluster: Cluster, plan: Plan) -> Outcome:
    task, chosen, best = plan.task, plan.chosen, Best(PREVIEW)
    for found in [chosen.best] if chosen else [*plan.in_place, *(report.best for report in plan.searched)]:
        best.add(found)
    by_number = defaultdict(list)
    for report in plan.searched:
        by_number[report.number].append(report)
    details = {
        "cores": cluster.cores,
        "blocks": cluster.blocks,
        "grouped_input": cluster.grouped,
        "visited_nodes": len(task.order) + plan.judged + sum(report.nodes for report in plan.searched),
        "shuffled_bytes": dict.fromkeys(_PHASES, 0) | dict(cluster.shuffled),
        "shipped_lines": sum(report.entries for report in plan.searched),
        "spilled_bytes": sum(report.spilled_bytes for report in plan.searched),
        "in_place": {
            "passes": plan.passes,
            "counted": plan.judged,
            "itemsets": sum(found.size for found in plan.in_place),
        },
        "partitions": [_described(task, one, by_number[number]) for number, one in enumerate(plan.partitions)],
    }
    last = chosen.last.scores[0].item() if chosen else None
    return Outcome(plan.count, pa.Table.from_batches([task.as_batch(best.ranked())]), last, details, None)


def _described(task: Task, partition: Partition, reports: list[Searched]) -> dict[str, Any]:
    return {
        "starts_at": [task.order.ranked.items[rank].as_py() for rank in partition.span.start],
        "estimated_cost": round(min(partition.cost, 1e300)),
        **{name: round(sum(getattr(report, name) for report in reports), 5) for name in (*_TIMES, *_SIZES)},
    }
