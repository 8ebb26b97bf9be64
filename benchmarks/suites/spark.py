"""What mining adds to the cost of Spark itself."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from statistics import median

import hupnu_spark
from benchmarks import answers, ours
from benchmarks.bench import Bench
from benchmarks.processes import succeed
from benchmarks.report import Table
from benchmarks.versions import require_spark


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    method = (
        f"Whole processes on local[{bench.threads}], run in turns: the median of {bench.repeats}. The other two jobs "
        "only group the file by transaction, into lists or by sorting, and pass it through `mapInArrow`."
    )
    table, phases = Table("Embedded Spark", [method]), Table("Seconds by phase, in the last run")
    for data in bench.inputs("spark"):
        want = answers.of_result(ours.warm(bench, data.path, **data.thresholds).result)
        times: dict[str, list[float]] = {"ours": [], "lists": [], "sorted": []}
        for _ in range(bench.repeats):
            times["ours"].append(ours.whole(bench, data.path, engine="spark", **data.thresholds).seconds)
            for way in ("lists", "sorted"):
                times[way].append(
                    succeed([sys.executable, "-m", "benchmarks.group_only", data.path, bench.threads, way]).seconds
                )
        if answers.of_result(bench.scratch / "whole") != want:
            bench.failures.append(f"{data.name}: the engines disagree.")
        mining, lists, by_sorting = map(median, times.values())
        table.notes += data.notes
        table.rows.append(
            {
                "workload": data.name,
                "hupnu mine, s": mining,
                "group into lists, s": lists,
                "ratio": mining / lists,
                "group by sorting, s": by_sorting,
                "ratio to that": mining / by_sorting,
            }
        )
        phases.rows.append({"workload": data.name, **hupnu_spark.load(bench.scratch / "whole").summary["seconds"]})
    yield from (table, phases)
