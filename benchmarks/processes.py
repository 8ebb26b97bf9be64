"""Measuring a whole process."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hupnu_spark import HupnuError


@dataclass(frozen=True)
class Process:
    status: int | None
    """None if it was stopped at the time limit."""
    seconds: float
    megabytes: float
    """The peak resident memory of its largest process."""
    stdout: str
    stderr: str


def measure(command: Sequence[object], *, time_limit: float = 0, env: Mapping[str, str] | None = None) -> Process:
    """Run a command. A time limit of 0 is none, and `env` adds to the environment."""
    with tempfile.NamedTemporaryFile("r") as report:
        words = [sys.executable, "-I", "-S", Path(__file__).with_name("launcher.py"), report.name, time_limit, *command]
        done = subprocess.run(
            [str(word) for word in words],
            env={**os.environ, **(env or {})},
            cwd=Path(__file__).parent.parent,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise HupnuError(f"{command[0]} could not be run: {done.stderr}")
        return Process(**json.load(report), stdout=done.stdout, stderr=done.stderr)


def succeed(command: Sequence[object], *, env: Mapping[str, str] | None = None) -> Process:
    """Run a command that must not fail."""
    process = measure(command, env=env)
    if process.status != 0:
        words = " ".join(map(str, command))
        raise HupnuError(f"`{words}` ended with status {process.status}: {process.stderr[-2000:]}")
    return process


def median(processes: Sequence[Process]) -> Process:
    return sorted(processes, key=lambda process: process.seconds)[len(processes) // 2]
