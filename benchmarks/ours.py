"""The three ways to time the local engine: warm, as a whole process, and on its first run."""

from __future__ import annotations

import json
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.processes import Process, succeed
from benchmarks.workloads import as_flags

HUPNU = Path(sysconfig.get_path("scripts")) / "hupnu"


@dataclass(frozen=True)
class Warm:
    seconds: float
    itemsets: int
    phases: dict[str, float]
    result: Path
    """Valid until the next warm run."""


def method(bench: Bench) -> str:
    return (
        f"Warm is the time from opening the input to the finished Parquet on {bench.threads} threads, in a process "
        f"that has mined the file once before: the median of {bench.repeats} runs. Process is one whole `hupnu mine` "
        "command, and memory is its peak resident size."
    )


def warm(bench: Bench, path: Path, **options: object) -> Warm:
    """`options` are keywords of `hupnu_spark.mine`."""
    output = bench.fresh("warm")
    keywords = {"data": str(path), "output": str(output), "engine": "local", "threads": bench.threads, **options}
    process = succeed([sys.executable, "-m", "benchmarks.warm", bench.repeats, json.dumps(keywords)])
    runs = sorted(map(json.loads, process.stdout.splitlines()), key=lambda run: run["seconds"])
    return Warm(**runs[len(runs) // 2], result=output)


def whole(bench: Bench, path: Path, **options: object) -> Process:
    return succeed(_command(bench, path, options))


def first_run(bench: Bench, path: Path, **options: object) -> Process:
    """The whole command, straight after pip has installed this checkout, with an empty cache."""
    target, cache = bench.fresh("installed"), bench.fresh("cache")
    succeed([sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", target, "."])
    command = [target / "bin/hupnu", *_command(bench, path, options)[1:]]
    return succeed(command, env={"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(target)})


def _command(bench: Bench, path: Path, options: dict[str, object]) -> list[object]:
    options = {"output": bench.fresh("whole"), "engine": "local", "threads": bench.threads, **options}
    return [HUPNU, "mine", path, *as_flags(options)]
