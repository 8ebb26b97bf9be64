"""What it costs not to know the threshold: top-k against a run that is given top-k's final threshold."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks import ours
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.workloads import as_flags

K = 1000


def run(bench: Bench) -> Iterator[Table]:
    table = Table(f"Top-{K}", [f"Both times are warm, on {bench.threads} threads: the median of {bench.repeats} runs."])
    for data in bench.inputs("topk"):
        fixed = {"min_pro": data.workload.min_pro, **data.workload.options}
        column = "weighted_utility" if fixed.get("weighted") else "utility"
        top = ours.warm(bench, data.path, top_k=K, **fixed)
        utilities = _best(top.result, column)
        if not utilities:
            bench.skipped.append(f"{data.name}: no itemset meets min_pro and the options.")
            continue
        told = ours.warm(bench, data.path, min_util=utilities[-1], **fixed)
        again = _best(told.result, column)
        if len(again) != len(utilities) or not all(map(math.isclose, again, utilities)):
            bench.failures.append(f"{data.name}: the top {K} are not the best of the run that was given the threshold.")
        table.notes += data.notes
        table.rows.append(
            {
                "workload": data.name,
                "min_pro": data.workload.min_pro,
                "options": " ".join(as_flags(data.workload.options)),
                "final threshold": utilities[-1],
                "top-k, s": top.seconds,
                "given the threshold, s": told.seconds,
                "ratio": top.seconds / told.seconds,
            }
        )
    yield table


def _best(result: Path, column: str) -> list[float]:
    return sorted(pq.read_table(result, columns=[column])[column].to_pylist(), reverse=True)[:K]
