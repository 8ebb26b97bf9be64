"""Run `jobs/mine.py` on a standalone cluster, and watch what it takes."""

from __future__ import annotations

import shutil
import subprocess
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import hupnu_spark
from benchmarks.bench import Bench
from benchmarks.standalone import Cluster, running
from benchmarks.versions import Version


@dataclass(frozen=True)
class Submitted:
    began: float
    ended: float
    peaks: dict[str, int]
    """Bytes of memory by role, and of the workers' disks."""


def submit(bench: Bench, cluster: Cluster, version: Version, path: Path, thresholds: dict[str, str]) -> Submitted:
    options = [f"--{name.replace('_', '-')}={value}" for name, value in thresholds.items()]
    conf = {"spark.executorEnv.PYTHONPATH": str(version.folder)}
    job = [version.folder / "jobs/mine.py", path, *options, "--output", bench.fresh("result")]
    peaks: dict[str, int] = {}
    log, began = bench.output / "cluster.log", time.time()
    free = shutil.disk_usage(cluster.folder).free
    how = {"cwd": bench.scratch, "env": version.environment}
    with (
        log.open("w") as out,
        running(cluster.submit(*job, conf=conf, checkout=version.folder), **how, stdout=out, stderr=out) as driver,
    ):
        while driver.returncode is None:
            with suppress(psutil.NoSuchProcess):
                jvm = psutil.Process(driver.pid)
                roles = {"driver JVM": [jvm], "driver Python": jvm.children(), "executor JVM": cluster.executors()}
                for role, processes in (roles | {"Python worker": cluster.python_workers()}).items():
                    peaks[role] = max([peaks.get(role, 0), *_peaks(processes)])
            peaks["disk"] = max(peaks.get("disk", 0), free - shutil.disk_usage(cluster.folder).free)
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
