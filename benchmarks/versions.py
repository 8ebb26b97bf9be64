"""This checkout, and the release that it is measured against."""

from __future__ import annotations

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, Skip
from benchmarks.standalone import REPOSITORY, Cluster, running, spark_environment
from hupnu_spark import HupnuError
from hupnu_spark._engines.java import java_problem

_RELEASE, _COMMIT = "0.2.0", "39d7c3d"


@dataclass(frozen=True)
class Version:
    name: str
    folder: Path
    """It has hupnu_spark/, jobs/ and conf/."""

    @property
    def environment(self) -> dict[str, str]:
        """For a process that starts outside the checkout, since the working folder comes first on Python's path."""
        return spark_environment(PYTHONPATH=str(self.folder))


CURRENT = Version("this version", REPOSITORY)


def require_spark() -> None:
    if problem := java_problem():
        raise Skip(problem)


def with_release(bench: Bench) -> list[Version]:
    """This version, and then the release if git's history has it."""
    try:
        command = ["git", "archive", "--format=zip", _COMMIT, "hupnu_spark", "jobs", "conf"]
        archive = subprocess.run(command, cwd=REPOSITORY, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        bench.skipped.append(f"Release {_RELEASE}: this is not a git clone that has the commit {_COMMIT}.")
        return [CURRENT]
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder := bench.fresh("release"))
    return [CURRENT, Version(f"release {_RELEASE}", folder)]


@dataclass(frozen=True)
class Call:
    """One call of `mine` in a running session."""

    began: float
    ended: float
    jobs: int
    summary: dict[str, Any]

    @property
    def seconds(self) -> float:
        return self.ended - self.began


def in_one_session(
    bench: Bench,
    version: Version,
    calls: Sequence[Mapping[str, Any]],
    conf: Mapping[str, str] | None = None,
    cluster: Cluster | None = None,
) -> list[Call]:
    """Each call is keywords of `mine`. With the further key `cores`, Spark tells it that there are so many."""
    request = {"threads": bench.threads, "conf": conf or {}, "calls": calls, "package": version.folder}
    command: list[Any] = [sys.executable, Path(__file__).with_name("session.py"), json.dumps(request, default=str)]
    if cluster:
        command = cluster.submit(*command[1:], conf=conf)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with running(command, cwd=bench.scratch, env=version.environment, **pipes) as process:
        printed, errors = process.communicate()
    if process.returncode:
        raise HupnuError(f"A session of {version.name} ended with status {process.returncode}: {errors[-2000:]}")
    return [Call(**json.loads(line)) for line in printed.splitlines() if line.startswith("{")]
