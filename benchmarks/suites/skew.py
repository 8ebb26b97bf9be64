"""A simulation of more cores than this machine has, from the task times of real runs that were planned for them."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

import hupnu_spark
from benchmarks.bench import Bench, Skip
from benchmarks.report import Table
from hupnu_spark._engines.java import java_problem
from hupnu_spark._engines.spark.pipeline.steps import PARTITIONS_PER_CORE

CORES = (2, 16, 64)

_METHOD = (
    "Each search was planned for that many cores and run on embedded Spark with one core, so that tasks do not disturb "
    "each other. Its tasks are then dealt, in Spark's order, to whichever simulated core is free first. Busy is their "
    "total time over cores × the time at which the last ends, by wall clock and by CPU time. Shuffled bytes are "
    "counted before Spark compresses them."
)


def busy_share(times: Sequence[float], cores: int) -> float:
    free_at = [0.0] * cores
    for seconds in times:
        heapq.heapreplace(free_at, free_at[0] + seconds)
    return sum(times) / cores / max(free_at)


def run(bench: Bench) -> Iterator[Table]:
    if problem := java_problem():
        raise Skip(problem)
    table = Table("Simulated balance, and shuffled bytes", [_METHOD])
    for data in bench.inputs("skew"):
        table.notes += data.notes
        for cores in CORES:
            options = {"engine": "spark", "threads": 1, "partitions": cores * PARTITIONS_PER_CORE, **data.thresholds}
            with hupnu_spark.mine(data.path, progress=False, **options) as result:  # type: ignore[arg-type]
                summary = result.summary
            tasks, shuffled = summary["partitions"], summary["shuffled_bytes"]
            table.rows.append(
                {
                    "workload": data.name,
                    "cores": cores,
                    "tasks": len(tasks),
                    "itemsets": summary["itemsets"],
                    "task time, s": sum(task["seconds"] for task in tasks),
                    "busy": f"{busy_share([task['seconds'] for task in tasks], cores):.0%}",
                    "busy by CPU time": f"{busy_share([task['cpu_seconds'] for task in tasks], cores):.0%}",
                    "planning, s": summary["seconds"]["planning"],
                    "shuffled, MB": sum(shuffled.values()) / 1e6,
                    "× the file": sum(shuffled.values()) / data.path.stat().st_size,
                    "× the lines in memory": sum(shuffled.values()) / shuffled["reading"],
                    "projected lines × the input's": sum(task["entries"] for task in tasks) / summary["lines"],
                }
            )
    yield table
