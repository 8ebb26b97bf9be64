"""A simulation of whole runs on more cores than this machine has, and from it an estimate for far more data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from statistics import median
from typing import Any

from benchmarks import answers, simulation
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.simulation import DISPATCH_SECONDS, Recording, Run
from benchmarks.suites import scale
from benchmarks.versions import CURRENT, in_one_session, require_spark
from hupnu_spark._options.running import EngineOptions

CORES = (64, 1000)
TRANSACTIONS = 10**9
_MOST_PARTITIONS = 1000
"""Every one of them is really run."""
_MOST_GROWTH = 10**4
"""A smaller run than this allows is mostly fixed costs, and says nothing of a large one."""

_METHOD = (
    f"Each run was planned for that many cores, with three partitions for each but no more than {_MOST_PARTITIONS:,}, "
    "and measured in a warm session on local[{threads}]. Spark's event log "
    "gives every task of every stage, from its launch until the driver has its result, and the time in which only the "
    "driver worked. The simulation keeps the driver's time, runs the stages one after another, and deals each stage's "
    f"tasks to whichever core is free first, at an assumed {DISPATCH_SECONDS * 1000:g} ms of the driver's for each. "
    "Replayed is the same simulation on the real cores, as a check against the measured time. Busy is the tasks' time "
    "over cores × the simulated time. Workers are taken to be running already, and the network as fast as loopback."
)
_ESTIMATE = (
    "Not run: the simulation of a measured run, grown to a billion transactions of the same kind at the same relative "
    "thresholds, with the default worker memory. Each stage of several tasks gets more, in proportion to the data "
    "over the memory, and at least one for each core if there are so many blocks. "
    "A scale model's tasks also get more work, in proportion to the memory, beyond the time of its "
    "shortest task; that overstates costs that do not grow with a block. The lower time keeps the driver's steps and "
    "the stages of one task as measured, since items and pairs do not grow. The upper lets them grow with the number "
    "of tasks. Both assume no more rounds of counting and no more lines shipped for each line than were measured, "
    "cores like this machine's, and storage and a network that keep up."
)


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    if not list(Recording.all_in(bench.output)):
        for data in bench.inputs("scale"):
            scale.measure(bench, CURRENT, data)
    large = [one for one in Recording.all_in(bench.output) if one.transactions * _MOST_GROWTH >= TRANSACTIONS]
    yield Table("A billion transactions, by simulation", [_ESTIMATE], list(map(_estimate, large)))

    table = Table("Whole runs on more cores, simulated", [_METHOD.format(threads=bench.threads)])
    phases = Table("Simulated seconds by phase", ["Each includes the driver's steps that lead up to its stages."])
    for data in bench.inputs("skew"):
        table.notes += data.notes
        log, planned = bench.fresh("events"), [bench.threads, *CORES]
        question = {"data": data.path, **data.thresholds}
        questions = [
            question
            | {"cores": cores, "partitions": min(3 * cores, _MOST_PARTITIONS), "output": bench.fresh(f"for-{cores}")}
            for cores in planned
        ]
        warm_up = question
        _, *calls = in_one_session(bench, CURRENT, [warm_up, *questions], simulation.logging_to(log))
        if len({answers.of_result(bench.scratch / f"for-{cores}") for cores in planned}) > 1:
            bench.failures.append(f"{data.name}: the answer depends on the number of cores.")
        events = list(simulation.events_in(log))
        for cores, call in zip(planned, calls, strict=True):
            replay, named = (
                simulation.run_between(events, call.began, call.ended),
                {"workload": data.name, "cores": cores},
            )
            checked = {"measured, s": call.seconds, "replayed, s": replay.seconds(bench.threads)}
            table.rows.append(named | checked | _figures(replay, cores))
            phases.rows.append(named | _by_phase(replay, cores))
        yield from (table, phases)


def _figures(replay: Run, cores: int) -> dict[str, Any]:
    return {
        "stages": len(replay.stages),
        "tasks": replay.task_count,
        "median task, s": median(task for stage in replay.stages for task in stage.tasks),
        "all tasks, s": replay.task_seconds,
        "driver alone, s": replay.driver_seconds,
        "simulated, s": replay.seconds(cores),
        "busy": f"{replay.task_seconds / cores / replay.seconds(cores):.0%}",
    }


def _by_phase(replay: Run, cores: int) -> dict[str, float]:
    seconds: dict[str, float] = defaultdict(float)
    for stage in replay.stages:
        seconds[stage.name] += stage.before + stage.seconds(cores)
    return {**seconds, "after the last stage": replay.after}


def _estimate(recording: Recording) -> dict[str, Any]:
    size = EngineOptions().data_bytes / EngineOptions(worker_memory=recording.worker_memory).data_bytes
    copies = TRANSACTIONS / recording.transactions / size
    blocks = round(recording.blocks * copies)
    row = {"from": recording.name, "× the tasks": copies, "× the work in each": size, "blocks": blocks}
    for cores in CORES:
        lower, upper = (recording.run.grown(copies, size, serial, min(cores, blocks)) for serial in (1, max(copies, 1)))
        row["core hours"] = lower.task_seconds / 3600
        row[f"{cores:,} cores, minutes"] = f"{lower.seconds(cores) / 60:,.1f} to {upper.seconds(cores) / 60:,.1f}"
    return row
