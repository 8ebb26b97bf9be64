"""A simulation of whole runs on more cores than this machine has, its check, and an estimate for far more data."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from benchmarks import answers, simulation
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.simulation import DISPATCH_SECONDS, Run
from benchmarks.standalone import standalone
from benchmarks.versions import CURRENT, Call, in_one_session, require_spark
from benchmarks.workloads import Input
from hupnu_spark._engines.spark.reading.parquet_by_arrow import tasks_for

CORES = (64, 1000)
TRANSACTIONS = 10**9

_METHOD = (
    "Spark was told that it had so many cores, so each run was really planned for them. It then ran in a warm session "
    "on local[{threads}]. Spark's event log gives every task of every stage, and the time in which only the driver "
    "worked. The simulation keeps the driver's time, runs the stages one after another, and deals each stage's tasks "
    f"to whichever core is free first, at an assumed {DISPATCH_SECONDS * 1000:g} ms of the driver's for each. Busy is "
    "the tasks' time over cores × the simulated time. Workers are taken to be running already, and the network to be "
    "as fast as loopback."
)
_ESTIMATE = (
    "Not run: the largest run of each family, grown to a billion transactions at the same relative thresholds. The "
    "driver's time grows by the power of the size that was measured from the smallest run to the largest. The tasks' "
    "work on data is that of the run that was planned for this machine, in proportion to the size. Every "
    "block sends a piece to every partition, and what those cost grows with the square of the size. It assumes the "
    "same passes, the same lines shipped for each line, and storage that keeps up."
)
_CHECK = "On a standalone cluster, in a warm session. Each run is predicted from the log of the other."


class _Measured(NamedTuple):
    summary: dict[str, Any]
    runs: dict[int, Run]
    """By the cores that they were planned for."""


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    check = Table("The simulation against real runs", [_CHECK])
    for data in bench.inputs("predicted"):
        check.rows += _predictions(bench, data)
        yield check
    table = Table("Whole runs on more cores, simulated", [_METHOD.format(threads=bench.threads)])
    families = defaultdict(list)
    for data in bench.inputs("skew"):
        table.notes += data.notes
        planned = [bench.threads, *CORES]
        calls, runs = _recorded(bench, data, [{"cores": cores} for cores in planned])
        for cores, call, replay in zip(planned, calls, runs, strict=True):
            table.rows.append({"workload": data.name, "measured, s": call.seconds} | _figures(replay, cores))
        families[data.setting("skew")].append(_Measured(calls[0].summary, dict(zip(planned, runs, strict=True))))
        yield table
    rows = [_estimate(bench, name, own, cores) for name, own in families.items() if len(own) > 1 for cores in CORES]
    yield Table("A billion transactions, by simulation", [_ESTIMATE], rows)


def _recorded(bench: Bench, data: Input, variants: list[dict[str, Any]], **where: Any) -> tuple[list[Call], list[Run]]:
    """The warm-up has the same input, and thresholds that leave little to do."""
    log, question = bench.fresh("events"), {"data": data.path, **data.question}
    outputs = [bench.fresh(f"result-{number}") for number in range(len(variants))]
    warm_up = question | {"min_util": "0.5%", "min_pro": 0.005, "output": bench.fresh("warm-up")}
    questions = [question | variant | {"output": output} for variant, output in zip(variants, outputs, strict=True)]
    _, *calls = in_one_session(bench, CURRENT, [warm_up, *questions], simulation.logging_to(log), **where)
    if len({*map(answers.of_result, outputs)}) > 1:
        bench.failures.append(f"{data.name}: the answer depends on the number of cores.")
    events = list(simulation.events_in(log))
    return calls, [
        replace(
            simulation.run_between(events, call.began, call.ended),
            pieces=call.summary["blocks"] * len(call.summary["partitions"]),
        )
        for call in calls
    ]


def _predictions(bench: Bench, data: Input) -> list[dict[str, Any]]:
    seconds, runs = {}, {}
    for workers in (1, 2):
        (folder := bench.fresh("cluster")).mkdir()
        with standalone(folder, workers, pinned=True) as cluster:
            [call], [runs[workers]] = _recorded(bench, data, [{"cores": 2}], cluster=cluster)
        seconds[workers] = call.seconds
    return [
        {"workload": data.name, "workers": workers, "measured, s": seconds[workers], "predicted, s": predicted}
        | {"error": f"{predicted / seconds[workers] - 1:+.0%}"}
        for workers, predicted in ((1, runs[2].seconds(1)), (2, runs[1].seconds(2)))
    ]


def _figures(replay: Run, cores: int) -> dict[str, Any]:
    return {
        "cores": cores,
        "stages": len(replay.stages),
        "tasks": replay.task_count,
        "all tasks, s": replay.task_seconds,
        "driver alone, s": replay.driver_seconds,
        "simulated, s": replay.seconds(cores),
        "busy": f"{replay.task_seconds / cores / replay.seconds(cores):.0%}",
    }


def _estimate(bench: Bench, name: str, family: list[_Measured], cores: int) -> dict[str, Any]:
    small, *_, large = sorted(family, key=lambda one: one.summary["transactions"])
    sizes, growth = (
        large.summary["transactions"] / small.summary["transactions"],
        TRANSACTIONS / large.summary["transactions"],
    )
    power = max(math.log(large.runs[cores].driver_seconds / small.runs[cores].driver_seconds, sizes), 0)
    scans = tasks_for(round(large.summary["lines"] * growth), cores)
    grown = large.runs[cores].grown(large.runs[bench.threads], large.runs[max(CORES)], growth, scans, growth**power)
    return {"family": name, "driver's power": power} | _figures(grown, cores)
