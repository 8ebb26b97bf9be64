"""spark-submit on a standalone cluster: against the release, against the local engine, and on shuffled rows."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import hupnu_spark
from benchmarks import answers, ours
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.standalone import REPOSITORY, standalone
from benchmarks.submitting import submit
from benchmarks.versions import CURRENT, require_spark, with_release

_METHOD = (
    "One run each of `spark-submit jobs/mine.py` with its version's conf/standalone.conf (a heap of 1 GB for the "
    "driver and for each executor) on {workers} workers of one core, from the command to its exit. The ratios leave "
    "out the time until Spark's session exists. The local engine is one whole `hupnu mine` command on as many threads. "
    "Shuffled is the same lines in a random order. Every answer is compared with the local engine's. Memory is the "
    "peak resident size."
)


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    table, phases = Table("A standalone cluster", [_METHOD.format(workers=bench.threads)]), Table("Seconds by phase")
    versions, example = with_release(bench), REPOSITORY / "examples/paper.csv"
    with standalone(bench.scratch, bench.threads) as cluster:
        for version in versions:
            submit(bench, cluster, version, example, {"min_util": "20"})
        for data in bench.inputs("cluster"):
            table.notes += data.notes
            local = ours.whole(bench, data.path, **data.thresholds).seconds
            want, first = answers.of_result(bench.scratch / "whole"), None
            table.rows.append(
                {"workload": data.name, "run": "local engine", "itemsets": want.itemsets, "seconds": local}
            )
            runs = [(version.name, version, data.path) for version in versions]
            if data.setting("cluster") == "shuffled":
                runs += [("this version, shuffled", CURRENT, path) for path in _shuffled(bench, data.path)]
            for name, version, path in runs:
                done = submit(bench, cluster, version, path, data.thresholds)
                summary, seconds = hupnu_spark.load(bench.scratch / "result").summary, done.ended - done.began
                if answers.of_result(bench.scratch / "result") != want:
                    bench.failures.append(f"{data.name}: {name} and the local engine disagree.")
                net = summary["seconds"]["total"] - summary["seconds"]["starting Spark"]
                first = first or net
                named: dict[str, Any] = {"workload": data.name, "run": name}
                times = {
                    "seconds": seconds,
                    "without Spark's start": net,
                    "× this version": net / first,
                    "× the local engine": net / local,
                }
                memory = {f"{role}, MB": peak / 1e6 for role, peak in done.peaks.items()}
                table.rows.append(named | {"itemsets": summary["itemsets"]} | times | memory)
                phases.rows.append(named | summary["seconds"])
                yield from (table, phases)


def _shuffled(bench: Bench, path: Path) -> list[Path]:
    """NAME-shuffled.parquet, from beside a Parquet file or else made from it. Other formats have none."""
    if path.suffix != ".parquet":
        return []
    shuffled = path.with_name(f"{path.stem}-shuffled.parquet")
    if not shuffled.exists():
        shuffle(path, shuffled := bench.fresh(shuffled.name))
    return [shuffled]


def shuffle(path: Path, target: Path) -> None:
    lines = pq.read_table(path).combine_chunks()
    order = np.random.default_rng(0).permutation(len(lines))
    with pq.ParquetWriter(target, lines.schema) as writer:
        for start in range(0, len(order), 1 << 20):
            writer.write_table(lines.take(pa.array(order[start : start + (1 << 20)])))
