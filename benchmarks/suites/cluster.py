"""spark-submit on a standalone cluster: against the release, against the local engine, and on shuffled rows."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import hupnu_spark
from benchmarks import answers, ours, simulation
from benchmarks.bench import Bench
from benchmarks.report import Table
from benchmarks.standalone import REPOSITORY, Cluster, running, standalone
from benchmarks.versions import CURRENT, Version, require_spark, with_release

_METHOD = (
    "One run each of `spark-submit jobs/mine.py` with conf/standalone.conf (a heap of 1 GB for the driver and for each "
    "executor) on {workers} workers of one core, from the command to its exit, with the kernels compiled. The local "
    "engine is one whole `hupnu mine` command on as many threads. Shuffled is the same lines in a random order. Every "
    "answer is compared with the local engine's. Memory is the peak resident size."
)


@dataclass(frozen=True)
class Submitted:
    began: float
    ended: float
    peaks: dict[str, int]


def run(bench: Bench) -> Iterator[Table]:
    require_spark()
    table, phases = Table("A standalone cluster", [_METHOD.format(workers=bench.threads)]), Table("Seconds by phase")
    versions, example = with_release(bench), REPOSITORY / "examples/paper.csv"
    with standalone(bench.scratch, bench.threads) as cluster:
        for version in versions:
            _submit(bench, cluster, version, example, {"min_util": "20"})
        for data in bench.inputs("cluster"):
            table.notes += data.notes
            local = ours.whole(bench, data.path, **data.thresholds).seconds
            want, first = answers.of_result(bench.scratch / "whole"), None
            table.rows.append(
                {"workload": data.name, "run": "local engine", "itemsets": want.itemsets, "seconds": local}
            )
            runs = [(version.name, version, data.path) for version in versions]
            runs += [("this version, shuffled", CURRENT, path) for path in _shuffled(bench, data.path)]
            for name, version, path in runs:
                done = _submit(bench, cluster, version, path, data.thresholds)
                summary, seconds = hupnu_spark.load(bench.scratch / "result").summary, done.ended - done.began
                if answers.of_result(bench.scratch / "result") != want:
                    bench.failures.append(f"{data.name}: {name} and the local engine disagree.")
                if first is None:
                    first = seconds
                    replay = simulation.run_between(
                        simulation.events_in(bench.scratch / "events"), done.began, done.ended
                    )
                    simulation.Recording(data.name, summary["transactions"], summary["blocks"], None, replay).save(
                        bench.output
                    )
                named: dict[str, Any] = {"workload": data.name, "run": name}
                times = {"seconds": seconds, "× this version": seconds / first, "× the local engine": seconds / local}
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


def _submit(bench: Bench, cluster: Cluster, version: Version, path: Path, thresholds: dict[str, str]) -> Submitted:
    options = [f"--{name.replace('_', '-')}={value}" for name, value in thresholds.items()]
    conf = {"spark.executorEnv.PYTHONPATH": str(version.folder), **simulation.logging_to(bench.fresh("events"))}
    job = [version.folder / "jobs/mine.py", path, *options, "--output", bench.fresh("result")]
    peaks: dict[str, int] = {}
    log, began = bench.output / "cluster.log", time.time()
    how = {"cwd": bench.scratch, "env": version.environment}
    with log.open("w") as out, running(cluster.submit(*job, conf=conf), **how, stdout=out, stderr=out) as driver:
        while driver.returncode is None:
            with suppress(psutil.NoSuchProcess):
                jvm = psutil.Process(driver.pid)
                roles = {"driver JVM": [jvm], "driver Python": jvm.children(), "executor JVM": cluster.executors()}
                for role, processes in (roles | {"Python worker": cluster.python_workers()}).items():
                    peaks[role] = max([peaks.get(role, 0), *_peaks(processes)])
            with suppress(subprocess.TimeoutExpired):
                driver.wait(1)
    if driver.returncode:
        raise hupnu_spark.HupnuError(f"spark-submit of {version.name} failed on {path.name}. See {log}.")
    return Submitted(began, time.time(), peaks)


def _peaks(processes: Iterable[psutil.Process]) -> Iterator[int]:
    """Linux remembers each process's peak. Elsewhere the present size has to do."""
    for process in processes:
        with suppress(psutil.Error, OSError, IndexError):
            yield process.memory_info().rss
            yield 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
