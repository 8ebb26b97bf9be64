"""Scale models: with little worker memory, a small input is cut up as a far larger one would be."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from benchmarks import answers, simulation
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.standalone import REPOSITORY
from benchmarks.versions import CURRENT, Call, Version, in_one_session, require_spark, with_release
from benchmarks.workloads import Input

WARM_UP = {"data": REPOSITORY / "examples/paper.csv", "min_util": 20}


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    method = (
        f"One call of `mine` to Parquet for each row, in a running session on local[{bench.threads}]. Lines shipped "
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
    """By worker memory, which also names the folder of each result. This version's model run is recorded."""
    memory, log = setting(data), bench.fresh("events")
    question = {"data": data.path, **data.thresholds}
    calls = [question | {"output": bench.fresh("default")}]
    calls += [question | {"output": bench.fresh(memory), "worker_memory": memory}]
    warm_up = [WARM_UP, question]
    *_, default, model = in_one_session(bench, version, [*warm_up, *calls], simulation.logging_to(log))
    if version is CURRENT:
        replay = simulation.run_between(simulation.events_in(log), model.began, model.ended)
        size = model.summary["transactions"], model.summary["blocks"]
        simulation.Recording(f"{data.name} with {memory}", *size, memory, replay).save(bench.output)
    return {"default": default, memory: model}


def setting(data: Input) -> str:
    """The manifest gives it as `scale=64m`."""
    return next(use.partition("=")[2] for use in data.workload.uses if use.partition("=")[0] == "scale") or "64m"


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
