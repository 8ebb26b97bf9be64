"""spark-submit on a standalone cluster: how time and memory follow the size of the input."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

import hupnu_spark
from benchmarks.bench import Bench, Skip
from benchmarks.report import Table
from benchmarks.standalone import REPOSITORY, Cluster, running, spark_environment, standalone
from hupnu_spark._engines.java import java_problem

_METHOD = (
    "One run each of `spark-submit jobs/mine.py` with conf/standalone.conf (a heap of 1 GB for the driver and for each "
    "executor) on workers of one core, after a small run that compiles the kernels. Memory is the peak resident size."
)


def run(bench: Bench) -> Iterator[Table]:
    if problem := java_problem():
        raise Skip(problem)
    table, phases = Table("A standalone cluster", [_METHOD]), Table("Seconds by phase")
    with standalone(bench.scratch, bench.threads) as cluster:
        _submit(bench, cluster, REPOSITORY / "examples/paper.csv", {"min_util": "20"})
        for data in bench.inputs("cluster"):
            seconds, peaks = _submit(bench, cluster, data.path, data.thresholds)
            result = hupnu_spark.load(bench.scratch / "result")
            first = table.rows[0]["seconds"] if table.rows else seconds
            table.notes += data.notes
            table.rows.append(
                {"workload": data.name, "lines": result.summary["lines"], "itemsets": len(result), "seconds": seconds}
                | {"times the first": seconds / first, **{f"{role}, MB": peak / 1e6 for role, peak in peaks.items()}}
            )
            phases.rows.append({"workload": data.name, **result.summary["seconds"]})
    yield from (table, phases)


def _submit(bench: Bench, cluster: Cluster, path: Path, thresholds: dict[str, str]) -> tuple[float, dict[str, int]]:
    options = [f"--{name.replace('_', '-')}={value}" for name, value in thresholds.items()]
    command = cluster.submit(REPOSITORY / "jobs/mine.py", path, *options, "--output", bench.fresh("result"))
    peaks: dict[str, int] = {}
    log, began = bench.output / "cluster.log", time.perf_counter()
    with log.open("w") as out, running(command, env=spark_environment(), stdout=out, stderr=out) as driver:
        while driver.returncode is None:
            with suppress(psutil.NoSuchProcess):
                jvm = psutil.Process(driver.pid)
                roles = {"driver JVM": [jvm], "driver Python": jvm.children(), "executor JVM": cluster.executors()}
                for role, processes in (roles | {"Python worker": cluster.python_workers()}).items():
                    peaks[role] = max([peaks.get(role, 0), *_peaks(processes)])
            with suppress(subprocess.TimeoutExpired):
                driver.wait(0.5)
    if driver.returncode:
        raise hupnu_spark.HupnuError(f"spark-submit failed on {path.name}. See {log}.")
    return time.perf_counter() - began, peaks


def _peaks(processes: Iterable[psutil.Process]) -> Iterator[int]:
    """Linux remembers each process's peak. Elsewhere the present size has to do."""
    for process in processes:
        with suppress(psutil.Error, OSError, IndexError):
            yield process.memory_info().rss
            yield 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
