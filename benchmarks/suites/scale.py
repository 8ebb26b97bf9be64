"""Scale models: with little worker memory, a small input is cut up as a far larger one would be."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks import answers
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.versions import CURRENT, Call, Version, in_one_session, require_spark, with_release
from benchmarks.workloads import Input


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    method = (
        f"The median of {bench.repeats} calls of `mine` to Parquet, in a running session on "
        f"local[{bench.threads}]. Lines shipped "
        "are those of all projections, over the input's. Shuffled bytes are counted before Spark compresses them."
    )
    table, phases = Table("Scale models", [method]), Table("Seconds by phase")
    if not bench.slow:
        bench.skipped.append("The release takes many minutes on each scale model. --slow runs it.")
    models, found = list(bench.inputs("scale")), dict[str, answers.Answer]()
    for version in with_release(bench) if bench.slow else [CURRENT]:
        for data in models:
            calls = measure(bench, version, data)
            for memory, call in calls.items():
                named = {"workload": data.name, "version": version.name, "worker memory": memory}
                table.rows.append(named | _figures(call, calls["default"]))
                phases.rows.append(named | call.summary["seconds"])
                if (answer := answers.of_result(bench.scratch / memory)) != found.setdefault(data.name, answer):
                    bench.failures.append(f"{data.name}: {version.name} gives another answer with {memory} memory.")
            table.notes += data.notes if version is CURRENT else []
            yield from (table, phases)


def measure(bench: Bench, version: Version, data: Input) -> dict[str, Call]:
    """By worker memory, which also names the folder of each result. Each is the median of its runs, in turns."""
    memory, question = data.setting("scale") or "64m", {"data": data.path, **data.thresholds}
    calls = [question | {"output": bench.fresh("default"), "overwrite": True}]
    calls += [question | {"output": bench.fresh(memory), "overwrite": True, "worker_memory": memory}]
    _, *done = in_one_session(bench, version, [calls[0], *calls * bench.repeats])
    ordered = (sorted(done[first::2], key=lambda call: call.seconds) for first in (0, 1))
    return {name: own[len(own) // 2] for name, own in zip(("default", memory), ordered, strict=True)}


def _figures(call: Call, default: Call) -> dict[str, Any]:
    summary, partitions = call.summary, call.summary["partitions"]
    return {
        "seconds": call.seconds,
        "× the default": call.seconds / default.seconds,
        "jobs": call.jobs,
        "blocks": summary["blocks"],
        "partitions": len(partitions),
        "× lines shipped": sum(one["entries"] for one in partitions) / summary["lines"],
        "largest partition": f"{max((one['entries'] for one in partitions), default=0) / summary['lines']:.1%}",
        "shuffled, MB": sum(summary["shuffled_bytes"].values()) / 1e6,
        "spilled, MB": sum(one["spilled_bytes"] for one in partitions) / 1e6,
    }
