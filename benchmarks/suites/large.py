"""One run on more data than all the workers' memory, which no single process could check whole."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks import answers, ours
from benchmarks.bench import Bench
from benchmarks.processes import succeed
from benchmarks.report import Table
from benchmarks.standalone import standalone
from benchmarks.submitting import submit
from benchmarks.versions import CURRENT, require_spark
from benchmarks.workloads import Input
from hupnu_spark import load

_METHOD = (
    "One `spark-submit` on {workers} workers of one core, as in the suite `cluster`. `evaluate` then counts every "
    "itemset of the result again, on Spark. For three items, from the commonest in the result to a rare one, the local "
    "engine's answer with `--contains` is compared with the itemsets that hold the item."
)


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    table = Table("More data than memory", [_METHOD.format(workers=bench.threads)])
    for data in bench.inputs("large"):
        table.notes += data.notes
        with standalone(bench.scratch, bench.threads) as cluster:
            done = submit(bench, cluster, CURRENT, data.path, data.thresholds)
        summary = load(bench.scratch / "result").summary
        row: dict[str, Any] = {name: summary[name] for name in ("transactions", "lines", "itemsets")}
        row |= {"of those in place": summary["in_place"]["itemsets"], "partitions": len(summary["partitions"])}
        row |= {"× lines shipped": summary["shipped_lines"] / summary["lines"], "seconds": done.ended - done.began}
        row |= {f"{role}, MB": peak / 1e6 for role, peak in done.peaks.items()} | summary["seconds"]
        table.rows.append(row := {"workload": data.name} | row)
        yield table
        result = pq.read_table(bench.scratch / "result")
        row["evaluate, s"] = _evaluate(bench, data, result)
        row["itemsets checked by item"] = sum(_contains(bench, data, result, item) for item in _some_items(result))
        yield table


def _evaluate(bench: Bench, data: Input, result: pa.Table) -> float:
    arguments = [data.path, bench.scratch / "result", "--output", bench.fresh("evaluated")]
    seconds = succeed([ours.HUPNU, "evaluate", *arguments, "--engine", "spark", "--threads", bench.threads]).seconds
    again = pq.read_table(bench.scratch / "evaluated")
    same = answers.of_table(again) == answers.of_table(result)
    for name in ("support", "expected_support"):
        same &= len(again) == len(result) and np.allclose(np.sort(again[name]), np.sort(result[name]), 1e-9, 0)
    if not same:
        bench.failures.append(f"{data.name}: `evaluate` gives other figures.")
    return seconds


def _some_items(result: pa.Table) -> list[Any]:
    counts = pc.value_counts(pc.list_flatten(result["items"])).sort("descending", by="counts")
    return [counts[place]["values"].as_py() for place in (0, len(counts) // 100, len(counts) // 2)]


def _contains(bench: Bench, data: Input, result: pa.Table, item: Any) -> int:
    ours.whole(bench, data.path, **data.thresholds, contains=item)
    items = result["items"].combine_chunks()
    holding = result.take(pc.list_parent_indices(items).filter(pc.equal(items.flatten(), item)))
    if answers.of_result(bench.scratch / "whole") != answers.of_table(holding):
        bench.failures.append(f"{data.name}: the local engine has other itemsets with {item}.")
    return len(holding)
